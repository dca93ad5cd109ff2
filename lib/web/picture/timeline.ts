import { CHANNELS, SLOTS } from '../../common/geometry.js';
import type { CrateAccount } from '../../runfile/account/crate-account.js';
import type { HitRate } from '../../runfile/orca/measurements.js';
import type { CrateView, RateSeries } from '../view.js';

/** A cell is one channel of a crate. */
const CELLS = SLOTS * CHANNELS;
const MAX_BINS = 600;
/** A longer gate is drawn as its last seconds only. */
const MAX_GATE = 64;
/** Hit rates wait this long for the notes that tell how much of their gate was live. */
const WAIT_SECONDS = 2 * MAX_GATE;
const MAX_WAITING = 2 * WAIT_SECONDS * CELLS;

// The parts of a bin. The first three have an element for each cell.
const HITS = 0;
const GATE = CELLS;
const EVENTS = 2 * CELLS;
const LOST = 3 * CELLS;

/** Four digits are all that a plot shows, and they keep a report small. */
const shorten = (rate: number | null): number | null =>
  rate === null || Number.isInteger(rate) ? rate : Number(rate.toPrecision(4));

const over = (count: number, seconds: number): number | null => (seconds > 0 ? count / seconds : null);

/**
 * A crate's rates over time, in bounded memory: either the last ten minutes, or the whole run in bins that widen.
 * A channel's rate comes from its hit-rate counter, which also sees lost events, or from its events if it has none.
 * Every rate is counts over live time, and over all time only where a file does not tell which of it was live.
 */
export class Timeline {
  first = Infinity;
  last = -Infinity;
  readonly #rolling: boolean;
  readonly #account: CrateAccount;
  /** Each cell's counts and their live time, over the run. */
  readonly #totals = new Float64Array(2 * CELLS);
  #waiting: [cell: number, HitRate][] = [];
  #liveIn: (from: number, to: number) => number | null = () => null;
  readonly #hasCounter = new Uint8Array(CELLS);
  /** Its counter is in the bins. A short run of release 1 may have no period that can be drawn. */
  readonly #drawsCounter = new Uint8Array(CELLS);
  readonly #hasEvents = new Uint8Array(CELLS);
  #bins = new Map<number, Float64Array>();
  #width = 1;
  #cachedSecond = NaN;
  #cached: Float64Array = new Float64Array();

  constructor(rolling: boolean, account: CrateAccount) {
    this.#rolling = rolling;
    this.#account = account;
  }

  addHitRate(cell: number, rate: HitRate): void {
    this.#hasCounter[cell] = 1;
    this.#waiting.push([cell, rate]);
    if (this.#waiting.length > MAX_WAITING) this.settle(MAX_WAITING / 2);
  }

  /** Call it before asking for rates. */
  settle(count = Infinity): void {
    this.#liveIn = this.#account.liveTimes();
    for (const [cell, rate] of this.#waiting.splice(0, count)) this.#place(cell, rate);
  }

  addEvents(cell: number, second: number, count: number): void {
    this.#hasEvents[cell] = 1;
    this.#bin(second)[EVENTS + cell]! += count;
  }

  addLost(second: number, count: number): void {
    this.#bin(second)[LOST]! += count;
  }

  /** The cell's rate in the latest second that is over, or its mean over the run. */
  rate(cell: number, liveSeconds: number | null): number | null {
    if (!this.#hasCounter[cell] && !this.#hasEvents[cell]) return null;
    if (this.#rolling) {
      for (let key = this.last; key >= this.last - 2 * MAX_GATE; key--) {
        const rate = this.#rateIn(key, cell);
        if (rate !== null) return rate;
      }
      return null;
    }
    if (this.#hasCounter[cell]) return over(this.#totals[HITS + cell]!, this.#totals[GATE + cell]!);
    const events = [...this.#bins.values()].reduce((sum, bin) => sum + bin[EVENTS + cell]!, 0);
    return events / (liveSeconds || this.last - this.first + 1);
  }

  channelHistory(cell: number): RateSeries {
    const keys = this.#hasCounter[cell] || this.#hasEvents[cell] ? this.#keys() : [];
    return { seconds: this.#seconds(keys), rates: keys.map((key) => shorten(this.#rateIn(key, cell))) };
  }

  crateHistory(): CrateView['history'] {
    const keys = this.#keys();
    // Boards may have different gates, so a channel keeps its rate until the next one comes.
    const held = new Float64Array(CELLS);
    const counters = this.#drawsCounter.includes(1) || (this.#hasCounter.includes(1) && !this.#hasEvents.includes(1));
    const rates = keys.map((key) => {
      const bin = this.#bins.get(key);
      const span = this.#liveSpan(key);
      let [total, measured] = [0, !counters && !this.#isOpen(key) && span > 0];
      for (let cell = 0; bin && cell < CELLS; cell++) {
        if (bin[GATE + cell]! > 0) {
          held[cell] = bin[HITS + cell]! / bin[GATE + cell]!;
          measured = true;
        }
        total += this.#drawsCounter[cell] ? held[cell]! : (over(bin[EVENTS + cell]!, span) ?? 0);
      }
      return measured ? shorten(total) : null;
    });
    const lost = keys.map((key) => shorten(over(this.#bins.get(key)?.[LOST] ?? 0, this.#liveSpan(key))));
    return { seconds: this.#seconds(keys), rates, lost };
  }

  #place(cell: number, { second, gate, count }: HitRate): void {
    const drawn = Math.min(gate, MAX_GATE);
    const shares = Array.from({ length: drawn }, (_, i) => this.#liveIn(second - i, second - i + 1) ?? 1);
    const live = shares.reduce((a, b) => a + b, gate - drawn);
    this.#totals[HITS + cell]! += count;
    this.#totals[GATE + cell]! += live;
    // Release 1 did not know on which second a board's longer periods begin, so those at a run's ends are no rates.
    const { status } = this.#account;
    const isLoose = gate > 1 && status !== undefined && status.liveSeconds === undefined;
    if (isLoose && (live < gate || this.#liveIn(second - gate, second - gate + 1) === 0)) return;
    this.#drawsCounter[cell] = 1;
    shares.forEach((share, i) => {
      if (share === 0) return;
      const bin = this.#bin(second - i);
      bin[HITS + cell]! += (count * share) / live;
      bin[GATE + cell]! += share;
    });
  }

  #rateIn(key: number, cell: number): number | null {
    const bin = this.#bins.get(key);
    if (this.#drawsCounter[cell]) return bin?.[GATE + cell] ? bin[HITS + cell]! / bin[GATE + cell]! : null;
    return this.#isOpen(key) || !this.#hasEvents[cell] ? null : over(bin?.[EVENTS + cell] ?? 0, this.#liveSpan(key));
  }

  /** Whether more events are to come in a bin. */
  #isOpen(key: number): boolean {
    return this.#rolling && key >= this.last;
  }

  /** The live seconds of a bin. */
  #liveSpan(key: number): number {
    const [from, to] = [Math.max(key * this.#width, this.first), Math.min((key + 1) * this.#width, this.last + 1)];
    return this.#liveIn(from, to) ?? to - from;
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
