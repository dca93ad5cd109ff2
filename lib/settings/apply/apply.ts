import type { InhibitLoan } from '../../board/capture.js';
import type { Abortable } from '../../bus/poll.js';
import type { CrateControl } from '../../crate/crate.js';
import type { SettingsChange } from './changes.js';
import { configure } from './configure.js';
import { changesFor, loadFor } from './diff.js';
import type { SettingsSource, Warnable } from '../input.js';
import { remember } from './remembered.js';
import { restoreAfter, snapshotBoards } from './snapshot.js';

export interface ApplyOptions extends Abortable, Warnable {
  /** Finds the changes, and makes none. */
  dryRun?: boolean | undefined;
}

/**
 * Checks everything, then sets up the boards that differ, under the inhibit. If that fails or is aborted, puts back
 * what they held.
 */
export async function applySettings(
  crate: CrateControl,
  source: SettingsSource,
  { dryRun, signal, onWarning }: ApplyOptions = {},
): Promise<SettingsChange[]> {
  signal?.throwIfAborted();
  const loaded = loadFor(crate, source, { onWarning });
  if (dryRun) return changesFor(crate, loaded);
  const apply = async (): Promise<SettingsChange[]> => {
    const changes = changesFor(crate, loaded);
    const boards = loaded.settings.boards.filter((board) => changes.some(({ slot }) => slot === board.slot));
    const saved = snapshotBoards(
      crate,
      boards.map(({ slot }) => crate.board(slot)),
    );
    const setUp = async (inhibit: InhibitLoan): Promise<void> => {
      if (boards.length > 0) await inhibit.hold({ signal });
      await configure(crate, { ...loaded.settings, boards }, { signal }).catch((error: unknown) =>
        restoreAfter(error, crate, saved, inhibit),
      );
    };
    await crate.inhibit.borrow(setUp, { withoutStrobe: (message) => onWarning?.(message) });
    remember(crate, loaded.settings);
    return changes;
  };
  return crate.whileReserved(apply, { signal, onWarning });
}
