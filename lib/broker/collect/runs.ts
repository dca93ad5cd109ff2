// Finds the feeds in a stream, and works out which of them were one run.
import type { Link } from '../link.js';
import { beganAt, feedOf, getMessage, subjectOf, type Feed } from '../messages.js';

/** Of the feeds that match, only the newest are looked at, so a stream's age does not slow the search. */
const MAX_FEEDS = 256;
/** Feeds that did not overlap are one run only if no more than this lies between them. */
export const NEAR_MS = 60_000;

export interface FeedState extends Feed {
  /** Unix milliseconds on the crate's computer: when it began, and when it last had something to send. */
  began: number;
  alive: number;
  ended: boolean;
  /** When a collector finished with all that the stream has of it. */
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

/** The feeds of a stream. It asks again only about those that have changed. */
export class Catalogue {
  readonly #link: Link;
  #known = new Map<string, { counts: string; state: FeedState }>();

  constructor(link: Link) {
    this.#link = link;
  }

  /** Oldest first. */
  async list(wanted: (feed: Feed) => boolean): Promise<FeedState[]> {
    const { stream } = this.#link;
    const info = await this.#link.persist(({ streams }) => streams.info(stream, { subjects_filter: `${stream}.>` }));
    const subjects = info.state.subjects ?? {};
    const feeds = Object.keys(subjects)
      .flatMap((subject) => (subject.endsWith('.start') ? (feedOf(subject) ?? []) : []))
      .filter(wanted)
      .sort((a, b) => (a.id < b.id ? -1 : 1))
      .slice(-MAX_FEEDS);
    const known = new Map<string, { counts: string; state: FeedState }>();
    for (const feed of feeds) {
      const counts = (['records', 'collected'] as const).map((kind) => subjects[subjectOf(stream, feed, kind)]).join();
      const earlier = this.#known.get(feed.id);
      known.set(feed.id, earlier?.counts === counts ? earlier : { counts, state: await this.#examine(feed) });
    }
    this.#known = known;
    return [...known.values()].map(({ state }) => state);
  }

  #examine(feed: Feed): Promise<FeedState> {
    return this.#link.persist(async (broker) => {
      const latest = await getMessage(broker, subjectOf(this.#link.stream, feed, 'records'), 'latest');
      const mark = await getMessage(broker, subjectOf(this.#link.stream, feed, 'collected'), 'latest');
      const began = beganAt(feed);
      const removed = !latest && mark?.last === true;
      const collected = mark && mark.sequence >= (latest?.sequence ?? 0) ? mark.time : undefined;
      const alive = Math.max(began, latest?.time ?? 0);
      return { ...feed, began, alive, ended: latest?.last ?? removed, collected, removed };
    });
  }
}

const lastAlive = ({ feeds }: Run): number => Math.max(...feeds.map((feed) => feed.alive));
const hasCrateOf = ({ feeds }: Run, other: Feed): boolean => feeds.some((feed) => feed.crate === other.crate);

function couldContinue(earlier: Run, later: Run): boolean {
  const { began } = later.feeds[0]!;
  return (
    began - lastAlive(earlier) <= NEAR_MS &&
    !later.feeds.some((feed) => hasCrateOf(earlier, feed)) &&
    !earlier.feeds.some((feed) => feed.collected !== undefined && feed.collected < began)
  );
}

/** Feeds with one number that ran at the same time are a run. What remains is joined only to its near neighbour. */
export function groupRuns(oldestFirst: readonly FeedState[]): Run[] {
  const latestOf = (runs: Run[], { run }: Feed): Run | undefined => runs.findLast(({ feeds }) => feeds[0]!.run === run);
  const overlapping: Run[] = [];
  for (const feed of oldestFirst) {
    const run = latestOf(overlapping, feed);
    if (run && !hasCrateOf(run, feed) && feed.began <= lastAlive(run)) run.feeds.push(feed);
    else overlapping.push({ feeds: [feed], simultaneous: true });
  }
  const runs: Run[] = [];
  for (const run of overlapping) {
    const earlier = latestOf(runs, run.feeds[0]!);
    if (!earlier || !couldContinue(earlier, run)) runs.push(run);
    else Object.assign(earlier, { feeds: [...earlier.feeds, ...run.feeds], simultaneous: false });
  }
  return runs.sort((a, b) => a.feeds.at(-1)!.began - b.feeds.at(-1)!.began);
}

export const isCollected = ({ feeds }: Run): boolean => feeds.every((feed) => feed.collected !== undefined);
export const idsOf = ({ feeds }: Run): string => feeds.map((feed) => feed.id).join();
export const showTime = (ms: number): string => new Date(ms).toISOString().replace(/\.\d+/, '');
export const nameOf = ({ feeds }: Run): string => `run ${feeds[0]!.run} of ${showTime(feeds[0]!.began)}`;

export function nameCrates(crates: readonly number[]): string {
  return `${crates.length === 1 ? 'crate' : 'crates'} ${crates.toSorted((a, b) => a - b).join(', ')}`;
}
