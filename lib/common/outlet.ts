// Output that never makes its writer wait. Node's own writes to a terminal do, for as long as Ctrl-S holds it.
import { closeSync, writeSync } from 'node:fs';

const MAX_WAITING_BYTES = 16 << 20;
const MAX_RETRY_MS = 100;
/** How long a reader may take nothing before it counts as stalled. */
const PATIENCE_MS = 5000;
/** The same, for a process that is about to end. */
export const LAST_PATIENCE_MS = 1000;

export interface OutletOptions {
  /** Whether the process stays for a reader that has stalled. */
  patient?: boolean;
  /** Called once if text is left out. */
  onLoss?: () => void;
}

const behind = new Set<Outlet>();
let watchingExit = false;

/** Writes what a non-blocking descriptor takes, and keeps the rest for later. What exceeds that room is left out. */
export class Outlet {
  private readonly descriptor: number;
  private readonly options: OutletOptions;
  private waiting: { bytes: Uint8Array; done?: () => void }[] = [];
  private waitingBytes = 0;
  private leftOut = 0;
  private lost = false;
  private closing = false;
  private movedAt = 0;
  private triedAt = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(descriptor: number, options: OutletOptions = {}) {
    this.descriptor = descriptor;
    this.options = options;
  }

  /** Whether earlier text is still waiting. */
  get blocked(): boolean {
    return this.waiting.length > 0;
  }

  /** `done` is called once the text is written, or is known not to be. */
  write(text: string | Uint8Array, done?: () => void): void {
    this.add(text, this.waitingBytes <= 2 * MAX_WAITING_BYTES, done);
  }

  /** For a log's lines, which must leave room for a result or an error on the same terminal. */
  offer(text: string): void {
    this.add(text, this.leftOut === 0 && this.waitingBytes <= MAX_WAITING_BYTES);
  }

  /** Closes the descriptor once all is written. */
  close(): void {
    this.closing = true;
    this.pump();
  }

  private add(text: string | Uint8Array, fits: boolean, done?: () => void): void {
    const bytes = typeof text === 'string' ? Buffer.from(text) : text;
    if (fits) {
      if (!this.blocked) this.movedAt = performance.now();
      this.waiting.push({ bytes, done });
      this.waitingBytes += bytes.length;
    } else {
      this.leftOut += bytes.length;
      this.noteLoss();
      done?.();
    }
    // A busy writer keeps the timer from firing.
    if (!this.timer || performance.now() - this.triedAt > 1) this.pump();
  }

  /** Blocks for as long as the reader keeps reading. */
  private flush(): void {
    const nap = new Int32Array(new SharedArrayBuffer(4));
    for (this.pump(); this.blocked && performance.now() - this.movedAt < LAST_PATIENCE_MS; this.pump()) {
      Atomics.wait(nap, 0, 0, 1);
    }
    if (this.blocked) this.noteLoss();
  }

  private pump(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.waiting.splice(0, this.writeWaiting()).forEach(({ done }) => done?.());
    if (this.blocked) return this.retryLater();
    behind.delete(this);
    const { leftOut } = this;
    this.leftOut = 0;
    if (leftOut > 0) this.write(`[${leftOut} bytes are left out above, as they were not read in time.]\n`);
    else if (this.closing) closeSync(this.descriptor);
  }

  /** Returns the number of texts that are finished. */
  private writeWaiting(): number {
    this.triedAt = performance.now();
    for (const [finished, item] of this.waiting.entries()) {
      while (item.bytes.length > 0) {
        let taken = item.bytes.length;
        try {
          taken = writeSync(this.descriptor, item.bytes);
        } catch (error) {
          // Any other error means that the reader has gone, which is no reason to end the work.
          if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return finished;
        }
        item.bytes = item.bytes.subarray(taken);
        this.waitingBytes -= taken;
        this.movedAt = this.triedAt;
      }
    }
    return this.waiting.length;
  }

  private retryLater(): void {
    const stalledMs = performance.now() - this.movedAt;
    this.timer = setTimeout(() => this.pump(), Math.min(stalledMs / 4, MAX_RETRY_MS));
    if (stalledMs > PATIENCE_MS && !this.options.patient) this.timer.unref();
    behind.add(this);
    if (!watchingExit) process.on('exit', () => behind.forEach((outlet) => outlet.flush()));
    watchingExit = true;
  }

  private noteLoss(): void {
    if (this.lost) return;
    this.lost = true;
    this.options.onLoss?.();
  }
}
