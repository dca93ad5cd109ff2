// What the AD9222's test patterns look like, and how samples differ from one. Manual, section 7.
import type { adc } from '../registers/adc.js';
import type { In } from '../registers/fields.js';

export type AdcPattern = Exclude<In<typeof adc.testIo.fields.pattern>, 'off'>;

export interface PatternErrors {
  /** Samples that differ from the pattern. */
  wrong: number;
  /** The bits that differ: those that read 1 for 0, 0 for 1, or both. Empty if the pattern is not there at all. */
  bits: { bit: number; reads: 'high' | 'low' | 'both' }[];
}

const BITS = 12;
const ONES = 0xfff;

/** Each repeats for ever. */
const WORDS = {
  midscale: [0x800],
  fullScale: [0xfff],
  zero: [0x000],
  checkerboard: [0xaaa, 0x555],
  wordToggle: [0xfff, 0x000],
  bitToggle: [0xaaa],
  sync: [0x03f],
  oneBitHigh: [0x800],
  mixedFrequency: [0xa33],
};
/** A bit of the stream is the sum of the two that came so many places before it. */
const TAPS = { pn9: [9, 5], pn23: [23, 18] } as const;
export const PATTERNS = [...Object.keys(WORDS), ...Object.keys(TAPS), 'user'] as AdcPattern[];

export const RECOGNISED_SAMPLES = 32;
const NOISE_COUNTS = 8;
const SEEDS_TRIED = 256;
const LOCK_WORDS = 48;
/** An unrelated stream differs in half of its bits. */
const LOCK_LIMIT = (LOCK_WORDS * BITS) / 4;

/** Undefined where the samples are the pattern, at any phase. `userWords` are the two 16-bit words of `user`. */
export function comparePattern(
  pattern: AdcPattern,
  samples: Uint16Array,
  userWords: readonly number[] = [],
): PatternErrors | undefined {
  const expected =
    pattern === 'pn9' || pattern === 'pn23'
      ? lockOn(samples, TAPS[pattern])
      : closest(samples, pattern === 'user' ? alignments(userWords) : [WORDS[pattern]]);
  if (!expected) return { wrong: samples.length, bits: [] };
  let [wrong, high, low] = [0, 0, 0];
  for (let i = 0; i < samples.length; i++) {
    if (samples[i] !== expected[i]) wrong++;
    high |= samples[i]! & ~expected[i]!;
    low |= ~samples[i]! & expected[i]!;
  }
  if (wrong === 0) return undefined;
  const bits = Array.from({ length: BITS }, (_, bit) => {
    const reads = ([undefined, 'high', 'low', 'both'] as const)[((high >> bit) & 1) + ((low >> bit) & 1) * 2];
    return reads ? [{ bit, reads }] : [];
  });
  return { wrong, bits: bits.flat() };
}

/** The pattern that `RECOGNISED_SAMPLES` values show, where none is expected. One user word alone looks like a baseline. */
export function recognise(samples: Uint16Array): AdcPattern | undefined {
  const [first, second] = samples as unknown as [number, number];
  if (samples.every((sample, i) => sample === (i % 2 ? second : first))) {
    const known = PATTERNS.find((name) => {
      const words = (WORDS as Partial<Record<AdcPattern, number[]>>)[name] ?? [];
      return words.includes(first) && words.includes(second) && words.length === (first === second ? 1 : 2);
    });
    return known ?? (Math.abs(first - second) > NOISE_COUNTS ? 'user' : undefined);
  }
  // The writer of a ring may overtake its reader, which spoils one half.
  const halves = [samples.subarray(0, samples.length / 2), samples.subarray(samples.length / 2)];
  const follows = (half: Uint16Array, taps: readonly [number, number]): boolean =>
    [0, ONES].some((invert) => stream(half, 0, invert, taps)?.every((word, i) => word === half[i]));
  return (['pn9', 'pn23'] as const).find((name) => halves.some((half) => follows(half, TAPS[name])));
}

/** No source at hand says which 12 of a user word's 16 bits are sent. */
function alignments(words: readonly number[]): number[][] {
  return [words.map((word) => word >>> 4), words.map((word) => word & ONES)];
}

function closest(samples: Uint16Array, cycles: number[][]): Uint16Array {
  const phases = cycles.flatMap((words) => words.map((_, phase) => ({ words, phase })));
  const fits = phases.map(({ words, phase }) => {
    const expected = new Uint16Array(samples.length);
    for (let i = 0; i < expected.length; i++) expected[i] = words[(i + phase) % words.length]!;
    return { expected, errors: phases.length === 1 ? 0 : distance(samples, expected) };
  });
  return fits.reduce((best, fit) => (fit.errors < best.errors ? fit : best)).expected;
}

/** The stream that the samples follow. A bad bit spoils many a seed, so one is tried after another. */
function lockOn(samples: Uint16Array, taps: readonly [number, number]): Uint16Array | undefined {
  let best = { errors: LOCK_LIMIT, start: -1, invert: 0 };
  for (let start = 0; start < SEEDS_TRIED && start + LOCK_WORDS <= samples.length && best.errors > 0; start++) {
    const part = samples.subarray(start, start + LOCK_WORDS);
    for (const invert of [0, ONES]) {
      const expected = stream(part, 0, invert, taps);
      const errors = expected ? distance(part, expected) : Infinity;
      if (errors < best.errors) best = { errors, start, invert };
    }
  }
  return best.start < 0 ? undefined : stream(samples, best.start, best.invert, taps);
}

/** Runs the generator both ways from the bits at word `start`. Undefined for the seed that a dead channel gives. */
function stream(
  samples: Uint16Array,
  start: number,
  invert: number,
  [long, short]: readonly [number, number],
): Uint16Array | undefined {
  const bits = new Uint8Array(samples.length * BITS);
  const first = start * BITS;
  for (let n = first; n < first + long; n++) {
    bits[n] = ((samples[Math.floor(n / BITS)]! ^ invert) >> (BITS - 1 - (n % BITS))) & 1;
  }
  if (!bits.subarray(first, first + long).includes(1)) return undefined;
  for (let n = first + long; n < bits.length; n++) bits[n] = bits[n - long]! ^ bits[n - short]!;
  for (let n = first - 1; n >= 0; n--) bits[n] = bits[n + long]! ^ bits[n + long - short]!;
  const words = new Uint16Array(samples.length);
  for (let i = 0, n = 0; i < words.length; i++) {
    let word = 0;
    for (let bit = 0; bit < BITS; bit++) word = (word << 1) | bits[n++]!;
    words[i] = word ^ invert;
  }
  return words;
}

/** The number of bits that differ. */
export function distance(a: Uint16Array, b: Uint16Array): number {
  let count = 0;
  for (let i = 0; i < a.length; i++) for (let rest = a[i]! ^ b[i]!; rest !== 0; rest &= rest - 1) count++;
  return count;
}
