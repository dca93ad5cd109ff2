const MAX_BINS = 600;

/** Sums against the crate's clock, in bounded memory: either the latest seconds, or all time in bins that widen. */
export class TimeBins {
  first = Infinity;
  last = -Infinity;
  readonly #rolling: boolean;
  readonly #length: number;
  /** A bin's key is its second over the width. */
  #bins = new Map<number, Float64Array>();
  #width = 1;
  #cachedSecond = NaN;
  #cached: Float64Array = new Float64Array();

  /** Each bin holds `length` sums. */
  constructor(rolling: boolean, length: number) {
    this.#rolling = rolling;
    this.#length = length;
  }

  get(key: number): Float64Array | undefined {
    return this.#bins.get(key);
  }

  /** The bin of a second, to add to. */
  at(second: number): Float64Array {
    if (second === this.#cachedSecond) return this.#cached;
    this.first = Math.min(this.first, second);
    this.last = Math.max(this.last, second);
    const keyOf = (): number => Math.floor(second / this.#width);
    while (!this.#bins.has(keyOf()) && this.#bins.size >= MAX_BINS) this.#makeRoom();
    if (!this.#bins.has(keyOf())) this.#bins.set(keyOf(), new Float64Array(this.#length));
    this.#cachedSecond = second;
    return (this.#cached = this.#bins.get(keyOf())!);
  }

  /** One of the sums, over all bins. */
  total(index: number): number {
    let total = 0;
    for (const bin of this.#bins.values()) total += bin[index]!;
    return total;
  }

  span(key: number): [from: number, to: number] {
    return [Math.max(key * this.#width, this.first), Math.min((key + 1) * this.#width, this.last + 1)];
  }

  /** The bins in order, with the two ends of each empty stretch between them. */
  keys(): number[] {
    const filled = [...this.#bins.keys()];
    const [low, high] = [Math.min(...filled), Math.max(...filled)];
    const keys = new Set(filled.flatMap((key) => [Math.max(low, key - 1), key, Math.min(high, key + 1)]));
    return [...keys].sort((a, b) => a - b);
  }

  #makeRoom(): void {
    if (this.#rolling) return void this.#bins.delete(Math.min(...this.#bins.keys()));
    const merged = new Map<number, Float64Array>();
    for (const [key, bin] of this.#bins) {
      const other = merged.get(Math.floor(key / 2));
      if (other) for (let i = 0; i < bin.length; i++) other[i]! += bin[i]!;
      else merged.set(Math.floor(key / 2), bin);
    }
    this.#bins = merged;
    this.#width *= 2;
  }
}
