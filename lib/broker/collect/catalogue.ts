import type { Link } from '../link.js';
import { beganAt, feedOf, getMessage, subjectOf, type Feed } from '../messages.js';
import type { FeedState } from './runs.js';

/** Of the feeds that match, only the newest are looked at, so a stream's age does not slow the search. */
const MAX_FEEDS = 256;
const REQUESTS_AT_ONCE = 64;

/** The feeds of a stream. It asks again only about those that have changed. */
export class Catalogue {
  readonly #link: Link;
  #known = new Map<string, { counts: string; state: FeedState }>();
  #positions = new Map<string, number>();
  #connection = 0;
  /** The ids of all that the last `list` wanted, also of those too old to be looked at. */
  ids = new Set<string>();

  constructor(link: Link) {
    this.#link = link;
  }

  /** Oldest first. */
  async list(wanted: (feed: Feed) => boolean): Promise<FeedState[]> {
    const { stream } = this.#link;
    const info = await this.#link.persist(({ streams }) => streams.info(stream, { subjects_filter: `${stream}.>` }));
    const subjects = info.state.subjects ?? {};
    if (this.#connection !== this.#link.connections) {
      // The broker may have come back with other messages.
      this.#connection = this.#link.connections;
      this.#positions.clear();
      this.#known.clear();
    }
    const all = Object.keys(subjects)
      .flatMap((subject) => (subject.endsWith('.start') ? (feedOf(subject) ?? []) : []))
      .filter(wanted);
    this.ids = new Set(all.map(({ id }) => id));
    await this.#locate(all.filter(({ id }) => !this.#positions.has(id)));
    const feeds = all
      .filter(({ id }) => this.#positions.has(id))
      .sort((a, b) => this.#positions.get(a.id)! - this.#positions.get(b.id)!)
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

  async #locate(feeds: Feed[]): Promise<void> {
    const link = this.#link;
    const locate = async (feed: Feed): Promise<void> => {
      const start = await link.persist((broker) => getMessage(broker, subjectOf(link.stream, feed, 'start'), 1));
      if (start) this.#positions.set(feed.id, start.position);
    };
    while (feeds.length > 0) await Promise.all(feeds.splice(0, REQUESTS_AT_ONCE).map(locate));
  }

  #examine(feed: Feed): Promise<FeedState> {
    return this.#link.persist(async (broker) => {
      const latest = await getMessage(broker, subjectOf(this.#link.stream, feed, 'records'), 'latest');
      const mark = await getMessage(broker, subjectOf(this.#link.stream, feed, 'collected'), 'latest');
      const began = beganAt(feed);
      const removed = !latest && mark?.last === true;
      const collected = mark && mark.sequence >= (latest?.sequence ?? 0) ? mark.position : undefined;
      const alive = Math.max(began, latest?.time ?? 0);
      const first = this.#positions.get(feed.id)!;
      return {
        ...feed,
        began,
        alive,
        first,
        latest: latest?.position ?? first,
        ended: latest?.last ?? removed,
        collected,
        removed,
      };
    });
  }
}
