// Takes configured boards from standby to their run mode: before a run, and after new settings.
import type { Abortable } from '../../bus/poll.js';
import { modeOf, type CrateSetup } from '../../common/run.js';
import type { CrateControl } from '../../crate/crate.js';
import { configure } from '../../settings/configure.js';
import type { CrateSettings } from '../../common/settings.js';
import type { RunContext } from '../context/context.js';
import { pathOf } from '../context/counts.js';
import { startServer } from './server-run.js';

/** Leaves the boards in standby. A run borrows two of their settings, which `haltCrate` gives back. */
export async function configureForRun(crate: CrateControl, setup: CrateSetup, options: Abortable = {}): Promise<void> {
  await configure(crate, setup.settings, options);
  for (const settings of setup.settings.boards) {
    const board = crate.board(settings.slot);
    // Longer periods are summed by the readout.
    board.registers.hrControl.update({ period: 0 });
    // A full FIFO that nobody reads must not stop the board.
    const unread = pathOf(setup, settings) !== 'flt';
    if (unread && board.registers.control.update({ fifoStopsWhenFull: false })) await board.idle(options);
  }
}

/** Leaves the boards in their run mode, empty, and held by nothing but the inhibit. */
export async function armBoards(crate: CrateControl, setup: CrateSetup, options: Abortable = {}): Promise<void> {
  for (const settings of setup.settings.boards) {
    const board = crate.board(settings.slot);
    const eventMode = settings.filter === 'trapezoid' ? 'run' : settings.filter;
    await board.setMode(modeOf(setup, settings) === 'histogram' ? 'histogram' : eventMode, options);
    board.registers.command.strobe('resetTestPulse', 'resetFifo', 'resetPages');
  }
  for (const { slot } of setup.settings.boards) await crate.board(slot).idle(options);
}

/** In mid-run, with the gate closed and everything drained. */
export async function reconfigure({ crate, plan, counts }: RunContext, settings: CrateSettings): Promise<void> {
  const setup = { ...plan.setup, settings };
  const { runState } = crate;
  crate.runState = 'preparing';
  try {
    await configureForRun(crate, setup);
    // The histogram unit needs a strobe in standby.
    if (counts.on('histogram').length > 0) await crate.slt.nextSecond();
    await armBoards(crate, setup);
    await startServer(crate, setup);
  } finally {
    crate.runState = runState;
  }
  plan.setup = { ...setup, sltControl: crate.slt.registers.control.read() };
  counts.boards.forEach((own, i) => (own.settings = settings.boards[i]!));
}
