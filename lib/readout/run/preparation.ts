// What is done to the crate before and after the readout loop, in the order that ORCA has proved on real crates.
import type { Board } from '../../board/board.js';
import { clearLosses } from '../../board/loss-counters.js';
import { together } from '../../board/together.js';
import { AccessList } from '../../bus/access-list.js';
import type { CrateControl } from '../../crate/crate.js';
import { signRun, unsignRun } from '../../crate/run-owner.js';
import { clocksAreSet, setClocks } from '../../crate/time.js';
import { DeviceError } from '../../common/errors.js';
import { modeOf, type CrateSetup } from '../../common/run.js';
import type { RunPlan } from '../context/context.js';
import { pathOf } from '../context/counts.js';
import { armBoards, configureForRun } from '../loop/arming.js';
import { findAdcPatterns } from './adc-warnings.js';
import { startServer, stopServer } from '../loop/server-run.js';

/** For the small FIFOs to pass on what they hold, once the run bit is on. No source gives their size or speed. */
const SMALL_FIFOS_MS = 1;

const boardsOf = (crate: CrateControl, { settings }: CrateSetup): Board[] =>
  settings.boards.map(({ slot }) => crate.board(slot));

/** Leaves the boards in their run mode, empty, and held by nothing but the inhibit. Adds what it finds to the plan. */
export async function prepareCrate(
  crate: CrateControl,
  plan: RunPlan,
  { keepClock, signal }: { keepClock?: boolean | undefined; signal: AbortSignal },
): Promise<void> {
  const { slt } = crate;
  const { setup } = plan;
  const boards = boardsOf(crate, setup);
  await slt.inhibit({ signal });
  slt.registers.control.update({ run: false });
  if (slt.hasEventFifo) slt.registers.eventFifoControl.strobe('reset');
  await configureForRun(crate, setup, { signal });

  // Setting the clocks lets a strobe pass in standby, as the histogram unit needs. Otherwise that second is saved.
  const source = keepClock ? 'slt' : 'host';
  const histograms = setup.settings.boards.some((board) => modeOf(setup, board) === 'histogram');
  if (histograms || !clocksAreSet(crate, boards, source)) await setClocks(crate, boards, source, signal);
  await armBoards(crate, setup, { signal });
  for (const board of boards) clearLosses(board);
  plan.warnings.push(...findAdcPatterns(crate, setup));

  // An SLT FIFO that fills with no reader may not empty cleanly, so boards reach it only when it is read.
  const throughSlt = setup.settings.boards.filter((board) => pathOf(setup, board) === 'slt');
  const slots = throughSlt.reduce((mask, { slot }) => mask | (1 << (slot - 1)), 0);
  slt.registers.pixelBusEnable.update({ slots });
  for (const fault of slt.clearFaults()) plan.warnings.push(`SLT: ${fault} at some time before the run.`);
  plan.warnings.push(...clearSyncErrors(boards));
  slt.registers.command.strobe('clearCounters');
  // ORCA does not leave the run time to that command.
  crate.bus.write(slt.registers.runTimeLow.address, 0);
  slt.registers.command.strobe('enableCounters');
  signRun(slt.registers, boards[0]!);
  slt.registers.control.modify({ run: true });
  if (slots !== 0) discardLeftovers(crate);
  // From here on, a server's readout must have the FIFOs to itself.
  plan.warnings.push(...(await startServer(crate, setup)));
  setup.sltControl = slt.registers.control.read();
}

/** One from power-up, or from a change of the strobe's source, would otherwise be named in every run. */
function clearSyncErrors(boards: Board[]): string[] {
  const sources = together(boards, ({ registers }) => registers.status.get('interruptSources'));
  const latched = boards.filter(({ registers, interrupts }, i) => {
    return registers.intRequest.decode(sources[i]! | interrupts.remembered).syncError;
  });
  for (const { interrupts } of latched) interrupts.acknowledge('syncError');
  return latched.map(
    ({ slot }) => `Slot ${slot}: a second strobe came outside its window (sync error) at some time before the run.`,
  );
}

/** What comes while the inhibit holds is an earlier run's: a FIFO left to fill, and the small ones before it, may not empty. */
function discardLeftovers({ slt, bus }: CrateControl): void {
  const { eventFifoFill, eventFifoData } = slt.registers;
  const waiting = (): number => {
    bus.clock.pause(SMALL_FIFOS_MS);
    return eventFifoFill.get('words');
  };
  const words = waiting();
  if (words === 0) return;
  slt.checkPresent();
  bus.run(new AccessList().read(eventFifoData.address), new Uint32Array(words), words);
  if (waiting() === 0) return;
  throw new DeviceError('fault', 'The SLT\'s event FIFO does not empty. Reset the SLT, or set "readout: flt".');
}

/** Stops the crate without waiting. Every step is tried whatever fails, and the first failure is thrown. */
export function haltCrate(crate: CrateControl, setup: CrateSetup): void {
  const { command, control } = crate.slt.registers;
  crate.checkPresent();
  const steps = [
    () => command.strobe('setInhibit', 'disableCounters'),
    () => control.update({ run: false }),
    () => stopServer(crate, setup),
    ...setup.settings.boards.map(({ slot, fifoOverflow, hitRatePeriod }, i) => () => {
      const board = crate.board(slot);
      board.checkPresent();
      if (i === 0) unsignRun(board);
      // The run has borrowed the period and the FIFO's mode.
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
