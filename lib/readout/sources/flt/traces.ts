import { isEmpty, Hit } from '../../../board/event-fifo.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';
import { PagedReader } from './paged-energies.js';
import { TraceStore } from './trace-store.js';

/** Events with their traces, an entry at a time. Manual, sections 11 and 12. */
export class TraceEventReader extends PagedReader {
  protected override readonly target = 4;
  private readonly traces: TraceStore;
  private beganAt = 0;

  constructor(context: RunContext, counts: BoardCounts, traces = new TraceStore(context, counts)) {
    super(context, counts, traces);
    this.traces = traces;
  }

  /** Other boards' traces may have taken many milliseconds since the pass read it. */
  protected override refresh(status: number): number {
    return isEmpty(status) ? status : this.counts.board.registers.eventFifoStat.read();
  }

  protected override take(known?: number): number {
    const { fifo, traces, enabled } = this;
    const { clock } = this.context.crate.bus;
    if (fifo.entries === 0) this.beganAt = clock.now();
    const entry = this.taken + fifo.entries;
    traces.awaitComplete(entry, entry + (known ?? 1), known ? this.beganAt : clock.now());
    let row = fifo.count * Hit.words;
    let used = 0;
    for (fifo.open(); row < fifo.count * Hit.words; row += Hit.words) {
      if ((enabled >>> fifo.hits[row + Hit.channel]!) & 1)
        used += traces.fetch(fifo.hits, row, entry, known && known - 1);
    }
    fifo.close();
    return used;
  }

  protected override deliver(sound: boolean): void {
    const { traces, watch } = this;
    traces.pace(this.context.crate.bus.clock.now() - this.beganAt);
    if (watch.overflow) traces.forgetAges();
    super.deliver(sound);
    if (watch.fill === 0) traces.backlog.emptied(this.taken);
  }
}
