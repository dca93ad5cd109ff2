import type { CrateControl } from '../../crate/crate.js';
import { amendSettings, settingsForRun } from '../../settings/index.js';
import { InputError } from '../../common/errors.js';
import { modeOf, type CrateSetup, type RunMode } from '../../common/run.js';
import type { CrateSettings } from '../../common/settings.js';
import type { RunPlan } from '../context/context.js';
import { obstacleToServer } from '../loop/server-run.js';
import type { AcquireOptions } from './options.js';
import type { OrderDesk } from './order-desk.js';

/** Decides how the run will be taken, and refuses what cannot be. Writes nothing. */
export function planRun(crate: CrateControl, options: AcquireOptions, orders?: OrderDesk): RunPlan {
  const { seconds, subRunSeconds, spin = false, statusPerEntry = false } = options;
  const { settings: found, warnings } = settingsForRun(crate, options.settings);
  const mode = options.mode ?? (options.forRates ? modeForRates(found) : 'energy');
  if (options.takeOver && crate.hasForeignRun()) warnings.push("Another program's run was ended.");
  let latest = { ...found, crate: options.crateNumber ?? found.crate };
  orders?.open((source) => {
    const amended = amendSettings(crate, latest, source);
    checkSameModes(mode, latest, amended.settings);
    if (latest.readout === 'server') checkServer(crate, mode, amended.settings);
    return { ...amended, settings: (latest = amended.settings) };
  });
  const settings = latest;
  const boards = settings.boards.map(({ slot }) => crate.board(slot));
  const setup: CrateSetup = {
    device: crate.device,
    simulated: crate.simulated,
    mode,
    readout: chooseReadout(crate, mode, settings),
    settings,
    sltRevision: crate.slt.revision,
    firmware: boards.map(({ slot, firmware }) => ({ slot, ...firmware.words })),
  };
  // Probing may time the bus out, so it comes before the SLT's faults are cleared.
  for (const part of [crate.slt, ...boards]) part.has('lossCounters');
  const probed = {
    extras: Object.fromEntries(boards.map(({ slot, extras }) => [slot, extras])),
    sltExtras: crate.slt.extras,
  };
  return {
    setup,
    seconds,
    subRunSeconds,
    spin,
    statusPerEntry,
    ...probed,
    warnings: [...warnings, ...displacedFilters(setup), ...unmodelled(setup)],
  };
}

/** In histogram mode no rate is too high for the readout, but the veto and bipolar filters are modes of their own. */
function modeForRates({ boards }: CrateSettings): RunMode {
  return boards.every(({ filter }) => filter === 'trapezoid') ? 'histogram' : 'energy';
}

function displacedFilters(setup: CrateSetup): string[] {
  return setup.settings.boards
    .filter((board) => board.filter !== 'trapezoid' && modeOf(setup, board) === 'histogram')
    .map(
      ({ slot, filter }) =>
        `Slot ${slot}: histogram mode takes the place of the ${filter} mode, so that filter may not be in use.`,
    );
}

function checkSameModes(mode: RunMode, before: CrateSettings, after: CrateSettings): void {
  const changed = after.boards.find((board, i) => modeOf({ mode }, board) !== modeOf({ mode }, before.boards[i]!));
  if (changed) throw new InputError(`The mode of slot ${changed.slot} cannot change within a run. Begin another run.`);
}

function chooseReadout(crate: CrateControl, mode: RunMode, settings: CrateSettings): CrateSetup['readout'] {
  const obstacle = obstacleToSltFifo(crate, mode, settings);
  if (settings.readout === 'slt' && obstacle) {
    throw new InputError(`The settings ask for "readout: slt", but ${obstacle}. Leave the key out, or use flt.`);
  }
  if (settings.readout === 'server') checkServer(crate, mode, settings);
  return settings.readout ?? (obstacle ? 'flt' : 'slt');
}

function checkServer(crate: CrateControl, mode: RunMode, settings: CrateSettings): void {
  const obstacle = obstacleToServer(crate, mode, settings);
  if (obstacle) throw new InputError(`The settings ask for "readout: server", but ${obstacle}. Leave the key out.`);
}

/** It concerns only the boards in energy mode. */
function obstacleToSltFifo(crate: CrateControl, mode: RunMode, { boards }: CrateSettings): string | undefined {
  const energies = boards.filter((board) => modeOf({ mode }, board) === 'energy').map(({ slot }) => crate.board(slot));
  if (energies.length === 0) return `the SLT's FIFO serves energy mode, not ${modeOf({ mode }, boards[0]!)} mode`;
  if (!crate.slt.hasEventFifo) return "this SLT's firmware has no event FIFO that this driver reads";
  const old = energies.find((board) => board.generation < 3);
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
