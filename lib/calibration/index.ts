// Loads zod and yaml, so import it where it is needed.
export { calibrateEnergy, type EnergyCalibration, type EnergyChannel, type EnergyOptions } from './energy/calibrate.js';
export type { EnergyLine } from './energy/lines.js';
export type { EnergyScale, FittedLine } from './energy/scale.js';
export { calibrateGains, type GainOptions } from './gains.js';
export { calibrateOffset, type OffsetOptions } from './offset.js';
export type { Calibration } from './session.js';
export { calibrateThresholds, type ThresholdOptions } from './thresholds.js';
