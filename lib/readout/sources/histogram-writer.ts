import type { HistogramReading } from '../../board/histogram.js';
import { ALL_CHANNELS, HISTOGRAM_BINS } from '../../common/geometry.js';
import { DataId, HISTOGRAM_HEAD_WORDS, location } from '../../runfile/orca/records.js';
import type { RunContext } from '../context/context.js';
import type { BoardCounts } from '../context/counts.js';

const RECORD_WORDS = HISTOGRAM_HEAD_WORDS + HISTOGRAM_BINS;
/** Bits of a record's word 11, whose bit 0 is the page. */
export const HistogramInfo = { sum: 1 << 1, unfinished: 1 << 8, doubtful: 1 << 9, spansSubRuns: 1 << 10 } as const;

/** Dates one board's histogram pages by the live time, and writes their records, whoever has read them. */
export abstract class HistogramWriter {
  readonly counts: BoardCounts;
  protected readonly context: RunContext;
  protected readonly channels: number[];
  /** The second up to which pages have been read, or reported as missed. */
  protected covered: number;
  /** Pages still to come that may hold the counts of more than their own time. */
  private mixedPages = 0;

  constructor(context: RunContext, counts: BoardCounts) {
    this.context = context;
    this.counts = counts;
    this.channels = ALL_CHANNELS.filter((channel) => counts.settings.channels[channel]!.enabled);
    this.covered = context.gate.start;
  }

  /** The second of the next histogram to be written. */
  get nextBegins(): number {
    return this.context.gate.live.firstFrom(this.covered);
  }

  hasRoom(): boolean {
    return this.context.buffer.room(this.channels.length * RECORD_WORDS);
  }

  /** The inhibit may hold the unit's timer, so only live time shows what a page must have covered. */
  protected liveSince(end: number): number {
    return this.context.gate.live.between(this.covered, end);
  }

  protected reportMissed(): void {
    const { counts } = this;
    if (this.covered >= this.context.gate.end) return;
    counts.uncounted = true;
    // A page that the user's clear missed goes on counting, or stops the unit.
    if (counts.settings.histogram.clear === 'user') this.mixedPages = 2;
    const message = 'a histogram page swap was missed, so counts are lost or misdated. Try a longer measuring time.';
    this.context.notes.warn(message, counts.board.slot);
  }

  /** The caller has asked `hasRoom`. */
  protected write(spectra: HistogramReading[], from: number, to: number, cycle: number, page: number): void {
    const { buffer, gate, counts, notes, plan, boundaries } = this.context;
    const { slot, shaping, histogram } = this.counts.settings;
    const end = Math.min(to, gate.end);
    const start = Math.min(gate.live.firstFrom(Math.max(from, gate.start)), end);
    const seconds = Math.min(Math.ceil(gate.live.between(start, end)), histogram.seconds);
    const later = boundaries.slice(boundaries.findLastIndex(({ second }) => second <= start) + 1);
    const spanned = later.filter(({ second }) => gate.live.between(second, end) > 0);
    const mixed = this.mixedPages-- > 0;
    if (seconds === 0 && !spectra.some(({ counts }) => counts.some(Boolean))) return;
    for (const boundary of spanned) boundary.spanned = true;
    for (const [i, { counts: bins, doubtful }] of spectra.entries()) {
      if (doubtful) notes.warn("a histogram may not be its page's own, and is marked as doubtful.", slot);
      const place = location(plan.setup.settings.crate, slot) | (this.channels[i]! << 8) | shaping;
      const info =
        page |
        (to > gate.end ? HistogramInfo.unfinished : 0) |
        (doubtful || mixed ? HistogramInfo.doubtful : 0) |
        (spanned.length > 0 ? HistogramInfo.spansSubRuns : 0);
      const extent = [0, HISTOGRAM_BINS - 1, HISTOGRAM_BINS, HISTOGRAM_BINS, histogram.binExponent, histogram.min];
      buffer.words.set([DataId.histogram | RECORD_WORDS, place, start, seconds, ...extent, cycle, info], buffer.at);
      buffer.words.set(bins, buffer.at + HISTOGRAM_HEAD_WORDS);
      buffer.at += RECORD_WORDS;
      this.counts.events += bins.reduce((sum, count) => sum + count, 0);
      counts.histograms++;
    }
  }
}
