// The registers that came late in generation 3, which no version number tells.
import { flt } from '../registers/flt.js';
import type { Extra } from '../registers/table.js';
import { probe, type BoardAccess } from './access.js';
import { together } from './together.js';

const PROBES = { energyOffset: flt.energyOffset, lossCounters: flt.lostInFifoHigh };

/** Fills in `extras` on the boards that have not been probed for this one. */
export function probeExtra(
  boards: readonly (BoardAccess & { readonly extras: Partial<Record<Extra, boolean>> })[],
  extra: Extra,
): void {
  const unknown = boards.filter(({ extras }) => extras[extra] === undefined);
  together(unknown, (board) => {
    board.extras[extra] = board.generation === 3 && probe(board.bus, board.target.base + PROBES[extra].offset, board);
  });
}
