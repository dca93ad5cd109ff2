import { POST_TRIGGER } from '../board/capture.js';
import { SAMPLE_VALUE } from '../board/traces.js';
import { FILTER_LENGTH as L } from './bench.js';

export interface Crossing {
  energy: number;
  /** It lies in the later half of its tick. */
  late: boolean;
}

/** Manual, section 9. Runs both filters over the samples about a trace's trigger, and lists where the second falls through 0. */
export function crossings(samples: Uint16Array, gap: number): Crossing[] {
  const x = samples.subarray(POST_TRIGGER - 16 * L, POST_TRIGGER + 4 * L).map((sample) => sample & SAMPLE_VALUE);
  const y1 = Array.from(x, (_, n) => sumUpTo(x, n, L) - sumUpTo(x, n - L - gap, L));
  const y2 = y1.map((_, n) => sumUpTo(y1, n, L / 2) - sumUpTo(y1, n - L / 2, L / 2));
  return y2.flatMap((value, n) => {
    return y2[n - 1]! >= 0 && value < 0 ? [{ energy: y1[n - L / 2]!, late: y2[n - 1]! > -value }] : [];
  });
}

/** NaN where the values do not reach back so far. */
function sumUpTo(values: ArrayLike<number>, end: number, length: number): number {
  let sum = 0;
  for (let i = end - length + 1; i <= end; i++) sum += values[i]!;
  return sum;
}
