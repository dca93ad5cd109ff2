import { DeviceError } from '../../common/errors.js';
import type { BoardSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import { compactBoard } from '../write/compact.js';
import { neverConfigured, readAllHeld, unsetKeys } from './held.js';
import type { BoardInput, SettingsInput, Warnable } from '../input.js';
import { UNSET } from '../limits.js';
import { recall, withRemembered } from './remembered.js';
import { readSlt, warnOfRun } from './slt.js';

/** What the crate holds, as the content of a settings file. Writes nothing. */
export function dumpSettings(crate: CrateControl, { onWarning }: Warnable = {}): SettingsInput {
  const fresh: number[] = [];
  const { boards, ...top } = dumpWith(crate, (held) => {
    if (neverConfigured(crate.board(held.slot), held)) fresh.push(held.slot);
    return dumpBoard(crate, held);
  });
  if (fresh.length > 0) {
    onWarning?.(`Never configured: slot ${fresh.join(', ')}. The dump shows power-up values, which suit no run.`);
  }
  warnOfRun(crate, { onWarning });
  return { ...top, slt: readSlt(crate), boards };
}

export function dumpWith(crate: CrateControl, describe: (held: BoardSettings) => BoardInput): SettingsInput {
  if (crate.boards.length === 0) {
    throw new DeviceError('missing', `There is no board with KATRIN firmware in ${crate.device}. See fltv4 info.`);
  }
  const { crate: number, readout } = recall(crate);
  const boards = readAllHeld(crate.boards).map((held) => describe(withRemembered(crate, held)));
  return { version: 1, ...(number !== undefined && { crate: number }), ...(readout && { readout }), boards };
}

export function dumpBoard(crate: CrateControl, held: BoardSettings): BoardInput {
  const board = compactBoard(held);
  for (const key of unsetKeys(held)) {
    if (key === 'histogram.seconds') board.histogram = { ...board.histogram, seconds: UNSET };
    else board[key] = UNSET;
  }
  // Between runs, any filter looks like the trapezoid.
  if (held.filter === 'trapezoid' && !recall(crate).boards[held.slot]) delete board.filter;
  return board;
}
