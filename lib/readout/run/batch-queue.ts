import type { RunInfo } from '../../common/run.js';
import { copyRecords, type EventBatch } from '../../runfile/batch.js';
import { BatchDecoder } from '../../runfile/decoder.js';
import type { Chunk, Ring } from '../context/record-buffer.js';
import type { Overflow, Parcel } from './overflow.js';

/**
 * `wait` frees a chunk's room only when the program takes it, so a slow program fills the ring and then the FIFOs, and
 * never the memory. `copy` is for when the run must get on without the program's help, and `drop` for when it has left.
 */
export type Policy = 'wait' | 'copy' | 'drop';

/** The records that wait for the program, and their way to become batches. */
export class BatchQueue {
  policy: Policy = 'wait';
  private readonly ring: Ring;
  private readonly overflow: Overflow;
  private decoder: BatchDecoder | undefined;
  private waiting: (Chunk | Parcel)[] = [];
  private decoded: EventBatch[] = [];
  private ended = false;
  private wakeProgram: (() => void) | undefined;
  private wakeLoop: (() => void) | undefined;

  constructor(ring: Ring, overflow: Overflow) {
    this.ring = ring;
    this.overflow = overflow;
  }

  open(info: RunInfo): void {
    this.decoder = new BatchDecoder(info);
  }

  add(item: Chunk | Parcel): void {
    if (this.policy === 'drop') return this.free(item);
    this.waiting.push(this.policy === 'copy' ? this.outOfRing(item) : item);
    this.wakeProgram?.();
    this.wakeProgram = undefined;
  }

  end(): void {
    this.ended = true;
    this.wakeProgram?.();
  }

  /** The next batch, or undefined after the last. */
  async next(): Promise<EventBatch | undefined> {
    while (this.decoded.length === 0) {
      const item = this.waiting.shift();
      if (item) {
        const records = 'position' in item ? copyRecords(this.ring.view(item)) : this.overflow.read(item);
        this.free(item);
        this.decoded = this.decoder!.decode(records);
      } else if (this.ended) {
        return undefined;
      } else {
        await new Promise<void>((resolve) => {
          this.wakeProgram = resolve;
          this.wakeLoop?.();
        });
      }
    }
    return this.decoded.shift();
  }

  /** Whether more data would be taken now. */
  get wanted(): boolean {
    return this.policy !== 'wait' || this.wakeProgram !== undefined;
  }

  /** Resolves when `wanted` or the policy may have changed. */
  untilChanged(): Promise<void> {
    return new Promise((resolve) => (this.wakeLoop = resolve));
  }

  /** There is no way back from `drop`. */
  setPolicy(policy: Policy): void {
    if (this.policy !== 'drop') this.policy = policy;
    if (this.policy === 'copy') this.waiting = this.waiting.map((item) => this.outOfRing(item));
    if (this.policy === 'drop') for (const item of this.waiting.splice(0)) this.free(item);
    this.wakeLoop?.();
  }

  private outOfRing(item: Chunk | Parcel): Parcel {
    if (!('position' in item)) return item;
    const parcel = this.overflow.pack(this.ring.view(item));
    this.ring.release(item);
    return parcel;
  }

  private free(item: Chunk | Parcel): void {
    if ('position' in item) this.ring.release(item);
    else this.overflow.free(item);
  }
}
