import { InputError } from '../common/errors.js';
import { TICKS_PER_SECOND } from '../common/geometry.js';

/** A time on the crate's clock. One double cannot hold it to the tick. */
export interface Moment {
  seconds: number;
  ticks: number;
  /** Counted from the first second in which the file has data. */
  relative: boolean;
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

export const ticksAfter = (moment: Moment, seconds: number, ticks: number): number =>
  (seconds - moment.seconds) * TICKS_PER_SECOND + ticks - moment.ticks;

export const secondsOf = (moment?: Moment): number | undefined =>
  moment && moment.seconds + moment.ticks / TICKS_PER_SECOND;
