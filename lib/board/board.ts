import type { Bus } from '../bus/bus.js';
import type { Abortable } from '../bus/poll.js';
import { Mutex } from '../common/async.js';
import { DeviceError } from '../common/errors.js';
import { hex } from '../common/format.js';
import { ALL_CHANNELS, VETO_CHANNELS, type Generation } from '../common/geometry.js';
import { bind, type Target } from '../registers/bind.js';
import { flt, type FltRegisters } from '../registers/flt.js';
import { looksAbsent } from '../registers/generation.js';
import { SLOT_STRIDE, type Extra } from '../registers/table.js';
import { Adc } from './adc.js';
import { Analog } from './analog.js';
import { capture, type CapturingCrate } from './capture.js';
import { probeExtra } from './extras.js';
import { Filter } from './filter.js';
import type { Firmware } from './firmware.js';
import { readHealth, type BoardHealth } from './health.js';
import { Histograms } from './histogram.js';
import { HitRates } from './hit-rates.js';
import { Interrupts } from './interrupts.js';
import { setModes, type BoardMode } from './mode.js';
import { Pixels } from './pixels.js';
import { BoardPulser } from './pulser.js';
import { allIdle } from './together.js';

export type { BoardMode };

/** What a board needs of its crate. */
export interface Backplane extends CapturingCrate {
  readonly bus: Bus;
  /** True from the end of a run's preparation to the end of the run. */
  readonly takingData: boolean;
  /** Throws if the whole crate has stopped answering. */
  checkPresent(): void;
}

/** One FLT. */
export class Board {
  readonly slot: number;
  readonly firmware: Firmware;
  readonly generation: Generation;
  readonly registers: FltRegisters;
  readonly analog: Analog;
  readonly filter: Filter;
  readonly hitRates: HitRates;
  readonly histograms: Histograms;
  readonly adc: Adc;
  readonly pulser: BoardPulser;
  readonly pixels: Pixels;
  readonly interrupts: Interrupts;
  /** @internal */
  readonly bus: Bus;
  /** @internal */
  readonly target: Target;
  /** @internal What `has` found. */
  readonly extras: Partial<Record<Extra, boolean>> = {};
  /** @internal */
  readonly captures = new Mutex();
  /** @internal */
  readonly backplane: Backplane;

  /** @internal */
  constructor(backplane: Backplane, slot: number, firmware: Firmware) {
    this.backplane = backplane;
    this.bus = backplane.bus;
    this.slot = slot;
    this.firmware = firmware;
    this.generation = firmware.generation;
    this.target = {
      bus: this.bus,
      base: slot * SLOT_STRIDE,
      generation: this.generation,
      name: `slot ${slot}`,
      has: (extra) => this.has(extra),
    };
    this.registers = bind(flt, this.target);
    this.analog = new Analog(this);
    this.pixels = new Pixels(this);
    this.filter = new Filter(this, this.pixels);
    this.hitRates = new HitRates(this);
    this.histograms = new Histograms(this);
    this.adc = new Adc(this);
    this.pulser = new BoardPulser(this);
    this.interrupts = new Interrupts(this);
  }

  /** The 48-bit serial number. */
  id(): number {
    return this.registers.boardIdHigh.get('value') * 2 ** 32 + this.registers.boardIdLow.read();
  }

  health(): BoardHealth {
    return readHealth(this);
  }

  /** Whether the firmware has registers that came late in generation 3. Each is probed once. */
  has(extra: Extra): boolean {
    if (this.extras[extra] === undefined) probeExtra([this], extra);
    return this.extras[extra]!;
  }

  /** The channels that exist in a mode, by default the present one. No register tells veto firmware, so its mode does. */
  channels(mode: BoardMode | number = this.registers.control.get('mode')): readonly number[] {
    return mode === 'veto' ? VETO_CHANNELS : ALL_CHANNELS;
  }

  /** Manual, section 6. A board takes triggers in every mode but standby, unless the SLT inhibits them. */
  setMode(mode: BoardMode, options?: Abortable): Promise<void> {
    return setModes([{ board: this, mode }], options);
  }

  /** Triggers every enabled channel at once. */
  softwareTrigger(): void {
    this.registers.command.strobe('softwareTrigger');
  }

  /** Outside a run: 2048 samples of each channel, by channel. One that does not answer the trigger is left out. */
  capture(channels: readonly number[] = ALL_CHANNELS, options?: Abortable): Promise<Map<number, Uint16Array>> {
    return capture(this, channels, options);
  }

  /** Waits, for a second at most, until the busy flag is clear. */
  idle(options?: Abortable): Promise<void> {
    return allIdle([this], options);
  }

  /** @internal Passes on a word read from this board, unless it only shows that the board is gone. */
  trust(word: number): number {
    if (looksAbsent(word)) this.checkPresent();
    return word;
  }

  /** @internal */
  checkPresent(): void {
    const version = this.registers.version.read();
    if (version === this.firmware.words.version) return;
    this.backplane.checkPresent();
    throw new DeviceError(
      'lost',
      `The board in slot ${this.slot} no longer answers: its version reads ${hex(version)}. ` +
        'Check that it is seated and powered, then open the crate again.',
    );
  }

  /** @internal */
  checkNoRun(): void {
    if (!this.backplane.takingData) return;
    throw new DeviceError('busy', `Slot ${this.slot} cannot be set up during a run. Stop the run first.`);
  }
}
