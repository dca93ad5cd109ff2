// Calibrates a run's channels in keV, from the peaks of known lines.
import type { Abortable } from '../../bus/poll.js';
import { InputError } from '../../common/errors.js';
import type { BoardSettings } from '../../common/settings.js';
import { boardSheets } from '../../runfile/board-sheets.js';
import { openRunFile, RunFile } from '../../runfile/run-file.js';
import { settingsOfHeader, type ImportOptions } from '../../settings/orca/import.js';
import type { BoardInput, ChannelInput, SettingsInput } from '../../settings/input.js';
import { MAX_KEV } from '../../settings/limits.js';
import { loadSettings } from '../../settings/read/load.js';
import { Remarks } from '../../settings/remarks.js';
import { checkNumber } from '../session.js';
import { midMean } from '../statistics.js';
import { SpectrumCollector } from './collect.js';
import { identify, type EnergyLine } from './lines.js';
import { scaleOf, type EnergyScale } from './scale.js';
import { MAX_COUNTS } from './spectrum.js';
import { moveOf, remarkOnMoves, type ThresholdMove } from './thresholds.js';

export interface EnergyOptions extends ImportOptions, Abortable {
  /** Each is its energy in keV, or that with a window. Two or more give the offset too. */
  lines: readonly (number | EnergyLine)[];
  /** In percent: how well a channel's best peak must be located, with 99% confidence. The default is 0.2. */
  tolerance?: number | undefined;
  /** Where the run had a calibration, thresholds keep their keV. By default they keep their counts. */
  keepKeV?: boolean | undefined;
}

/** It has either a `problem` or a calibration. */
export interface EnergyChannel extends Partial<EnergyScale> {
  slot: number;
  channel: number;
  segment?: number;
  group?: string;
  problem?: string;
}

export interface EnergyCalibration {
  /** Those at the run's start, with the calibration. A channel with a problem keeps what it had. */
  settings: SettingsInput;
  /** Whether every channel was calibrated. */
  reached: boolean;
  /** Every enabled channel. */
  channels: EnergyChannel[];
  simulated: boolean;
}

const MAX_LINES = 16;
/** Channels of one detector seldom differ by more. */
const ODD_FACTOR = 1.5;

/** Finds known lines in each channel of a run of any mode. The run is what `openRunFile` takes, or gives. */
export async function calibrateEnergy(
  run: string | readonly string[] | RunFile,
  options: EnergyOptions,
): Promise<EnergyCalibration> {
  const lines = checkLines(options?.lines);
  const { tolerance = 0.2, signal, onWarning } = options;
  checkNumber('The tolerance', tolerance, 0.001, 100);
  const file = run instanceof RunFile ? run : await openRunFile(run, { signal });
  const remarks = new Remarks();
  const { settings, collector } = await read(file, options, remarks).finally(() => file.close());

  const { crate, boards } = loadSettings(settings);
  const channels = boards.flatMap(({ slot, channels, energyOffset }) => {
    if (energyOffset !== 0 && lines.length === 1) {
      remarks.add({ slot }, 'the energies have an energyOffset, which a single line cannot tell from the gain.');
    }
    return channels.flatMap(({ enabled, segment, group }, channel): EnergyChannel[] => {
      if (!enabled) return [];
      const data = collector.spectrumOf(slot, channel);
      const peaks = data ? identify(data, lines) : 'no counts.';
      const found = typeof peaks === 'string' ? peaks : scaleOf(peaks, lines, tolerance / 100);
      const where = { slot, channel, ...(segment !== undefined && { segment }), ...(group !== undefined && { group }) };
      return [{ ...where, ...(typeof found === 'string' ? { problem: found } : found) }];
    });
  });
  if (channels.length === 0) throw new InputError(`Every channel of ${file.path} is disabled.`);
  for (const board of settings.boards) enter(board, channels, remarks);
  const moves = boardSheets(file.header).flatMap((sheet) => {
    const board = boards.find(({ slot }) => sheet.crate === crate && sheet.slot === slot);
    return board && sheet.energyPerCount ? movesOf(board, sheet.energyPerCount, channels) : [];
  });
  if (options.keepKeV) keepKeV(settings, moves, remarks);
  else remarkOnMoves(moves, remarks);
  remarkOnOddOnes(channels, remarks);
  remarkOnLeaps(boards, channels, remarks);
  for (const line of [...file.warnings, ...remarks.lines()]) onWarning?.(line);
  return { settings, reached: channels.every(({ problem }) => !problem), channels, simulated: file.simulated };
}

async function read(
  file: RunFile,
  options: EnergyOptions,
  remarks: Remarks,
): Promise<{ settings: SettingsInput; collector: SpectrumCollector }> {
  const settings = settingsOfHeader(file.header, file.path, options);
  const collector = new SpectrumCollector(settings.crate ?? 0, boardSheets(file.header), remarks);
  for await (const batch of file) {
    options.signal?.throwIfAborted();
    collector.add(batch);
  }
  return { settings, collector };
}

function checkLines(given: EnergyOptions['lines']): EnergyLine[] {
  if (!(given instanceof Array) || given.length === 0 || given.length > MAX_LINES) {
    throw new InputError(`Give 1 to ${MAX_LINES} lines, such as lines: [59.54].`);
  }
  const lines = given.map((line) => (line instanceof Object ? line : { keV: line }));
  for (const { keV, window } of lines) {
    checkNumber("A line's energy in keV", keV, 0.001, MAX_KEV);
    if (window === undefined) continue;
    const low = checkNumber('The start of a window, in ADC counts (energy / 2^shaping),', window?.[0], 0, MAX_COUNTS);
    if (!(window[1] > low)) throw new InputError(`A window must rise, unlike that from ${low} to ${window[1]}.`);
  }
  if (new Set(lines.map(({ keV }) => keV)).size < lines.length) throw new InputError('Give each line once.');
  return lines;
}

/** The board is as `compact` leaves it: its `channels` are by number, and its own keys stand for them all. */
function enter(board: BoardInput, results: EnergyChannel[], remarks: Remarks): void {
  for (const { slot, channel, keVPerCount, keVOffset } of results.filter(({ slot }) => slot === board.slot)) {
    const channels = (board.channels ?? {}) as Record<number, ChannelInput>;
    const before = { ...board, ...channels[channel] };
    if (keVPerCount === undefined) {
      const kept = "not calibrated, so keVPerCount is still the run's, even if that was a guess.";
      if (before.keVPerCount) remarks.add({ slot, channel }, kept);
      continue;
    }
    const offset = keVOffset ?? (before.keVOffset ? 0 : undefined);
    if (offset !== keVOffset) remarks.add({ slot, channel }, 'a single line gives no offset, so keVOffset is now 0.');
    channels[channel] = { ...channels[channel], keVPerCount, ...(offset !== undefined && { keVOffset: offset }) };
    board.channels = channels;
  }
}

function movesOf(board: BoardSettings, length: number, results: EnergyChannel[]): ThresholdMove[] {
  return results
    .filter(({ slot, problem }) => slot === board.slot && !problem)
    .flatMap(({ channel, keVPerCount, keVOffset }) => moveOf(board, channel, { length, keVPerCount, keVOffset }) ?? []);
}

/** `enter` has given each of these channels its own keys. */
function keepKeV({ boards }: SettingsInput, moves: ThresholdMove[], remarks: Remarks): void {
  for (const { slot, channel, level } of moves) {
    const channels = boards.find((board) => board.slot === slot)!.channels as Record<number, ChannelInput>;
    if (level) channels[channel]!.threshold = level;
    else remarks.add({ slot, channel }, 'the threshold keeps its counts, since its keV are now out of range.');
  }
}

function remarkOnOddOnes(channels: EnergyChannel[], remarks: Remarks): void {
  const good = channels.filter(({ problem }) => !problem);
  for (const { slot, channel, group, keVPerCount } of good) {
    const peers = good.filter((other) => other.group === group).map((other) => Math.log(other.keVPerCount!));
    if (Math.abs(Math.log(keVPerCount!) - midMean(peers)) <= Math.log(ODD_FACTOR)) continue;
    remarks.add({ slot, channel }, "the calibration is far from the other channels'. Check that the peak is the line.");
  }
}

/** Where every channel takes the same wrong peak, only the run's own calibration can tell. */
function remarkOnLeaps(boards: BoardSettings[], channels: EnergyChannel[], remarks: Remarks): void {
  const doubt = "the calibration is far from the run's own. Unless that was a rough guess, the peak is another line";
  for (const { slot, channel, keVPerCount } of channels) {
    const before = boards.find((board) => board.slot === slot)!.channels[channel]!.keVPerCount;
    if (!before || !keVPerCount || Math.abs(Math.log(keVPerCount / before)) <= Math.log(ODD_FACTOR)) continue;
    const [from, to] = [before, keVPerCount].map((slope) => Number(slope.toPrecision(3)));
    const detail = `keVPerCount goes from ${from} to ${to}.`;
    remarks.add({ slot, channel }, `${doubt}: say where to look with --window (in code: window).`, detail);
  }
}
