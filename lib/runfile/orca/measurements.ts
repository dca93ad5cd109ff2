// Decodes the records that are not events.
import { HISTOGRAM_BINS } from '../../common/geometry.js';
import { HISTOGRAM_HEAD_WORDS, LENGTH_MASK } from './records.js';
import { channelOf, crateOf, slotOf } from './walk.js';

/** One channel's triggers in one gate. */
export interface HitRate {
  crate: number;
  slot: number;
  channel: number;
  /** The crate's clock for this measurement. */
  second: number;
  /** The length of the measurement in seconds. */
  gate: number;
  count: number;
  /** In Hz. */
  rate: number;
  /** The counter overflowed, so `count` and `rate` are too low. */
  overflow: boolean;
}

/** One channel's spectrum over one measuring time. */
export interface Histogram {
  crate: number;
  slot: number;
  channel: number;
  /** The crate's clock when the measurement began. */
  second: number;
  /** The measuring time in seconds. */
  duration: number;
  /** Bin i begins at `min + i * 2 ** binExponent`, in filter units. */
  min: number;
  binExponent: number;
  cycle: number;
  page: number;
  /** ORCA's sum of earlier histograms, whose counts it repeats. */
  sum: boolean;
  /** The run ended before the measuring time did. */
  unfinished: boolean;
  /** Counts may be missing or may belong to another measurement. */
  doubtful: boolean;
  /** A sub-run ended or began within the measuring time. */
  spansSubRuns: boolean;
  /** All 2048 bins. */
  counts: Uint32Array;
}

export const HIT_RATE_HEAD_WORDS = 5;

/**
 * The count of a channel whose first word has bit 16 set, from its low bits and the word of the second block. That
 * word is the truncated rate in today's files and the count itself in older ones, and the low bits tell which. Where
 * both fit, it is the rate. ORCA sets the bit for the pile-up counter too, so the count may well be small.
 */
function widenCount(low: number, wide: number, gate: number): number | undefined {
  const remainder = (low - wide * gate) & 0xffff;
  if (remainder < gate) return wide * gate + remainder;
  if ((wide & 0xffff) === low) return wide;
  return wide * gate > 0xffff ? undefined : low;
}

/** How many channels a hit-rate record has. Version 1 has two words for each. */
export function channelsIn(words: Uint32Array, at: number): number {
  return ((words[at]! & LENGTH_MASK) - HIT_RATE_HEAD_WORDS) >> (words[at + 1]! & 1);
}

export function readHitRates(words: Uint32Array, at: number): HitRate[] {
  const place = words[at + 1]!;
  const isWide = (place & 1) === 1;
  const channels = channelsIn(words, at);
  const gate = words[at + 3]! || 1;
  return Array.from({ length: channels }, (_, i) => {
    const narrow = words[at + HIT_RATE_HEAD_WORDS + i]!;
    const wide = isWide ? words[at + HIT_RATE_HEAD_WORDS + channels + i]! : 0;
    const low = narrow & 0xffff;
    const exact = (narrow & 0x10000) === 0 ? low : isWide ? widenCount(low, wide & 0x7fffff, gate) : undefined;
    const count = exact ?? low;
    return {
      crate: crateOf(place),
      slot: slotOf(place),
      channel: (narrow >>> 20) & 0xff,
      second: words[at + 2]!,
      gate,
      count,
      rate: count / gate,
      overflow: exact === undefined || (wide & 0x800000) !== 0,
    };
  });
}

export function readHistogram(words: Uint32Array, at: number): Histogram {
  const place = words[at + 1]!;
  const info = words[at + 11]!;
  let counts = words.subarray(at + HISTOGRAM_HEAD_WORDS, at + HISTOGRAM_HEAD_WORDS + words[at + 6]!);
  if (counts.length < HISTOGRAM_BINS) {
    const stored = counts;
    counts = new Uint32Array(HISTOGRAM_BINS);
    counts.set(stored, Math.min(words[at + 4]!, HISTOGRAM_BINS - stored.length));
  }
  return {
    crate: crateOf(place),
    slot: slotOf(place),
    channel: channelOf(place),
    second: words[at + 2]!,
    duration: words[at + 3]!,
    min: words[at + 9]!,
    binExponent: words[at + 8]!,
    cycle: words[at + 10]!,
    page: info & 1,
    sum: (info & 6) !== 0,
    unfinished: (info & 0x100) !== 0,
    doubtful: (info & 0x200) !== 0,
    spansSubRuns: (info & 0x400) !== 0,
    counts,
  };
}
