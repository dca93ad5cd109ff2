import { MAX_PAYLOAD_WORDS, State } from '../../../bus/orca/protocol.js';
import { ServerRuns, type ServerStatus } from '../../../bus/orca/server-runs.js';
import type { RunContext, Source } from '../../context/context.js';
import { ServerProgress } from './progress.js';
import { ServedRecords } from './records.js';

/** The server's buffer is deep, so small fetches need not follow each other more closely. */
const FETCH_EVERY_MS = 5;
const LARGE_FETCH_WORDS = 32 * 1024;
/** After the gate has closed: for the server to be idle with data left, and to empty twenty FIFOs of traces. */
const IDLE_MS = 10_000;
const DRAIN_MS = 300_000;

/** The records that a readout server has read by itself, fetched from its buffer. The server has been started. */
export class ServerSource implements Source {
  drained = false;
  completeBefore: number;
  private readonly context: RunContext;
  private readonly runs: ServerRuns;
  private readonly records: ServedRecords;
  private readonly progress: ServerProgress;
  private readonly payload = new Uint32Array(MAX_PAYLOAD_WORDS);
  private last: ServerStatus | undefined;
  private stopped = false;
  private dueAt = 0;
  private movedAt = 0;
  private closedAt: number | undefined;

  constructor(context: RunContext) {
    this.context = context;
    this.completeBefore = context.gate.start;
    this.runs = new ServerRuns(context.crate.bus);
    this.records = new ServedRecords(context);
    this.progress = new ServerProgress(context, (own) => this.records.seenBefore(own));
    context.counts.droppedByServer ??= 0;
  }

  /** Every histogram that began before this second has been written. */
  get writtenBefore(): number {
    return this.drained ? Infinity : this.records.histogramsBefore;
  }

  pass(): number {
    const { gate, crate } = this.context;
    const { progress, records, runs } = this;
    const now = crate.bus.clock.now();
    if (this.drained || !this.write() || now < this.dueAt) return 0;
    progress.lookAtFifos();
    // A stop does not drain the FIFOs, but it adds the histograms being filled.
    if (gate.closed && !this.stopped && progress.fifosEmptied) {
      runs.stop();
      this.stopped = true;
    }
    const status = runs.status();
    const words = status.waitingWords > 0 ? runs.fetch(this.payload) : 0;
    if (words > 0 || status.droppedBytes !== this.last?.droppedBytes) this.movedAt = now;
    this.report(status);
    progress.follow(status, words);
    records.begin(this.payload.subarray(0, words));
    if (status.waitingWords === 0 && this.stopped) this.drained = records.finish();
    else if (status.waitingWords === 0 && !(status.state & State.running)) throw runs.failure('has stopped reading');
    else if (gate.closed) this.checkDraining(now);
    this.write();
    if (words >= LARGE_FETCH_WORDS) return Infinity;
    this.dueAt = now + FETCH_EVERY_MS;
    return 0;
  }

  abandon(): void {
    this.records.abandon();
  }

  /** Returns false if the buffer has no room for the rest of the last fetch. */
  private write(): boolean {
    const second = this.drained ? Infinity : this.progress.fetchedBefore;
    if (!this.records.write(second)) return false;
    this.completeBefore = second;
    return true;
  }

  private report(status: ServerStatus): void {
    const { counts, notes } = this.context;
    const dropped = (status.droppedBytes - (this.last?.droppedBytes ?? 0)) >>> 0;
    counts.droppedByServer! += dropped;
    if (dropped > 0)
      notes.warn('The server has dropped data: its buffer filled, as this program or the link is too slow.');
    for (const text of status.newsSince(this.last)) notes.warn(`The server reports: ${text}`);
    // After a bus error, the server discards what it was reading.
    if (dropped > 0 || status.errors > 0 || status.busErrors > 0) for (const own of counts.boards) own.uncounted = true;
    this.last = status;
  }

  private checkDraining(now: number): void {
    this.closedAt ??= now;
    if (now - Math.max(this.movedAt, this.closedAt) > IDLE_MS || (!this.stopped && now - this.closedAt > DRAIN_MS)) {
      throw this.runs.failure(`does not empty ${this.stopped ? 'its buffer' : 'the FIFOs'} after the run`);
    }
  }
}
