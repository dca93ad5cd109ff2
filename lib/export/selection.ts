import { InputError } from '../common/errors.js';
import { TICKS_PER_SECOND } from '../common/geometry.js';
import type { EventBatch } from '../runfile/batch.js';
import type { Histogram, HitRate } from '../runfile/orca/measurements.js';
import type { RunFile } from '../runfile/run-file.js';

export const ROW_TYPES = ['event', 'hitRate', 'histogram', 'settings'] as const;
export type RowType = (typeof ROW_TYPES)[number];

/** A time on the crate's clock. One double cannot hold it to the tick. */
export interface Moment {
  seconds: number;
  ticks: number;
  /** Counted from the first second in which the file has data. */
  relative: boolean;
}

/** What is left out selects everything. */
export interface Selection {
  crate?: number[];
  slot?: number[];
  channel?: number[];
  from?: Moment;
  /** The first moment that is left out. */
  until?: Moment;
}

/** The selected part of a batch. */
export interface Rows {
  batch: EventBatch;
  /** Indices into the batch's columns. */
  events: Uint32Array;
  hitRates: HitRate[];
  histograms: Histogram[];
}

/** Three years: no run is longer, and no clock that was set shows less. */
const LONGEST_RUN = 1e8;
const DATE = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)$/i;

const ticksOf = (decimals = '0'): number => Math.ceil(Number(decimals.padEnd(9, '0').slice(0, 9)) / 50);

export function parseMoment(what: string, text: string): Moment {
  const number = /^(\d{1,10})(?:\.(\d+))?s?$/.exec(text.trim());
  if (number)
    return { seconds: Number(number[1]), ticks: ticksOf(number[2]), relative: Number(number[1]) < LONGEST_RUN };
  const [, day, time, decimals, zone] = DATE.exec(text.trim()) ?? [];
  const seconds = Date.parse(`${day}T${time}${zone?.toUpperCase()}`) / 1000;
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(seconds) || !new Date(day!).toISOString().startsWith(day!)) {
    throw new InputError(
      `${what} must be seconds into the run (2.5), Unix seconds, or a time with its zone (2025-06-06T01:02:24Z), ` +
        `not ${JSON.stringify(text)}.`,
    );
  }
  return { seconds, ticks: ticksOf(decimals), relative: false };
}

async function findFirstSecond(file: RunFile): Promise<number> {
  for await (const { seconds, hitRates, histograms } of file) {
    const starts = [...seconds, ...hitRates.map((rate) => rate.second), ...histograms.map((entry) => entry.second)];
    if (starts.length > 0) return starts.reduce((a, b) => Math.min(a, b));
  }
  return 0;
}

const ticksAfter = (moment: Moment, seconds: number, ticks: number): number =>
  (seconds - moment.seconds) * TICKS_PER_SECOND + ticks - moment.ticks;

/** The selection with its times on the crate's clock. */
export async function anchor(selection: Selection, file: RunFile): Promise<Selection> {
  const origin = selection.from?.relative || selection.until?.relative ? await findFirstSecond(file) : 0;
  const [from, until] = [selection.from, selection.until].map((moment) =>
    moment?.relative ? { ...moment, seconds: origin + moment.seconds, relative: false } : moment,
  );
  if (from && until && ticksAfter(from, until.seconds, until.ticks) <= 0) {
    throw new InputError('The selected time ends before it begins. Give --until a later time than --from.');
  }
  return { ...selection, from, until };
}

export function selectsChannel(selection: Selection, crate: number, slot: number, channel: number): boolean {
  return (
    (selection.crate?.includes(crate) ?? true) &&
    (selection.slot?.includes(slot) ?? true) &&
    (selection.channel?.includes(channel) ?? true)
  );
}

function selectsTime({ from, until }: Selection, seconds: number, ticks: number): boolean {
  return (!from || ticksAfter(from, seconds, ticks) >= 0) && (!until || ticksAfter(until, seconds, ticks) < 0);
}

function selectEvents(batch: EventBatch, selection: Selection): Uint32Array {
  const { crate, slot, channel, seconds, subseconds } = batch;
  const indices = new Uint32Array(batch.length);
  let count = 0;
  for (let i = 0; i < batch.length; i++) {
    if (!selectsChannel(selection, crate[i]!, slot[i]!, channel[i]!)) continue;
    if (selectsTime(selection, seconds[i]!, subseconds[i]!)) indices[count++] = i;
  }
  return indices.subarray(0, count);
}

export function selectRows(batch: EventBatch, selection: Selection, types: readonly RowType[]): Rows {
  const selects = ({ crate, slot, channel, second }: HitRate | Histogram): boolean =>
    selectsChannel(selection, crate, slot, channel) && selectsTime(selection, second, 0);
  return {
    batch,
    events: types.includes('event') ? selectEvents(batch, selection) : new Uint32Array(),
    hitRates: types.includes('hitRate') ? batch.hitRates.filter(selects) : [],
    histograms: types.includes('histogram') ? batch.histograms.filter(selects) : [],
  };
}
