import type { Generation } from './geometry.js';

export type RunMode = 'energy' | 'trace' | 'histogram';

/** What a channel sends on the pixel trigger link to the SLT. */
export type PixelState = 'normal' | 'pattern' | 'off' | 'on';

/** What is connected to a channel. No register holds it. */
export interface DetectorSettings {
  /** ORCA's word for a pixel's number. */
  segment?: number;
  /** The segment's detector, such as FPD or veto. */
  group?: string;
  /** keV = keVOffset + keVPerCount x energy / the filter's length. */
  keVPerCount?: number;
  keVOffset?: number;
}

export interface ChannelSettings extends DetectorSettings {
  enabled: boolean;
  /** In filter units: ADC counts times 2^shaping. */
  threshold: number;
  gain: number;
  /** Whether the channel's hit rate is measured. */
  hitRate: boolean;
  pixel: PixelState;
}

export interface HistogramSettings {
  /** The lower edge of bin 0, in filter units. */
  min: number;
  binExponent: number;
  seconds: number;
  clear: 'auto' | 'user';
  stopIfNotCleared: boolean;
}

export interface BoardSettings {
  slot: number;
  /** In place of the run's mode. */
  mode?: RunMode;
  /** The filter integrates 2^shaping samples. */
  shaping: number;
  gap: number;
  /** Samples kept after a trigger. */
  postTrigger: number;
  offset: number;
  fifoOverflow: 'stop' | 'overwrite';
  fifoDepth: 512 | 64;
  /** The register's period code; 0 is one second on every firmware. */
  hitRatePeriod: number;
  /** The hardware mode of energy and trace runs. */
  filter: 'trapezoid' | 'veto' | 'bipolar';
  /** The register's code for the veto filter's length. */
  boxcar: number;
  poleZero: number;
  energyOffset: number;
  interruptMask: number;
  led: boolean;
  histogram: HistogramSettings;
  /** All 24, by channel number. */
  channels: ChannelSettings[];
}

/** What is left out stays as the SLT has it. */
export interface SltSettings {
  /** Where the second strobe comes from: the SLT's own clock, or the experiment's GPS pulse. */
  strobe?: 'internal' | 'external';
  /** The sources besides software that may inhibit the crate, from 1 to 3. */
  inhibits?: number[];
}

/** Settings with every default filled in, in register units. */
export interface CrateSettings {
  crate: number;
  /** Where energy events are read; left out, the SLT's FIFO is used where that is possible. */
  readout?: 'flt' | 'slt' | 'server';
  slt?: SltSettings;
  boards: BoardSettings[];
}

/** The samples that a board's filter sums. Energies and thresholds are ADC counts times this. */
export function filterLength(
  { filter, boxcar, shaping }: Pick<BoardSettings, 'filter' | 'boxcar' | 'shaping'>,
  generation: Generation,
): number {
  return filter === 'veto' ? boxcarSamples(boxcar, generation) : 2 ** shaping;
}

export function boxcarSamples(code: number, generation: Generation): number {
  return generation === 3 ? 2 ** code : code + 1;
}
