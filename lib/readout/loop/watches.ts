import { together } from '../../board/together.js';
import { DeviceError } from '../../common/errors.js';
import { boardsAhead } from '../../crate/time.js';
import type { RunContext } from '../context/context.js';
import type { BoardCounts } from '../context/counts.js';
import { suggestServer } from './server-run.js';

/** Looks at every board and the SLT, once a second. Throws if one is gone, and warns of any other fault. */
export function watchHealth(context: RunContext): void {
  const { crate, counts, notes, gate } = context;
  crate.checkPresent();
  const present = counts.boards.filter((own) => own.present);
  const ahead = boardsAhead(
    crate,
    present.map(({ board }) => board),
  );
  const health = together(present, ({ board }) => board.health());
  present.forEach((own, i) => {
    own.problems = health[i]!.problems;
    if (ahead[i] !== 0) own.problems.push("its clock disagrees with the SLT's, so its time stamps are wrong");
    for (const problem of own.problems) notes.warn(`${problem}.`, own.board.slot);
  });
  readLossCounters(context);
  suggestServer(context);
  for (const { bypassed, events, board } of counts.on('slt')) {
    if (!bypassed || events > 0) continue;
    notes.warn('its FIFO is full, yet none of its events reach the SLT. Try "readout: flt".', board.slot);
  }
  for (const problem of crate.slt.problems()) notes.warn(`SLT: ${problem}.`);
  if (crate.slt.registers.status.get('fltTimeout')) notes.warn('SLT: an access to a board has timed out.');
  for (const source of gate.live.sources) {
    if (source !== 'software') notes.warn(`SLT: inhibit ${source} held the crate. That time is not live time.`);
  }
  if (gate.live.guessed) notes.warn("The readout was held up, and the SLT's counters leave the live time in doubt.");
}

export function readLossCounters({ crate, counts }: RunContext): void {
  const present = counts.boards.filter((own) => own.present);
  together(present, (own) => own.readCounters());
  for (const own of counts.boards) {
    if (hasBlindSpot(own, crate.slt.has('lossCounters'))) own.uncounted = true;
  }
  if (counts.on('slt').length > 0) counts.countedInSlt = crate.slt.counters().lostEvents;
}

/** Whether events could be lost where neither a counter, nor the page numbers, nor the hit rates would show it. */
function hasBlindSpot({ path, counted, settings, allTriggersCounted }: BoardCounts, sltCounts: boolean): boolean {
  // The SLT's events have no page numbers, and the hit rates may not see what is lost between a board's FPGAs.
  if (path === 'slt') return !counted || (!sltCounts && !allTriggersCounted);
  // An overwriting FIFO might lap its reader and seem nearly empty.
  return path === 'flt' && !counted && settings.fifoOverflow === 'overwrite' && !allTriggersCounted;
}

/**
 * Holds a finished run against the hit-rate counters, which count triggers by themselves. That shows losses on paths
 * where the firmware keeps no count, and where it does not behave as this driver infers.
 */
export function checkAgainstHitRates({ counts, notes }: RunContext): void {
  const unaccounted = ({ triggers, events, lost }: BoardCounts): number => Math.max(triggers - events - lost, 0);
  const throughSlt = counts.on('slt');
  const beyondSlt = throughSlt.reduce((sum, own) => sum + unaccounted(own), -counts.lostInSlt - counts.strays);
  if (beyondSlt === 0 && counts.strays === 0) for (const own of throughSlt) own.lostInSlt = unaccounted(own);
  for (const own of counts.boards) {
    if (unaccounted(own) === 0 || (own.path === 'slt' && beyondSlt <= 0)) continue;
    own.uncounted = true;
    const found = `${own.triggers} triggers for ${own.events} events`;
    notes.warn(`its hit rates show ${found}, so more were lost than could be counted.`, own.board.slot);
  }
}

/** If the error came from boards that are gone while the crate is not, the others can go on. Returns those boards. */
export function retireGoneBoards({ crate, counts }: RunContext, error: unknown): BoardCounts[] {
  if (!(error instanceof DeviceError) || !['lost', 'fault'].includes(error.code) || !answers(crate)) return [];
  const gone = counts.boards.filter(({ present, board }) => present && !answers(board));
  for (const own of gone) {
    own.present = false;
    own.uncounted = true;
    own.problems = ['it no longer answers'];
  }
  return gone;
}

function answers(part: { checkPresent(): void }): boolean {
  try {
    part.checkPresent();
    return true;
  } catch {
    return false;
  }
}
