import { Hit } from '../../../board/event-fifo.js';
import { PAGES } from '../../../board/traces.js';
import { CHANNELS, TRACE_SAMPLES } from '../../../common/geometry.js';
import { EventFlag } from '../../../common/run.js';
import { WAVEFORM_WORDS } from '../../../runfile/orca/records.js';
import type { EventWriter } from './event-writer.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';
import { NO_TRIGGER, type TraceStore } from './trace-store.js';

/** Beside the `EventFlag` bits: the hit has another trigger's energy, and is counted as lost. */
const DROPPED = 0x100;
const HIT_WORDS: number = Hit.words;
const ABOUT_THE_TRACE = EventFlag.spansStrobe | EventFlag.staleStart | EventFlag.pileUp | NO_TRIGGER;

/**
 * Holds back hits whose trace, or in generation 1 whose energy, was read from a page, until it is known whether later
 * triggers had come round to that page by then (manual, sections 11 and 12).
 *
 * Those triggers are the entries that the FIFO held just after the reading. The number of the first entry beyond them
 * is the hit's horizon, and the hit is judged when the readout gets there.
 */
export class PageGuard {
  private readonly context: RunContext;
  private readonly counts: BoardCounts;
  private readonly writer: EventWriter;
  private readonly traces: Pick<TraceStore, 'take' | 'reportLoss'> | undefined;
  private readonly capacity: number;
  private readonly rows: Uint32Array;
  private readonly horizons: Float64Array;
  /** Each hit's number among its channel's triggers. */
  private readonly ordinals: Float64Array;
  // Running counts of hits: written <= judged <= admitted.
  private written = 0;
  private judged = 0;
  private admitted = 0;
  private readonly triggers = new Float64Array(CHANNELS);
  private readonly lastHit = new Float64Array(CHANNELS).fill(-1);
  private readonly lastTime = new Float64Array(CHANNELS).fill(-Infinity);

  constructor(context: RunContext, counts: BoardCounts, writer: EventWriter, traces: PageGuard['traces']) {
    this.context = context;
    this.counts = counts;
    this.writer = writer;
    this.traces = traces;
    // One drain, and the drains whose horizons lie within one FIFO of it.
    this.capacity = 3 * counts.settings.fifoDepth * CHANNELS;
    this.rows = new Uint32Array(this.capacity * Hit.words);
    this.horizons = new Float64Array(this.capacity);
    this.ordinals = new Float64Array(this.capacity);
  }

  get empty(): boolean {
    return this.written === this.admitted;
  }

  /** `gap` is the number of the channel's triggers that are missing before this one. */
  admit(hits: Uint32Array, from: number, entry: number, horizon: number, gap: number): void {
    this.judgeUpTo(entry);
    const at = this.admitted % this.capacity;
    const row = at * Hit.words;
    for (let i = 0; i < HIT_WORDS; i++) this.rows[row + i] = hits[from + i]!;
    const channel = hits[from + Hit.channel]!;
    this.horizons[at] = horizon;
    this.ordinals[at] = this.triggers[channel]! += gap + 1;
    if (this.traces) this.compareWithPrevious(row, channel, gap);
    this.admitted++;
  }

  /** Judges the hits whose horizon is at or before `entry`, the next to be read. */
  judgeUpTo(entry: number, exact = true): void {
    for (; this.judged < this.admitted; this.judged++) {
      const at = this.judged % this.capacity;
      if (this.horizons[at]! > entry) return;
      const row = at * Hit.words;
      const later = this.triggers[this.rows[row + Hit.channel]!]! - this.ordinals[at]!;
      // The 63rd later trigger moves the writing on to the hit's page, and the 64th stores its energy there.
      if (later >= PAGES - 1 && this.traces) this.rows[row + Hit.flags]! |= EventFlag.traceLost;
      if (later >= PAGES && this.counts.board.generation === 1) this.rows[row + Hit.flags]! |= DROPPED;
      if (!exact) this.rows[row + Hit.flags]! |= EventFlag.pageUncertain;
    }
  }

  /** For when the triggers after the waiting hits can no longer be counted. */
  doubtAll(): void {
    this.judgeUpTo(Infinity, false);
  }

  /** Writes the judged hits. Returns false if the buffer had no room for all. */
  write(): boolean {
    for (; this.written < this.judged; this.written++) {
      if (!this.context.buffer.room(WAVEFORM_WORDS)) return false;
      this.writeHit((this.written % this.capacity) * Hit.words);
    }
    return true;
  }

  /** Counts what could not be written as lost. */
  discard(): void {
    this.counts.dropped += this.admitted - this.written;
    this.written = this.judged = this.admitted;
  }

  private writeHit(row: number): void {
    const { rows, traces, counts } = this;
    const flags = rows[row + Hit.flags]!;
    const trace = traces?.take(rows, row);
    if (flags & DROPPED) {
      counts.dropped++;
    } else if (trace && !(flags & EventFlag.traceLost)) {
      if (flags & NO_TRIGGER) rows[row + Hit.flags] = (flags & ~NO_TRIGGER) | EventFlag.pageUncertain;
      this.writer.waveform(rows, row, trace);
    } else {
      // Without a trace, only generation 1 has anything left that came from the page.
      rows[row + Hit.flags]! &= ~(ABOUT_THE_TRACE | (counts.board.generation > 1 ? EventFlag.pageUncertain : 0));
      this.writer.energy(rows, row);
      traces?.reportLoss();
    }
  }

  /** A page is in use from the end of one trigger's trace, or from an early next trigger, to the end of the next. */
  private compareWithPrevious(row: number, channel: number, gap: number): void {
    const { rows } = this;
    const time = this.context.gate.ticksIntoRun(rows[row + Hit.seconds]!, rows[row + Hit.subseconds]!);
    const since = time - this.lastTime[channel]!;
    const previous = this.lastHit[channel]!;
    if (gap !== 0) rows[row + Hit.flags]! |= EventFlag.pageUncertain;
    if (since < TRACE_SAMPLES) rows[row + Hit.flags]! |= EventFlag.staleStart;
    if (previous >= this.written) {
      const flags = (previous % this.capacity) * Hit.words + Hit.flags;
      if (since <= this.counts.settings.postTrigger) rows[flags]! |= EventFlag.pileUp;
      else if (gap !== 0) rows[flags]! |= EventFlag.pageUncertain;
    }
    this.lastTime[channel] = time;
    this.lastHit[channel] = this.admitted;
  }
}
