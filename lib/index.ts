// The package's public interface. Every name here is a promise to users, so add sparingly.
export { openCrate, type Crate, type OpenOptions } from './open-crate.js';
export type { AcquireOptions } from './readout/run/options.js';
export type { Run } from './readout/run/run.js';
export type { Board } from './board/board.js';
export { DeviceError, InputError, type DeviceErrorCode } from './common/errors.js';
export { EventFlag, type Note, type RunInfo, type RunSummary } from './common/run.js';
export type { BoardSettings, CrateSettings } from './common/settings.js';
export type { EventBatch } from './runfile/batch.js';
export { SampleFlag, type FltEvent } from './runfile/event.js';
export { openRunFile, type RunFile } from './runfile/run-file.js';
export {
  applySettings,
  diffSettings,
  dumpSettings,
  formatSettings,
  importSettings,
  loadSettings,
  type SettingsChange,
  type SettingsInput,
} from './settings/index.js';
export { selfTest, type SelfTestReport } from './selftest/index.js';
export { decodeLinkWord, encodeLinkWord } from './board/pixels.js';
export { calibrateGains, calibrateOffset, calibrateThresholds, type Calibration } from './calibration/index.js';
export type { Histogram, HitRate } from './runfile/orca/measurements.js';
