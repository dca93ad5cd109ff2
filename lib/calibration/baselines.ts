import { arm, NEVER, takeTraces } from '../board/capture.js';
import { FULL_SCALE } from '../settings/limits.js';
import type { Member } from './session.js';
import { midMean } from './statistics.js';

/** Enough that a pulse in one or two of them does not count. */
const TRACES = 7;

/** Each enabled channel's baseline in ADC counts, from software-triggered traces. One that gives none is left out. */
export async function measureBaselines(
  { board, channels }: Member,
  signal: AbortSignal | undefined,
): Promise<Map<number, number>> {
  await arm(board, channels, NEVER, { signal });
  const levels = new Map<number, number[]>();
  for (let taken = 0; taken < TRACES; taken++) {
    for (const [channel, samples] of await takeTraces(board, { signal })) {
      levels.set(channel, [...(levels.get(channel) ?? []), midMean(samples)]);
    }
  }
  return new Map([...levels].map(([channel, values]) => [channel, midMean(values)]));
}

/** Whether a level is at an end of the ADC's range, so that the true one is unknown. */
export function isClipped(level: number): boolean {
  return level < 1 || level > FULL_SCALE - 1;
}
