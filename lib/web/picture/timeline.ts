import { CHANNELS, SLOTS } from '../../common/geometry.js';
import type { CrateAccount } from '../../runfile/account/crate-account.js';
import type { HitRate } from '../../runfile/orca/measurements.js';
import type { CrateView, Pause, RateSeries } from '../view.js';
import { TimeBins } from './bins.js';

/** Triggers, and the live time that they were counted in. */
export interface Counted {
  counts: number;
  seconds: number;
}

/** A cell is one channel of a crate. */
const CELLS = SLOTS * CHANNELS;
/** Dead time below this share of a bin is no pause. */
const MIN_PAUSE = 0.05;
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
  readonly bins: TimeBins;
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

  constructor(rolling: boolean, account: CrateAccount) {
    this.bins = new TimeBins(rolling, LOST + 1);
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
    this.bins.at(second)[EVENTS + cell]! += count;
  }

  addLost(second: number, count: number): void {
    this.bins.at(second)[LOST]! += count;
  }

  /** The cell's rate in the latest second that is over, or its mean over the run. */
  rate(cell: number, liveSeconds: number | null): number | null {
    if (!this.#hasCounter[cell] && !this.#hasEvents[cell]) return null;
    if (this.#rolling) {
      for (let key = this.bins.last; key >= this.bins.last - 2 * MAX_GATE && key >= 0; key--) {
        const rate = this.#rateIn(key, cell);
        if (rate !== null) return rate;
      }
      return null;
    }
    const { counts, seconds } = this.count(cell, Infinity, liveSeconds, true);
    return over(counts, seconds);
  }

  /** Over the latest `window` seconds on the monitor, and else the run. No events are no counts if the cell `givesEvents`. */
  count(cell: number, window: number, liveSeconds: number | null, givesEvents: boolean): Counted {
    const { first, last } = this.bins;
    const hasCounter = this.#hasCounter[cell];
    if (!hasCounter && !this.#hasEvents[cell] && !givesEvents) return { counts: 0, seconds: 0 };
    if (!this.#rolling) {
      if (hasCounter) return { counts: this.#totals[HITS + cell]!, seconds: this.#totals[GATE + cell]! };
      return { counts: this.bins.total(EVENTS + cell), seconds: liveSeconds || Math.max(0, last - first + 1) };
    }
    const counted = { counts: 0, seconds: 0 };
    // Of the events, the latest second is still open.
    const end = hasCounter ? last + 1 : last;
    for (let key = Math.max(first, last + 1 - window); key < end; key++) {
      const bin = this.bins.get(key);
      counted.counts += bin?.[(hasCounter ? HITS : EVENTS) + cell] ?? 0;
      counted.seconds += hasCounter ? (bin?.[GATE + cell] ?? 0) : this.#liveSpan(key);
    }
    return counted;
  }

  channelHistory(cell: number): RateSeries {
    const keys = this.#hasCounter[cell] || this.#hasEvents[cell] ? this.bins.keys() : [];
    return { seconds: this.#seconds(keys), rates: keys.map((key) => shorten(this.#rateIn(key, cell))) };
  }

  crateHistory(): CrateView['history'] {
    const keys = this.bins.keys();
    // Boards may have different gates, so a channel keeps its rate until the next one comes.
    const held = new Float64Array(CELLS);
    const counters = this.#drawsCounter.includes(1) || (this.#hasCounter.includes(1) && !this.#hasEvents.includes(1));
    const rates = keys.map((key) => {
      const bin = this.bins.get(key);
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
    const lost = keys.map((key) => shorten(over(this.bins.get(key)?.[LOST] ?? 0, this.#liveSpan(key))));
    const seconds = this.#seconds(keys);
    return { seconds, rates, lost, pauses: this.#pauses(seconds) };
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
      const bin = this.bins.at(second - i);
      bin[HITS + cell]! += (count * share) / live;
      bin[GATE + cell]! += share;
    });
  }

  #rateIn(key: number, cell: number): number | null {
    const bin = this.bins.get(key);
    if (this.#drawsCounter[cell]) return bin?.[GATE + cell] ? bin[HITS + cell]! / bin[GATE + cell]! : null;
    return this.#isOpen(key) || !this.#hasEvents[cell] ? null : over(bin?.[EVENTS + cell] ?? 0, this.#liveSpan(key));
  }

  /** Whether more events are to come in a bin. */
  #isOpen(key: number): boolean {
    return this.#rolling && key >= this.bins.last;
  }

  /** The live seconds of a bin. */
  #liveSpan(key: number): number {
    const [from, to] = this.bins.span(key);
    return this.#liveIn(from, to) ?? to - from;
  }

  #seconds(keys: number[]): number[] {
    return keys.map((key) => this.bins.span(key)[0]);
  }

  #pauses(seconds: number[]): Pause[] {
    const pauses: Pause[] = [];
    seconds.forEach((from, i) => {
      const to = seconds[i + 1] ?? this.bins.last + 1;
      const share = Number((1 - (this.#liveIn(from, to) ?? to - from) / (to - from)).toFixed(2));
      const last = pauses.at(-1);
      if (last?.[1] === from && last[2] === share) last[1] = to;
      else if (share >= MIN_PAUSE) pauses.push([from, to, share]);
    });
    return pauses;
  }
}
