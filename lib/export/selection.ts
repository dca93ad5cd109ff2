import { InputError } from '../common/errors.js';
import { formatRanges } from '../common/format.js';
import type { Scope } from '../runfile/account/totals.js';
import { EventBatch } from '../runfile/batch.js';
import type { BatchContext } from '../runfile/context.js';
import { Labels } from '../runfile/labels.js';
import { keepRecords } from '../runfile/orca/keep.js';
import { secondsOf, ticksAfter, type Moment } from './moment.js';

export const ROW_TYPES = ['event', 'hitRate', 'histogram', 'settings'] as const;
export type RowType = (typeof ROW_TYPES)[number];

/** What is left out selects everything. */
export interface Selection {
  crate?: number[];
  slot?: number[];
  channel?: number[];
  segment?: number[];
  /** What lies between sub-runs belongs to none. */
  subRun?: number[];
  from?: Moment;
  /** The first moment that is left out. */
  until?: Moment;
}

export function firstSecondOf({ seconds, hitRates, histograms }: EventBatch): number | undefined {
  const starts = [...seconds, ...hitRates.map((rate) => rate.second), ...histograms.map((entry) => entry.second)];
  return starts.length > 0 ? starts.reduce((a, b) => Math.min(a, b)) : undefined;
}

const LISTS = { crate: 'crate', slot: 'slot', channel: 'channel', segment: 'segment', subRun: 'sub-run' } as const;

/** Applies a selection to the batches of a run, in their order. Notes and run records always pass. */
export class Selector {
  readonly #lists: Partial<Record<keyof typeof LISTS, Set<number>>> = {};
  readonly #types: readonly RowType[] | undefined;
  #from: Moment | undefined;
  #until: Moment | undefined;

  constructor(selection: Selection, types?: readonly RowType[]) {
    for (const key of Object.keys(LISTS) as (keyof typeof LISTS)[]) {
      if (selection[key]) this.#lists[key] = new Set(selection[key]);
    }
    this.#types = types;
    this.#setTimes(selection.from, selection.until);
  }

  get selectsAll(): boolean {
    return Object.keys(this.#lists).length === 0 && !this.#types && !this.#from && !this.#until;
  }

  /** Times are on the crate's clock once there has been data. */
  get scope(): Scope {
    const subRuns = this.#lists.subRun && [...this.#lists.subRun];
    return { subRuns, from: secondsOf(this.#from), until: secondsOf(this.#until) };
  }

  /** Such as "slot 3, 5-7; from second 1700000002.5". */
  get description(): string | undefined {
    const lists = Object.entries(this.#lists).map(([key, list]) => {
      return `${LISTS[key as keyof typeof LISTS]} ${formatRanges([...list])}`;
    });
    const { from, until } = this.scope;
    const times = Object.entries({ from, until }).flatMap(([word, at]) =>
      at === undefined ? [] : `${word} second ${at}`,
    );
    return this.selectsAll
      ? undefined
      : [...lists, ...times, ...(this.#types ? [`type ${this.#types.join(', ')}`] : [])].join('; ');
  }

  selectsSubRun({ subRun, betweenSubRuns }: BatchContext): boolean {
    return !this.#lists.subRun || (!betweenSubRuns && this.#lists.subRun.has(subRun));
  }

  selectsChannel(labels: Labels, crate: number, slot: number, channel: number): boolean {
    const lists = this.#lists;
    return (
      (lists.crate?.has(crate) ?? true) &&
      (lists.slot?.has(slot) ?? true) &&
      (lists.channel?.has(channel) ?? true) &&
      (lists.segment?.has(labels.at(crate, slot, channel).segment ?? -1) ?? true)
    );
  }

  select(batch: EventBatch): EventBatch {
    if (this.selectsAll) return batch;
    this.#anchor(batch);
    const [from, until] = [this.#from, this.#until];
    const labels = Labels.of(batch.context.sheets);
    const selects = (crate: number, slot: number, channel: number, seconds: number, ticks: number): boolean =>
      (!from || ticksAfter(from, seconds, ticks) >= 0) &&
      (!until || ticksAfter(until, seconds, ticks) < 0) &&
      this.selectsChannel(labels, crate, slot, channel);
    const wants = (type: RowType): boolean =>
      this.selectsSubRun(batch.context) && (this.#types?.includes(type) ?? true);
    const measurements = (type: RowType, all: EventBatch['hitRates' | 'histograms']): boolean[] =>
      all.map(({ crate, slot, channel, second }) => wants(type) && selects(crate, slot, channel, second, 0));
    const events = new Uint8Array(batch.length);
    if (wants('event')) {
      const { crate, slot, channel, seconds, subseconds } = batch;
      for (let i = 0; i < events.length; i++) {
        events[i] = Number(selects(crate[i]!, slot[i]!, channel[i]!, seconds[i]!, subseconds[i]!));
      }
    }
    const [hitRates, histograms] = [
      measurements('hitRate', batch.hitRates),
      measurements('histogram', batch.histograms),
    ];
    return new EventBatch(keepRecords(batch.records, { events, hitRates, histograms }), batch.context);
  }

  /** A pipe is read once, so relative times wait for the first data. */
  #anchor(batch: EventBatch): void {
    const origin = this.#from?.relative || this.#until?.relative ? firstSecondOf(batch) : undefined;
    if (origin === undefined) return;
    const anchored = (moment?: Moment): Moment | undefined =>
      moment?.relative ? { ...moment, seconds: origin + moment.seconds, relative: false } : moment;
    this.#setTimes(anchored(this.#from), anchored(this.#until));
  }

  #setTimes(from: Moment | undefined, until: Moment | undefined): void {
    if (from && from.relative === until?.relative && ticksAfter(from, until.seconds, until.ticks) <= 0) {
      throw new InputError('The selected time ends before it begins. Give --until a later time than --from.');
    }
    [this.#from, this.#until] = [from, until];
  }
}
