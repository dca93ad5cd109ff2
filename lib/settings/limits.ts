// The range and the default of each setting, in register units.
import type { BoardSettings, ChannelSettings } from '../common/settings.js';

export const THRESHOLD_MAX = 0xfffff;
/** The highest ADC value, and the highest DAC code. */
export const FULL_SCALE = 0xfff;

export const RANGES = {
  crate: [0, 15],
  shaping: [2, 8],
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
} as const;

export type Ranged = keyof typeof RANGES;

export function inRange(key: Ranged, value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= RANGES[key][0] && (value as number) <= RANGES[key][1];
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

/** ORCA's threshold of 17000 goes with its shaping of 7. Another shaping keeps that level in ADC counts. */
export function channelDefaults(shaping: number): ChannelSettings {
  const threshold = Math.round(17000 * 2 ** (shaping - BOARD_DEFAULTS.shaping));
  return { enabled: true, threshold, gain: 0x800, hitRate: true, pixel: 'normal' };
}

/** The bins span the ADC's whole range. */
export function histogramDefaults(shaping: number): BoardSettings['histogram'] {
  return { min: 0, binExponent: shaping + 1, seconds: 5, clear: 'auto', stopIfNotCleared: false };
}
