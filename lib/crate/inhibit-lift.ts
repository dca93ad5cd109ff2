import type { Abortable } from '../bus/poll.js';
import { Mutex, withCleanup } from '../common/async.js';
import type { Slt } from './slt.js';

/** Lifts the inhibit for work outside a run. Work that nests or overlaps waits for the strobes only once. */
export class InhibitLift {
  private readonly mutex = new Mutex();
  private users = 0;
  private lifted = false;

  constructor(private readonly slt: Slt) {}

  during<T>(work: () => Promise<T>, { signal }: Abortable = {}): Promise<T> {
    this.users++;
    return withCleanup(
      () => this.mutex.run(() => this.lift(signal)).then(work),
      () => this.mutex.run(() => this.leave()),
    );
  }

  private async lift(signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (!this.slt.inhibited()) return;
    this.lifted = true;
    await this.slt.release({ signal });
  }

  private async leave(): Promise<void> {
    if (--this.users > 0 || !this.lifted) return;
    this.lifted = false;
    await this.slt.inhibit();
  }
}
