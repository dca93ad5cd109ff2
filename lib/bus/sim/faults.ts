/** The faults that the software crate can play, in the order of Fault::Kind in native/sim/scenario.h. */
export const FAULTS = [
  'stuckBusy',
  'pllUnlocked',
  'stuckAdcBit',
  'deadChannel',
  'missedStrobe',
  'boardPulled',
  'deviceGone',
  'powerFail',
  'ramError',
  'analogMismatch',
  'faultyFifoPointers',
  'boardIdError',
  'pixelBusError',
  'sltError',
  'externalInhibit',
  'noExternalStrobe',
] as const;

export type FaultName = (typeof FAULTS)[number];

/** The faults that belong to no slot. */
export const CRATE_FAULTS: readonly FaultName[] = ['deviceGone', 'sltError', 'externalInhibit', 'noExternalStrobe'];

export interface FaultOptions {
  /** Needed for the faults of a board. */
  slot?: number;
  /** Of `stuckAdcBit` and `deadChannel`. The default is 0. */
  channel?: number;
  /** Of `stuckAdcBit`, or of the SLT's Status for `sltError`. The default is 3. */
  bit?: number;
  /** Of `externalInhibit`: 1 to 3, enabled by bit 6 + source of the SLT's Control. The default is 1. */
  source?: number;
  /** What the stuck bit, or every bit of a device that is gone, reads as. The default is 1. */
  level?: 0 | 1;
  /** The strobes that `missedStrobe` misses. The default is all, until the fault is cleared. */
  count?: number;
  /** The fault ends by itself after this time. */
  seconds?: number;
}

const OWNERS = {
  channel: ['stuckAdcBit', 'deadChannel'],
  bit: ['stuckAdcBit', 'sltError'],
  source: ['externalInhibit'],
  level: ['stuckAdcBit', 'deviceGone'],
  count: ['missedStrobe'],
};

/** The first option given that belongs to another fault. */
export function misplacedOption(name: FaultName, options: FaultOptions): string | undefined {
  const keys = Object.keys(OWNERS) as (keyof typeof OWNERS)[];
  return keys.find((key) => options[key] !== undefined && !OWNERS[key].includes(name));
}
