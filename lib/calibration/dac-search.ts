import { FULL_SCALE } from '../settings/limits.js';
import { clamp } from './statistics.js';

interface Sample {
  code: number;
  /** The measured value less the target. */
  error: number;
}

const PROBE = 256;
/** Codes closer than this may give the same reading by rounding alone. */
const CLIPPED_SPAN = 16;

/** Looks for the DAC code that gives a target value. It assumes only that the law is monotonic, either way round. */
export class DacSearch {
  private readonly samples: Sample[] = [];

  /** A value within `aim` of the target ends the search. */
  constructor(
    private readonly target: number,
    private readonly aim: number,
  ) {}

  add(code: number, value: number): void {
    this.samples.push({ code, error: value - this.target });
  }

  /** The code that came closest. */
  best(): number {
    return this.byCloseness()[0]!.code;
  }

  /** The code to try next, or undefined if none would be better. Needs one sample. */
  next(): number | undefined {
    if (Math.abs(this.byCloseness()[0]!.error) <= this.aim) return undefined;
    const sorted = this.samples.toSorted((a, b) => a.code - b.code);
    const crossing = sorted.findIndex(({ error }, i) => i > 0 && error * sorted[i - 1]!.error < 0);
    const code = crossing > 0 ? this.narrow(sorted[crossing - 1]!, sorted[crossing]!) : this.widen(sorted);
    return sorted.some((sample) => sample.code === code) ? undefined : code;
  }

  /** The secant where it falls within the bracket, and else the middle. */
  private narrow(low: Sample, high: Sample): number {
    const guess = this.secant();
    if (!(guess > low.code && guess < high.code)) return Math.round((low.code + high.code) / 2);
    return clamp(Math.round(guess), low.code + 1, high.code - 1);
  }

  /** Every try so far is on one side of the target. */
  private widen(sorted: Sample[]): number {
    const [first, last] = [sorted[0]!, sorted.at(-1)!];
    if (first === last) return first.code + (first.code < FULL_SCALE / 2 ? PROBE : -PROBE);
    // Where the ADC clips, or nothing triggers, the tries show no direction.
    if (Math.abs(first.error - last.error) <= 2 * this.aim) return first.code > 0 ? 0 : FULL_SCALE;
    const guess = Math.round(this.secant());
    if (Math.abs(last.error) < Math.abs(first.error))
      return guess > last.code ? Math.min(guess, FULL_SCALE) : FULL_SCALE;
    return guess < first.code ? Math.max(guess, 0) : 0;
  }

  /** Through the two closest tries, not counting those on a clipped stretch, where different codes give one value. */
  private secant(): number {
    const isClipped = (one: Sample): boolean =>
      this.samples.some(({ code, error }) => error === one.error && Math.abs(code - one.code) > CLIPPED_SPAN);
    const [a, b] = this.byCloseness().filter((sample) => !isClipped(sample));
    if (!a || !b) return NaN;
    return a.code - (a.error * (b.code - a.code)) / (b.error - a.error);
  }

  private byCloseness(): Sample[] {
    return this.samples.toSorted((a, b) => Math.abs(a.error) - Math.abs(b.error));
  }
}
