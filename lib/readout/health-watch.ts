import { boardsAhead } from '../crate/time.js';
import type { RunContext } from './source.js';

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
    // In histogram mode nobody reads the FIFO, so its overflow loses nothing.
    if (plan.setup.mode !== 'histogram') tally.readCounters();
  });
  for (const problem of crate.slt.problems()) journal.warn(`SLT: ${problem}.`);
  if (plan.setup.readout === 'slt') journal.tally.lostInSlt = crate.slt.counters().lostEvents;
}
