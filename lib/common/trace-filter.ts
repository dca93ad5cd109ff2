// The board's two filters, on stored samples. Manual, section 9. The page's bundle imports this too.
import { checkInteger, InputError } from './errors.js';

export interface TraceFilterOptions {
  /** The filter sums 2^shaping samples: 2 to 8. */
  shaping: number;
  /** The flat top in samples: 0, the default, to 7. It must be 0 at shaping 8. */
  gap?: number | undefined;
  /** In filter units: ADC counts times 2^shaping. The default is 0. */
  threshold?: number | undefined;
}

export interface TraceTrigger {
  /** The index of the sample at which the second filter goes below 0. */
  sample: number;
  /** In filter units. */
  energy: number;
  /** The crossing lies in the later half of its tick, which a board shows in precision bit 0. */
  laterHalf: boolean;
}

export interface FilteredTrace {
  /** The first filter's value at each sample. It is NaN until the filter is full, after 2 x 2^shaping + gap samples. */
  trapezoid: Float64Array;
  triggers: TraceTrigger[];
}

/** 300 ns. Manual, section 10. */
const DEAD_SAMPLES = 6;

/** Does to ADC values, such as an event's `samples`, what a board with these settings does. */
export function filterTrace(samples: ArrayLike<number>, options: TraceFilterOptions): FilteredTrace {
  const { shaping, gap = 0, threshold = 0, ...others } = options ?? {};
  const [unknown] = Object.keys(others);
  if (unknown) throw new InputError(`There is no option "${unknown}". The filter has shaping, gap and threshold.`);
  const length = 2 ** checkInteger('The shaping', shaping, 2, 8);
  checkInteger('The gap', gap, 0, 7);
  if (shaping === 8 && gap > 0) throw new InputError(`The gap must be 0 at shaping 8, not ${gap}.`);
  if (!Number.isFinite(threshold)) throw new InputError(`The threshold must be a number, not ${String(threshold)}.`);
  checkSamples(samples);

  const trapezoid = difference(samples, 0, length, gap);
  const second = difference(trapezoid, 2 * length + gap - 1, length / 2, 0);
  const triggers: TraceTrigger[] = [];
  for (let n = length; n < samples.length; n++) {
    const energy = trapezoid[n - length / 2]!;
    if (!(second[n - 1]! >= 0 && second[n]! < 0 && energy > threshold)) continue;
    triggers.push({ sample: n, energy, laterHalf: second[n - 1]! > -second[n]! });
    n += DEAD_SAMPLES - 1;
  }
  return { trapezoid, triggers };
}

/** The sum of the last `length` values, less that of as many before the gap. Values count from index `first`. */
function difference(values: ArrayLike<number>, first: number, length: number, gap: number): Float64Array {
  const result = new Float64Array(values.length).fill(NaN);
  const sums = new Float64Array(values.length + 1);
  for (let end = first + 1; end <= values.length; end++) {
    sums[end] = sums[end - 1]! + values[end - 1]!;
    const start = end - 2 * length - gap;
    if (start >= first) result[end - 1] = sums[end]! - sums[end - length]! - sums[start + length]! + sums[start]!;
  }
  return result;
}

function checkSamples(samples: ArrayLike<number>): void {
  if (typeof samples?.length !== 'number') {
    throw new InputError('The samples must be a list of ADC values. Only the events of a trace run have them.');
  }
  for (let n = 0; n < samples.length; n++) {
    if (!Number.isFinite(samples[n])) throw new InputError(`Sample ${n} must be a number, not ${String(samples[n])}.`);
  }
}
