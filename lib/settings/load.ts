import type { Board } from '../board/board.js';
import { messageOf } from '../common/errors.js';
import type { BoardSettings, CrateSettings } from '../common/settings.js';
import { readLocatedFile, readLocatedValue, refuseAll } from '../yaml/read.js';
import type { CrateControl } from '../crate/crate.js';
import { Findings } from './findings.js';
import type { SettingsInput, SettingsSource, Warnable } from './input.js';
import { resolve } from './resolve.js';
import { settingsSchema } from './schema.js';

export interface Loaded {
  /** As written, with keys and numbers in their plain spelling. */
  input: SettingsInput;
  settings: CrateSettings;
  warnings: string[];
}

/** Reads and checks settings, and fills in the defaults. Needs no crate. */
export function loadSettings(source: SettingsSource, { onWarning }: Warnable = {}): CrateSettings {
  const { settings, warnings } = load(source);
  for (const warning of warnings) onWarning?.(warning);
  return settings;
}

/** With a crate, also checks that its boards are there and can do what is asked. Writes nothing. */
export function load(source: SettingsSource, crate?: CrateControl): Loaded {
  const { value: input, locate } =
    typeof source === 'string'
      ? readLocatedFile(source, settingsSchema)
      : readLocatedValue(source, settingsSchema, 'Settings');
  const findings = new Findings(locate);
  const settings = resolve(input, findings, (slot) => crate?.boards.find((b) => b.slot === slot)?.generation ?? 3);
  if (crate) checkAgainst(crate, input, settings, findings);
  refuseAll(findings.refusals);
  return { input, settings, warnings: findings.warnings };
}

function checkAgainst(crate: CrateControl, input: SettingsInput, settings: CrateSettings, at: Findings): void {
  for (const wanted of settings.boards) {
    const index = input.boards.findIndex(({ slot }) => slot === wanted.slot);
    const board = findBoard(crate, wanted.slot, at.under('boards', index, 'slot'));
    if (board) checkFirmware(board, wanted, at.under('boards', index));
    if (board && board.generation < 3 && settings.readout === 'slt') {
      const found = `slot ${board.slot} has generation ${board.generation}`;
      at.under('readout').refuse(`is slt, which needs generation 3 firmware, but ${found}. Use flt.`);
    }
  }
  if (settings.readout === 'slt' && !crate.slt.hasEventFifo) {
    at.under('readout').refuse("is slt, but this SLT's firmware has no event FIFO. Use flt.");
  }
}

function findBoard(crate: CrateControl, slot: number, at: Findings): Board | undefined {
  try {
    return crate.board(slot);
  } catch (error) {
    return void at.refuse(`does not fit ${crate.device}. ${messageOf(error)}`);
  }
}

function checkFirmware(board: Board, wanted: BoardSettings, at: Findings): void {
  const found = `slot ${board.slot} has generation ${board.generation} (${board.firmware.version})`;
  const needs = [
    ['fifoDepth', 2, wanted.fifoDepth === 64],
    ['boxcar', 2, wanted.boxcar !== 0],
    ['poleZero', 2, wanted.poleZero !== 0],
    ['filter', 3, wanted.filter === 'bipolar'],
    ['energyOffset', 3, wanted.energyOffset !== 0],
  ] as const;
  for (const [key, generation, asked] of needs) {
    if (!asked || board.generation >= generation) continue;
    at.under(key).refuse(
      `is ${wanted[key]}, which needs generation ${generation} firmware, but ${found}. Leave it out.`,
    );
  }
  if (wanted.energyOffset !== 0 && board.generation === 3 && !board.has('energyOffset')) {
    at.under('energyOffset').refuse(`needs a register that the firmware in slot ${board.slot} lacks. Leave it out.`);
  }
  if (wanted.filter === 'veto' && board.generation === 1) {
    at.under('filter').warn(`is veto, but ${found}, where that mode may be the manual's test mode.`);
  }
}
