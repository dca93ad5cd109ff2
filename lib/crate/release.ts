import { Turns, withCleanup } from '../board/turns.js';
import type { Abortable } from '../bus/poll.js';
import type { Slt } from './slt.js';

/** Lifts the inhibit for work outside a run. Work that nests or overlaps waits for the strobes only once. */
export class Release {
  private readonly slt: Slt;
  private readonly turns = new Turns();
  private users = 0;
  private lifted = false;

  constructor(slt: Slt) {
    this.slt = slt;
  }

  during<T>(work: () => Promise<T>, { signal }: Abortable = {}): Promise<T> {
    this.users++;
    return withCleanup(
      () => this.turns.take(() => this.lift(signal)).then(work),
      () => this.turns.take(() => this.leave()),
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
