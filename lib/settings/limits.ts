// The range and the default of each setting, in register units.
import type { BoardSettings, ChannelSettings } from '../common/settings.js';

export const THRESHOLD_MAX = 0xfffff;
/** The highest ADC value, and the highest DAC code. */
export const FULL_SCALE = 0xfff;

export const RANGES = {
  crate: [0, 15],
  shaping: [2, 8],
  vetoShaping: [0, 8],
  gap: [0, 7],
  postTrigger: [6, 2047],
  offset: [0, FULL_SCALE],
  hitRatePeriod: [0, 6],
  boxcar: [0, 4],
  poleZero: [0, 15],
  energyOffset: [-0x80000, 0x7ffff],
  interruptMask: [0, 0xff],
  threshold: [0, THRESHOLD_MAX],
  gain: [0, FULL_SCALE],
  min: [0, THRESHOLD_MAX],
  binExponent: [0, 15],
  seconds: [1, 0xffffffff],
  segment: [0, 0x7fff],
} as const;

/** Far beyond any detector's calibration, in keV. */
export const MAX_KEV = 1e6;
/** A group's name goes into headers, pages and terminals. */
export const GROUP_NAME = { pattern: /^[^\x00-\x1f\x7f-\x9f]{1,64}$/, title: 'a name of at most 64 characters' }; // eslint-disable-line no-control-regex

export const DETECTOR_KEYS = ['segment', 'group', 'keVPerCount', 'keVOffset'] as const;
export const CHANNEL_KEYS = ['enabled', 'threshold', 'gain', 'hitRate', 'pixel', ...DETECTOR_KEYS] as const;

export type Ranged = keyof typeof RANGES;

export function inRange(key: Ranged, value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= RANGES[key][0] && (value as number) <= RANGES[key][1];
}

/** Only veto firmware has the shapings 0 and 1. */
export function shapingRange(filter: BoardSettings['filter'] | undefined): 'shaping' | 'vetoShaping' {
  return filter === 'veto' ? 'vetoShaping' : 'shaping';
}

/** What a dump says of a register that holds no valid value, as after power-up. It reads as the default. */
export const UNSET = 'unset';

export const BOARD_DEFAULTS = {
  shaping: 7,
  gap: 0,
  postTrigger: 1024,
  offset: 0x800,
  fifoOverflow: 'stop',
  fifoDepth: 512,
  hitRatePeriod: 0,
  filter: 'trapezoid',
  boxcar: 0,
  poleZero: 0,
  energyOffset: 0,
  interruptMask: 0,
  led: true,
} as const satisfies Partial<BoardSettings>;

/** ORCA's threshold of 17000 goes with a filter of 128 samples. Another length keeps that level in ADC counts. */
export function channelDefaults(length: number): ChannelSettings {
  const threshold = Math.round((17000 * length) / 2 ** BOARD_DEFAULTS.shaping);
  return { enabled: true, threshold, gain: 0x800, hitRate: true, pixel: 'normal' };
}

/** The bins span the ADC's whole range. */
export function histogramDefaults(length: number): BoardSettings['histogram'] {
  return { min: 0, binExponent: Math.ceil(Math.log2(length)) + 1, seconds: 5, clear: 'auto', stopIfNotCleared: false };
}
