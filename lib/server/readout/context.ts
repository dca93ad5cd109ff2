// What the readout's sources need, made from a client's configuration and from what the crate shows.
import {
  BoardFlag,
  runModeOf,
  SIX_WORD_FIFO,
  type ServedBoard,
  type ServerConfiguration,
} from '../../bus/orca/configuration.js';
import type { CrateSetup } from '../../common/run.js';
import type { BoardSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import type { RunContext, RunPlan } from '../../readout/context/context.js';
import { RunCounts } from '../../readout/context/counts.js';
import { Gate } from '../../readout/context/gate.js';
import { LiveTime } from '../../readout/context/live-time.js';
import { RunNotes } from '../../readout/context/notes.js';
import type { RecordBuffer } from '../../readout/context/record-buffer.js';
import { readHeld } from '../../settings/apply/held.js';

/** Open from the client's start to its stop. The inhibit is the client's to move, and is only watched. */
class WatchedGate extends Gate {
  override update(): void {
    this.readClock();
  }

  override close(): number {
    this.closed = true;
    return (this.end = this.nextStrobe());
  }

  protected override command(): number {
    return this.nextStrobe() - 1;
  }
}

export function readsSltFifo(crate: CrateControl, { slt }: ServerConfiguration): boolean {
  return slt.revision >= SIX_WORD_FIFO && crate.slt.hasEventFifo;
}

/** Its boards are those that are read themselves. The others' events count as strays in the SLT's FIFO. */
export function contextFor(crate: CrateControl, configuration: ServerConfiguration, buffer: RecordBuffer): RunContext {
  const { device, simulated, slt, bus } = crate;
  const sltFifo = readsSltFifo(crate, configuration);
  const throughSlt = (served: ServedBoard): boolean =>
    crate.board(served.slot).generation === 3 &&
    sltFifo &&
    runModeOf(served) === 'energy' &&
    !(served.flags & BoardFlag.ownFifo);
  const boards = configuration.boards
    .filter((served) => !throughSlt(served))
    .map((served) => settingsOf(crate, served));
  const setup: CrateSetup = {
    ...{ device, simulated, sltRevision: slt.revision, firmware: [] },
    ...{ mode: 'energy', readout: 'flt', settings: { crate: configuration.slt.crate, boards } },
  };
  const counts = new RunCounts(crate, setup);
  const gate = new WatchedGate(slt, bus.clock, new LiveTime(slt, sltFifo));
  const plan = { setup, statusPerEntry: false } as RunPlan;
  return { crate, plan, buffer, counts, gate, notes: new RunNotes(setup, counts, gate, buffer), boundaries: [] };
}

function settingsOf(crate: CrateControl, served: ServedBoard): BoardSettings {
  const held = readHeld(crate.board(served.slot));
  const mode = runModeOf(served)!;
  const channels = held.channels.map((channel, n) => ({ ...channel, enabled: ((served.channels >>> n) & 1) === 1 }));
  return { ...held, mode, channels, postTrigger: mode === 'trace' ? served.postTrigger : held.postTrigger };
}
