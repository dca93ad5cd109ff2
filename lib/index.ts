// The package's public interface. Every name here is a promise to users, so add sparingly.
export { openCrate, type Crate, type OpenOptions } from './readout/open.js';
export type { AcquireOptions } from './readout/options.js';
export type { Run } from './readout/run.js';
export type { Board } from './board/board.js';
export { DeviceError, InputError, type DeviceErrorCode } from './data/errors.js';
export { EventFlag, type Note, type RunInfo, type RunSummary } from './data/run.js';
export type { BoardSettings, CrateSettings } from './data/settings.js';
export type { EventBatch } from './formats/batch.js';
export { SampleFlag, type FltEvent } from './formats/event.js';
export { openRunFile, type RunFile } from './formats/run-file.js';
export {
  applySettings,
  diffSettings,
  dumpSettings,
  formatSettings,
  importSettings,
  loadSettings,
  type SettingsChange,
  type SettingsInput,
} from './crate/settings/index.js';
export { selfTest, type SelfTestReport } from './crate/selftest/index.js';
export { decodeLinkWord, encodeLinkWord } from './board/pixels.js';
export { calibrateGains, calibrateOffset, calibrateThresholds, type Calibration } from './crate/calibration/index.js';
export type { Histogram, HitRate } from './formats/orca/measurements.js';
