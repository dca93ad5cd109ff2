import type { SpectrumView } from '../view.js';

/** As many as the ADC has values, so that a bin is never wider than one ADC count. */
const EVENT_BINS = 4096;

export class Spectrum {
  entries = 0;
  readonly #min: number;
  readonly #counts: Float64Array;
  #exponent: number;

  constructor(min = 0, exponent = 0, bins = EVENT_BINS) {
    this.#min = min;
    this.#exponent = exponent;
    this.#counts = new Float64Array(bins);
  }

  /** Bins widen as needed, since the range of the energies is not known beforehand. */
  fill(energy: number): void {
    while (energy >>> this.#exponent >= this.#counts.length) this.#widen();
    this.#counts[energy >>> this.#exponent]!++;
    this.entries++;
  }

  /** Adds a histogram of the same binning. */
  add(counts: Uint32Array): void {
    let entries = 0;
    for (let i = 0; i < counts.length; i++) {
      this.#counts[i]! += counts[i]!;
      entries += counts[i]!;
    }
    this.entries += entries;
  }

  view(source: string): SpectrumView {
    const all = this.#counts;
    let [first, end] = [0, all.length];
    while (end > 0 && all[end - 1] === 0) end--;
    while (first < end && all[first] === 0) first++;
    // A sum spectrum asks this of every channel, and a loop is several times faster than spreading.
    const counts = Array<number>(end - first);
    for (let i = first; i < end; i++) counts[i - first] = all[i]!;
    const width = 2 ** this.#exponent;
    return { source, min: this.#min + first * width, width, counts };
  }

  #widen(): void {
    const half = this.#counts.length / 2;
    for (let i = 0; i < half; i++) this.#counts[i] = this.#counts[2 * i]! + this.#counts[2 * i + 1]!;
    this.#counts.fill(0, half);
    this.#exponent++;
  }
}
