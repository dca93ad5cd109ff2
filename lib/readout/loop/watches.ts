import type { Board } from '../../board/board.js';
import { boardsAhead } from '../../crate/time.js';
import type { RunContext } from '../context/context.js';

/** Looks at every board and the SLT, once a second. Throws if one is gone, and warns of any other fault. */
export function watchHealth({ crate, journal, plan }: RunContext): void {
  crate.checkPresent();
  const live = journal.boards.filter((tally) => tally.live);
  const ahead = boardsAhead(
    crate,
    live.map(({ board }) => board),
  );
  live.forEach((tally, i) => {
    tally.problems = tally.board.health().problems;
    if (ahead[i] !== 0) tally.problems.push("its clock disagrees with the SLT's, so its time stamps are wrong");
    for (const problem of tally.problems) journal.warn(`${problem}.`, tally.board.slot);
    const bypassed = plan.setup.readout === 'slt' && isFull(tally.board);
    tally.readCounters(bypassed || plan.setup.mode === 'histogram');
    if (bypassed && tally.events === 0) {
      journal.warn('its FIFO is full, yet none of its events reach the SLT. Try "readout: flt".', tally.board.slot);
    }
  });
  for (const problem of crate.slt.problems()) journal.warn(`SLT: ${problem}.`);
  if (crate.slt.registers.status.get('fltTimeout')) journal.warn('SLT: an access to a board has timed out.');
  if (plan.setup.readout === 'slt') journal.tally.countedInSlt = crate.slt.counters().lostEvents;
}

/** A board whose events go to the SLT may fill its own FIFO as well. One that the SLT empties does not stay full. */
function isFull(board: Board): boolean {
  return board.registers.status.get('fifoFull');
}
