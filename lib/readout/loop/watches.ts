import type { Board } from '../../board/board.js';
import { boardsAhead } from '../../crate/time.js';
import type { RunContext } from '../context/context.js';

/** Looks at every board and the SLT, once a second. Throws if one is gone, and warns of any other fault. */
export function watchHealth({ crate, counts, notes, plan }: RunContext): void {
  crate.checkPresent();
  const live = counts.boards.filter((own) => own.live);
  const ahead = boardsAhead(
    crate,
    live.map(({ board }) => board),
  );
  live.forEach((own, i) => {
    own.problems = own.board.health().problems;
    if (ahead[i] !== 0) own.problems.push("its clock disagrees with the SLT's, so its time stamps are wrong");
    for (const problem of own.problems) notes.warn(`${problem}.`, own.board.slot);
    const bypassed = plan.setup.readout === 'slt' && isFull(own.board);
    own.readCounters(bypassed || plan.setup.mode === 'histogram');
    if (bypassed && own.events === 0) {
      notes.warn('its FIFO is full, yet none of its events reach the SLT. Try "readout: flt".', own.board.slot);
    }
  });
  for (const problem of crate.slt.problems()) notes.warn(`SLT: ${problem}.`);
  if (crate.slt.registers.status.get('fltTimeout')) notes.warn('SLT: an access to a board has timed out.');
  if (plan.setup.readout === 'slt') counts.countedInSlt = crate.slt.counters().lostEvents;
}

/**
 * Holds a finished run against the hit-rate counters, which count triggers by themselves. That shows losses on paths
 * where the firmware keeps no count, and where it does not behave as this driver infers.
 */
export function checkAgainstHitRates({ counts, notes, plan }: RunContext): void {
  const { mode, readout } = plan.setup;
  const unaccounted = counts.boards.map(({ triggers, events, lost }) => Math.max(triggers - events - lost, 0));
  // The SLT's losses belong to no one board.
  const missing = unaccounted.reduce((sum, count) => sum + count) - counts.lostInSlt - counts.strays;
  counts.boards.forEach((own, i) => {
    if (missing > 0 && unaccounted[i]! > 0) {
      own.uncounted = true;
      const found = `${own.triggers} triggers for ${own.events} events`;
      notes.warn(`its hit rates show ${found}, so more were lost than could be counted.`, own.board.slot);
    }
    // The SLT's events have no page numbers, and an overwriting FIFO might lap its reader and seem nearly empty.
    const mightLap = mode !== 'histogram' && own.settings.fifoOverflow === 'overwrite' && !own.allTriggersCounted;
    if (!own.counted && (readout === 'slt' || mightLap)) own.uncounted = true;
  });
}

/** A board whose events go to the SLT may fill its own FIFO as well. One that the SLT empties does not stay full. */
function isFull(board: Board): boolean {
  return board.registers.status.get('fifoFull');
}
