/** What a channel sends on the pixel trigger link to the SLT. */
export type PixelState = 'normal' | 'pattern' | 'off' | 'on';

export interface ChannelSettings {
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
  boxcar: number;
  poleZero: number;
  energyOffset: number;
  interruptMask: number;
  led: boolean;
  histogram: HistogramSettings;
  /** All 24, by channel number. */
  channels: ChannelSettings[];
}

/** Settings with every default filled in, in register units. */
export interface CrateSettings {
  crate: number;
  /** Where energy events are read; left out, the SLT's FIFO is used where that is possible. */
  readout?: 'flt' | 'slt';
  boards: BoardSettings[];
}
