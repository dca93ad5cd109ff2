import { InputError } from '../../common/errors.js';
import type { StoredError } from './format.js';
import type { Entry } from './reader.js';
import { Paging, type Role, type RoleOf } from './roles.js';

/** A place in the recording: its entry, and its time in milliseconds, with a strobe at each whole second. */
export type Moment = { readonly index: number; readonly at: number };
export type Sample = Moment & { readonly word: number; readonly error?: StoredError };
/** `reads` are those of a setting up to its next write. */
export type Write = Sample & { readonly reads: Sample[]; made?: true };
/** A FIFO's status, with the number of entries taken before it and before the next, and the register read last. */
export type Look = Sample & { readonly taken: number; upTo: number; readonly after?: number };
export type Fifo = { readonly looks: Look[]; length: number; last?: number };

export const secondOf = ({ at }: { at: number }): number => Math.floor(at / 1000);

/** The timeline is held in memory. */
const MAX_WORDS = 50_000_000;
/** Reads of a page that lie further apart may have seen different contents. */
const VISIT_MS = 500;

export function valueIn<K, V>(map: Map<K, V>, key: K, make: () => NoInfer<V>): V {
  return map.get(key) ?? map.set(key, make()).get(key)!;
}

/** A sleep's length is not recorded, so the next reading of the clock is moved up to its end. */
function* withWakingTimes(entries: Iterable<Entry>): Generator<Entry> {
  const held: Entry[] = [];
  for (const entry of entries) {
    if (entry.type === 'now') yield entry;
    if (entry.type === 'now' || entry.type === 'wake') yield* held.splice(0);
    if (entry.type === 'wake' || held.length > 0) held.push(entry);
    else if (entry.type !== 'now') yield entry;
  }
  yield* held;
}

/** A session sorted by address: what each one showed, and when. */
export class Timeline {
  /** Seconds are kept as their distance from `secondOf`. */
  readonly reads = new Map<number, Sample[]>();
  readonly writes = new Map<number, Write[]>();
  readonly fifos = new Map<number, Fifo>();
  /** By register and entry. */
  readonly fifoWords = new Map<number, number[]>();
  /** By `Paging.contentAt`. */
  readonly pages = new Map<string, (Moment & { words: number[] })[]>();
  /** Unix time less the timeline's. */
  readonly walls: Sample[] = [];
  /** Errors that belong to no one register. */
  readonly failures: Sample[] = [];
  /** The commands that moved the inhibit. They set and release it in turn. */
  readonly moves: Write[] = [];
  readonly inhibitedAtFirst: boolean;
  readonly start: number;
  /** Unix time. */
  openedAt = 0;
  /** Whether release 1 made it, which set boards up without the inhibit. */
  ofRelease1 = false;
  /** Whether the crate was release 1's software crate. */
  ofFirstModel = false;
  end!: Moment & { entry: Entry };
  private readonly roles = new Map<number, Role>();
  private readonly paging = new Paging();
  private readonly commands: [Write, boolean | undefined][] = [];
  private firstInhibit: boolean | undefined;
  private lastWrite: Moment = { index: -1, at: NaN };
  private words = 0;

  constructor(
    entries: () => Iterable<Entry>,
    private readonly findRole: RoleOf,
  ) {
    this.start = this.phaseOf(entries());
    let [index, at, ahead] = [0, this.start, -Infinity];
    for (const entry of withWakingTimes(entries())) {
      // The host's clock bridges the time between readings of the crate's, which drifts against it.
      if (entry.type === 'now') at = entry.ms + (ahead = Math.max(ahead, at - entry.ms));
      const ms = this.subsecondsIn(entry);
      if (ms !== undefined) {
        const exact = ms + 1000 * Math.ceil((at - ms - 250) / 1000);
        ahead -= Math.max(at - exact, 0);
        at = exact;
      }
      this.add(entry, { index: index++, at });
    }
    let inhibited = (this.inhibitedAtFirst = this.firstInhibit ?? true);
    for (const [write, inhibits = inhibited] of this.commands) {
      if (inhibits !== inhibited) this.moves.push(write);
      inhibited = inhibits;
    }
  }

  roleOf(address: number): Role {
    return valueIn(this.roles, address, () => this.findRole(address, (other) => this.reads.get(other)?.[0]?.word ?? 0));
  }

  fifo(address: number): Fifo {
    return valueIn(this.fifos, address, () => ({ looks: [], length: 0 }));
  }

  private subsecondsIn(entry: Entry): number | undefined {
    if (entry.type !== 'transfer' || entry.kind !== 'read') return undefined;
    const role = this.roleOf(entry.address);
    return role.kind === 'subseconds' ? role.msOf(entry.words[0]!) : undefined;
  }

  /** How long after a strobe the session began. */
  private phaseOf(entries: Iterable<Entry>): number {
    let first: number | undefined;
    let last = 0;
    for (const entry of withWakingTimes(entries)) {
      if (entry.type === 'now') [first, last] = [first ?? entry.ms, entry.ms];
      const ms = this.subsecondsIn(entry);
      if (ms !== undefined) return ms - last + (first ?? 0);
    }
    return 0;
  }

  private add(entry: Entry, moment: Moment): void {
    this.end = { ...moment, entry };
    if (entry.type === 'open') {
      [this.openedAt, this.ofRelease1] = [entry.time, !entry.driver];
      this.ofFirstModel = entry.simulated && this.ofRelease1;
    }
    if (entry.type === 'wall') this.walls.push({ ...moment, word: entry.ms - moment.at });
    if (entry.type === 'error') {
      const { attempt, error } = entry;
      const sample = { ...moment, word: 0, error };
      const own = attempt.kind === 'read' && ['setting', 'reading'].includes(this.roleOf(attempt.address).kind);
      if (own) this.addRead(attempt.address, sample);
      else this.failures.push(sample);
    }
    if (entry.type !== 'transfer') return;
    if ((this.words += entry.words.length) > MAX_WORDS) {
      throw new InputError(`A recording of over ${MAX_WORDS} words replays only with the release that made it.`);
    }
    const add = entry.kind === 'read' ? 'addRead' : 'addWrite';
    entry.words.forEach((word, i) => this[add](entry.address + i * entry.stride, { ...moment, word }));
  }

  private addWrite(address: number, sample: Sample): void {
    const role = this.roleOf(address);
    this.paging.follow(role, sample.word);
    if (role.kind === 'pageSelect') return;
    const write = { ...sample, reads: [] };
    valueIn(this.writes, address, () => []).push(write);
    if (role.kind === 'command') this.commands.push([write, role.inhibits(sample.word)]);
    this.lastWrite = sample;
  }

  private addRead(address: number, sample: Sample): void {
    const role = this.roleOf(address);
    if (role.kind === 'fifoWord') {
      const fifo = this.fifo(role.fifo);
      if (role.register === role.fifo) fifo.length++;
      fifo.last = role.register;
      if (fifo.looks.length > 0) fifo.looks.at(-1)!.upTo = fifo.length;
      valueIn(this.fifoWords, role.register, () => [])[fifo.length - 1] = sample.word;
      this.paging.follow(role, sample.word);
    } else if (role.kind === 'fifoStatus') {
      const { looks, length, last } = this.fifo(role.fifo);
      const moved = looks.at(-1)?.taken !== length || looks.at(-1)?.after !== last;
      if (moved || this.isNews(looks, sample)) looks.push({ ...sample, taken: length, upTo: length, after: last });
    } else if (role.kind === 'ram') {
      const visits = valueIn(this.pages, this.paging.contentAt(role.window), () => []);
      const [last, place] = [visits.at(-1), (address - role.window) / 4];
      if (!last || place in last.words || sample.at - last.at > VISIT_MS) visits.push({ ...sample, words: [] });
      visits.at(-1)!.words[place] = sample.word;
    } else if (role.kind !== 'subseconds') {
      if (role.kind === 'latch' && role.inhibit) this.firstInhibit ??= (sample.word & role.inhibit) !== 0;
      if (role.kind === 'seconds') sample = { ...sample, word: sample.word - secondOf(sample) };
      const write = role.kind === 'setting' ? this.writes.get(address)?.at(-1) : undefined;
      const series = write?.reads ?? valueIn(this.reads, address, () => []);
      if (this.isNews(series, sample)) series.push(sample);
    }
  }

  /** Polling repeats itself. */
  private isNews(series: Sample[], sample: Sample): boolean {
    const last = series.at(-1);
    const same = last?.word === sample.word && last.error === sample.error;
    return (
      !same ||
      last.index < this.lastWrite.index ||
      sample.at === this.lastWrite.at ||
      secondOf(last) !== secondOf(sample)
    );
  }
}
