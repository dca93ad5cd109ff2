// The settings that a run begins with, and those that it changes to.
import { isDeepStrictEqual } from 'node:util';
import type { Board } from '../../board/board.js';
import { filterLength, type BoardSettings, type CrateSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import { dumpBoard, dumpWith } from './dump.js';
import { isBlank, neverConfigured, unsetKeys } from './held.js';
import type { BoardInput, SettingsSource } from '../input.js';
import { RANGES } from '../limits.js';
import { load } from '../read/load.js';
import { Remarks } from '../remarks.js';
import { canExceed } from '../read/resolve-channels.js';

export interface RunSettings {
  settings: CrateSettings;
  warnings: string[];
}

/** Checked against the boards. Without a source, or with one that names no board, each keeps what it holds. */
export function settingsForRun(crate: CrateControl, source: SettingsSource | undefined): RunSettings {
  const given = source === undefined ? undefined : load(source, crate);
  if (given?.settings.boards.length) return warnOfSilence(crate, given);
  const remarks = new Remarks();
  const usable = dumpWith(crate, (held) => keepUsable(crate, held, remarks));
  const { settings, warnings } = load({ ...usable, ...given?.settings, boards: usable.boards }, crate);
  return warnOfSilence(crate, { settings, warnings: [...remarks.lines(), ...warnings] });
}

/** A run's `present` settings, changed in what the source gives and in nothing else. */
export function amendSettings(crate: CrateControl, present: CrateSettings, source: SettingsSource): RunSettings {
  const { settings, warnings } = load(source, crate, present);
  for (const key of (['crate', 'readout'] as const).filter((key) => settings[key] !== present[key])) {
    warnings.push(`A run keeps the ${key} that it began with, so "${key}: ${settings[key]}" has no effect.`);
  }
  const { slt, boards } = settings;
  return warnOfSilence(crate, { settings: { ...present, ...(slt && { slt }), boards }, warnings });
}

function warnOfSilence(crate: CrateControl, { settings, warnings }: RunSettings): RunSettings {
  const canTrigger = settings.boards.some((board) => {
    const length = filterLength(board, crate.board(board.slot).generation);
    return board.channels.some(({ enabled, threshold }) => enabled && canExceed(threshold, { ...board, length }));
  });
  const silence = 'No channel can trigger: each is disabled, or has a threshold that no signal can exceed.';
  return { settings, warnings: canTrigger ? warnings : [...warnings, silence] };
}

/** Leaves out what holds no usable value, and names it, unless that is all there is, as after power-up. */
function keepUsable(crate: CrateControl, held: BoardSettings, remarks: Remarks): BoardInput {
  const { slot } = held;
  const board = crate.board(slot);
  const input = dumpBoard(crate, held);
  const blank = new Set<string>(unsetKeys(held));
  if (neverConfigured(board, held)) for (const key of dropBlanks(board, held, input)) blank.add(key);
  const resolved = (keys: BoardInput): unknown => load({ boards: [keys] }, crate).settings;
  if (blank.size > 0 && (!blank.has('shaping') || !isDeepStrictEqual(resolved(input), resolved({ slot })))) {
    remarks.add({ slot }, `defaults stand in for what holds no usable value: ${[...blank].join(', ')}.`);
  }
  return input;
}

/** Takes out of `input` what is still as power-up may have left it, and gives those keys. */
function dropBlanks(board: Board, held: BoardSettings, input: BoardInput): string[] {
  const { histogram, channels } = held;
  const noDacs = held.offset === 0 && channels.every(({ gain }) => gain === 0);
  const noThresholds = channels.every(isBlank);
  const blanks = {
    shaping: held.shaping === RANGES.shaping[0] && !board.registers.runControl.get('runFilter'),
    offset: noDacs,
    fifoOverflow: held.fifoOverflow === 'overwrite',
    histogram: histogram.min === 0 && histogram.binExponent === 0 && histogram.seconds <= 1,
  };
  const dropped: string[] = (Object.keys(blanks) as (keyof typeof blanks)[]).filter((key) => blanks[key]);
  for (const key of dropped) delete input[key as keyof typeof blanks];
  if (blanks.histogram) input.histogram = { clear: histogram.clear, stopIfNotCleared: histogram.stopIfNotCleared };

  const noRates = channels.every(({ hitRate }) => !hitRate);
  for (const key of ['threshold', 'gain', 'hitRate'] as const) delete input[key];
  input.channels = channels.map(({ threshold, gain, hitRate, pixel, ...rest }) => ({
    ...rest,
    ...(rest.enabled && { pixel }),
    ...(rest.enabled && !noThresholds && threshold !== 0 && { threshold }),
    ...(!noDacs && { gain }),
    ...(!noRates && { hitRate }),
  }));
  const someThreshold = noThresholds || channels.some(({ threshold }) => threshold === 0);
  return [
    ...dropped,
    ...(someThreshold ? ['threshold'] : []),
    ...(noDacs ? ['gain'] : []),
    ...(noRates ? ['hitRate'] : []),
  ];
}
