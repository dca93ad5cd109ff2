import type { PixelState, RunMode } from '../common/settings.js';

/** In register units, or as text with a unit: `'40 counts'`, `'5 keV'`, `'3.2 us'`. */
export type Quantity = number | string;

export interface ChannelInput {
  enabled?: boolean | undefined;
  threshold?: Quantity | undefined;
  gain?: number | undefined;
  hitRate?: boolean | undefined;
  pixel?: PixelState | undefined;
  segment?: number | undefined;
  group?: string | undefined;
  keVPerCount?: number | undefined;
  keVOffset?: number | undefined;
}

export interface HistogramInput {
  min?: Quantity | undefined;
  binExponent?: number | undefined;
  seconds?: Quantity | undefined;
  clear?: 'auto' | 'user' | undefined;
  stopIfNotCleared?: boolean | undefined;
}

/** A channel's keys stand here for every channel that lacks its own. */
export interface BoardInput extends Omit<ChannelInput, 'segment'> {
  slot: number;
  mode?: RunMode | undefined;
  shaping?: Quantity | undefined;
  gap?: Quantity | undefined;
  postTrigger?: Quantity | undefined;
  offset?: number | undefined;
  fifoOverflow?: 'stop' | 'overwrite' | undefined;
  fifoDepth?: 512 | 64 | undefined;
  hitRatePeriod?: Quantity | undefined;
  filter?: 'trapezoid' | 'veto' | 'bipolar' | undefined;
  boxcar?: Quantity | undefined;
  /** The step, or the preamplifier's decay time. */
  poleZero?: Quantity | undefined;
  energyOffset?: Quantity | undefined;
  interruptMask?: number | undefined;
  led?: boolean | undefined;
  histogram?: HistogramInput | undefined;
  /** By channel (`7`) or range (`'8-15'`), or as a list from channel 0 on. */
  channels?: Record<string, ChannelInput> | ChannelInput[] | undefined;
}

export interface SltInput {
  strobe?: 'internal' | 'external' | undefined;
  inhibits?: number[] | undefined;
}

/** A settings file as an object. What it leaves out takes its default. */
export interface SettingsInput {
  version?: 1 | undefined;
  crate?: number | undefined;
  readout?: 'flt' | 'slt' | 'server' | undefined;
  slt?: SltInput | undefined;
  /** A detector table or several, relative to the settings file. */
  table?: string | string[] | undefined;
  boards: BoardInput[];
}

/** The same with the short cuts that a person may take: slots such as `'2-9'`, and a table in place of `boards`. */
export interface SettingsFile extends Omit<SettingsInput, 'boards'> {
  boards?: (Omit<BoardInput, 'slot'> & { slot: number | string | number[] })[] | undefined;
}

/** The path of a settings file, or its content. */
export type SettingsSource = string | SettingsFile;

export interface Warnable {
  /** Told what is doubtful, assumed or left out. */
  onWarning?: ((message: string) => void) | undefined;
}
