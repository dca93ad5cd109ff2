// A run through the buffer of the crate's server: what rules it out, and how the server is set going.
import { maskOf } from '../../board/channels.js';
import { BoardFlag, RUN_MODES, type ServedBoard } from '../../bus/orca/configuration.js';
import { ServerRuns } from '../../bus/orca/server-runs.js';
import { ALL_CHANNELS } from '../../common/geometry.js';
import { modeOf, type CrateSetup, type RunMode } from '../../common/run.js';
import type { BoardSettings, CrateSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import { DataId } from '../../runfile/orca/records.js';
import type { RunContext } from '../context/context.js';
import { pathOf } from '../context/counts.js';
import { HARDWARE_MODE } from '../sources/flt/event-writer.js';

/** ORCA's server reads nothing from a board of this version, and no events from an older one. */
const LAST_UNREAD_VERSION = 0x20010300;
const SLT_STATION = 11;
const HISTOGRAM_MODE = 2;

export function obstacleToServer(crate: CrateControl, mode: RunMode, { boards }: CrateSettings): string | undefined {
  if (!crate.bus.ask) {
    return crate.device.startsWith('orca:')
      ? 'a recording cannot hold such a run'
      : `${crate.device} is no orca:// server`;
  }
  for (const settings of boards) {
    const { slot, firmware } = crate.board(settings.slot);
    if (Math.min(firmware.words.version, firmware.words.pVersion) <= LAST_UNREAD_VERSION) {
      return `slot ${slot} has firmware ${firmware.version} and ${firmware.pVersion}, and ORCA's server needs both above 2.1.3.0`;
    }
    if (modeOf({ mode }, settings) === 'histogram' && settings.histogram.clear === 'user') {
      return `slot ${slot} has "clear: user", with which ORCA's server clears a page after reading its first channel`;
    }
  }
  return undefined;
}

/** Where round trips may be why a run through the registers falls behind. */
export function suggestServer({ crate, plan, counts, notes }: RunContext): void {
  const { readout, mode, settings } = plan.setup;
  if (readout === 'server' || obstacleToServer(crate, mode, settings)) return;
  const behind =
    counts.totals().lost > 0 || counts.flags().traceLost > 0 || counts.boards.some((own) => own.overflowed);
  if (behind) notes.warn('Over orca://, the registers limit the rate. Set "readout: server" to have the server read.');
}

/** With the boards armed and inhibited. Returns warnings for the run. */
export async function startServer(crate: CrateControl, setup: CrateSetup): Promise<string[]> {
  if (setup.readout !== 'server') return [];
  const { boards, crate: number } = setup.settings;
  const runs = new ServerRuns(crate.bus);
  // The server would take Auger's revision for a later one of KATRIN's, and read a FIFO that is not there.
  const revision = boards.some((board) => pathOf(setup, board) === 'slt') ? setup.sltRevision : 0;
  const slt = { station: SLT_STATION, crate: number, energyId: DataId.sltEnergy, revision };
  await runs.start({ slt, boards: boards.map((board) => served(crate, setup, board)) });
  if (runs.isOurs() || !boards.some((board) => modeOf(setup, board) === 'trace')) return [];
  return ["ORCA's server does not check its traces, so one that was overwritten before it was read may have no flag."];
}

export function stopServer(crate: CrateControl, setup: CrateSetup): void {
  if (setup.readout === 'server') new ServerRuns(crate.bus).stop();
}

function served(crate: CrateControl, setup: CrateSetup, settings: BoardSettings): ServedBoard {
  const { slot, postTrigger, shaping, boxcar, filter, channels } = settings;
  const mode = modeOf(setup, settings);
  return {
    ...{ energyId: DataId.energy, waveformId: DataId.waveform, histogramId: DataId.histogram },
    ...{ slot, crate: setup.settings.crate, postTrigger, shaping, boxcar, ...crate.board(slot).firmware.words },
    hardwareMode: mode === 'histogram' ? HISTOGRAM_MODE : HARDWARE_MODE[filter],
    runMode: RUN_MODES[mode][filter],
    flags: pathOf(setup, settings) === 'flt' ? BoardFlag.ownFifo : 0,
    channels: maskOf(ALL_CHANNELS.filter((channel) => channels[channel]!.enabled)),
  };
}
