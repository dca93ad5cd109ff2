import type { BoardSheet } from './board-sheets.js';
import { Labels, type ChannelLabel } from './labels.js';
import type { EventColumns } from './orca/event-columns.js';

/** The bits of a sample's flags. */
export const SampleFlag = { append: 1, inhibit: 2, trigger: 4 } as const;

/** The 12-bit values of samples as they are stored, with their flags in bits 15:13. */
export function sampleValues(stored: Uint16Array): Uint16Array {
  const values = new Uint16Array(stored.length);
  for (let i = 0; i < stored.length; i++) values[i] = stored[i]! & 0xfff;
  return values;
}

export function sampleFlags(stored: Uint16Array): Uint8Array {
  const flags = new Uint8Array(stored.length);
  for (let i = 0; i < stored.length; i++) flags[i] = stored[i]! >>> 13;
  return flags;
}

/** The index of the first sample with the trigger flag, or -1. */
export function findTrigger(stored: Uint16Array): number {
  for (let i = 0; i < stored.length; i++) if (stored[i]! & 0x8000) return i;
  return -1;
}

/** One trigger of one channel. */
export class FltEvent {
  readonly crate: number;
  readonly slot: number;
  readonly channel: number;
  /** The crate's clock: Unix time, if it was set from the host. */
  readonly seconds: number;
  /** Ticks of 50 ns since the second began. */
  readonly subseconds: number;
  /** The board's precision bits. Bit 0 is set where the trigger lies in the later half of the tick. */
  readonly precision: number;
  /** In filter units: ADC counts times 2^shaping. */
  readonly energy: number;
  /** The board's event counter, which wraps. It is 0 on firmware without one. */
  readonly eventId: number;
  /** `EventFlag` bits: reasons to distrust the event. */
  readonly flags: number;
  /** A bit for each channel of the board that triggered with this one. It is 0 for an event read through the SLT. */
  readonly channelMap: number;
  /** How many channels triggered together. */
  readonly multiplicity: number;
  /** This and the next three are the bipolar filter's results, for an event read through the SLT. Otherwise 0. */
  readonly peakTime: number;
  readonly peakHeight: number;
  readonly valleyTime: number;
  readonly valleyDepth: number;
  readonly #trace: Uint16Array | undefined;
  readonly #sheets: BoardSheet[];
  #samples: Uint16Array | undefined;
  #sampleFlags: Uint8Array | undefined;

  /** @internal */
  constructor(columns: EventColumns, i: number, trace: Uint16Array | undefined, sheets: BoardSheet[]) {
    this.crate = columns.crate[i]!;
    this.slot = columns.slot[i]!;
    this.channel = columns.channel[i]!;
    this.seconds = columns.seconds[i]!;
    this.subseconds = columns.subseconds[i]!;
    this.precision = columns.precision[i]!;
    this.energy = columns.energy[i]!;
    this.eventId = columns.eventId[i]!;
    this.flags = columns.flags[i]!;
    this.channelMap = columns.channelMap[i]!;
    this.multiplicity = columns.multiplicity[i]!;
    this.peakTime = columns.peakTime[i]!;
    this.peakHeight = columns.peakHeight[i]!;
    this.valleyTime = columns.valleyTime[i]!;
    this.valleyDepth = columns.valleyDepth[i]!;
    this.#trace = trace;
    this.#sheets = sheets;
  }

  /** The number of its channel's pixel, if the settings give one. */
  get segment(): number | undefined {
    return this.#label.segment;
  }

  /** Its channel's detector, such as FPD or veto, if the settings give one. */
  get group(): string | undefined {
    return this.#label.group;
  }

  /** Its energy, if its channel is calibrated: keVOffset + keVPerCount × energy / 2^shaping. */
  get keV(): number | undefined {
    return this.#label.toKeV?.(this.energy);
  }

  /** Nanoseconds on the crate's clock, exact to 25 ns. */
  get timestamp(): bigint {
    // `>>> 0` and `asIntN` change nothing, but let the compiler use machine words, which is thirty times faster.
    const within = (this.subseconds * 50 + (this.precision & 1) * 25) >>> 0;
    return BigInt.asIntN(64, BigInt(this.seconds >>> 0) * 1_000_000_000n + BigInt(within));
  }

  /** The trace, if there is one: 2048 ADC values of 12 bits, 50 ns apart, in time order. */
  get samples(): Uint16Array | undefined {
    return (this.#samples ??= this.#trace && sampleValues(this.#trace));
  }

  /** The `SampleFlag` bits of each of `samples`. */
  get sampleFlags(): Uint8Array | undefined {
    return (this.#sampleFlags ??= this.#trace && sampleFlags(this.#trace));
  }

  get #label(): ChannelLabel {
    return Labels.of(this.#sheets).at(this.crate, this.slot, this.channel);
  }
}
