// What the three calibrations share: their options, their result, and leaving the crate as it was.
import type { Board } from '../board/board.js';
import type { InhibitLoan } from '../board/capture.js';
import type { Abortable } from '../bus/poll.js';
import { InputError } from '../common/errors.js';
import { ALL_CHANNELS } from '../common/geometry.js';
import type { BoardSettings, CrateSettings } from '../common/settings.js';
import type { CrateControl } from '../crate/crate.js';
import { compact } from '../settings/write/compact.js';
import { configure } from '../settings/apply/configure.js';
import { settingsForRun } from '../settings/apply/for-run.js';
import type { SettingsInput, SettingsSource, Warnable } from '../settings/input.js';
import { Remarks } from '../settings/remarks.js';
import { restore, restoreAfter, snapshot } from '../settings/apply/snapshot.js';

export interface CalibrationOptions extends Abortable, Warnable {
  /** The settings to start from, and so the boards and channels. The default is what the crate holds. */
  settings?: SettingsSource | undefined;
  /** Called before the first measurement and after each. A calibration may end before `total`. */
  onProgress?: ((progress: { done: number; total: number }) => void) | undefined;
}

export interface CalibratedChannel {
  slot: number;
  channel: number;
  /** Its threshold, its gain or its board's offset, as in `settings`. */
  value: number;
  /** Its rate in Hz, or its baseline or response in ADC counts. Absent where there was nothing to measure. */
  measured?: number;
  /** Why it does not reach the target. Absent where it does. */
  problem?: string;
}

export interface Calibration {
  /** The settings that it started from, with the new values. */
  settings: SettingsInput;
  /** In the unit of `measured`. */
  target: number;
  /** Whether every channel reached the target. */
  reached: boolean;
  measurements: number;
  /** Every enabled channel. */
  channels: CalibratedChannel[];
  simulated: boolean;
}

/** A board that has enabled channels. A calibration writes its result into `settings`. */
export interface Member {
  board: Board;
  settings: BoardSettings;
  channels: number[];
}

export interface Session {
  crate: CrateControl;
  members: Member[];
  signal: AbortSignal | undefined;
  /** It holds at first. A procedure holds it before each change of a setting. */
  inhibit: InhibitLoan;
  /** Counts a measurement. */
  measured(): void;
}

export type Findings = Pick<Calibration, 'target' | 'channels'>;

export interface Procedure {
  maxMeasurements: number;
  /** The settings of a board while it is measured. */
  setUp(board: BoardSettings): BoardSettings;
  run(session: Session): Promise<Findings>;
}

/** Sets the crate up and runs the procedure. However that ends, the crate is then put back. */
export async function calibrate(
  crate: CrateControl,
  procedure: Procedure,
  { settings: source, signal, onProgress, onWarning }: CalibrationOptions,
): Promise<Calibration> {
  signal?.throwIfAborted();
  const { settings, warnings } = settingsForRun(crate, source);
  for (const warning of warnings) onWarning?.(warning);
  const members = membersOf(crate, settings);
  const before = structuredClone(settings);
  let measurements = 0;
  const report = (): void => onProgress?.({ done: measurements, total: procedure.maxMeasurements });
  const measured = (): void => {
    measurements++;
    report();
  };
  const { target, channels } = await leavingAsFound(crate, members, { signal, onWarning }, async (inhibit) => {
    report();
    await configure(crate, { ...settings, boards: members.map((one) => procedure.setUp(one.settings)) }, { signal });
    return procedure.run({ crate, members, signal, inhibit, measured });
  });
  for (const warning of outdatedCalibrations(before, settings)) onWarning?.(warning);
  const reached = channels.every(({ problem }) => problem === undefined);
  return { settings: compact(settings), target, reached, measurements, channels, simulated: crate.simulated };
}

function outdatedCalibrations(before: CrateSettings, after: CrateSettings): string[] {
  const remarks = new Remarks();
  after.boards.forEach(({ slot, channels }, index) => {
    channels.forEach(({ gain, keVPerCount }, channel) => {
      if (keVPerCount === undefined || gain === before.boards[index]!.channels[channel]!.gain) return;
      remarks.add({ slot, channel }, 'keVPerCount belongs to the earlier gain. Calibrate the energy again.');
    });
  });
  return remarks.lines();
}

function membersOf(crate: CrateControl, { boards }: CrateSettings): Member[] {
  const members = boards.flatMap((settings) => {
    const channels = ALL_CHANNELS.filter((channel) => settings.channels[channel]!.enabled);
    return channels.length > 0 ? [{ board: crate.board(settings.slot), settings, channels }] : [];
  });
  if (members.length === 0) throw new InputError('Every channel is disabled. Enable those that are to be calibrated.');
  return members;
}

function leavingAsFound<T>(
  crate: CrateControl,
  members: Member[],
  { signal, onWarning }: Abortable & Warnable,
  work: (inhibit: InhibitLoan) => Promise<T>,
): Promise<T> {
  const borrowing = async (inhibit: InhibitLoan): Promise<T> => {
    const saved = snapshot(crate);
    const cleanups = members.map(({ board }) => cleanupOf(board));
    const quieten = async (): Promise<void> => {
      await inhibit.hold().catch(() => undefined);
      await Promise.allSettled(cleanups.map((cleanup) => cleanup()));
    };
    await inhibit.hold({ signal });
    const result = await work(inhibit).catch((error: unknown) =>
      quieten().then(() => restoreAfter(error, crate, saved, inhibit)),
    );
    await quieten();
    await restore(crate, saved, inhibit);
    return result;
  };
  return crate.whileReserved(() => crate.inhibit.borrow(borrowing, { withoutStrobe: onWarning }), {
    signal,
    onWarning,
  });
}

/** Removes the events that measuring leaves behind, and the overflow interrupt if measuring raised it. */
function cleanupOf(board: Board): () => Promise<void> {
  const { status, intRequest, command } = board.registers;
  // Unlike IntRequest, Status shows the sources without perhaps clearing them.
  const overflowed = (): boolean => intRequest.decode(status.get('interruptSources')).hitRateOverflow;
  const before = overflowed();
  return async () => {
    await board.setMode('standby');
    command.strobe('resetFifo', 'resetPages');
    await board.idle();
    if (!before && overflowed()) board.interrupts.acknowledge('hitRateOverflow');
  };
}

/** Returns `value` if it is a number from `min` to `max`, and throws otherwise. */
export function checkNumber(what: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number' && value >= min && value <= max) return value;
  const shown = typeof value === 'string' ? JSON.stringify(value) : String(value);
  throw new InputError(`${what} must be a number from ${min} to ${max}, not ${shown}.`);
}
