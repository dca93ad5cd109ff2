import { loadDacs, type AnalogValues } from '../board/analog.js';
import type { Board } from '../board/board.js';
import type { Abortable } from '../bus/poll.js';
import { DeviceError } from '../common/errors.js';
import { ALL_CHANNELS } from '../common/geometry.js';
import type { BoardSettings, CrateSettings } from '../common/settings.js';
import type { CrateControl } from '../crate/crate.js';
import { changesBetween } from './changes.js';
import { asHeld, readHeld } from './held.js';
import { remember } from './remembered.js';
import { configureSlt } from './slt.js';

/**
 * Gives the boards their settings, in ORCA's order, and leaves them in standby with their filters running. Writes only
 * the registers that differ, but always loads the DACs: no register shows whether they have their registers' values.
 * The readout's thread calls it too, so it must not import the readers of files.
 */
export async function configure(
  crate: CrateControl,
  settings: CrateSettings,
  { signal }: Abortable = {},
): Promise<void> {
  const jobs = settings.boards.map((wanted) => ({ board: crate.board(wanted.slot), wanted }));
  for (const { board, wanted } of jobs) {
    await board.setMode('standby', { signal });
    await setControl(board, wanted, signal);
    setPlainRegisters(board, wanted);
  }
  const loads = jobs.map(({ board, wanted }) => ({ board, values: changedDacs(board, wanted) }));
  await loadDacs(loads, { signal });
  for (const { board, wanted } of jobs) {
    const { shaping, gap, poleZero, boxcar } = wanted;
    await board.filter.set(board.generation === 1 ? { shaping, gap } : { shaping, gap, poleZero, boxcar }, { signal });
    verify(board, wanted);
  }
  if (settings.slt) configureSlt(crate, settings.slt);
  remember(crate, settings);
}

async function setControl(board: Board, wanted: BoardSettings, signal?: AbortSignal): Promise<void> {
  const changed = board.registers.control.update({
    ledOff: !wanted.led,
    fifoStopsWhenFull: wanted.fifoOverflow === 'stop',
    fifo64: board.generation === 1 ? undefined : wanted.fifoDepth === 64,
  });
  if (changed) await board.idle({ signal });
}

function setPlainRegisters(board: Board, wanted: BoardSettings): void {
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

function changedDacs(board: Board, wanted: BoardSettings): AnalogValues {
  const held = board.analog.read();
  const gains = wanted.channels.map(({ gain }, channel) => [channel, gain] as const);
  return {
    offset: held.offset === wanted.offset ? undefined : wanted.offset,
    gains: Object.fromEntries(gains.filter(([channel, gain]) => gain !== held.gains[channel])),
  };
}

function verify(board: Board, wanted: BoardSettings): void {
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
