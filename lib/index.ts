// The package's public interface. Every name here is a promise to users, so add sparingly.
import { onDemand } from '#entry';

// Importing the package loads these three files, so keep what they import small.
export { DeviceError, InputError } from './common/errors.js';
export { EventFlag } from './common/run.js';
export { SampleFlag } from './runfile/event.js';

export { decodeLinkWord, encodeLinkWord, filterTrace } from '#entry';
export { diffSettings, dumpSettings, formatSettings, loadSettings } from '#entry';

export const openCrate = onDemand('openCrate', () => import('./open-crate.js'));
export const openRunFile = onDemand('openRunFile', () => import('./runfile/run-file.js'));
export const applySettings = onDemand('applySettings', () => import('./settings/apply/apply.js'));
export const importSettings = onDemand('importSettings', () => import('./settings/orca/import.js'));
export const calibrateEnergy = onDemand('calibrateEnergy', () => import('./calibration/index.js'));
export const calibrateGains = onDemand('calibrateGains', () => import('./calibration/index.js'));
export const calibrateOffset = onDemand('calibrateOffset', () => import('./calibration/index.js'));
export const calibrateThresholds = onDemand('calibrateThresholds', () => import('./calibration/index.js'));
export const selfTest = onDemand('selfTest', () => import('./selftest/index.js'));

// Every type that a public signature mentions. `npm run api` names those that are missing.
export type { Crate, OpenOptions } from './open-crate.js';
export type { Adc, AdcCheckOptions, AdcFault, AdcPower, AdcSelection, AdcWire } from './board/adc.js';
export type { AdcChip, AdcChipName, AdcOutput, AdcReadOptions, AdcWriteOptions } from './board/adc-chip.js';
export type { AdcReadable, AdcWritable } from './board/adc-chip.js';
export type { AdcPattern } from './board/adc-patterns.js';
export type { Analog, AnalogValues, LoadOptions } from './board/analog.js';
export type { Board, BoardMode } from './board/board.js';
export type { PerChannel } from './board/channels.js';
export type { Filter, FilterValues } from './board/filter.js';
export type { Firmware } from './board/firmware.js';
export type { BoardHealth } from './board/health.js';
export type { HistogramReading, Histograms, HistogramState } from './board/histogram.js';
export type { ChannelRate, HitRates } from './board/hit-rates.js';
export type { Interrupts, InterruptSource, InterruptWait } from './board/interrupts.js';
export type { Pixels } from './board/pixels.js';
export type { BoardPulser, PulsePattern } from './board/pulser.js';
export type { Abortable } from './bus/poll.js';
export type { EnergyCalibration, EnergyChannel, EnergyLine, EnergyOptions } from './calibration/index.js';
export type { EnergyScale, FittedLine } from './calibration/index.js';
export type { GainOptions, OffsetOptions, ThresholdOptions } from './calibration/index.js';
export type { CalibratedChannel, Calibration } from './calibration/session.js';
export type { DeviceErrorCode } from './common/errors.js';
export type { FilteredTrace, TraceFilterOptions, TraceTrigger } from './common/trace-filter.js';
export type { Generation } from './common/geometry.js';
export type { CrateSetup, EventFlagName, RunInfo, RunMode, RunSummary, SltCounters } from './common/run.js';
export type { Note, RunTotals, StatusNote, SubRunNote, SubRunSummary, SummaryNote, WarningNote } from './common/run.js';
export type { SubRunOptions } from './readout/run/order-desk.js';
export type {
  BoardSettings,
  ChannelSettings,
  CrateSettings,
  HistogramSettings,
  PixelState,
  SltSettings,
} from './common/settings.js';
export type { CrateControl } from './crate/crate.js';
export type { ChannelsBySlot, CratePulser, PulseForm, PulseOptions } from './crate/pulser.js';
export type { SltKind } from './crate/slt-kind.js';
export type { CrateTime, Slt, SltCounts, SltSync } from './crate/slt.js';
export type { ClockReport } from './crate/time.js';
export type { AcquireOptions } from './readout/run/options.js';
export type { Run } from './readout/run/run.js';
export type { AdcRegisters } from './registers/adc.js';
export type { CounterRegister, LatchRegister, StrobeRegister } from './registers/bind.js';
export type { ReadableRegister, WritableRegister } from './registers/bind.js';
export type { FltRegisters } from './registers/flt.js';
export type { SltRegisters } from './registers/slt.js';
export type { Extra } from './registers/table.js';
export type { EventBatch } from './runfile/batch.js';
export type { FltEvent } from './runfile/event.js';
export type { RunHeader } from './runfile/read/header.js';
export type { PlistDict } from './runfile/orca/plist.js';
export type { Histogram, HitRate } from './runfile/orca/measurements.js';
export type { OpenRunFileOptions, RunFile } from './runfile/run-file.js';
export type { SelfTestOptions } from './selftest/index.js';
export type { CheckResult, FactResult, SelfTestReport } from './selftest/report.js';
export type { ApplyOptions, ImportOptions, SettingsChange, SettingsInput, SettingsSource } from './settings/index.js';
export type { BoardInput, ChannelInput, HistogramInput, Quantity, Warnable } from './settings/input.js';
export type { SettingsFile, SltInput } from './settings/input.js';
