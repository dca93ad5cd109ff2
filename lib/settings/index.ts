// Loads zod and yaml, so import it where it is needed.
export { applySettings, diffSettings, type ApplyOptions } from './apply.js';
export type { SettingsChange } from './changes.js';
export { configure } from './configure.js';
export { dumpSettings, settingsForRun } from './dump.js';
export { formatSettings } from './format.js';
export { importSettings, type ImportOptions } from './import.js';
export type { SettingsInput, SettingsSource } from './input.js';
export { loadSettings } from './load.js';
