import { Hit } from '../../../board/event-fifo.js';
import { EventFlag } from '../../../common/run.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';
import { BoardReader } from './board-reader.js';
import { PageGuard } from './page-guard.js';
import type { TraceStore } from './trace-store.js';

/** Generation 1 keeps its energies in the pages, so its hits pass the guard as those with a trace do. */
export class PagedReader extends BoardReader {
  protected readonly target: number = 32;
  /** Entries taken before this drain, and so the number of its first. */
  protected taken = 0;
  private readonly guard: PageGuard;
  /** Entries before this one were in the FIFO while triggers may have passed it by. */
  private uncertainBefore = 0;

  constructor(context: RunContext, counts: BoardCounts, traces?: TraceStore) {
    super(context, counts);
    this.guard = new PageGuard(context, counts, this.writer, traces);
  }

  override abandon(): void {
    this.guard.doubtAll();
    if (!this.guard.write()) this.guard.discard();
    super.abandon();
  }

  get holdsHits(): boolean {
    return !this.guard.empty;
  }

  protected look(status: number): boolean {
    const { guard, watch } = this;
    if (!guard.write()) return false;
    watch.before(this.refresh(status));
    if (watch.fill === 0) guard.judgeUpTo(Infinity);
    return guard.write();
  }

  protected refresh(status: number): number {
    return status;
  }

  protected take(known = 1): number {
    this.fifo.take(known);
    return 0;
  }

  protected deliver(sound: boolean): void {
    const { fifo, guard, watch, check, enabled } = this;
    const { hits } = fifo;
    const horizon = this.taken + fifo.entries + watch.fill;
    if (watch.overflow) {
      this.uncertainBefore = horizon;
      guard.doubtAll();
    }
    check.screen(fifo, sound);
    for (let row = 0; row < fifo.count * Hit.words; row += Hit.words) {
      if (!((enabled >>> hits[row + Hit.channel]!) & 1)) continue;
      const entry = this.taken + hits[row + Hit.entry]!;
      if (entry < this.uncertainBefore) hits[row + Hit.flags]! |= EventFlag.pageUncertain;
      guard.admit(hits, row, entry, horizon, check.follow(hits, row));
    }
    this.taken += fifo.entries;
    guard.judgeUpTo(watch.fill === 0 ? Infinity : this.taken);
    guard.write();
  }
}
