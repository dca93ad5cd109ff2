export const SLOTS = 20;
export const CHANNELS = 24;
export const TRACE_SAMPLES = 2048;
export const HISTOGRAM_BINS = 2048;
/** A tick is one sample: 50 ns. */
export const TICKS_PER_SECOND = 20_000_000;

export const ALL_CHANNELS: readonly number[] = Array.from({ length: CHANNELS }, (_, channel) => channel);

/** The firmware generations of the FLT, which differ in their event and hit-rate layouts. */
export type Generation = 1 | 2 | 3;

/** The number of channels in a mask. */
export function countChannels(mask: number): number {
  let count = 0;
  for (let rest = mask; rest !== 0; rest &= rest - 1) count++;
  return count;
}
