import type { RunContext } from '../context/context.js';

/**
 * Holds a finished run against the hit-rate counters, which count triggers by themselves. That shows losses on paths
 * where the firmware keeps no count, and where it does not behave as this driver infers.
 */
export function audit({ journal, plan }: RunContext): void {
  const { mode, readout } = plan.setup;
  const unaccounted = journal.boards.map(({ triggers, events, lost }) => Math.max(triggers - events - lost, 0));
  // The SLT's losses belong to no one board.
  const missing = unaccounted.reduce((sum, count) => sum + count) - journal.tally.lostInSlt - journal.tally.strays;
  journal.boards.forEach((tally, i) => {
    if (missing > 0 && unaccounted[i]! > 0) {
      tally.uncounted = true;
      const counts = `${tally.triggers} triggers for ${tally.events} events`;
      journal.warn(`its hit rates show ${counts}, so more were lost than could be counted.`, tally.board.slot);
    }
    // The SLT's events have no page numbers, and an overwriting FIFO might lap its reader and seem nearly empty.
    const mightLap = mode !== 'histogram' && tally.settings.fifoOverflow === 'overwrite' && !tally.allTriggersCounted;
    if (!tally.counted && (readout === 'slt' || mightLap)) tally.uncounted = true;
  });
}
