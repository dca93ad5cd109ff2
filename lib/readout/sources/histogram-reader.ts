import { CYCLES, type HistogramReading, type HistogramState } from '../../board/histogram.js';
import { ALL_CHANNELS, HISTOGRAM_BINS } from '../../common/geometry.js';
import { DataId, HISTOGRAM_HEAD_WORDS, location } from '../../runfile/orca/records.js';
import type { RunContext } from '../context/context.js';
import type { BoardCounts } from '../context/counts.js';

const RECORD_WORDS = HISTOGRAM_HEAD_WORDS + HISTOGRAM_BINS;
const UNFINISHED = 1 << 8;
const DOUBTFUL = 1 << 9;
const SPANS_SUB_RUNS = 1 << 10;

/** Follows one board's histogram pages through a run. Manual, section 13. */
export class HistogramReader {
  readonly counts: BoardCounts;
  done = false;
  private readonly context: RunContext;
  private readonly channels: number[];
  private last: HistogramState;
  /** The second up to which pages have been read, or reported as missed. */
  private covered: number;
  /** Pages still to come that may hold the counts of more than their own time. */
  private mixedPages = 0;

  constructor(context: RunContext, counts: BoardCounts) {
    this.context = context;
    this.counts = counts;
    this.channels = ALL_CHANNELS.filter((channel) => counts.settings.channels[channel]!.enabled);
    this.last = counts.board.histograms.state();
    this.covered = context.gate.start;
  }

  /** The second of the next histogram to be written. */
  get nextBegins(): number {
    return this.context.gate.live.firstFrom(this.covered);
  }

  hasRoom(): boolean {
    return this.context.buffer.room(this.channels.length * RECORD_WORDS);
  }

  /** Reads the finished page if the pages have swapped, and returns whether they have. */
  readFinished(): boolean {
    const { board, settings } = this.counts;
    const { state, second } = this.stateAndSecond();
    const swaps = (state.cycles - this.last.cycles + CYCLES) % CYCLES;
    if (swaps === 0 && state.page === this.last.page) return false;
    const { seconds, clear, stopIfNotCleared } = settings.histogram;
    const end = second - state.seconds;
    // Only the clock shows that the unit had stopped, or that its cycle counter has come round.
    const allowed = clear === 'user' && stopIfNotCleared ? seconds : CYCLES * seconds;
    if (swaps > 1 || this.liveSince(end) > allowed) this.reportMissed();

    const page = 1 - state.page;
    const spectra = this.channels.map((channel) => board.histograms.finished(channel, page));
    // After a further swap the page is being filled again, and a clear would wipe the other one.
    if (board.histograms.state().cycles === state.cycles) {
      if (clear === 'user') board.registers.command.strobe('resetPages');
      this.write(spectra, swaps > 1 ? end - seconds : this.covered, end, state.cycles, page);
    } else {
      this.reportMissed();
    }
    this.last = state;
    this.covered = Math.max(this.covered, end);
    this.done = this.context.gate.closed && this.covered > this.context.gate.end;
    return true;
  }

  /** Reads the page that was being filled when the run ended. */
  readUnfinished(): void {
    const { histograms } = this.counts.board;
    const { page, cycles } = this.last;
    const spectra = this.channels.map((channel) => histograms.unfinished(channel, page));
    // One swap leaves the page as it is, since no triggers come any more; the next may clear it.
    if ((histograms.state().cycles - cycles + CYCLES) % CYCLES > 1) this.reportMissed();
    if (this.liveSince(this.context.gate.end) > this.counts.settings.histogram.seconds) this.reportMissed();
    this.write(spectra, this.covered, Infinity, cycles + 1, page);
    this.done = true;
  }

  /** The inhibit may hold the unit's timer, so only live time shows what a page must have covered. */
  private liveSince(end: number): number {
    return this.context.gate.live.between(this.covered, end);
  }

  private stateAndSecond(): { state: HistogramState; second: number } {
    const { slt } = this.context.crate;
    const before = slt.time().seconds;
    const state = this.counts.board.histograms.state();
    const second = slt.time().seconds;
    return { state: second === before ? state : this.counts.board.histograms.state(), second };
  }

  private reportMissed(): void {
    const { counts } = this;
    if (this.covered >= this.context.gate.end) return;
    counts.uncounted = true;
    // A page that the user's clear missed goes on counting, or stops the unit.
    if (counts.settings.histogram.clear === 'user') this.mixedPages = 2;
    const message = 'a histogram page swap was missed, so counts are lost or misdated. Try a longer measuring time.';
    this.context.notes.warn(message, counts.board.slot);
  }

  private write(spectra: HistogramReading[], from: number, to: number, cycle: number, page: number): void {
    const { buffer, gate, counts, notes, plan, boundaries } = this.context;
    const { slot, shaping, histogram } = this.counts.settings;
    const end = Math.min(to, gate.end);
    const start = Math.min(gate.live.firstFrom(Math.max(from, gate.start)), end);
    const seconds = Math.min(Math.ceil(gate.live.between(start, end)), histogram.seconds);
    const spans = boundaries.some((second) => second > start && gate.live.between(second, end) > 0);
    const mixed = this.mixedPages-- > 0;
    if (seconds === 0 && !spectra.some(({ counts }) => counts.some(Boolean))) return;
    if (!this.hasRoom()) return this.reportMissed();
    for (const [i, { counts: bins, doubtful }] of spectra.entries()) {
      if (doubtful) notes.warn("a histogram may not be its page's own, and is marked as doubtful.", slot);
      const place = location(plan.setup.settings.crate, slot) | (this.channels[i]! << 8) | shaping;
      const info =
        page | (to > gate.end ? UNFINISHED : 0) | (doubtful || mixed ? DOUBTFUL : 0) | (spans ? SPANS_SUB_RUNS : 0);
      const extent = [0, HISTOGRAM_BINS - 1, HISTOGRAM_BINS, HISTOGRAM_BINS, histogram.binExponent, histogram.min];
      buffer.words.set([DataId.histogram | RECORD_WORDS, place, start, seconds, ...extent, cycle, info], buffer.at);
      buffer.words.set(bins, buffer.at + HISTOGRAM_HEAD_WORDS);
      buffer.at += RECORD_WORDS;
      this.counts.events += bins.reduce((sum, count) => sum + count, 0);
      counts.histograms++;
    }
  }
}
