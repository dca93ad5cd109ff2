import { fromNative, loadAddon, type NativeHandle } from '../addon.js';
import type { FaultOptions } from './faults.js';
import type { Scenario } from './schema.js';

// These mirror the structs of native/sim/scenario.h.

export const Source = { quiet: 0, pulses: 1, samples: 2, hits: 3, flood: 4 } as const;

export interface ShapeSpec {
  rise?: number;
  flat?: number;
  decay?: number;
}

export interface TrainSpec {
  rate: number;
  periodic?: boolean;
  phase?: number;
  spectrum: { low: number; high: number; spread?: number; weight?: number }[];
}

export interface ChannelSpec {
  source: number;
  train?: TrainSpec;
  shape?: ShapeSpec;
  recording?: number;
  noise?: number;
  gainFactor?: number;
  baselineShift?: number;
}

export interface BoardSpec {
  slot: number;
  version?: number;
  channelVersion?: number;
  id?: number;
  extras?: boolean;
  veto?: boolean;
  gainSpread?: number;
  offsetSpread?: number;
  widthSpread?: number;
  linkLossEvery?: number;
  wiring?: readonly number[];
  channels: ChannelSpec[];
}

export interface FaultSpec extends FaultOptions {
  kind: number;
  at?: number;
}

export interface CrateSpec extends Omit<Scenario, 'clock' | 'everyBoard' | 'boards' | 'faults'> {
  realClock: boolean;
  recordings: Uint16Array[];
  boards: BoardSpec[];
  faults: FaultSpec[];
}

/** Times are milliseconds since opening, unless they belong to a spec. */
export interface SimAddon {
  /** Whether this processor has the vector path. */
  readonly vectorised: boolean;
  open(spec: CrateSpec): NativeHandle;
  now(crate: NativeHandle): number;
  lag(crate: NativeHandle): number;
  /** Unix time. */
  startTime(crate: NativeHandle): number;
  /** Works for a few milliseconds at most. Returns whether it has arrived. */
  advance(crate: NativeHandle, time: number): boolean;
  injectPulse(
    crate: NativeHandle,
    slot: number,
    channel: number,
    shape: ShapeSpec,
    height: number,
    delay: number,
  ): void;
  injectWaveform(crate: NativeHandle, slot: number, channel: number, samples: Uint16Array): void;
  setFault(crate: NativeHandle, fault: FaultSpec, present: boolean): void;
  resetTruth(crate: NativeHandle): void;
  samplesFiltered(crate: NativeHandle): number;
  /** Made, lost and discarded, for each channel of each slot. */
  tallies(crate: NativeHandle): Float64Array;
  /** Nine numbers each, in the order of LoggedTrigger. */
  triggers(crate: NativeHandle): Float64Array;
  /** Four numbers each, in the order of SecondCount. */
  seconds(crate: NativeHandle): Float64Array;
  /** Gain, offset and width, for each channel. */
  responses(crate: NativeHandle, slot: number): Float64Array;
  /** The offset, then the gains. */
  dacs(crate: NativeHandle, slot: number): Float64Array;
  /** The idle word, then those of recent triggers. */
  pixelWords(crate: NativeHandle, slot: number): Float64Array;
  interruptLines(crate: NativeHandle, slot: number): Float64Array;
  violations(crate: NativeHandle): string[];
  tolerated(crate: NativeHandle): string[];
  unmodelled(crate: NativeHandle): string[];
}

/** Calls into the software crate, and throws what it refuses as an InputError or a DeviceError. */
export function native<Result>(call: (sim: SimAddon) => Result): Result {
  const { sim } = loadAddon<{ sim: SimAddon }>();
  try {
    return call(sim);
  } catch (error) {
    throw fromNative(error);
  }
}
