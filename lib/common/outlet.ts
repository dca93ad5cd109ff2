// Output that never makes its writer wait. Node's own writes to a terminal do, for as long as Ctrl-S holds it.
import { closeSync, constants, fstatSync, openSync, statSync, writeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { controllingTerminal } from './signals.js';

const UNBLOCKED = constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY;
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
    const bytes = typeof text === 'string' ? Buffer.from(text) : text;
    if (this.leftOut > 0 || this.waitingBytes > MAX_WAITING_BYTES) {
      this.leftOut += bytes.length;
      this.noteLoss();
      done?.();
    } else {
      if (!this.blocked) this.movedAt = performance.now();
      this.waiting.push({ bytes, done });
      this.waitingBytes += bytes.length;
    }
    // A busy writer keeps the timer from firing.
    if (!this.timer || performance.now() - this.triedAt > 1) this.pump();
  }

  /** Closes the descriptor once all is written. */
  close(): void {
    this.closing = true;
    this.pump();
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
    if (leftOut > 0) this.write(`[${leftOut} bytes are left out here, as they were not read in time.]\n`);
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

/** Whether a path is a pipe or a terminal, whose reader can stop reading. */
export function isStream(path: string): boolean {
  try {
    const file = statSync(path);
    if (!file.isCharacterDevice()) return file.isFIFO();
    const descriptor = openSync(path, UNBLOCKED);
    const terminal = isatty(descriptor);
    closeSync(descriptor);
    return terminal;
  } catch {
    return false;
  }
}

/** Opens a terminal or pipe without waiting. A pipe is opened for reading too, as it may have no reader yet. */
export function openUnblocked(path: string): number {
  return openSync(path, constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOCTTY);
}

/** A descriptor of our own for a standard stream, since the shell shares the stream's flags. */
function reopen(stream: 1 | 2): number {
  const file = fstatSync(stream);
  const paths = isatty(stream) || file.isFIFO() ? [`/proc/self/fd/${stream}`] : [];
  // After `su`, the terminal opens only by this name.
  if (isatty(stream) && file.rdev === controllingTerminal()) paths.push('/dev/tty');
  for (const path of paths) {
    try {
      return openSync(path, UNBLOCKED);
    } catch {
      // Another user's.
    }
  }
  // Node makes a pipe or socket non-blocking as it sets up the stream.
  return (stream === 1 ? process.stdout : process.stderr).fd ?? stream;
}

const standard = new Map<string, Outlet>();

function identityOf(stream: 1 | 2): string {
  const { dev, ino } = fstatSync(stream);
  return `${dev}:${ino}`;
}

/** Standard output or error. Where both are one terminal they share an outlet, which keeps their order. */
export function standardOutlet(stream: 1 | 2): Outlet {
  const identity = identityOf(stream);
  // A person at a terminal, or a pager that also takes the result, will read on.
  const patient = isatty(stream) || identity === identityOf(1);
  if (!standard.has(identity)) standard.set(identity, new Outlet(reopen(stream), { patient }));
  return standard.get(identity)!;
}
