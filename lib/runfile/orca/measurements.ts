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
  /** All 2048 bins. */
  counts: Uint32Array;
}

export const HIT_RATE_HEAD_WORDS = 5;

/**
 * A count of more than 16 bits, from its low bits and the word of the second block. That word is the truncated rate in
 * today's files and the count itself in older ones, and the low bits tell which. Where both fit, it is the rate.
 */
function widenCount(low: number, wide: number, gate: number): number | undefined {
  const remainder = (low - wide * gate) & 0xffff;
  const count = remainder < gate ? wide * gate + remainder : (wide & 0xffff) === low ? wide : 0;
  return count > 0xffff ? count : undefined;
}

export function readHitRates(words: Uint32Array, at: number): HitRate[] {
  const place = words[at + 1]!;
  const blocks = 1 + (place & 1);
  const channels = Math.floor(((words[at]! & LENGTH_MASK) - HIT_RATE_HEAD_WORDS) / blocks);
  const gate = words[at + 3]! || 1;
  return Array.from({ length: channels }, (_, i) => {
    const narrow = words[at + HIT_RATE_HEAD_WORDS + i]!;
    const wide = blocks === 2 ? words[at + HIT_RATE_HEAD_WORDS + channels + i]! : 0;
    const low = narrow & 0xffff;
    const exact = narrow & 0x10000 ? widenCount(low, wide & 0x7fffff, gate) : low;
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
    counts,
  };
}
