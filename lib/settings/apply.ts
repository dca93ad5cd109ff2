import type { Abortable } from '../bus/poll.js';
import type { CrateControl } from '../crate/crate.js';
import { either } from '../yaml/words.js';
import { changesBetween, type SettingsChange } from './changes.js';
import { configure } from './configure.js';
import { readHeld } from './held.js';
import type { SettingsSource, Warnable } from './input.js';
import { UNSET } from './limits.js';
import { load, type Loaded } from './load.js';
import { listUnkept, remember } from './remembered.js';
import { sltChanges } from './slt.js';
import { restoreAfter, snapshotBoards } from './snapshot.js';
import type { StatedBoard } from './stated.js';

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
  const unkept = listUnkept(loaded.settings);
  if (unkept.length > 0) onWarning?.(`No register keeps ${either(unkept)}. Give acquire these settings too.`);
  return loaded;
}

function changesFor(crate: CrateControl, { stated, settings }: Loaded): SettingsChange[] {
  const ofBoards = settings.boards.flatMap((wanted, index) => {
    const changes = changesBetween(readHeld(crate.board(wanted.slot)), wanted);
    // A board that is still as its dump says stays so. With any other change, it gets the defaults as well.
    return changes.every(({ key, from }) => from === UNSET && isUnset(stated[index]!, key)) ? [] : changes;
  });
  return [...ofBoards, ...sltChanges(crate, settings.slt)];
}

function isUnset({ keys, histogram }: StatedBoard, key: string): boolean {
  return (key === 'histogram.seconds' ? histogram.seconds : keys[key as keyof typeof keys])?.value === UNSET;
}
