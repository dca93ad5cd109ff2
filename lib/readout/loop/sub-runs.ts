import type { RunTotals, SubRunNote } from '../../common/run.js';
import type { RunContext } from '../context/context.js';
import type { AllSources } from '../sources/all-sources.js';
import { announce, boundaryRecords } from '../sources/slt-counters.js';
import { LaterRecords } from './later-records.js';
import { readLossCounters } from './watches.js';

/** How long later data waits for a histogram that began before the boundary. */
const HISTOGRAM_WAIT_SECONDS = 10;
const SPANNED = 'A histogram spans two sub-runs, so their counts are inexact. To avoid it, set histogram.seconds to 1.';
const NO_TIME =
  'A sub-run with values ended as it began, so it has no data. Call run.wait() or begin the loop before a scan, and await each step.';

type Edge = Pick<SubRunNote, 'edge' | 'subRun' | 'values' | 'setup'> & { records?: Uint32Array[] };

interface Boundary {
  second: number;
  spanned?: boolean;
  edges: Edge[];
  /** The run's losses at some time before the strobe. */
  lostEarlier: number;
  /** As the first look after the strobe found them. */
  atStrobe?: { triggers: number | undefined };
  totals?: Record<Edge['edge'], RunTotals>;
}

/** Writes the boundaries of sub-runs, each with exactly the data of the earlier seconds before it. */
export class SubRuns {
  /** The latest sub-run to be announced, and its first second for as long as its end is not. */
  number = 0;
  began: number | undefined;
  private readonly context: RunContext;
  private readonly later: LaterRecords;
  /** Announced, and not yet written. */
  private readonly pending: Boundary[] = [];
  private lostSoFar = 0;
  /** What the hit rates showed to be lost before the last boundary, and no counter did. */
  private uncounted = 0;

  constructor(context: RunContext) {
    this.context = context;
    this.later = new LaterRecords(context);
    this.began = context.gate.start;
  }

  /** The second of the first boundary that is not yet written. */
  get next(): number {
    return this.pending[0]?.second ?? Infinity;
  }

  end(second: number): void {
    if (this.began === second && this.pending.at(-1)?.edges.at(-1)?.values) this.context.notes.warn(NO_TIME);
    if (this.began !== undefined) this.add(second, { edge: 'end', subRun: this.number });
    this.began = undefined;
  }

  start(second: number, { values, setup }: Pick<Edge, 'values' | 'setup'>): void {
    this.end(second);
    this.began = second;
    this.add(second, { edge: 'start', subRun: ++this.number, values, setup });
  }

  /** Call it in each new second, once the hit rates and the counters are read. */
  eachSecond(): void {
    const { gate, counts } = this.context;
    for (const boundary of this.pending) {
      if (boundary.atStrobe || boundary.second > gate.second) continue;
      const triggers = gate.live.between(boundary.second, gate.second) === 0 ? counts.triggers : undefined;
      boundary.atStrobe = { triggers };
      for (const edge of boundary.edges) edge.records = boundaryRecords(this.context, edge.edge);
    }
  }

  /** Writes the boundaries whose earlier data is in. Returns whether more may be read. */
  write(sources: AllSources): boolean {
    const { buffer, gate } = this.context;
    for (let boundary; this.later.catchUp();) {
      if (!(boundary = this.pending[0])?.atStrobe || sources.completeBefore < boundary.second) return true;
      if (sources.histogramsBefore < boundary.second) {
        const patient = gate.second < boundary.second + HISTOGRAM_WAIT_SECONDS;
        if (patient && this.later.heldWords < buffer.words.length) return true;
        boundary.spanned = true;
      }
      if (!boundary.totals) readLossCounters(this.context);
      if (!this.writeBoundary(boundary)) return false;
    }
    return false;
  }

  /** Writes what it can when the run cannot go on, and counts the rest as lost. Makes no access. */
  abandon(): void {
    const { counts, gate } = this.context;
    while (this.later.catchUp() && this.next <= gate.second && this.writeBoundary(this.pending[0]!));
    this.later.holdFrom(undefined);
    this.later.catchUp();
    for (const own of counts.boards) own.dropped += counts.held[own.board.slot]!;
  }

  private add(second: number, edge: Edge): void {
    const { boundaries, counts } = this.context;
    announce(this.context, edge.edge, second);
    if (this.pending.at(-1)?.second !== second) {
      const boundary = { second, edges: [], lostEarlier: counts.totals().lost };
      if (this.pending.push(boundary) === 1) this.later.holdFrom(second);
      boundaries.push(boundary);
    }
    this.pending.at(-1)!.edges.push(edge);
  }

  /** Returns false if the buffer has no room for all of it. */
  private writeBoundary(boundary: Boundary): boolean {
    const { buffer, notes } = this.context;
    const { second, spanned, edges } = boundary;
    if (spanned) notes.warn(SPANNED);
    buffer.applyFilter();
    boundary.totals ??= this.totalsBefore(boundary);
    for (const [written, { records = [], ...edge }] of edges.entries()) {
      const totals = boundary.totals[edge.edge];
      if (!notes.write({ type: 'subRun', crate: notes.crate, second, totals, spanned, ...edge })) {
        edges.splice(0, written);
        return false;
      }
      for (const record of records) buffer.add(record);
    }
    // `boundaries` keeps it for the rest of the run.
    edges.length = 0;
    this.pending.shift();
    this.later.holdFrom(this.pending[0]?.second);
    return true;
  }

  /**
   * The loss counters do not latch at the strobe, but the hit rates do. So they tell on which side a loss lies. Without
   * them it is put between the end and the start, so that each sub-run's count stays a lower bound.
   */
  private totalsBefore({ second, spanned, lostEarlier, atStrobe }: Boundary): NonNullable<Boundary['totals']> {
    const { counts, gate } = this.context;
    const { events, lost: most, lostIsLowerBound } = counts.totals();
    const least = Math.max(lostEarlier, this.lostSoFar);
    const byRates =
      spanned || atStrobe?.triggers === undefined ? undefined : atStrobe.triggers - events - this.uncounted;
    const lost = (this.lostSoFar = Math.min(Math.max(byRates ?? most, least), most));
    this.uncounted += Math.max((byRates ?? lost) - lost, 0);
    const exact = this.uncounted === 0 && (byRates === lost || least === most);
    const liveSeconds = gate.live.between(gate.runStart, second);
    const start = { events, lost, lostIsLowerBound: lostIsLowerBound || !exact, liveSeconds };
    return { start, end: byRates === undefined ? { ...start, lost: least } : start };
  }
}
