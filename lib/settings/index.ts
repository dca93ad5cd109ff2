// Loads zod, yaml and csv-parse, so import it where it is needed.
export { applySettings, diffSettings, type ApplyOptions } from './apply.js';
export type { SettingsChange } from './changes.js';
export { configure } from './configure.js';
export { dumpSettings } from './dump.js';
export { amendSettings, settingsForRun } from './for-run.js';
export { formatSettings } from './format.js';
export { importSettings, type ImportOptions } from './import.js';
export type { SettingsFile, SettingsInput, SettingsSource } from './input.js';
export { loadSettings } from './load.js';
