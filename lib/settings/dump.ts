import { DeviceError } from '../common/errors.js';
import type { BoardSettings, CrateSettings } from '../common/settings.js';
import type { CrateControl } from '../crate/crate.js';
import { compactBoard } from './compact.js';
import { neverConfigured, readHeld, unsetKeys } from './held.js';
import type { BoardInput, SettingsInput, SettingsSource, Warnable } from './input.js';
import { THRESHOLD_MAX, UNSET } from './limits.js';
import { load } from './load.js';
import { recall } from './remembered.js';

/** What the crate holds, as the content of a settings file. Writes nothing. */
export function dumpSettings(crate: CrateControl, { onWarning }: Warnable = {}): SettingsInput {
  const fresh: number[] = [];
  const dumped = dumpWith(crate, (held) => {
    if (neverConfigured(crate.board(held.slot), held)) fresh.push(held.slot);
    return dumpBoard(crate, held);
  });
  if (fresh.length > 0) {
    onWarning?.(`Never configured: slot ${fresh.join(', ')}. The dump shows power-up values, which suit no run.`);
  }
  return dumped;
}

/**
 * The settings of a run, checked against the boards. Without a source, each board keeps what it holds, and one that
 * was never configured gets the defaults. Writes nothing.
 */
export function settingsForRun(
  crate: CrateControl,
  source: SettingsSource | undefined,
): { settings: CrateSettings; warnings: string[] } {
  const warnings: string[] = [];
  const keep = (held: BoardSettings): BoardInput => {
    if (!neverConfigured(crate.board(held.slot), held)) return dumpBoard(crate, held);
    if (held.channels.some(({ threshold }) => threshold !== 0 && threshold !== THRESHOLD_MAX)) {
      warnings.push(`Slot ${held.slot} has thresholds but no valid shaping, so all its settings become the defaults.`);
    }
    return { slot: held.slot };
  };
  const loaded = load(source === undefined ? dumpWith(crate, keep) : source, crate);
  return { settings: loaded.settings, warnings: [...warnings, ...loaded.warnings] };
}

function dumpWith(crate: CrateControl, describe: (held: BoardSettings) => BoardInput): SettingsInput {
  if (crate.boards.length === 0) {
    throw new DeviceError('missing', `There is no board with KATRIN firmware in ${crate.device}. See fltv4 info.`);
  }
  const { crate: number, readout } = recall(crate);
  const boards = crate.boards.map((board) => describe(readHeld(board)));
  return { version: 1, ...(number !== undefined && { crate: number }), ...(readout && { readout }), boards };
}

function dumpBoard(crate: CrateControl, held: BoardSettings): BoardInput {
  const board = compactBoard(held);
  for (const key of unsetKeys(held)) {
    if (key === 'histogram.seconds') board.histogram = { ...board.histogram, seconds: UNSET };
    else board[key] = UNSET;
  }
  // A board shows its filter only while it runs.
  board.filter = held.filter === 'trapezoid' ? recall(crate).filters[held.slot] : held.filter;
  if (!board.filter) delete board.filter;
  return board;
}
