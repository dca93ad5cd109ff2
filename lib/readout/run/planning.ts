import type { Board } from '../../board/board.js';
import type { CrateControl } from '../../crate/crate.js';
import { settingsForRun } from '../../settings/index.js';
import { DeviceError, InputError } from '../../common/errors.js';
import type { CrateSetup, RunMode } from '../../common/run.js';
import type { CrateSettings } from '../../common/settings.js';
import type { RunPlan } from '../context/context.js';
import type { AcquireOptions } from './options.js';

/** Decides how the run will be taken, and refuses what cannot be. Writes nothing. */
export function planRun(crate: CrateControl, options: AcquireOptions): RunPlan {
  const { mode = 'energy', seconds, spin = false, statusPerEntry = false } = options;
  const { settings: found, warnings } = settingsForRun(crate, options.settings);
  const settings = { ...found, crate: options.crateNumber ?? found.crate };
  const boards = settings.boards.map(({ slot }) => crate.board(slot));
  if (boards.length === 0) throw new DeviceError('missing', 'The run has no board. Check the crate with `fltv4 info`.');
  const setup: CrateSetup = {
    device: crate.device,
    simulated: crate.simulated,
    mode,
    readout: chooseReadout(crate, boards, mode, settings.readout),
    settings,
    sltRevision: crate.slt.revision,
    firmware: boards.map(({ slot, firmware }) => ({ slot, ...firmware.words })),
  };
  const extras = Object.fromEntries(boards.map(({ slot, extras }) => [slot, extras]));
  return { setup, seconds, spin, statusPerEntry, extras, warnings: [...warnings, ...unmodelled(setup)] };
}

function chooseReadout(
  crate: CrateControl,
  boards: Board[],
  mode: RunMode,
  wanted: CrateSettings['readout'],
): CrateSetup['readout'] {
  const obstacle = obstacleToSltFifo(crate, boards, mode);
  if (wanted === 'slt' && obstacle) {
    throw new InputError(`The settings ask for "readout: slt", but ${obstacle}. Leave the key out, or use flt.`);
  }
  return wanted ?? (obstacle ? 'flt' : 'slt');
}

function obstacleToSltFifo(crate: CrateControl, boards: Board[], mode: RunMode): string | undefined {
  if (mode !== 'energy') return `the SLT's FIFO serves energy mode, not ${mode} mode`;
  if (!crate.slt.hasEventFifo) return "this SLT's firmware has no event FIFO";
  const old = boards.find((board) => board.generation < 3);
  return old && `slot ${old.slot} has generation ${old.generation} firmware, and it takes generation 3`;
}

function unmodelled({ simulated, settings }: CrateSetup): string[] {
  const used = settings.boards.flatMap(({ filter, poleZero, energyOffset }) => [
    ...(filter === 'trapezoid' ? [] : [`the ${filter} filter`]),
    ...(poleZero === 0 ? [] : ['pole-zero correction']),
    ...(energyOffset === 0 ? [] : ['the energy offset']),
  ]);
  if (!simulated || used.length === 0) return [];
  return [`The software crate does not model ${[...new Set(used)].join(' or ')}: its energies are the trapezoid's.`];
}
