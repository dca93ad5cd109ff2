import { setTimeout } from 'node:timers/promises';
import type { Clock } from '../bus.js';
import type { Opening } from './format.js';
import type { Entry } from './reader.js';

/** Entries that a replay may pass over: only accesses must match. */
const INCIDENTAL = new Set(['now', 'wall', 'sleep', 'wake', 'link', 'call', 'stop']);
const FINAL = new Set(['close', 'cut', 'damage']);

/** The place that a replay has reached in its session. It stays on the last entry. */
export class Tape {
  next: Entry;
  position = 0;
  onPassed: (entry: Entry) => void = () => {};

  constructor(private readonly entries: Iterator<Entry, void>) {
    this.next = entries.next().value!;
  }

  get ended(): boolean {
    return FINAL.has(this.next.type);
  }

  get atIncidental(): boolean {
    return INCIDENTAL.has(this.next.type);
  }

  advance(): void {
    if (this.ended) return;
    const passed = this.next;
    this.next = this.entries.next().value!;
    this.position++;
    this.onPassed(passed);
  }

  skipIncidental(): Entry {
    while (this.atIncidental) this.advance();
    return this.next;
  }

  stop(): void {
    this.next = { type: 'close' };
  }
}

/** How long a sleeper waits for the rest of the program to do what the recording has before its waking. */
const PATIENCE_MS = 1000;
const READING_MS = 0.001;
/** How much later than in the recording a program may call its run, and how much sooner it may stop it. */
const CUE_SLACK_MS = 10_000;

interface Sleeper {
  /** Undefined once the recording has no waking for it. */
  timer: number | undefined;
  readonly wake: () => void;
}

/**
 * Gives the recorded readings, and wakes sleepers in the recorded order without waiting. Where the program asks for
 * more readings than were recorded, time goes on by what it has slept, so that every deadline still arrives.
 */
export class TapeClock implements Clock {
  readonly virtual: boolean;
  private readonly sleepers = new Set<Sleeper>();
  private latest = 0;
  private slept = 0;
  private wallAhead: number;
  private waking = false;
  private stopped = false;
  private stopHeldSince: number | undefined;

  constructor(
    private readonly tape: Tape,
    { virtual, time }: Opening,
  ) {
    this.virtual = virtual;
    this.wallAhead = time;
    tape.onPassed = (entry) => this.follow(entry);
  }

  now(): number {
    if (this.tape.next.type === 'now') this.tape.advance();
    else this.improvise();
    return this.latest;
  }

  wall(): number {
    const entry = this.tape.next;
    if (entry.type !== 'wall') return this.improvise() + this.wallAhead;
    this.tape.advance();
    return entry.ms;
  }

  pause(ms: number): void {
    this.slept += ms;
  }

  async sleep(ms: number, signal?: AbortSignal): Promise<void> {
    const entry = this.tape.next;
    if (entry.type === 'sleep') this.tape.advance();
    signal?.throwIfAborted();
    if (entry.type === 'sleep' && !this.stopped) await this.awaitWaking(entry.timer, signal);
    else await new Promise(setImmediate);
    signal?.throwIfAborted();
    this.pause(ms);
  }

  /** A recorded stop is played without the program, since it may have been Ctrl-C. */
  async cue(kind: 'call' | 'stop', made: () => boolean): Promise<boolean> {
    const [entry, now] = [this.tape.next, performance.now()];
    if (entry.type !== kind) return kind === 'stop' && made() && now - (this.stopHeldSince ??= now) > CUE_SLACK_MS;
    const end = now + 1000 * entry.seconds + CUE_SLACK_MS;
    while (kind === 'call' && !made() && performance.now() < end) await setTimeout(1);
    this.stopHeldSince = undefined;
    this.tape.advance();
    return true;
  }

  /** Once the replay has ended, nobody waits for the recording. */
  stop(): void {
    this.stopped = true;
    for (const sleeper of this.sleepers) sleeper.wake();
  }

  private improvise(): number {
    this.latest += this.slept + READING_MS;
    this.slept = 0;
    return this.latest;
  }

  private awaitWaking(timer: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      let position = this.tape.position;
      const patience = setInterval(() => {
        if (position === this.tape.position) this.force(sleeper);
        position = this.tape.position;
      }, PATIENCE_MS);
      const wake = (): void => {
        this.sleepers.delete(sleeper);
        clearInterval(patience);
        signal?.removeEventListener('abort', wake);
        resolve();
      };
      const sleeper: Sleeper = { timer, wake };
      signal?.addEventListener('abort', wake);
      this.sleepers.add(sleeper);
      this.wakeSoon();
    });
  }

  private force(sleeper: Sleeper): void {
    while (this.sleepers.has(sleeper) && this.tape.atIncidental) this.tape.advance();
    sleeper.wake();
  }

  private follow(entry: Entry): void {
    if (entry.type === 'now') {
      this.latest = Math.max(this.latest, entry.ms);
      this.slept = 0;
    }
    if (entry.type === 'wall') this.wallAhead = entry.ms - this.latest;
    if (entry.type === 'wake' || entry.type === 'sleep') {
      for (const sleeper of this.sleepers) {
        if (sleeper.timer !== entry.timer) continue;
        // A number is used again without a waking where the sleep was aborted.
        if (entry.type === 'wake') sleeper.wake();
        else sleeper.timer = undefined;
      }
    }
    this.wakeSoon();
  }

  private wakeSoon(): void {
    if (this.waking || this.sleepers.size === 0 || this.tape.next.type !== 'wake') return;
    this.waking = true;
    setImmediate(() => {
      while (this.tape.next.type === 'wake') this.tape.advance();
      this.waking = false;
    });
  }
}
