// The course of one crate's run: where its sub-runs begin and end, and what had been counted by then.
import type { Note, RunSummary, RunTotals, StatusNote } from '../../common/run.js';
import type { Place } from '../read/header.js';
import { LiveTime } from './live-time.js';

/** The run's start, its end, or a boundary of a sub-run. What a file does not tell is null or left out. */
export interface Edge {
  subRun: number;
  /** Whether the sub-run begins here. */
  opens: boolean;
  second: number | null;
  /** Since the run began. */
  totals?: Pick<RunTotals, 'lost' | 'lostIsLowerBound'> & { events?: number };
  values?: Record<string, unknown>;
  /** A histogram has counts from both sides. */
  spanned?: boolean;
}

/** A status follows its strobe closely, so no event in sound order is this far ahead of the last one. */
const MAX_TAIL_SECONDS = 2;
/** A stretch without events, in which the run's mean rate would give this many, is not in the file. */
const SURELY_MISSED = 10;

const toMilliseconds = (seconds: number): number => Math.ceil(seconds * 1000) / 1000;

export type Span = [from: number, to: number];

export interface Course {
  /** In order. The last is the end of the run, or of what is known of it. */
  edges: Edge[];
  live: LiveTime;
  /** The seconds that status notes have told of. A file that lacks events has those of these seconds only. */
  told?: Span[];
}

/** Release 1 kept only the SLT's counters. If they ran on under the inhibit, that time is in both. */
function liveSecondsOf({ liveSeconds, slt, seconds }: RunSummary): number | undefined {
  if (liveSeconds !== undefined || !slt) return liveSeconds;
  const counted = slt.runSeconds > seconds + 0.01 ? slt.runSeconds - slt.deadSeconds : slt.runSeconds;
  return counted > 0 ? Math.min(counted, seconds) : undefined;
}

/** A course as this package's notes tell it. */
export class NotedCourse {
  status: StatusNote | undefined;
  summary: RunSummary | undefined;
  readonly live = new LiveTime();
  readonly #edges: Edge[] = [];
  readonly #told: Span[] = [];
  /** The crate's clock at the run's start, if a record has given it. */
  recordedStart: number | undefined;
  #guessedStart: number | undefined;
  #earliest = Infinity;
  #latest = -Infinity;

  get isEmpty(): boolean {
    return !this.status && !this.summary;
  }

  get course(): Course {
    const { summary, status, live } = this;
    const start = summary?.startSecond ?? this.recordedStart ?? this.#guessedStart ?? null;
    const edges = this.#edges.map((edge, i): Edge => {
      if (i > 0 || edge.totals) return edge;
      const totals = edge.opens && edge.subRun === 0 ? { events: 0, lost: 0, lostIsLowerBound: false } : undefined;
      return { ...edge, second: edge.second ?? start, totals };
    });
    const second = summary ? summary.startSecond + summary.seconds : (status?.second ?? null);
    return {
      edges: [...edges, { subRun: 0, opens: false, second, totals: summary ?? status }],
      live,
      told: this.#told,
    };
  }

  /** How long events go on after the last status, where no summary follows. Null if that cannot be taken as live. */
  get tail(): number | null {
    const { status, summary } = this;
    if (summary || status?.liveSeconds === undefined) return 0;
    const tail = toMilliseconds(Math.max(0, this.#latest - status.second));
    return tail < MAX_TAIL_SECONDS ? tail : null;
  }

  /** Where a file's events begin, if that is within the second that its first status tells of. */
  get lateStart(): number | undefined {
    const [from] = this.#told[0] ?? [Infinity];
    const { events = 0, liveSeconds } = this.status ?? {};
    const gap = toMilliseconds(Math.min(this.#earliest - from, 1));
    const isLate =
      liveSeconds && this.#earliest < from + MAX_TAIL_SECONDS && (gap * events) / liveSeconds > SURELY_MISSED;
    return isLate ? from + gap : undefined;
  }

  addEventTime(time: number): void {
    this.#earliest = Math.min(this.#earliest, time);
    this.#latest = Math.max(this.#latest, time);
  }

  add(note: Note): void {
    if (note.type === 'warning') return;
    if (note.type === 'subRun') {
      const { subRun, second, totals, values, spanned } = note;
      if (note.edge === 'end') this.enter({ subRun, betweenSubRuns: false });
      this.#edges.push({ subRun, opens: note.edge === 'start', second, totals, values, spanned });
      return this.live.add(second, totals.liveSeconds);
    }
    if (this.#edges.length === 0) this.enter({ subRun: 0, betweenSubRuns: false });
    if (note.type === 'status') this.#addStatus(note);
    else this.#addSummary(note.summary);
  }

  /** Makes sure that this is where the run stands, for a file that lacks the note which began it. */
  enter({ subRun, betweenSubRuns, began }: Place): void {
    const last = this.#edges.at(-1);
    if (last?.subRun === subRun && last.opens !== betweenSubRuns) return;
    const second = (betweenSubRuns ? undefined : began?.second) ?? this.status?.second ?? null;
    this.#edges.push({ subRun, opens: !betweenSubRuns, second, values: began?.values });
  }

  #addStatus(status: StatusNote): void {
    const { second, liveSeconds } = status;
    this.status = status;
    // A damaged timestamp must not count for the rest of the run.
    if (this.#latest >= second + MAX_TAIL_SECONDS) this.#latest = -Infinity;
    // A file may begin in mid-run, where its first status tells of the second before it.
    this.#guessedStart ??= (liveSeconds ?? status.events) > 0 ? second - 1 : second;
    const last = this.#told.at(-1);
    const follows = last !== undefined && second <= last[1] + 1;
    if (follows) last[1] = Math.max(last[1], second);
    else this.#told.push([second - 1, second]);
    if (liveSeconds === undefined) return;
    if (!follows) this.live.add(second - 1, Math.max(0, liveSeconds - Number(status.live ?? true)));
    this.live.add(second, liveSeconds);
  }

  #addSummary(summary: RunSummary): void {
    this.summary = summary;
    const liveSeconds = liveSecondsOf(summary);
    if (liveSeconds === undefined) return;
    this.live.add(summary.startSecond, 0);
    this.live.add(summary.startSecond + summary.seconds, liveSeconds);
  }
}
