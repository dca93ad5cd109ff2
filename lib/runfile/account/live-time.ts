/** The SLT counts time in steps of 100 ns. Rounding to them keeps differences of doubles clean. */
const STEPS_PER_SECOND = 1e7;

type Knot = [second: number, live: number];

export const roundTime = (seconds: number): number => Math.round(seconds * STEPS_PER_SECOND) / STEPS_PER_SECOND;

const slope = (from: Knot, to: Knot): number => roundTime((to[1] - from[1]) / (to[0] - from[0]));

/** In pairs that are sorted by their element `key`, the index of the first where that is not below `value`. */
export function firstFrom(pairs: [number, number][], key: 0 | 1, value: number): number {
  let [low, high] = [0, pairs.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (pairs[middle]![key] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Live time against the crate's clock. It keeps only the readings at which the crate went live or was inhibited. */
export class LiveTime {
  readonly #knots: Knot[] = [];

  /** `live` is the live time from the run's start until `second`. */
  add(second: number, live: number): void {
    const knots = this.#knots;
    const knot: Knot = [second, live];
    const place = firstFrom(this.#knots, 0, second);
    const [before, last] = [knots[place - 2], knots[place - 1]];
    const steady = before && last && [0, 1].some((s) => s === slope(before, last) && s === slope(last, knot));
    if (knots[place]?.[0] === second) knots[place] = knot;
    else if (steady && place === knots.length) knots[place - 1] = knot;
    else knots.splice(place, 0, knot);
  }

  /** Null where the readings do not tell. */
  between(from: number, to: number): number | null {
    const [first, last] = [this.#at(from), this.#at(to)];
    return first === null || last === null ? null : Math.max(0, roundTime(last - first));
  }

  #at(second: number): number | null {
    const place = firstFrom(this.#knots, 0, second);
    const [before, after] = [this.#knots[place - 1], this.#knots[place]];
    if (after?.[0] === second) return after[1];
    if (!before || !after) return null;
    // Of a longer stretch that was live in part, nothing says which part.
    const share = slope(before, after);
    return share === 0 || share === 1 || after[0] - before[0] <= 1 ? before[1] + share * (second - before[0]) : null;
  }
}
