// Works out which of a stream's feeds were one run.
import type { Feed } from '../messages.js';

/** Feeds that did not overlap are one run only if no more than this lies between them. */
export const NEAR_MS = 60_000;

export interface FeedState extends Feed {
  /** Unix milliseconds on the crate's computer: when it began, and when it last had something to send. */
  began: number;
  alive: number;
  ended: boolean;
  /** The positions on the broker of its first and its latest message. They tell what is newest, as no clock can. */
  first: number;
  latest: number;
  /** The position of the mark of a collector that finished with all that the stream has of it. */
  collected?: number;
  /** Its records were deleted after that. */
  removed: boolean;
}

export interface Run {
  /** In the order in which they began; one for a crate at most. */
  feeds: FeedState[];
  /** False if some feed began only after all before it had fallen silent. */
  simultaneous: boolean;
}

type Span = [from: number, to: number];

const spanOf = ({ feeds }: Run, from: 'began' | 'first', to: 'alive' | 'latest'): Span => [
  Math.min(...feeds.map((feed) => feed[from])),
  Math.max(...feeds.map((feed) => feed[to])),
];
const byClocks = (run: Run): Span => spanOf(run, 'began', 'alive');
const onBroker = (run: Run): Span => spanOf(run, 'first', 'latest');
/** Negative for a gap. */
const overlap = (a: Span, b: Span): number => Math.min(a[1], b[1]) - Math.max(a[0], b[0]);
const sentTogether = (a: Run, b: Run): boolean => overlap(onBroker(a), onBroker(b)) >= 0;

function mostlyOverlap(a: Span, b: Span): boolean {
  return overlap(a, b) >= Math.min(a[1] - a[0], b[1] - b[0]) / 2;
}

interface Sign {
  order: (run: Run) => Span;
  holds: (earlier: Run, later: Run) => boolean;
  simultaneous: boolean;
}

/** The signs that neighbours with one number are one run, the strongest first. */
const SIGNS: Sign[] = [
  // This holds also when the clocks were put back, so that two runs seem to overlap.
  {
    order: onBroker,
    holds: (a, b) => sentTogether(a, b) && mostlyOverlap(byClocks(a), byClocks(b)),
    simultaneous: true,
  },
  // One came late from its spool.
  { order: byClocks, holds: (a, b) => overlap(byClocks(a), byClocks(b)) >= 0, simultaneous: true },
  {
    order: byClocks,
    holds: (a, b) =>
      overlap(byClocks(a), byClocks(b)) >= -NEAR_MS &&
      !a.feeds.some(({ collected = Infinity }) => collected < onBroker(b)[0]),
    simultaneous: false,
  },
  // One has a wrong clock.
  { order: onBroker, holds: sentTogether, simultaneous: true },
];

function joinBy(runs: Run[], { order, holds, simultaneous }: Sign): Run[] {
  const joined: Run[] = [];
  for (const run of runs.toSorted((a, b) => order(a)[0] - order(b)[0])) {
    const earlier = joined.findLast(({ feeds }) => feeds[0]!.run === run.feeds[0]!.run);
    const shareCrate = earlier?.feeds.some(({ crate }) => run.feeds.some((feed) => feed.crate === crate));
    if (!earlier || shareCrate || !holds(earlier, run)) {
      joined.push(run);
      continue;
    }
    earlier.feeds = [...earlier.feeds, ...run.feeds].sort((a, b) => a.began - b.began);
    earlier.simultaneous &&= run.simultaneous && simultaneous;
  }
  return joined;
}

/** The runs that some feeds make, in the order in which they reached the broker. */
export function groupRuns(feeds: readonly FeedState[]): Run[] {
  const alone = feeds.map((feed): Run => ({ feeds: [feed], simultaneous: true }));
  return SIGNS.reduce(joinBy, alone).sort((a, b) => onBroker(a)[0] - onBroker(b)[0]);
}

export const isCollected = ({ feeds }: Run): boolean => feeds.every((feed) => feed.collected !== undefined);
export const idsOf = ({ feeds }: Run): string => feeds.map((feed) => feed.id).join();
export const showTime = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+/, '');
export const nameOf = ({ feeds }: Run): string => `run ${feeds[0]!.run} of ${showTime(feeds[0]!.began)}`;

export function nameCrates(crates: readonly number[]): string {
  return `${crates.length === 1 ? 'crate' : 'crates'} ${crates.toSorted((a, b) => a - b).join(', ')}`;
}
