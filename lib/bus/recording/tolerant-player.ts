import { DeviceError } from '../../common/errors.js';
import type { Transfer } from '../access-list.js';
import type { Describe } from '../bus.js';
import { fifoStatus, type Progress } from './fifo-status.js';
import { cutError, damageError, reviveError } from './format.js';
import { Guess, Guesses } from './guesses.js';
import { Playhead, STEP_MS } from './playhead.js';
import type { Player } from './replay-bus.js';
import { Paging, type Role } from './roles.js';
import { secondOf, type Sample, type Timeline, type Write } from './timeline.js';

/** How much longer than the recorded one a program may take over a crate that it has not released. */
const GRACE_MS = 10_000;

/** Answers each address from what was recorded there, and says what it had to guess. See docs/internals/recordings.md. */
export class TolerantPlayer implements Player {
  readonly clock: Playhead;
  private readonly paging = new Paging();
  /** The page that is being read, from that place on. A write ends its reading. */
  private visit: { visits: unknown; from: number; words: number[] } | undefined;
  /** By address: the program's last write, how many recorded writes it has passed, and the entries it has taken. */
  private readonly written = new Map<number, Pick<Write, 'word' | 'reads'>>();
  private readonly writesPassed = new Map<number, number>();
  private readonly progress = new Map<number, Progress>();
  /** Latched bits that the program has cleared, and the recorded one had not. */
  private readonly cleared = new Map<number, number>();
  private readonly guesses: Guesses;
  /** The program holds an inhibit that the recorded one did without. */
  private holding = false;
  private overdue = 0;
  private checkedAt = 0;
  private failed = false;
  /** Repeated from then on, so that tidying up after it ends in the same error. */
  private difference: Error | undefined;

  constructor(
    private readonly timeline: Timeline,
    private readonly path: string,
    describe: Describe,
  ) {
    this.clock = new Playhead(timeline);
    this.guesses = new Guesses(describe);
  }

  play({ kind, address, stride, words }: Transfer): void {
    this.checkLink();
    for (let i = 0; i < words.length; i++, address += stride) {
      if (kind === 'read') words[i] = this.read(address, this.timeline.roleOf(address));
      else this.write(address, this.timeline.roleOf(address), words[i]!);
    }
  }

  /** Throws the device's recorded errors at their time, and ends a program that has outlasted the recording. */
  checkLink(): void {
    const { clock, timeline } = this;
    if (this.difference) throw this.difference;
    clock.pause(STEP_MS);
    const failure = timeline.failures[0];
    if (failure && failure.at <= clock.at && clock.reaches(failure)) this.wordOf(timeline.failures.shift()!);
    const end = clock.nextMove ?? timeline.end;
    // One long sleep is forgiven, because the recorded program's last one leaves no trace.
    this.overdue = clock.at > end.at ? this.overdue + Math.min(clock.at - this.checkedAt, 1000) : 0;
    this.checkedAt = clock.at;
    const broken = end === timeline.end && timeline.end.entry.type !== 'close';
    if (broken && this.overdue > 1) throw this.end(this.brokenError());
    if (clock.moves > 0 && !this.inhibited && secondOf(clock) > secondOf(end)) {
      throw this.lacks('a later second of this run: the recorded one ended here');
    }
    if (this.overdue > GRACE_MS)
      throw this.lacks(`anything more, and the program has gone on for ${GRACE_MS / 1000} s`);
  }

  finish(): void {
    const { timeline, path } = this;
    const unread = [...timeline.fifos].find(([address, { length }]) => this.progressIn(address).taken < length);
    const rest = unread ? `entries of ${this.guesses.name(unread[0])}` : this.clock.nextMove && 'a move of the inhibit';
    if (!rest && !this.failed) {
      for (const [address, writes] of timeline.writes)
        if (writes.some(({ made }) => !made)) this.guesses.add(Guess.leftOut, address);
    }
    this.guesses.report(path);
    if (this.failed) return;
    if (timeline.end.entry.type === 'damage') throw this.brokenError();
    if (rest) throw new DeviceError('fault', `The replay of ${path} ended early: the recording goes on with ${rest}.`);
  }

  private get inhibited(): boolean {
    return this.timeline.inhibitedAtFirst === (this.clock.moves % 2 === 0);
  }

  private read(address: number, role: Role): number {
    const { clock, timeline } = this;
    const reads = timeline.reads.get(address) ?? [];
    switch (role.kind) {
      case 'subseconds':
        return role.wordOf(clock.at - 1000 * secondOf(clock));
      case 'seconds':
        return reads.length > 0
          ? this.reading(address, reads) + secondOf(clock)
          : this.guesses.add(Guess.absent, address);
      case 'fifoStatus': {
        const { looks } = timeline.fifo(role.fifo);
        if (looks.length === 0) return role.wordOf(this.guesses.add(Guess.absent, address), 0, 0);
        return fifoStatus(looks, this.progressIn(role.fifo), clock, role);
      }
      case 'fifoWord': {
        const taken = this.progressIn(role.fifo).taken + Number(role.register === role.fifo);
        const word = timeline.fifoWords.get(role.register)?.[taken - 1];
        if (word === undefined) throw this.lacks(`${this.guesses.name(address)} of entry ${taken}`);
        this.progress.set(role.fifo, { taken, last: role.register });
        this.paging.follow(role, word);
        return word;
      }
      case 'ram':
        return this.ramWord((address - role.window) / 4, role);
      case 'latch': {
        const latched = this.reading(address, reads) & role.latched;
        const cleared = (this.cleared.get(address) ?? 0) & latched;
        this.cleared.set(address, cleared);
        const held = this.holding ? (role.inhibit ?? 0) : 0;
        return held | (latched & ~cleared) | ((reads[clock.find(reads, true)]?.word ?? 0) & ~role.latched);
      }
      case 'reading':
      case 'command':
        return this.reading(address, reads);
      default: {
        const own = this.written.get(address);
        const series = own?.reads ?? reads;
        if (series.length > 0) return this.wordOf(series[clock.find(series)]!);
        return own?.word ?? this.guesses.add(Guess.absent, address);
      }
    }
  }

  private ramWord(place: number, role: Role & { kind: 'ram' }): number {
    const { clock, timeline, guesses } = this;
    const visits = timeline.pages.get(this.paging.contentAt(role.window));
    // Earlier versions did not look at the ADCs' samples under the inhibit.
    if (!visits && (this.holding || (this.inhibited && clock.nextMove))) return guesses.add(Guess.absent, role.window);
    if (!visits) throw this.lacks(`the selected page of ${guesses.name(role.window)}`);
    // One reading of a page must not mix the words of two visits.
    if (this.visit?.visits !== visits || this.visit.from === place)
      this.visit = { visits, from: place, words: visits[clock.find(visits)]!.words };
    const { words } = this.visit;
    const word = words[place] ?? guesses.add(Guess.absent, role.window);
    if (!timeline.ofFirstModel || !role.endedLate((address) => this.read(address, timeline.roleOf(address))))
      return word;
    guesses.add(Guess.turned, role.window);
    return (word >>> 16) | ((words[(place + 1) % words.length] ?? 0) << 16);
  }

  private progressIn(fifo: number): Progress {
    return this.progress.get(fifo) ?? { taken: 0 };
  }

  private reading(address: number, series: Sample[]): number {
    if (series.length === 0) return this.guesses.add(Guess.absent, address);
    const found = this.clock.find(series);
    const sample = series[found]!;
    const bracketed = sample.at <= this.clock.at && series[found + 1]?.word === sample.word;
    if (secondOf(sample) !== secondOf(this.clock) && !bracketed) this.guesses.add(Guess.otherTime, address);
    return this.wordOf(sample);
  }

  private write(address: number, role: Role, word: number): void {
    this.visit = undefined;
    this.paging.follow(role, word);
    const inhibits = role.kind === 'command' ? role.inhibits(word) : undefined;
    if (inhibits !== undefined) this.holding = inhibits && !this.inhibited && this.setUpWithoutInhibit();
    if (inhibits === !this.inhibited && !this.holding) return this.moveInhibit(address);
    const write = this.recordedWrite(address, word);
    this.written.set(address, write ?? { word, reads: [] });
    if (write || role.kind === 'pageSelect') return;
    this.guesses.add(Guess.written, address);
    if (role.kind === 'latch') this.cleared.set(address, (this.cleared.get(address) ?? 0) | word);
  }

  /** Passes on to the next recorded write of this word, if there is one before the inhibit moves. */
  private recordedWrite(address: number, word: number): Write | undefined {
    const { clock, timeline } = this;
    const writes = timeline.writes.get(address) ?? [];
    const [from, to] = [timeline.moves[clock.moves - 1]?.index ?? -1, clock.nextMove?.index ?? Infinity];
    for (let i = this.writesPassed.get(address) ?? 0, write; (write = writes[i++]) && write.index < to;) {
      if (write.word !== word || write.index <= from) continue;
      this.writesPassed.set(address, i);
      clock.passWrite(write, writes[i]);
      [write.made, this.overdue] = [true, 0];
      return write;
    }
    return undefined;
  }

  /** Whether the recorded program went on to write settings before it moved the inhibit. */
  private setUpWithoutInhibit(): boolean {
    const { clock, timeline } = this;
    const due = ([address, writes]: [number, Write[]]): boolean =>
      timeline.roleOf(address).kind === 'setting' && writes.some((write) => clock.awaits(write));
    return timeline.ofRelease1 && [...timeline.writes].some(due);
  }

  private moveInhibit(address: number): void {
    const move = this.clock.nextMove;
    if (!move) throw this.lacks(`a further ${this.inhibited ? 'release' : 'setting'} of the inhibit`);
    move.made = true;
    const seconds = this.clock.moveInhibit(move);
    const way = seconds > 0 ? `${seconds} s ahead` : `${-seconds} s back`;
    if (seconds !== 0) this.guesses.add(`The crate's time was set ${way} as the inhibit moved`, address);
  }

  private wordOf({ word, error }: Sample): number {
    if (!error) return word;
    this.failed ||= error.code !== 'fault';
    throw reviveError(error);
  }

  private lacks(what: string): Error {
    return this.end(
      new DeviceError('fault', `The replay of ${this.path} has run out: the recording does not hold ${what}.`),
    );
  }

  private brokenError(): Error {
    const { entry } = this.timeline.end;
    return entry.type === 'damage'
      ? damageError(this.path, entry.offset)
      : cutError(this.path, 'the program has ended');
  }

  private end(error: Error): Error {
    this.failed = true;
    return (this.difference = error);
  }
}
