// Loads zod and yaml, so import it where it is needed.
export { calibrateGains, type GainOptions } from './gains.js';
export { calibrateOffset, type OffsetOptions } from './offset.js';
export type { Calibration } from './session.js';
export { calibrateThresholds, type ThresholdOptions } from './thresholds.js';
