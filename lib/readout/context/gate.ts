import type { Clock } from '../../bus/bus.js';
import { DeviceError } from '../../common/errors.js';
import { TICKS_PER_SECOND } from '../../common/geometry.js';
import { STROBE_MS, type Slt } from '../../crate/slt.js';
import type { LiveTime } from './live-time.js';

/** After a strobe, the time for the last triggers to reach the FIFOs and for the counters to latch. */
const SETTLE_TICKS = TICKS_PER_SECOND / 200;
/** Between two strobes, the clock has no news. */
const LOOK_EVERY_MS = 200;
const CLOSING_TRIES = 2;

/**
 * Opens and closes a run with the SLT's inhibit, which moves only at second strobes. It never waits. New settings close
 * it and open it again; a pause leaves it open.
 */
export class Gate {
  /** The crate's clock, held back until what belongs to the second before has settled. */
  second: number;
  /** How far into that second the clock was last seen, from 0 to 1. */
  fraction = 0;
  readonly runStart: number;
  readonly plannedEnd: number;
  /** The first second of this opening, and the first after it once that is known. */
  start: number;
  end = Infinity;
  /** The inhibit has taken hold again, so the FIFOs get nothing more. */
  closed = false;
  closingTries = 0;
  readonly live: LiveTime;
  private readonly slt: Slt;
  private readonly clock: Clock;
  private paused = false;
  private mustOpen = true;
  /** On the bus's clock. */
  private strobeAt = 0;
  private nextLookAt = -Infinity;
  private secondChangedAt: number;

  /** Releases the inhibit. */
  constructor(slt: Slt, clock: Clock, live: LiveTime, seconds = Infinity) {
    this.slt = slt;
    this.clock = clock;
    this.live = live;
    this.start = this.runStart = this.command('releaseInhibit');
    this.plannedEnd = this.start + seconds;
    this.second = this.start - 1;
    this.secondChangedAt = clock.now();
    // A strobe may spoil the first look, but not the next one too.
    const look = (): boolean => live.beginSecond(slt.time(), false);
    if (!look()) look();
  }

  /** Reads the clock, and moves the inhibit when that is due. */
  update(stopRequested: boolean, inhibitedByProgram = false): void {
    this.readClock();
    if (this.closed || this.second < this.start) return;
    if (this.mustOpen && !inhibitedByProgram) this.checkOpened();
    if (this.end === Infinity && (stopRequested || this.second >= this.plannedEnd - 1)) this.close();
    if (this.second < this.end) return;
    this.closed = this.slt.inhibited();
    if (this.closed) return;
    // The program may have released the inhibit itself.
    if (this.closingTries === CLOSING_TRIES) {
      throw new DeviceError('timeout', 'The SLT did not set its inhibit at the end of the run.');
    }
    this.close();
  }

  /** Each of these three returns the second at which it takes hold. */
  pause(paused: boolean): number {
    this.paused = paused;
    this.mustOpen = false;
    return this.command(paused ? 'setInhibit' : 'releaseInhibit');
  }

  close(): number {
    this.mustOpen = false;
    this.closingTries++;
    return (this.end = this.command('setInhibit'));
  }

  reopen(): number {
    this.start = this.paused ? this.nextStrobe() : this.command('releaseInhibit');
    this.end = Infinity;
    this.closed = false;
    this.closingTries = 0;
    return this.start;
  }

  nextStrobe(): number {
    return this.slt.time().seconds + 1;
  }

  /** A time stamp as ticks since the gate opened, which a double holds exactly. */
  ticksIntoRun(seconds: number, subseconds: number): number {
    return (seconds - this.start) * TICKS_PER_SECOND + subseconds;
  }

  protected readClock(): void {
    const now = this.clock.now();
    if (now < this.nextLookAt && !this.live.othersEnabled) {
      this.fraction = 1 - (this.strobeAt - now) / 1000;
      return;
    }
    const time = this.slt.time();
    const open = time.seconds >= this.start && time.seconds < this.end;
    if (time.seconds > this.second) {
      this.secondChangedAt = this.clock.now();
      if (time.subseconds >= SETTLE_TICKS && this.live.beginSecond(time, open)) this.second = time.seconds;
    } else if (now - this.secondChangedAt > 2 * STROBE_MS) {
      throw new DeviceError('timeout', "The SLT's clock has stopped or was set back. Check its second strobe.");
    } else if (open && this.live.othersEnabled) {
      this.live.lookAgain(this.second);
    }
    if (time.seconds !== this.second) return;
    this.fraction = Math.min(time.subseconds / TICKS_PER_SECOND, 1);
    this.strobeAt = now + 1000 * (1 - this.fraction);
    this.nextLookAt = Math.min(this.strobeAt, now + LOOK_EVERY_MS);
  }

  private checkOpened(): void {
    this.mustOpen = false;
    if (this.second > this.start || !this.live.inhibited || this.live.othersEnabled) return;
    throw new DeviceError('timeout', 'The SLT did not release its inhibit at the start of the run.');
  }

  /** Strobes the command, and returns the second at which it takes, or took, hold. */
  protected command(name: 'setInhibit' | 'releaseInhibit'): number {
    const before = this.slt.time().seconds;
    this.slt.registers.command.strobe(name);
    const after = this.slt.time().seconds;
    const inEffect = after !== before && this.slt.inhibited() === (name === 'setInhibit');
    return inEffect ? before + 1 : after + 1;
  }
}
