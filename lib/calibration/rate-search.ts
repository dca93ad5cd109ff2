import { clamp, sum } from './statistics.js';

export interface RateSample {
  threshold: number;
  /** In Hz, over about a second. Infinity where the counter overflowed. */
  rate: number;
}

/** A step down from a quiet threshold must not pass over the noise to where, near zero, the rate may fall again. */
const STEP_DOWN = 3;
const STEP_INTO_NOISE = 1.5;
const STEP_UP = 4;
/** Thresholds within this factor of each other are on the same stretch of the rate's curve. */
const LOCAL = 1.25;
/** Triggers to count near the target, for a rate good to about 5%. */
const ENOUGH_TRIGGERS = 400;

/** Looks for the threshold at which one channel has a target rate, from above and with Poisson noise in mind. */
export class RateSearch {
  private readonly samples: RateSample[] = [];
  /** Three standard deviations of a second's count. Small counts stray further upwards, by about 2. */
  private readonly margin: number;

  constructor(
    private readonly target: number,
    private readonly start: number,
    private readonly max: number,
  ) {
    this.margin = 3 * Math.sqrt(target);
  }

  add(sample: RateSample): void {
    this.samples.push(sample);
  }

  /** The threshold to try next. */
  next(): number {
    const last = this.samples.at(-1);
    if (!last) return this.start;
    const { loud, near, quiet } = this.bracket();
    if (!loud) return Math.floor(last.threshold / (last.rate === 0 ? STEP_DOWN : STEP_INTO_NOISE));
    const above = quiet ? [...near, quiet] : near;
    if (above.length === 0) return Math.min(Math.max(loud.threshold * STEP_UP, 1), this.max);
    const [low, first] = [loud.threshold, above[0]!];
    const local = above.filter(({ threshold }) => threshold <= Math.max(first.threshold, low * LOCAL));
    const estimate = this.interpolate(loud, local) ?? (low + first.threshold) / 2;
    // Far from the target the rate's curve may be anything, and the bracket must shrink whatever it is.
    const homed = first !== quiet && (first.rate >= 20 || first.threshold <= low * LOCAL);
    const edge = (first.threshold - low) / 4;
    const [min, max] = homed
      ? [low, Math.min(quiet?.threshold ?? this.max, first.threshold * LOCAL)]
      : [low + edge, first.threshold - edge];
    return Math.max(Math.round(clamp(estimate, min, max)), low + 1);
  }

  /** Whether more tries would add nothing. */
  get done(): boolean {
    const { loud, near, quiet } = this.bracket();
    if (!loud) return this.samples.some(({ threshold }) => threshold === 0);
    if (loud.threshold === this.max || quiet?.threshold === loud.threshold + 1) return true;
    return (
      near.length >= 2 && sum(near.map(({ rate }) => rate)) >= ENOUGH_TRIGGERS && near.includes(this.samples.at(-1)!)
    );
  }

  /** The best threshold tried. Where no try showed a rate on each side of the target, the side that all were on. */
  result(): RateSample | 'quiet' | 'loud' {
    const { loud, near, quiet } = this.bracket();
    const last = this.samples.at(-1)!;
    if (!loud) return last.rate > 0 && this.accepts(last.rate) ? last : 'quiet';
    if (near.includes(last)) return last;
    if (near.length === 0 && !quiet) return 'loud';
    const distance = ({ rate }: RateSample): number => Math.abs(Math.log((rate + 0.5) / (this.target + 0.5)));
    return [loud, ...near, quiet ?? loud].sort((a, b) => distance(a) - distance(b) || a.threshold - b.threshold)[0]!;
  }

  /** Whether a measured rate counts as the target. */
  accepts(rate: number): boolean {
    return Math.abs(rate - this.target) <= Math.max(this.margin + (rate > this.target ? 2 : 0), 0.3 * this.target);
  }

  /** The highest try that was surely too loud, the lowest above it that was surely too quiet, and those between. */
  private bracket(): { loud: RateSample | undefined; near: RateSample[]; quiet: RateSample | undefined } {
    const sorted = this.samples.toSorted((a, b) => a.threshold - b.threshold);
    const loud = sorted.findLast(({ rate }) => rate > this.target + this.margin + 2);
    const above = sorted.filter(({ threshold }) => threshold > (loud?.threshold ?? -1));
    const quiet = above.find(({ rate }) => rate < this.target - this.margin);
    return { loud, near: quiet ? above.slice(0, above.indexOf(quiet)) : above, quiet };
  }

  /** Gaussian noise falls off as exp(-b x threshold^2). Takes the b that predicts as many triggers as were counted. */
  private interpolate(loud: RateSample, above: RateSample[]): number | undefined {
    const counted = sum(above.map(({ rate }) => rate));
    if (counted === 0 || loud.rate === Infinity) return undefined;
    const predicted = (b: number): number =>
      sum(above.map(({ threshold }) => loud.rate * Math.exp(-b * (threshold ** 2 - loud.threshold ** 2))));
    let [low, high] = [1e-16, 1e2];
    for (let step = 0; step < 40; step++) {
      const middle = Math.sqrt(low * high);
      if (predicted(middle) > counted) low = middle;
      else high = middle;
    }
    return Math.sqrt(loud.threshold ** 2 + Math.log(loud.rate / this.target) / low);
  }
}
