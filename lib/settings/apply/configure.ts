import { loadDacs, type AnalogValues } from '../../board/analog.js';
import type { Board } from '../../board/board.js';
import { probeExtra } from '../../board/extras.js';
import { setFilters, type FilterValues } from '../../board/filter.js';
import { setModes } from '../../board/mode.js';
import { changeAndWait, together } from '../../board/together.js';
import type { Abortable } from '../../bus/poll.js';
import { DeviceError } from '../../common/errors.js';
import { ALL_CHANNELS } from '../../common/geometry.js';
import type { BoardSettings, CrateSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import { changesBetween } from './changes.js';
import { asHeld, readHeld } from './held.js';
import { remember } from './remembered.js';
import { configureSlt } from './slt.js';

interface Job {
  board: Board;
  wanted: BoardSettings;
}

/**
 * Gives the boards their settings, in ORCA's order, and leaves them in standby with their filters running. Writes only
 * the registers that differ, but always loads the DACs: no register shows whether they have their registers' values.
 * The inhibit must hold. The readout's thread calls it too, so it must not import the readers of files.
 */
export async function configure(
  crate: CrateControl,
  settings: CrateSettings,
  { signal }: Abortable = {},
): Promise<void> {
  const jobs = settings.boards.map((wanted) => ({ board: crate.board(wanted.slot), wanted }));
  const boards = jobs.map(({ board }) => board);
  const standby = boards.map((board) => ({ board, mode: 'standby' as const }));
  probeExtra(boards, 'energyOffset');
  await setModes(standby, { signal });
  await changeAndWait(jobs, setControl, { signal });
  together(jobs, setPlainRegisters);
  await loadDacs(together(jobs, changedDacs), { signal });
  await setFilters(jobs.map(filterOf), { signal });
  together(jobs, verify);
  if (settings.slt) configureSlt(crate, settings.slt);
  remember(crate, settings);
}

function setControl({ board, wanted }: Job): boolean {
  return board.registers.control.update({
    ledOff: !wanted.led,
    fifoStopsWhenFull: wanted.fifoOverflow === 'stop',
    fifo64: board.generation === 1 ? undefined : wanted.fifoDepth === 64,
  });
}

function setPlainRegisters({ board, wanted }: Job): void {
  const { registers } = board;
  const channels = wanted.channels.map(asHeld);
  registers.hrControl.update({ period: wanted.hitRatePeriod });
  registers.postTrigTime.update({ value: wanted.postTrigger });
  board.pixels.set(channels.map(({ pixel }) => pixel));
  board.hitRates.set({ channels: ALL_CHANNELS.filter((channel) => channels[channel]!.hitRate) });
  board.histograms.set(wanted.histogram);
  registers.intMask.update({ sources: wanted.interruptMask });
  if (board.has('energyOffset')) registers.energyOffset.update({ value: wanted.energyOffset });
  board.filter.setThresholds(channels.map(({ threshold }) => threshold));
}

function changedDacs({ board, wanted }: Job): { board: Board; values: AnalogValues } {
  const held = board.analog.read();
  const gains = wanted.channels.map(({ gain }, channel) => [channel, gain] as const);
  const values = {
    offset: held.offset === wanted.offset ? undefined : wanted.offset,
    gains: Object.fromEntries(gains.filter(([channel, gain]) => gain !== held.gains[channel])),
  };
  return { board, values };
}

function filterOf({ board, wanted: { shaping, gap, poleZero, boxcar } }: Job): { board: Board; values: FilterValues } {
  return { board, values: board.generation === 1 ? { shaping, gap } : { shaping, gap, poleZero, boxcar } };
}

function verify({ board, wanted }: Job): void {
  // The mask's place is only inferred, so it must not stop those who make no use of it.
  const wrong = changesBetween(readHeld(board), wanted).find(({ key, to }) => key !== 'interruptMask' || to !== 0);
  if (!wrong) return;
  const where = `slot ${board.slot}${wrong.channel === undefined ? '' : `, channel ${wrong.channel}`}`;
  throw new DeviceError(
    'fault',
    `The setting ${wrong.key} of ${where} reads back as ${wrong.from} after writing ${wrong.to}. ` +
      'The firmware may lack it; if not, run fltv4 selftest.',
  );
}
