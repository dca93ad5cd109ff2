import { readCounter, readMany } from '../board/access.js';
import type { Bus } from '../bus/bus.js';
import { poll, type Abortable } from '../bus/poll.js';
import { Mutex, withCleanup } from '../common/async.js';
import { DeviceError } from '../common/errors.js';
import { hex } from '../common/format.js';
import { bind, type Target } from '../registers/bind.js';
import { looksAbsent } from '../registers/generation.js';
import { slt, type SltRegisters } from '../registers/slt.js';

export interface CrateTime {
  seconds: number;
  /** Ticks of 50 ns. */
  subseconds: number;
}

/** Raw counts. The three times are in units of 100 ns. */
export interface SltCounts {
  veto: number;
  deadTime: number;
  runTime: number;
  lostEvents: number;
}

const FIRST_WITH_EVENT_FIFO = 0x3010004;
const TICKS_PER_COARSE = 2000;
/** Whatever waits for a second strobe gives up after this long. */
export const STROBE_MS = 1500;

/** The crate's controller: its clock, inhibit and counters. */
export class Slt {
  readonly revision: number;
  readonly hasEventFifo: boolean;
  readonly registers: SltRegisters;
  /** @internal */
  readonly target: Target;
  private readonly bus: Bus;
  private readonly lift = { mutex: new Mutex(), users: 0, ours: false };

  /** @internal */
  constructor(bus: Bus) {
    this.bus = bus;
    this.revision = bus.read(slt.revision.offset);
    if (looksAbsent(this.revision)) {
      throw new DeviceError(
        'missing',
        `No SLT answers on ${bus.device}: its revision reads ${hex(this.revision)}. ` +
          'Check that this is the right device and BAR, and that the crate is powered.',
      );
    }
    this.hasEventFifo = this.revision >= FIRST_WITH_EVENT_FIFO;
    // In the table, the event FIFO's registers are those of generation 3.
    this.target = { bus, base: 0, generation: this.hasEventFifo ? 3 : 1, name: 'the SLT' };
    this.registers = bind(slt, this.target);
  }

  time(): CrateTime {
    const { seconds, subseconds, revision } = this.registers;
    const words = readMany(this.bus, [subseconds, seconds, subseconds, seconds, revision]);
    this.checkRevision(words[4]!);
    const [first, again] = [words[0]!, words[2]!].map((word) => {
      const { coarse, fine } = subseconds.decode(word);
      return coarse * TICKS_PER_COARSE + fine;
    }) as [number, number];
    // A strobe between the first two reads would pair the old ticks with the new second.
    return again < first ? { seconds: words[3]!, subseconds: again } : { seconds: words[1]!, subseconds: first };
  }

  /** Whether the boards are kept from triggering. */
  inhibited(): boolean {
    const { status } = this.registers;
    const word = status.read();
    if (looksAbsent(word)) this.checkPresent();
    return status.decode(word).inhibit;
  }

  /** Sets the inhibit, and waits for the second strobe at which it takes hold. */
  async inhibit({ signal }: Abortable = {}): Promise<void> {
    this.registers.control.update({ softwareInhibit: true });
    this.registers.command.strobe('setInhibit');
    await this.atStrobe(() => this.inhibited(), 'set its inhibit', signal);
  }

  /** Releases the inhibit, and waits for the second strobe at which the boards begin to trigger. */
  async release({ signal }: Abortable = {}): Promise<void> {
    this.registers.command.strobe('releaseInhibit');
    await this.atStrobe(() => !this.inhibited(), 'release its inhibit (is another inhibit source active?)', signal);
  }

  /** @internal Lifts the inhibit for work outside a run. Work that nests or overlaps waits for the strobes only once. */
  whileReleased<T>(work: () => Promise<T>, { signal }: Abortable = {}): Promise<T> {
    const { lift } = this;
    const enter = async (): Promise<void> => {
      signal?.throwIfAborted();
      if (!this.inhibited()) return;
      lift.ours = true;
      await this.release({ signal });
    };
    const leave = async (): Promise<void> => {
      if (--lift.users > 0 || !lift.ours) return;
      lift.ours = false;
      await this.inhibit();
    };
    lift.users++;
    return withCleanup(
      () => lift.mutex.run(enter).then(work),
      () => lift.mutex.run(leave),
    );
  }

  /** Waits for the next second strobe, and returns the second that it began. */
  async nextSecond({ signal }: Abortable = {}): Promise<number> {
    let last = this.time();
    const passed = (): boolean => {
      const before = last;
      last = this.time();
      // A clock that was just set back may repeat its second.
      return last.seconds !== before.seconds || last.subseconds < before.subseconds;
    };
    await this.atStrobe(passed, 'begin a new second', signal);
    return last.seconds;
  }

  counters(): SltCounts {
    const { bus, registers: r } = this;
    const counts = {
      veto: readCounter(bus, r.vetoCounterHigh, r.vetoCounterLow),
      deadTime: readCounter(bus, r.deadTimeHigh, r.deadTimeLow),
      runTime: readCounter(bus, r.runTimeHigh, r.runTimeLow),
      lostEvents: readCounter(bus, r.lostEventsHigh, r.lostEventsLow),
    };
    this.checkPresent();
    return counts;
  }

  /** The faults that the SLT has latched, in words. `registers.status.clear` forgets them. */
  problems(): string[] {
    const status = this.registers.status.fields();
    this.checkPresent();
    const faults = [
      [status.watchdog, 'the watchdog has fired'],
      [status.pixelBusError, 'the pixel bus had an error'],
      [status.clockErrors !== 0, 'a clock had an error'],
      [(status.ppsError || status.gpsError) && this.registers.control.get('ppsFromGps'), 'the GPS signal failed'],
      [status.vttError, 'the termination voltage failed'],
      [status.fanError, 'a fan failed'],
    ] as const;
    return faults.filter(([present]) => present).map(([, text]) => text);
  }

  /** @internal */
  checkPresent(): void {
    this.checkRevision(this.registers.revision.read());
  }

  private checkRevision(word: number): void {
    if (word === this.revision) return;
    throw new DeviceError(
      'lost',
      `The device ${this.bus.device} is gone: the SLT's revision reads ${hex(word)}. ` +
        "Check the crate's power and its link, then open it again.",
    );
  }

  private async atStrobe(condition: () => boolean, what: string, signal?: AbortSignal): Promise<void> {
    if (await poll(this.bus.clock, condition, STROBE_MS, signal)) return;
    throw new DeviceError('timeout', `The SLT did not ${what} within ${STROBE_MS} ms. Check its second strobe.`);
  }
}
