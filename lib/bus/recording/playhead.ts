import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../bus.js';
import { secondOf, type Moment, type Timeline, type Write } from './timeline.js';

/** An access, or a reading of the clock. Less than any crate takes, so that a replay does not fall behind. */
export const STEP_MS = 0.0005;

/** The length of the leading part of a series that passes a test. */
function countWhile(series: readonly Moment[], test: (moment: Moment) => boolean): number {
  let low = 0;
  for (let high = series.length; low < high;) {
    const middle = (low + high) >> 1;
    if (test(series[middle]!)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Where a program stands in a timeline, and its clock. Time passes by its sleeps, but the crate does not get ahead of
 * the writes that caused what it did.
 */
export class Playhead implements Clock {
  readonly virtual = true;
  at: number;
  /** How many of the timeline's moves of the inhibit the program has made. */
  moves = 0;
  /** The furthest recorded write that the program has made, and the next one to the same address. */
  private floor = -1;
  private ceiling = Infinity;
  private rewound = 0;
  private readonly given = new WeakSet<Moment>();
  private readonly sleepers = new Set<{ end: number }>();

  constructor(private readonly timeline: Timeline) {
    this.at = timeline.start;
  }

  now(): number {
    return (this.at += STEP_MS) + this.rewound;
  }

  wall(): number {
    const { walls, openedAt, start } = this.timeline;
    return this.at + (walls[this.find(walls)]?.word ?? openedAt - start);
  }

  pause(ms: number): void {
    if (ms > 0) this.at += ms;
  }

  /** Sleeps that overlap share their time, and end in order. */
  async sleep(ms: number, signal?: AbortSignal): Promise<void> {
    const own = { end: this.now() + (ms > 0 ? ms : 0) };
    this.sleepers.add(own);
    do await nextTurn();
    while (!signal?.aborted && [...this.sleepers].some(({ end }) => end < own.end));
    this.sleepers.delete(own);
    signal?.throwIfAborted();
    this.pause(own.end - this.now());
  }

  get nextMove(): Write | undefined {
    return this.timeline.moves[this.moves];
  }

  /** Goes to the second in which the recording moved the inhibit, so that the same strobe follows. Returns how far. */
  moveInhibit(move: Write): number {
    const seconds = secondOf(move) - secondOf(this);
    this.at += 1000 * seconds;
    this.rewound -= 1000 * Math.min(seconds, 0);
    [this.floor, this.ceiling] = [move.index, Infinity];
    this.moves++;
    return seconds;
  }

  passWrite(write: Write, next: Write | undefined): void {
    if (write.index <= this.floor) return;
    [this.floor, this.ceiling] = [write.index, next?.index ?? Infinity];
    this.pause(write.at - this.at);
  }

  /** Whether a write lies beyond all that the program has made, and before the next move of the inhibit. */
  awaits(write: Write): boolean {
    return write.index > this.floor && write.index < (this.nextMove?.index ?? Infinity);
  }

  /** Whether nothing that the program has still to write lies before a moment. */
  reaches(moment: Moment, ceiling = this.ceiling): boolean {
    return moment.index < ceiling && secondOf(moment) <= secondOf(this.nextMove ?? moment);
  }

  /** The index of the member of a series that holds now. `byTime` leaves the program's writes out of it. */
  find(series: readonly Moment[], byTime = false): number {
    const [floor, ceiling] = byTime ? [-1, Infinity] : [this.floor, this.ceiling];
    const passed = countWhile(series, (m) => this.reaches(m, ceiling) && (m.at <= this.at || m.index <= floor));
    let found = Math.max(passed - 1, 0);
    const [last, next] = [series[found], series[passed]];
    if (!last) return 0;
    if (next && this.reaches(next, ceiling)) {
      // What changes at a strobe holds from then on, however late in the second it was read.
      const sawStrobe = secondOf(last) < secondOf(this) && secondOf(next) === secondOf(this);
      // A program that waits on timers of its own asks again without any time having passed here.
      const sawWrite = last.index < floor && (secondOf(next) === secondOf(this) || this.given.has(last));
      if (sawStrobe || sawWrite) found = passed;
    }
    // The first answers to a write are given in turn, since no time tells them apart.
    const first = byTime ? undefined : series[countWhile(series, ({ index }) => index < floor)];
    if (first && secondOf(first) === secondOf(series[found]!)) {
      const turn = countWhile(series, (m) => m.index < floor || (m.at === first.at && this.given.has(m)));
      if (turn < found && series[turn]!.at === first.at) found = turn;
    }
    this.given.add(series[found]!);
    return found;
  }
}
