import type { PixelState } from '../common/settings.js';

/** In register units, or as text with a unit: `'40 counts'`, `'3.2 us'`. */
export type Quantity = number | string;

export interface ChannelInput {
  enabled?: boolean | undefined;
  threshold?: Quantity | undefined;
  gain?: number | undefined;
  hitRate?: boolean | undefined;
  pixel?: PixelState | undefined;
}

export interface HistogramInput {
  min?: Quantity | undefined;
  binExponent?: number | undefined;
  seconds?: Quantity | undefined;
  clear?: 'auto' | 'user' | undefined;
  stopIfNotCleared?: boolean | undefined;
}

/** A channel's keys stand here for every channel that lacks its own. */
export interface BoardInput extends ChannelInput {
  slot: number;
  shaping?: Quantity | undefined;
  gap?: Quantity | undefined;
  postTrigger?: Quantity | undefined;
  offset?: number | undefined;
  fifoOverflow?: 'stop' | 'overwrite' | undefined;
  fifoDepth?: 512 | 64 | undefined;
  hitRatePeriod?: Quantity | undefined;
  filter?: 'trapezoid' | 'veto' | 'bipolar' | undefined;
  boxcar?: Quantity | undefined;
  poleZero?: number | undefined;
  energyOffset?: Quantity | undefined;
  interruptMask?: number | undefined;
  led?: boolean | undefined;
  histogram?: HistogramInput | undefined;
  /** By channel (`7`) or range (`'8-15'`), or as a list from channel 0 on. */
  channels?: Record<string, ChannelInput> | ChannelInput[] | undefined;
}

/** A settings file as an object. What it leaves out takes its default. */
export interface SettingsInput {
  version?: 1 | undefined;
  crate?: number | undefined;
  readout?: 'flt' | 'slt' | undefined;
  boards: BoardInput[];
}

/** The path of a settings file, or its content. */
export type SettingsSource = string | SettingsInput;

export interface Warnable {
  /** Told what was rounded, assumed or left out. */
  onWarning?: ((message: string) => void) | undefined;
}
