// The figures of an account. Null stands for what a file does not tell.
import { roundTime } from './live-time.js';

export interface Losses {
  /** Events known to be lost. */
  lost: number | null;
  /** More may be lost than could be counted, or some are missing from the file. */
  lostIsLowerBound: boolean;
}

export interface Figures extends Losses {
  /** With the counts in histograms. */
  events: number;
  seconds: number | null;
  /** The time in which the boards could trigger. */
  liveSeconds: number | null;
}

export interface Totals extends Figures {
  /** Events over live time, in Hz. */
  rate: number | null;
}

export interface SubRunAccount extends Figures {
  subRun: number;
  startSecond: number | null;
  /** `events` has counts of other seconds, or lacks some: a histogram spans a boundary, or the file is not whole. */
  eventsAreInexact?: boolean;
  values: Record<string, unknown>;
}

/** What a run's totals have, and none of its sub-runs. `lost` is there if some are known to be. */
export type BetweenSubRuns = Pick<Figures, 'events' | 'liveSeconds'> & { lost?: number };

/** The sub-runs and the seconds of the crate's clock that a selection is limited to. */
export interface Scope {
  subRuns?: number[];
  from?: number;
  until?: number;
}

export function rateOf({ events, liveSeconds }: Pick<Figures, 'events' | 'liveSeconds'>): number | null {
  return liveSeconds ? events / liveSeconds : null;
}

/** `joinTimes` adds the times of successive parts, or chooses among those of crates that ran side by side. */
export function addUp(parts: Figures[], joinTimes: (a: number, b: number) => number): Figures {
  const time = (key: 'seconds' | 'liveSeconds'): number | null => {
    const times = parts.map((part) => part[key]);
    return times.length > 0 && times.every((value) => value !== null) ? times.reduce((a, b) => joinTimes(a, b)) : null;
  };
  const losses = parts.flatMap(({ lost }) => lost ?? []);
  return {
    seconds: time('seconds'),
    liveSeconds: time('liveSeconds'),
    events: parts.reduce((sum, { events }) => sum + events, 0),
    lost: losses.length > 0 ? losses.reduce((a, b) => a + b) : null,
    lostIsLowerBound: losses.length === 0 || parts.some((part) => part.lostIsLowerBound),
  };
}

/** Undefined if nothing lies between them. Like its totals, a run of several crates has the least of their times. */
export function betweenSubRuns(
  crates: { totals: Figures; bySubRun: Figures[]; scope?: Scope }[],
): BetweenSubRuns | undefined {
  const rests = crates
    .filter(({ bySubRun }) => bySubRun.length > 0)
    .map(({ totals, bySubRun, scope }) => {
      const within = addUp(bySubRun, (a, b) => a + b);
      const [whole, part] = [totals.liveSeconds, within.liveSeconds];
      const liveSeconds = whole === null || part === null ? null : Math.max(0, roundTime(whole - part));
      // The totals have the whole run's losses, also in a part or a selection of it.
      const lost = scope || totals.lostIsLowerBound ? 0 : totals.lost! - (within.lost ?? 0);
      return { ...totals, events: totals.events - within.events, liveSeconds, lost };
    });
  const { events, liveSeconds, lost } = addUp(rests, Math.min);
  return events > 0 || liveSeconds || lost ? { events, liveSeconds, ...(lost ? { lost } : {}) } : undefined;
}
