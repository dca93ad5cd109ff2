// What is done to the crate before and after the readout loop, in the order that ORCA has proved on real crates.
import type { Board } from '../../board/board.js';
import { clearLosses } from '../../board/loss-counters.js';
import { AccessList } from '../../bus/access-list.js';
import type { CrateControl } from '../../crate/crate.js';
import { configure } from '../../settings/index.js';
import { setClocks } from '../../crate/time.js';
import { DeviceError } from '../../common/errors.js';
import type { CrateSetup } from '../../common/run.js';

const boardsOf = (crate: CrateControl, { settings }: CrateSetup): Board[] =>
  settings.boards.map(({ slot }) => crate.board(slot));

/** Leaves the boards in their run mode, empty, and held by nothing but the inhibit. */
export async function prepareCrate(
  crate: CrateControl,
  setup: CrateSetup,
  { keepClock, signal }: { keepClock?: boolean | undefined; signal: AbortSignal },
): Promise<void> {
  const { slt } = crate;
  const boards = boardsOf(crate, setup);
  await slt.inhibit({ signal });
  slt.registers.control.update({ run: false });
  if (slt.hasEventFifo) slt.registers.eventFifoControl.strobe('reset');
  await configure(crate, setup.settings, { signal });

  // Setting the clocks lets a strobe pass in standby, as a histogram run needs. With a period of one second, that
  // strobe also flushes what the hit-rate counters held from before the inhibit.
  for (const board of boards) board.registers.hrControl.update({ period: 0 });
  await setClocks(crate, boards, keepClock ? 'slt' : 'host', signal);

  for (const { slot, filter, hitRatePeriod } of setup.settings.boards) {
    const board = crate.board(slot);
    board.registers.hrControl.update({ period: hitRatePeriod });
    const eventMode = filter === 'trapezoid' ? 'run' : filter;
    await board.setMode(setup.mode === 'histogram' ? 'histogram' : eventMode, { signal });
    board.registers.command.strobe('resetTestPulse', 'resetFifo', 'resetPages');
    clearLosses(board);
  }
  for (const board of boards) await board.idle({ signal });

  // An SLT FIFO that fills with no reader may not empty cleanly, so boards reach it only when it is read.
  const slots = setup.readout === 'slt' ? boards.reduce((mask, { slot }) => mask | (1 << (slot - 1)), 0) : 0;
  if (slots !== 0) discardLeftovers(crate);
  slt.registers.pixelBusEnable.update({ slots });
  slt.registers.command.strobe('clearCounters');
  slt.registers.command.strobe('enableCounters');
  slt.registers.control.modify({ run: true });
}

/** A FIFO that was left to fill may not have emptied, and what it holds belongs to an earlier run. */
function discardLeftovers({ slt, bus }: CrateControl): void {
  const { eventFifoFill, eventFifoData } = slt.registers;
  const words = eventFifoFill.get('words');
  if (words === 0) return;
  slt.checkPresent();
  bus.run(new AccessList().read(eventFifoData.address), new Uint32Array(words), words);
  if (eventFifoFill.get('words') === 0) return;
  throw new DeviceError('fault', 'The SLT\'s event FIFO does not empty. Reset the SLT, or set "readout: flt".');
}

/** Stops the crate without waiting. Every step is tried whatever fails, and the first failure is thrown. */
export function haltCrate(crate: CrateControl, setup: CrateSetup): void {
  const { command, control } = crate.slt.registers;
  crate.checkPresent();
  const steps = [
    () => command.strobe('setInhibit', 'disableCounters'),
    () => control.update({ run: false }),
    ...setup.settings.boards.map(({ slot, fifoOverflow, hitRatePeriod }) => () => {
      const board = crate.board(slot);
      board.checkPresent();
      // Histogram mode and the preparation borrow these two settings.
      board.registers.hrControl.update({ period: hitRatePeriod });
      board.registers.control.update({ mode: 'standby', fifoStopsWhenFull: fifoOverflow === 'stop' });
    }),
  ];
  const failures: unknown[] = [];
  for (const step of steps) {
    try {
      step();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

export async function stopCrate(crate: CrateControl, setup: CrateSetup): Promise<void> {
  haltCrate(crate, setup);
  for (const board of boardsOf(crate, setup)) await board.idle();
}
