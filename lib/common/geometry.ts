export const SLOTS = 20;
export const CHANNELS = 24;
export const TRACE_SAMPLES = 2048;
export const HISTOGRAM_BINS = 2048;
/** A tick is one sample: 50 ns. */
export const TICKS_PER_SECOND = 20_000_000;

export const ALL_CHANNELS: readonly number[] = Array.from({ length: CHANNELS }, (_, channel) => channel);
/** The channels that veto firmware has. */
export const VETO_CHANNELS: readonly number[] = ALL_CHANNELS.filter((n) => ![5, 7, 12, 14, 21, 23].includes(n));

/** The firmware generations of the FLT, which differ in their event and hit-rate layouts. */
export type Generation = 1 | 2 | 3;

const GENERATION_2 = 0x20010104;
const GENERATION_3 = 0x20010300;

/** The older of those of a board's version words. One that is not known does not count. */
export function generationOf(...versionWords: (number | undefined)[]): Generation {
  const oldest = Math.min(...versionWords.map((word) => word || Infinity));
  if (oldest >= GENERATION_3) return 3;
  return oldest >= GENERATION_2 ? 2 : 1;
}

/** The number of channels in a mask. */
export function countChannels(mask: number): number {
  let count = 0;
  for (let rest = mask; rest !== 0; rest &= rest - 1) count++;
  return count;
}

/** The pattern of one channel number. */
export const CHANNEL_PATTERN = `(?:${ALL_CHANNELS.join('|')})`;
