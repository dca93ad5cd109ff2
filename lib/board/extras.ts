// The registers that came late in generation 3, which no version number tells.
import { flt } from '../registers/flt.js';
import type { Extra } from '../registers/table.js';
import { probe, type BoardAccess } from './access.js';
import { together } from './together.js';

// Nothing says that the two loss counters came together.
const PROBES = { energyOffset: [flt.energyOffset], lossCounters: [flt.lostInFifoHigh, flt.lostBetweenFpgasHigh] };

/** Fills in `extras` on the boards that have not been probed for this one. */
export function probeExtra(
  boards: readonly (BoardAccess & { readonly extras: Partial<Record<Extra, boolean>> })[],
  extra: Extra,
): void {
  const unknown = boards.filter(({ extras }) => extras[extra] === undefined);
  together(unknown, (board) => {
    const answers = ({ offset }: { offset: number }): boolean => probe(board.bus, board.target.base + offset, board);
    board.extras[extra] = board.generation === 3 && PROBES[extra].every(answers);
  });
}
