import type { RunSummary, StatusNote } from '../../common/run.js';
import type { OrcaEdges } from '../orca/edges.js';
import { NotedCourse, type Course, type Edge, type Span } from './course.js';
import { firstFrom, roundTime } from './live-time.js';
import { courseOfOrca } from './orca-course.js';
import { addUp, type Losses, type Scope, type SubRunAccount, type Totals } from './totals.js';

/** What the accounts of a run's crates share. */
export interface Shared {
  /** The run is being watched, so a missing summary is no sign of a loss. */
  running: boolean;
  /** Something that the run had is known or likely to be missing. */
  incomplete: boolean;
  /** The batches are a selection. */
  scope?: Scope;
  /** Set from the first batch on. With notes alone, nothing is counted. */
  orca?: OrcaEdges;
}

const COUNTED = { events: 'events', traces: 'traces', hitRates: 'hit rates', histograms: 'histograms' } as const;

export class CrateAccount {
  readonly crate: number;
  readonly notes = new NotedCourse();
  /** What the batches held. `events` includes the counts in histograms, as a summary's does. */
  readonly counted = { events: 0, traces: 0, hitRates: 0, histograms: 0 };
  /** Some of its records never reached the file. */
  hasGap = false;
  readonly #bySubRun = new Map<number, number>();
  readonly #shared: Shared;

  constructor(crate: number, shared: Shared) {
    this.crate = crate;
    this.#shared = shared;
  }

  get status(): StatusNote | undefined {
    return this.notes.status;
  }

  get summary(): RunSummary | undefined {
    return this.notes.summary;
  }

  get scope(): Scope | undefined {
    return this.#shared.scope;
  }

  /** Since the run began, also in a file that begins later. */
  get losses(): Losses {
    const totals = this.#course().edges.findLast((edge, i) => i > 0 && edge.totals)?.totals;
    return { lost: totals?.lost ?? null, lostIsLowerBound: (totals?.lostIsLowerBound ?? true) || this.isDoubtful };
  }

  get totals(): Totals {
    const course = this.#course();
    const stated = this.summary ?? this.status;
    const { orca, running } = this.#shared;
    const events = orca && !(running && stated) ? this.counted.events : (stated?.events ?? 0);
    const times = this.#shared.scope?.subRuns
      ? addUp(this.bySubRun, (a, b) => a + b)
      : this.#timeBetween(course, course.edges[0]!, course.edges.at(-1)!, !running);
    const { seconds, liveSeconds } = times;
    // The events at hand may lack some, or have some twice. The notes' own figures belong together.
    const [count, time] =
      stated && !this.#shared.scope && !this.#hasAllEvents && stated.liveSeconds !== undefined
        ? [stated.events, stated.liveSeconds]
        : [events, liveSeconds];
    return { events, ...this.losses, seconds, liveSeconds, rate: time ? count / time : null };
  }

  get bySubRun(): SubRunAccount[] {
    const course = this.#course();
    const { scope, orca, running } = this.#shared;
    const doubtful = this.isDoubtful;
    return course.edges.flatMap((from, i): SubRunAccount | [] => {
      const to = course.edges[i + 1];
      const { subRun, second: startSecond, values = {} } = from;
      if (!to || !from.opens || scope?.subRuns?.includes(subRun) === false) return [];
      if ((to.second ?? Infinity) <= (scope?.from ?? -1) || (startSecond ?? 0) >= (scope?.until ?? Infinity)) return [];
      const [first, last] = [from.totals, to.totals];
      const events = orca ? (this.#bySubRun.get(subRun) ?? 0) : (last?.events ?? 0) - (first?.events ?? 0);
      const lost = first && last ? Math.max(0, last.lost - first.lost) : null;
      const lostIsLowerBound = !first || !last || first.lostIsLowerBound || last.lostIsLowerBound || doubtful;
      // A file may lack events that the notes count. One that breaks off has some that no note has told of.
      const noted = (last?.events ?? NaN) - (first?.events ?? NaN);
      const differs = !running && !!orca && !this.notes.isEmpty && (scope ? events > noted : events !== noted);
      // Its boards still held the counts of their last histograms.
      const fallsShort =
        !running && !this.summary && !!this.status && !course.edges[i + 2] && this.counted.histograms > 0;
      const counts = {
        events,
        ...((from.spanned || to.spanned || differs || fallsShort) && { eventsAreInexact: true }),
        lost,
        lostIsLowerBound,
      };
      return { subRun, startSecond, ...this.#timeBetween(course, from, to), ...counts, values };
    });
  }

  /** How what the batches held differs from the summary, such as "197 of 746 events". */
  get discrepancies(): string[] {
    const { summary, counted } = this;
    if (!summary || !this.#shared.orca || this.#shared.scope) return [];
    return Object.entries(COUNTED).flatMap(([key, name]) => {
      const [found, stated] = [counted, summary].map((counts) => counts[key as keyof typeof COUNTED]);
      if (stated === undefined || found === stated) return [];
      return found! < stated ? `${found} of ${stated} ${name}` : `${found} ${name} in place of ${stated}`;
    });
  }

  /** Whether more may be missing than the run itself knew to be lost. */
  get isDoubtful(): boolean {
    const { incomplete, running } = this.#shared;
    return incomplete || this.hasGap || (!this.summary && !running) || this.discrepancies.length > 0;
  }

  /** What the notes say of one board. Losses that the crate cannot count may be any board's. */
  board(slot: number): (Losses & { events: number; lost: number }) | undefined {
    const stated = this.summary ?? this.status;
    const boards: { slot: number; events: number; lost: number; lostIsLowerBound?: boolean }[] = stated?.boards ?? [];
    const board = boards.find((entry) => entry.slot === slot);
    if (!stated || !board) return undefined;
    const unplaced = stated.lost > boards.reduce((sum, { lost }) => sum + lost, 0);
    const lostIsLowerBound = (board.lostIsLowerBound ?? stated.lostIsLowerBound) || unplaced || this.isDoubtful;
    return { events: board.events, lost: board.lost, lostIsLowerBound };
  }

  /** Events of no sub-run are between two. */
  count(events: number, subRun: number | undefined): void {
    this.counted.events += events;
    if (subRun !== undefined) this.#bySubRun.set(subRun, (this.#bySubRun.get(subRun) ?? 0) + events);
  }

  /** A way to ask for the live time of any stretch, as things stand. It gives null where that is not known. */
  liveTimes(): (from: number, to: number) => number | null {
    const { live } = this.#course();
    const { summary } = this;
    const start = summary?.startSecond ?? this.notes.recordedStart ?? -Infinity;
    const end = summary ? start + summary.seconds : Infinity;
    return (from, to) => (to <= start || from >= end ? 0 : live.between(Math.max(from, start), Math.min(to, end)));
  }

  get #hasAllEvents(): boolean {
    const stated = this.summary ?? (this.#shared.running ? this.status : undefined);
    return !this.#shared.orca || (stated !== undefined && stated.events === this.counted.events);
  }

  #course(): Course {
    const { orca } = this.#shared;
    return orca && this.notes.isEmpty ? courseOfOrca(orca, this.crate) : this.notes.course;
  }

  /** `withTail` adds the time of the events that follow the last status. */
  #timeBetween(course: Course, first: Edge, last: Edge, withTail = true): Pick<Totals, 'seconds' | 'liveSeconds'> {
    const { live, told, edges } = course;
    const { scope, running } = this.#shared;
    const isOpen = last === edges.at(-1);
    const tail = withTail ? this.notes.tail : 0;
    if (first.second === null || last.second === null || (isOpen && tail === null)) {
      return { seconds: null, liveSeconds: null };
    }
    // A selection's first event says nothing of where its file began, and a histogram has no such time.
    const start =
      scope || running || this.#hasAllEvents || this.counted.histograms ? scope?.from : this.notes.lateStart;
    const until = scope?.until ?? Infinity;
    const [from, to] = [Math.max(first.second, start ?? 0), Math.min(last.second, until)];
    const held: Span[] = told && !running && !this.#hasAllEvents ? told : [[from, to]];
    const lastTold = this.status?.second ?? 0;
    let seconds = Math.max(0, Math.min(tail ?? 0, (isOpen ? until : to) - lastTold) - Math.max(0, from - lastTold));
    let liveSeconds: number | null = roundTime(seconds);
    for (const span of held.slice(firstFrom(held, 1, from), firstFrom(held, 0, to))) {
      const [a, b] = [Math.max(span[0], from), Math.min(span[1], to)];
      if (a >= b) continue;
      const part = live.between(a, b);
      seconds += b - a;
      liveSeconds = part === null || liveSeconds === null ? null : roundTime(liveSeconds + part);
    }
    return { seconds: roundTime(seconds), liveSeconds };
  }
}
