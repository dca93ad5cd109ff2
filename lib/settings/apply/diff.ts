import type { CrateControl } from '../../crate/crate.js';
import { either } from '../../yaml/words.js';
import { changesBetween, type SettingsChange } from './changes.js';
import { readAllHeld } from './held.js';
import type { SettingsSource, Warnable } from '../input.js';
import { UNSET } from '../limits.js';
import { load, type Loaded } from '../read/load.js';
import { listUnkept } from './remembered.js';
import { sltChanges, warnOfRun } from './slt.js';
import type { StatedBoard } from '../read/stated.js';

/** What applying the settings would change. Writes nothing. */
export function diffSettings(crate: CrateControl, source: SettingsSource, options: Warnable = {}): SettingsChange[] {
  const changes = changesFor(crate, loadFor(crate, source, options));
  warnOfRun(crate, options);
  return changes;
}

export function loadFor(crate: CrateControl, source: SettingsSource, { onWarning }: Warnable): Loaded {
  const loaded = load(source, crate);
  for (const warning of loaded.warnings) onWarning?.(warning);
  const unkept = listUnkept(loaded.settings);
  if (unkept.length > 0) onWarning?.(`No register keeps ${either(unkept)}. Give acquire these settings too.`);
  return loaded;
}

export function changesFor(crate: CrateControl, { stated, settings }: Loaded): SettingsChange[] {
  const held = readAllHeld(settings.boards.map(({ slot }) => crate.board(slot)));
  const ofBoards = settings.boards.flatMap((wanted, index) => {
    const changes = changesBetween(held[index]!, wanted);
    // A board that is still as its dump says stays so. With any other change, it gets the defaults as well.
    return changes.every(({ key, from }) => from === UNSET && isUnset(stated[index]!, key)) ? [] : changes;
  });
  return [...ofBoards, ...sltChanges(crate, settings.slt)];
}

function isUnset({ keys, histogram }: StatedBoard, key: string): boolean {
  return (key === 'histogram.seconds' ? histogram.seconds : keys[key as keyof typeof keys])?.value === UNSET;
}
