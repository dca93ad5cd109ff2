import { probe, readCounter, readMany } from '../board/access.js';
import type { Bus } from '../bus/bus.js';
import { poll, type Abortable } from '../bus/poll.js';
import { DeviceError } from '../common/errors.js';
import { hex } from '../common/format.js';
import { TICKS_PER_SECOND, type Generation } from '../common/geometry.js';
import { bind, type Target } from '../registers/bind.js';
import { looksAbsent, SLT_KINDS } from '../registers/generation.js';
import { slt, type SltRegisters } from '../registers/slt.js';
import type { Extra } from '../registers/table.js';
import { OwnStart } from './run-owner.js';
import { identifySlt, type SltKind } from './slt-kind.js';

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
  /** 0 where the SLT cannot count them: see `has`. */
  lostEvents: number;
}

/** How the crate's second is kept. */
export interface SltSync {
  /** The second strobe is taken from outside. Without that, runs are not synchronised with the experiment. */
  externalStrobe: boolean;
  /** Latched, as is `ppsError`, and of no meaning on the internal strobe. */
  gpsError: boolean;
  ppsError: boolean;
}

/** In the order of their bits. The others are not named anywhere. */
const INHIBIT_SOURCES = ['software', 'source 1', 'source 2', 'source 3'];
const ALL_LATCHED = 0x7ffff;
const LONGEST_NAP_MS = 100;
export const COUNTS_PER_SECOND = 1e7;
const TICKS_PER_COARSE = 2000;
/** Whatever waits for a second strobe gives up after this long. */
export const STROBE_MS = 1500;

/** The crate's controller: its clock, inhibit and counters. */
export class Slt {
  readonly revision: number;
  readonly kind: SltKind;
  /** Whether it has the FIFO of six-word events, through which a run can read the boards. */
  readonly hasEventFifo: boolean;
  readonly registers: SltRegisters;
  /** @internal */
  readonly target: Target;
  /** @internal What `has` found. */
  readonly extras: Partial<Record<Extra, boolean>> = {};
  /** @internal */
  readonly ownStart: OwnStart;
  private readonly bus: Bus;

  /** @internal */
  constructor(bus: Bus) {
    this.bus = bus;
    ({ revision: this.revision, kind: this.kind } = identifySlt(bus));
    this.hasEventFifo = this.kind === 'katrin';
    const generation = (SLT_KINDS.indexOf(this.kind) + 1) as Generation;
    this.target = { bus, base: 0, generation, name: 'the SLT', has: (extra) => this.has(extra) };
    this.ownStart = new OwnStart(bus);
    this.registers = bind(slt, { ...this.target, bus: this.ownStart });
  }

  /** Whether it has the lost-event counter, `lossCounters`, which came in 2017. That is probed once. */
  has(extra: Extra): boolean {
    if (extra !== 'lossCounters' || this.kind !== 'katrin') return false;
    return (this.extras[extra] ??= probe(this.bus, slt.lostEventsHigh.offset, this));
  }

  /** The 48-bit serial number, or undefined if it fails its checksum. */
  id(): number | undefined {
    const r = this.registers;
    const [high, low] = this.kind === 'auger' ? [r.augerIdHigh, r.augerIdLow] : [r.boardIdHigh, r.boardIdLow];
    const [highWord, lowWord] = readMany(this.bus, [high, low]) as [number, number];
    this.checkPresent();
    const { crcOk, value } = high.decode(highWord);
    return crcOk && !looksAbsent(highWord) ? value * 2 ** 32 + lowWord : undefined;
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

  /** What holds the inhibit: `software`, or `source 1` to `source 3`. Empty while it is released. */
  inhibitSources(): string[] {
    const [control, status] = [this.registers.control.fields(), this.status()];
    const enabled = Number(control.softwareInhibit) | (control.otherInhibits << 1);
    return INHIBIT_SOURCES.filter((_, bit) => status.inhibit && ((status.inhibitSources & enabled) >> bit) & 1);
  }

  /** Sets the inhibit, and waits for the second strobe at which it takes hold. */
  async inhibit({ signal }: Abortable = {}): Promise<void> {
    this.registers.control.update({ softwareInhibit: true });
    this.registers.command.strobe('setInhibit');
    await this.atStrobe(() => this.inhibited(), 'set its inhibit', signal);
    // Another source may be what holds it, and let go before that strobe.
    const sources = this.registers.control.get('otherInhibits') === 0 ? [] : this.inhibitSources();
    if (sources.length > 0 && !sources.includes('software')) await this.nextSecond({ signal });
  }

  /** Releases the inhibit, and waits for the second strobe at which the boards begin to trigger. */
  async release({ signal }: Abortable = {}): Promise<void> {
    this.registers.command.strobe('releaseInhibit');
    await this.atStrobe(() => !this.inhibited(), 'release its inhibit', signal).catch((error: unknown) => {
      const others = signal?.aborted ? [] : this.inhibitSources().filter((source) => source !== 'software');
      if (others.length === 0) throw error;
      throw new DeviceError(
        'timeout',
        `The SLT did not release its inhibit, which is held by ${others.join(' and ')}. End its cause, or disable it.`,
      );
    });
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
      lostEvents: this.has('lossCounters') ? readCounter(bus, r.lostEventsHigh, r.lostEventsLow) : 0,
    };
    this.checkPresent();
    return counts;
  }

  sync(): SltSync {
    const externalStrobe = this.registers.control.get('ppsFromGps');
    const { gpsError, ppsError } = this.status();
    return { externalStrobe, gpsError, ppsError };
  }

  /** The faults that the SLT has latched, in words. They may date from power-up. */
  problems(): string[] {
    const status = this.status();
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

  /** @internal For triggers outside a run: a FIFO that fills with no reader may not empty cleanly. Returns the way back. */
  keepEventsOut(): () => void {
    const { control, pixelBusEnable } = this.registers;
    const [run, slots] = [control.get('run'), pixelBusEnable.get('slots')];
    control.update({ run: false });
    pixelBusEnable.update({ slots: 0 });
    return () => {
      pixelBusEnable.update({ slots });
      control.update({ run });
    };
  }

  /** Clears all that is latched, and returns the `problems` that were. One that lasts is latched again. */
  clearFaults(): string[] {
    const problems = this.problems();
    this.registers.status.write(ALL_LATCHED);
    return problems;
  }

  /** @internal How long a wait for that fraction of a second can sleep, and still wake just before it. */
  napBefore(fraction: number): number {
    const left = 1000 * ((fraction - this.time().subseconds / TICKS_PER_SECOND + 1) % 1);
    // The moment may have passed since the caller looked.
    return left > 1000 - LONGEST_NAP_MS / 10 ? 1 : Math.min(Math.max(left - 2, 1), LONGEST_NAP_MS);
  }

  /** @internal */
  checkPresent(): void {
    this.checkRevision(this.registers.revision.read());
  }

  private status(): ReturnType<Slt['registers']['status']['fields']> {
    const status = this.registers.status.fields();
    this.checkPresent();
    return status;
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
    if (await poll(this.bus.clock, condition, STROBE_MS, signal, () => this.napBefore(1))) return;
    throw new DeviceError('timeout', `The SLT did not ${what} within ${STROBE_MS} ms. Check its second strobe.`);
  }
}
