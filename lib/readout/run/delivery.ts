import type { RecordSink, RunInfo } from '../../common/run.js';
import { decodeBatch, type EventBatch } from '../../runfile/batch.js';
import type { Chunk, Ring } from '../context/record-buffer.js';

/**
 * Takes the readout's records to the sinks at once, and to the program when it asks. Their room in the ring is freed
 * only then, so a slow program fills the ring and then the FIFOs, and never the memory.
 */
export class Delivery {
  readonly ring: Ring;
  private readonly sinks: RecordSink[];
  private readonly failed = new Set<RecordSink>();
  private readonly onFailure: (error: unknown) => void;
  private waiting: (Chunk | EventBatch)[] = [];
  /** `copy` is for a run that must end without the program's help, and `drop` for when the program has left. */
  private policy: 'wait' | 'copy' | 'drop' = 'wait';
  private ended = false;
  private wakeProgram: (() => void) | undefined;
  private wakeLoop: (() => void) | undefined;

  constructor(ring: Ring, sinks: RecordSink[], onFailure: (error: unknown) => void) {
    this.ring = ring;
    this.sinks = sinks;
    this.onFailure = onFailure;
  }

  async open(info: RunInfo): Promise<void> {
    for (const sink of this.sinks) await sink.open(info);
  }

  accept(chunk: Chunk): void {
    this.store(this.ring.view(chunk));
    if (this.policy === 'drop') this.ring.release(chunk);
    else this.offer(this.policy === 'wait' ? chunk : this.copyOut(chunk));
  }

  /** For a record that does not come through the ring. */
  append(record: Uint32Array): void {
    this.store(record);
    if (this.policy !== 'drop') this.offer(decodeBatch(record));
  }

  async close(): Promise<void> {
    for (const sink of this.sinks) {
      try {
        await sink.close();
      } catch (error) {
        this.onFailure(error);
      }
    }
    this.ended = true;
    this.wakeProgram?.();
  }

  /** The next batch, or undefined after the last. */
  async next(): Promise<EventBatch | undefined> {
    while (this.waiting.length === 0 && !this.ended) {
      await new Promise<void>((resolve) => {
        this.wakeProgram = resolve;
        this.wakeLoop?.();
      });
    }
    const first = this.waiting.shift();
    return first && this.copyOut(first);
  }

  /** Whether more data would be taken now. */
  get wanted(): boolean {
    return this.policy !== 'wait' || this.wakeProgram !== undefined;
  }

  untilWanted(): Promise<void> {
    return new Promise((resolve) => (this.wakeLoop = resolve));
  }

  /** Stops holding the readout up. The program can still take every batch, unless `keep` is false. */
  letGo(keep: boolean): void {
    if (this.policy === 'drop') return;
    this.policy = keep ? 'copy' : 'drop';
    if (keep) this.waiting = this.waiting.map((item) => this.copyOut(item));
    else for (const item of this.waiting.splice(0)) if ('position' in item) this.ring.release(item);
    this.wakeLoop?.();
  }

  private offer(item: Chunk | EventBatch): void {
    this.waiting.push(item);
    this.wakeProgram?.();
    this.wakeProgram = undefined;
  }

  private copyOut(item: Chunk | EventBatch): EventBatch {
    if (!('position' in item)) return item;
    const batch = decodeBatch(this.ring.view(item));
    this.ring.release(item);
    return batch;
  }

  private store(records: Uint32Array): void {
    for (const sink of this.sinks) {
      try {
        if (!this.failed.has(sink)) sink.write(records);
      } catch (error) {
        this.failed.add(sink);
        this.onFailure(error);
      }
    }
  }
}
