import type { Abortable } from '../bus/poll.js';
import type { CrateControl } from '../crate/crate.js';
import { changesBetween, type SettingsChange } from './changes.js';
import { configure } from './configure.js';
import { readHeld } from './held.js';
import type { BoardInput, SettingsSource, Warnable } from './input.js';
import { UNSET } from './limits.js';
import { load, type Loaded } from './load.js';
import { remember } from './remembered.js';
import { restoreAfter, snapshotBoards } from './snapshot.js';

export interface ApplyOptions extends Abortable, Warnable {
  /** Finds the changes, and makes none. */
  dryRun?: boolean | undefined;
}

/** What applying the settings would change. Writes nothing. */
export function diffSettings(crate: CrateControl, source: SettingsSource, options: Warnable = {}): SettingsChange[] {
  return changesFor(crate, loadFor(crate, source, options));
}

/** Checks everything, then sets up the boards that differ. If that fails or is aborted, puts back what they held. */
export async function applySettings(
  crate: CrateControl,
  source: SettingsSource,
  { dryRun, signal, onWarning }: ApplyOptions = {},
): Promise<SettingsChange[]> {
  signal?.throwIfAborted();
  const loaded = loadFor(crate, source, { onWarning });
  if (dryRun) return changesFor(crate, loaded);
  return crate.whileReserved(async () => {
    const changes = changesFor(crate, loaded);
    const boards = loaded.settings.boards.filter((board) => changes.some(({ slot }) => slot === board.slot));
    const saved = snapshotBoards(
      crate,
      boards.map(({ slot }) => crate.board(slot)),
    );
    await configure(crate, { ...loaded.settings, boards }, { signal }).catch((error: unknown) =>
      restoreAfter(error, crate, saved),
    );
    remember(crate, loaded.settings);
    return changes;
  });
}

function loadFor(crate: CrateControl, source: SettingsSource, { onWarning }: Warnable): Loaded {
  const loaded = load(source, crate);
  for (const warning of loaded.warnings) onWarning?.(warning);
  for (const { slot, filter } of loaded.settings.boards.filter((board) => board.filter !== 'trapezoid')) {
    onWarning?.(
      `No register keeps the ${filter} filter of slot ${slot} between runs. Give acquire these settings too.`,
    );
  }
  const { crate: number, readout } = loaded.settings;
  const unkept = [...(number === 0 ? [] : [`"crate: ${number}"`]), ...(readout ? [`"readout: ${readout}"`] : [])];
  if (unkept.length > 0) onWarning?.(`No register keeps ${unkept.join(' or ')}. Give acquire these settings too.`);
  return loaded;
}

function changesFor(crate: CrateControl, { input, settings }: Loaded): SettingsChange[] {
  return settings.boards.flatMap((wanted) => {
    const changes = changesBetween(readHeld(crate.board(wanted.slot)), wanted);
    const given = input.boards.find(({ slot }) => slot === wanted.slot)!;
    // A board that is still as its dump says stays so. With any other change, it gets the defaults as well.
    return changes.every(({ key, from }) => from === UNSET && isUnset(given, key)) ? [] : changes;
  });
}

function isUnset(board: BoardInput, key: string): boolean {
  return (key === 'histogram.seconds' ? board.histogram?.seconds : board[key as keyof BoardInput]) === UNSET;
}
