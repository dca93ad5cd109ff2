import type { Clock } from '../../bus/bus.js';
import { STROBE_MS, type Slt } from '../../crate/slt.js';
import { DeviceError } from '../../common/errors.js';
import { TICKS_PER_SECOND } from '../../common/geometry.js';
import type { RunNotes } from './notes.js';

/** After a strobe, the time for the last triggers to reach the FIFOs and for the counters to latch. */
const SETTLE_TICKS = TICKS_PER_SECOND / 200;

/** Opens and closes a run with the SLT's inhibit, which moves only at second strobes. It never waits. */
export class Gate {
  /** The crate's clock, held back until what belongs to the second before has settled. */
  second: number;
  readonly start: number;
  /** The first second after the run, once that is known. */
  end = Infinity;
  /** The inhibit has taken hold again, so the FIFOs get nothing more. */
  closed = false;
  private readonly slt: Slt;
  private readonly clock: Clock;
  private readonly notes: RunNotes;
  private readonly seconds: number;
  private opened = false;
  private secondChangedAt: number;

  /** Releases the inhibit. */
  constructor(slt: Slt, clock: Clock, notes: RunNotes, seconds = Infinity) {
    this.slt = slt;
    this.clock = clock;
    this.notes = notes;
    this.seconds = seconds;
    this.start = this.command('releaseInhibit');
    this.second = this.start - 1;
    this.secondChangedAt = clock.now();
  }

  /** Reads the clock, and moves the inhibit when that is due. */
  update(stopRequested: boolean): void {
    this.readClock();
    if (this.closed || this.second < this.start) return;
    if (!this.opened) this.checkOpened();
    if (this.end === Infinity && (stopRequested || this.second >= this.start + this.seconds - 1)) {
      this.end = this.command('setInhibit');
      if (this.end > this.start + this.seconds) {
        this.notes.warn(
          `The readout was held up, so the run lasted ${this.end - this.start} s and not ${this.seconds}.`,
        );
      }
    }
    if (this.second < this.end) return;
    this.closed = this.slt.inhibited();
    if (!this.closed && this.second > this.end) {
      throw new DeviceError('timeout', 'The SLT did not set its inhibit at the end of the run.');
    }
  }

  /** A time stamp as ticks since the run began, which a double holds exactly. */
  ticksIntoRun(seconds: number, subseconds: number): number {
    return (seconds - this.start) * TICKS_PER_SECOND + subseconds;
  }

  private readClock(): void {
    const now = this.clock.now();
    const { seconds, subseconds } = this.slt.time();
    const settled = subseconds < SETTLE_TICKS ? seconds - 1 : seconds;
    if (settled > this.second) {
      this.second = settled;
      this.secondChangedAt = this.clock.now();
    } else if (now - this.secondChangedAt > 2 * STROBE_MS) {
      throw new DeviceError('timeout', "The SLT's clock has stopped or was set back. Check its second strobe.");
    }
  }

  private checkOpened(): void {
    this.opened = true;
    if (!this.slt.inhibited()) return;
    if (this.slt.registers.control.get('otherInhibits') === 0) {
      throw new DeviceError('timeout', 'The SLT did not release its inhibit at the start of the run.');
    }
    this.notes.warn('Another of its inhibit sources held the crate when the run began.');
  }

  /** Strobes the command, and returns the second at which it takes, or took, hold. */
  private command(name: 'setInhibit' | 'releaseInhibit'): number {
    const before = this.slt.time().seconds;
    this.slt.registers.command.strobe(name);
    const after = this.slt.time().seconds;
    const inEffect = after !== before && this.slt.inhibited() === (name === 'setInhibit');
    return inEffect ? before + 1 : after + 1;
  }
}
