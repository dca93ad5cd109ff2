// Takes configured boards from standby to their run mode: before a run, and after new settings.
import type { Board } from '../../board/board.js';
import { setModes } from '../../board/mode.js';
import { allIdle, changeAndWait, together } from '../../board/together.js';
import type { Abortable } from '../../bus/poll.js';
import { DeviceError } from '../../common/errors.js';
import { modeOf, type CrateSetup } from '../../common/run.js';
import type { CrateControl } from '../../crate/crate.js';
import { configure } from '../../settings/apply/configure.js';
import type { BoardSettings, CrateSettings } from '../../common/settings.js';
import type { RunContext } from '../context/context.js';
import { pathOf } from '../context/counts.js';
import { startServer } from './server-run.js';

const boardsOf = (crate: CrateControl, setup: CrateSetup): { board: Board; settings: BoardSettings }[] =>
  setup.settings.boards.map((settings) => ({ board: crate.board(settings.slot), settings }));

/** Leaves the boards in standby. A run borrows two of their settings, which `haltCrate` gives back. */
export async function configureForRun(crate: CrateControl, setup: CrateSetup, options: Abortable = {}): Promise<void> {
  await configure(crate, setup.settings, options);
  const boards = boardsOf(crate, setup);
  // Longer periods are summed by the readout.
  together(boards, ({ board }) => board.registers.hrControl.update({ period: 0 }));
  // A full FIFO that nobody reads must not stop the board.
  const unread = boards.filter(({ settings }) => pathOf(setup, settings) !== 'flt');
  await changeAndWait(unread, ({ board }) => board.registers.control.update({ fifoStopsWhenFull: false }), options);
}

/** Leaves the boards in their run mode, empty, and held by nothing but the inhibit. */
export async function armBoards(crate: CrateControl, setup: CrateSetup, options: Abortable = {}): Promise<void> {
  const boards = boardsOf(crate, setup).map(({ board, settings }) => {
    const eventMode = settings.filter === 'trapezoid' ? 'run' : settings.filter;
    return { board, mode: modeOf(setup, settings) === 'histogram' ? 'histogram' : eventMode } as const;
  });
  await setModes(boards, options);
  together(
    boards.filter(({ mode }) => mode === 'bipolar'),
    checkBipolar,
  );
  together(boards, ({ board }) => board.registers.command.strobe('resetTestPulse', 'resetFifo', 'resetPages'));
  await allIdle(boards, options);
}

/** The manual's mode has two bits, in which the bipolar mode would be the plain run mode. */
function checkBipolar({ board }: { board: Board }): void {
  if (board.registers.control.get('mode') === 'bipolar') return;
  board.checkPresent();
  const what = `The board in slot ${board.slot} does not take the mode bipolar.`;
  throw new DeviceError('unsupported', `${what} Its firmware may lack it: use another filter.`);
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
