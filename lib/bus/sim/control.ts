import { checkInteger, InputError } from '../../common/errors.js';
import { CHANNELS, SLOTS } from '../../common/geometry.js';
import type { NativeHandle } from '../addon.js';
import { advance } from './clock.js';
import { CRATE_FAULTS, FAULTS, misplacedOption, type FaultName, type FaultOptions } from './faults.js';
import { LIMITS } from './limits.js';
import { native, type SimAddon } from './native.js';
import { checkSamples } from './samples.js';
import { checksumOf, countsOf, secondsOf, triggersOf } from './truth.js';
import type { LoggedTrigger, SecondCount, TriggerCounts } from './truth.js';

/** Times are seconds. With only a height, the pulse is flat for so long that its energy is height x 2^shaping. */
export interface PulseOptions {
  /** ADC counts at the default gain. */
  height: number;
  /** From now until it begins. */
  delay?: number;
  rise?: number;
  flat?: number;
  decay?: number;
}

export type UnmodelledFeature = 'veto' | 'bipolar' | 'poleZero' | 'boxcar' | 'energyOffset' | 'shapedTestPulse';

const FINDINGS = ['violations', 'tolerated', 'unmodelled', 'tallies', 'seconds', 'triggers'] as const;
type Findings = { [Name in (typeof FINDINGS)[number]]: ReturnType<SimAddon[Name]> };

const checkSlot = (slot: unknown): number => checkInteger('A slot', slot, 1, SLOTS);
const checkChannel = (channel: unknown): number => checkInteger('A channel', channel, 0, CHANNELS - 1);

function checkNumber(what: string, value: unknown, [min, max]: readonly [number, number]): number {
  if (typeof value === 'number' && value >= min && value <= max) return value;
  throw new InputError(`${what} must be a number from ${min} to ${max}, not ${String(value)}.`);
}

/** What a test can do to the software crate, and learn from it, besides going through its registers. */
export class SoftwareCrate {
  readonly #crate: NativeHandle;
  #atClose?: Findings;

  /** @internal */
  constructor(crate: NativeHandle) {
    this.#crate = crate;
  }

  /** Lets time pass at once. On the real clock, the crate stays that far ahead of the host. */
  advance(seconds: number): void {
    advance(this.#crate, 1000 * checkNumber('The seconds to advance', seconds, LIMITS.delay));
  }

  /** Adds a pulse to a channel's analog input. */
  injectPulse(slot: number, channel: number, pulse: PulseOptions): void {
    const { height, delay = 0, rise = 0, decay, flat = decay === undefined ? undefined : 0 } = { ...pulse };
    for (const [key, value] of Object.entries({ height: height ?? NaN, delay, rise, flat, decay })) {
      if (value !== undefined) checkNumber(`A pulse's ${key}`, value, LIMITS[key as keyof typeof LIMITS]);
    }
    const shape = { rise, flat, decay };
    native((sim) => sim.injectPulse(this.#crate, checkSlot(slot), checkChannel(channel), shape, height, delay));
  }

  /** Plays ADC values in place of a channel's source, 2048 samples from now or after an earlier waveform. */
  injectWaveform(slot: number, channel: number, samples: ArrayLike<number>): void {
    const checked = checkSamples('A waveform', samples);
    native((sim) => sim.injectWaveform(this.#crate, checkSlot(slot), checkChannel(channel), checked));
  }

  injectFault(name: FaultName, options: FaultOptions = {}): void {
    this.#setFault(name, options, true);
  }

  /** Ends a fault, on all channels or sources unless one is named. A board that was pulled comes back as at power-up. */
  clearFault(name: FaultName, where: Pick<FaultOptions, 'slot' | 'channel' | 'source'> = {}): void {
    this.#setFault(name, where, false);
  }

  /** The first 100 accesses that no real crate would have answered sensibly, and the number of any further ones. */
  violations(): string[] {
    return this.#finding('violations');
  }

  /** Likewise, the accesses to what this firmware lacks that are no violation only because ORCA makes them too. */
  tolerated(): string[] {
    return this.#finding('tolerated');
  }

  /** Features that are switched on but whose arithmetic is unknown. Events flow with the trapezoid's energies. */
  unmodelled(): UnmodelledFeature[] {
    return [...new Set(this.#finding('unmodelled') as UnmodelledFeature[])];
  }

  /** What became of the triggers of the crate, a board or a channel. */
  counts(slot?: number, channel?: number): TriggerCounts {
    if (slot !== undefined) checkSlot(slot);
    if (channel !== undefined) checkChannel(channel);
    return countsOf(this.#finding('tallies'), slot, channel);
  }

  /** A row for each second and channel with a trigger, in time order. Beyond a million rows, the oldest seconds go. */
  countsBySecond(): SecondCount[] {
    return secondsOf(this.#finding('seconds'));
  }

  /** The first triggers, in the order they were made: as many as the scenario's `triggerLog` asks for. */
  triggers(): LoggedTrigger[] {
    return triggersOf(this.#finding('triggers'));
  }

  /** Sets the counts to 0 and empties the log. */
  forgetTriggers(): void {
    native((sim) => sim.resetTruth(this.#crate));
  }

  /** Of a trace in time order, to compare with a logged trigger's. Flag bits are ignored. */
  checksum(samples: ArrayLike<number>): number {
    return checksumOf(samples);
  }

  /** A source's pulse has the energy (height + offset) x gain x 2^shaping now, and its spread is `width` times as wide. */
  response(slot: number, channel: number): { gain: number; offset: number; width: number } {
    const all = native((sim) => sim.responses(this.#crate, checkSlot(slot)));
    const [gain, offset, width] = all.subarray(3 * checkChannel(channel));
    return { gain: gain!, offset: offset!, width: width! };
  }

  /** The values that the analog board has, which are those of its last finished load. */
  dacs(slot: number): { offset: number; gains: number[] } {
    const [offset, ...gains] = native((sim) => sim.dacs(this.#crate, checkSlot(slot)));
    return { offset: offset!, gains };
  }

  /** The word that a board sends to the SLT between triggers, and the last 256 sent at one since the previous call. */
  pixelLink(slot: number): { idle: number; triggered: number[] } {
    const [idle, ...triggered] = native((sim) => sim.pixelWords(this.#crate, checkSlot(slot)));
    return { idle: idle!, triggered };
  }

  interruptLines(slot: number): { error: boolean; action: boolean } {
    const [error, action] = native((sim) => sim.interruptLines(this.#crate, checkSlot(slot)));
    return { error: error === 1, action: action === 1 };
  }

  /** The seconds by which the model is behind the host, where it cannot keep up with the real clock. */
  lag(): number {
    return native((sim) => sim.lag(this.#crate)) / 1000;
  }

  /** @internal Keeps the findings, so that a test can ask for them after it has closed the crate. */
  keepFindings(): void {
    this.#atClose ??= Object.fromEntries(FINDINGS.map((name) => [name, this.#finding(name)])) as Findings;
  }

  #finding<Name extends keyof Findings>(name: Name): Findings[Name] {
    return this.#atClose?.[name] ?? (native((sim) => sim[name](this.#crate)) as Findings[Name]);
  }

  #setFault(name: FaultName, options: FaultOptions, present: boolean): void {
    const { slot, channel, bit, source, level, count, seconds } = options;
    const kind = FAULTS.indexOf(name);
    if (kind < 0) throw new InputError(`There is no fault named ${String(name)}. Use one of ${FAULTS.join(', ')}.`);
    if (!CRATE_FAULTS.includes(name)) checkInteger(`The slot of ${name}`, slot, 1, SLOTS);
    const misplaced = present && misplacedOption(name, options);
    if (misplaced) throw new InputError(`The option ${misplaced} does not apply to ${name}. Remove it.`);
    if (channel !== undefined) checkChannel(channel);
    if (bit !== undefined) checkInteger(name === 'sltError' ? 'A Status bit' : 'An ADC bit', bit, 0, 11);
    if (source !== undefined) checkInteger('An inhibit source', source, 1, 3);
    if (level !== undefined) checkInteger('A level', level, 0, 1);
    if (count !== undefined) checkInteger('A count of strobes', count, 1, 1e9);
    if (seconds !== undefined) checkNumber("A fault's seconds", seconds, LIMITS.delay);
    native((sim) => sim.setFault(this.#crate, { kind, slot, channel, bit, source, level, count, seconds }, present));
  }
}
