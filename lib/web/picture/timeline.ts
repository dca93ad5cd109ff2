import { CHANNELS, SLOTS } from '../../common/geometry.js';
import type { HitRate } from '../../runfile/orca/measurements.js';
import type { CrateView, RateSeries } from '../view.js';

/** A cell is one channel of a crate. */
const CELLS = SLOTS * CHANNELS;
const MAX_BINS = 600;
/** A longer gate is drawn as its last seconds only. */
const MAX_GATE = 64;

// The parts of a bin. The first three have an element for each cell.
const HITS = 0;
const GATE = CELLS;
const EVENTS = 2 * CELLS;
const LOST = 3 * CELLS;

/** Four digits are all that a plot shows, and they keep a report small. */
const shorten = (rate: number | null): number | null =>
  rate === null || Number.isInteger(rate) ? rate : Number(rate.toPrecision(4));

/**
 * A crate's rates over time, in bounded memory: either the last ten minutes, or the whole run in bins that widen.
 * A channel's rate comes from its hit-rate counter, which also sees lost events, or from its events if it has none.
 */
export class Timeline {
  first = Infinity;
  last = -Infinity;
  readonly #rolling: boolean;
  readonly #hasCounter = new Uint8Array(CELLS);
  readonly #hasEvents = new Uint8Array(CELLS);
  #bins = new Map<number, Float64Array>();
  #width = 1;
  #cachedSecond = NaN;
  #cached: Float64Array = new Float64Array();

  constructor(rolling: boolean) {
    this.#rolling = rolling;
  }

  addHitRate(cell: number, { second, gate, rate }: HitRate): void {
    this.#hasCounter[cell] = 1;
    for (let i = 0; i < Math.min(gate, MAX_GATE); i++) {
      const bin = this.#bin(second - i);
      bin[HITS + cell]! += rate;
      bin[GATE + cell]!++;
    }
  }

  addEvents(cell: number, second: number, count: number): void {
    this.#hasEvents[cell] = 1;
    this.#bin(second)[EVENTS + cell]! += count;
  }

  addLost(second: number, count: number): void {
    this.#bin(second)[LOST]! += count;
  }

  /** The cell's rate in the latest second that is over, or its mean over the run. */
  rate(cell: number): number | null {
    if (!this.#hasCounter[cell] && !this.#hasEvents[cell]) return null;
    if (this.#rolling) {
      for (let key = this.last; key >= this.last - 2 * MAX_GATE; key--) {
        const rate = this.#rateIn(key, cell);
        if (rate !== null) return rate;
      }
      return null;
    }
    const sum = (part: number): number => [...this.#bins.values()].reduce((all, bin) => all + bin[part + cell]!, 0);
    return this.#hasCounter[cell] ? sum(HITS) / sum(GATE) : sum(EVENTS) / (this.last - this.first + 1);
  }

  channelHistory(cell: number): RateSeries {
    const keys = this.#hasCounter[cell] || this.#hasEvents[cell] ? this.#keys() : [];
    return { seconds: this.#seconds(keys), rates: keys.map((key) => shorten(this.#rateIn(key, cell))) };
  }

  crateHistory(): CrateView['history'] {
    const keys = this.#keys();
    // Boards may have different gates, so a channel keeps its rate until the next one comes.
    const held = new Float64Array(CELLS);
    const counters = this.#hasCounter.includes(1);
    const rates = keys.map((key) => {
      const bin = this.#bins.get(key);
      const span = this.#span(key);
      let [total, measured] = [0, !counters && !this.#isOpen(key)];
      for (let cell = 0; bin && cell < CELLS; cell++) {
        if (bin[GATE + cell]! > 0) {
          held[cell] = bin[HITS + cell]! / bin[GATE + cell]!;
          measured = true;
        }
        total += this.#hasCounter[cell] ? held[cell]! : bin[EVENTS + cell]! / span;
      }
      return measured ? shorten(total) : null;
    });
    const lost = keys.map((key) => shorten((this.#bins.get(key)?.[LOST] ?? 0) / this.#span(key)));
    return { seconds: this.#seconds(keys), rates, lost };
  }

  #rateIn(key: number, cell: number): number | null {
    const bin = this.#bins.get(key);
    if (this.#hasCounter[cell]) return bin?.[GATE + cell] ? bin[HITS + cell]! / bin[GATE + cell]! : null;
    return this.#isOpen(key) ? null : (bin?.[EVENTS + cell] ?? 0) / this.#span(key);
  }

  /** Whether more events are to come in a bin. */
  #isOpen(key: number): boolean {
    return this.#rolling && key >= this.last;
  }

  /** The seconds of a bin that lie within the run. */
  #span(key: number): number {
    return Math.min((key + 1) * this.#width, this.last + 1) - Math.max(key * this.#width, this.first);
  }

  #seconds(keys: number[]): number[] {
    return keys.map((key) => Math.max(key * this.#width, this.first));
  }

  /** The bins in order, with the two ends of each empty stretch between them. */
  #keys(): number[] {
    const filled = [...this.#bins.keys()];
    const [low, high] = [Math.min(...filled), Math.max(...filled)];
    const keys = new Set(filled.flatMap((key) => [Math.max(low, key - 1), key, Math.min(high, key + 1)]));
    return [...keys].sort((a, b) => a - b);
  }

  #bin(second: number): Float64Array {
    if (second === this.#cachedSecond) return this.#cached;
    this.first = Math.min(this.first, second);
    this.last = Math.max(this.last, second);
    const keyOf = (): number => Math.floor(second / this.#width);
    while (!this.#bins.has(keyOf()) && this.#bins.size >= MAX_BINS) this.#makeRoom();
    if (!this.#bins.has(keyOf())) this.#bins.set(keyOf(), new Float64Array(LOST + 1));
    this.#cachedSecond = second;
    return (this.#cached = this.#bins.get(keyOf())!);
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
