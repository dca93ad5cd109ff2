import { basename, dirname, isAbsolute, join } from 'node:path';
import { InputError } from '../../common/errors.js';
import type { BoardSettings, CrateSettings, SltSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import { readLocatedFile, readLocatedValue, refuseAll, type Located } from '../../yaml/read.js';
import { Findings } from './findings.js';
import { checkFirmware } from './firmware.js';
import type { SettingsFile, SettingsSource, Warnable } from '../input.js';
import { Remarks } from '../remarks.js';
import { refuseUncalibrated, type Uncalibrated } from './resolve-channels.js';
import { resolveBoard } from './resolve.js';
import { settingsSchema } from './schema.js';
import { checkSegments, unifyGroups } from './segments.js';
import { stateBoards, type StatedBoard } from './stated.js';
import { readTables, type TableRow } from './table/table.js';

export interface Loaded {
  /** As written, board by board. */
  stated: StatedBoard[];
  settings: CrateSettings;
  warnings: string[];
}

/** Reads and checks settings, and fills in the defaults. Needs no crate. */
export function loadSettings(source: SettingsSource, { onWarning }: Warnable = {}): CrateSettings {
  const { settings, warnings } = load(source);
  for (const warning of warnings) onWarning?.(warning);
  return settings;
}

/**
 * With a crate, also checks that its boards are there and can do what is asked. With a run's `present` settings, keeps
 * those in place of the defaults. Writes nothing.
 */
export function load(source: SettingsSource, crate?: CrateControl, present?: CrateSettings): Loaded {
  const { value: input, locate, warnings } = read(source);
  const [at, remarks] = [new Findings(locate), new Remarks()];
  for (const warning of warnings) remarks.add(undefined, warning);
  const number = input.crate ?? present?.crate ?? 0;
  const rows = readTables(tablePaths(source, input), number, at, remarks);
  const stated = chooseBoards(input, rows, present, at, remarks);
  const mapped = rows.length > 0 || hasSegments(stated, present);
  const uncalibrated: Uncalibrated = [];
  const changed = stated.map((board) => {
    const generation = crate?.boards.find(({ slot }) => slot === board.slot)?.generation;
    const before = present?.boards.find(({ slot }) => slot === board.slot);
    if (present && !before) board.at.refuse(`names slot ${board.slot}, which takes no part in this run.`);
    return resolveBoard(board, { generation, present: before, mapped, remarks, uncalibrated });
  });
  refuseUncalibrated(uncalibrated);
  if (!present) stated.forEach((board, index) => remarkOnUnlisted(board, changed[index]!, rows, remarks));
  const boards = unifyGroups(
    present?.boards.map((board) => changed.find(({ slot }) => slot === board.slot) ?? board) ?? changed,
  );
  const readout = input.readout ?? present?.readout;
  const slt = resolveSlt(input.slt, present?.slt);
  const settings = { crate: number, ...(readout && { readout }), ...(slt && { slt }), boards };
  checkSegments(boards, stated, remarks);
  if (readout !== 'flt') for (const board of changed) remarkOnLinks(board, crate, remarks);
  if (crate) checkFirmware(crate, settings, stated, at.under('readout'), remarks);
  refuseAll(at.refusals);
  return { stated, settings, warnings: remarks.lines() };
}

function read(source: SettingsSource): Located<SettingsFile> {
  if (typeof source !== 'string') return readLocatedValue(source, settingsSchema(), 'Settings');
  try {
    return readLocatedFile(source, settingsSchema());
  } catch (error) {
    if (!(error instanceof InputError) || error.cause || !/\.[ct]sv$/i.test(source)) throw error;
    const cure = `If it is a detector table, give a settings file that has the line "table: ${basename(source)}".`;
    throw new InputError(`${error.message}\n${cure}`);
  }
}

function tablePaths(source: SettingsSource, { table = [] }: SettingsFile): string[] {
  const folder = typeof source === 'string' ? dirname(source) : '.';
  return [table].flat().map((name) => (isAbsolute(name) ? name : join(folder, name)));
}

/** Those of `boards`. Without that key, and in a run, the table adds its own. */
function chooseBoards(
  { boards, slt }: SettingsFile,
  rows: TableRow[],
  present: CrateSettings | undefined,
  at: Findings,
  remarks: Remarks,
): StatedBoard[] {
  const added = rows.filter((row) => present?.boards.some(({ slot }) => slot === row.slot) ?? !boards?.length);
  const stated = stateBoards(boards ?? [], rows, added, at.under('boards'));
  for (const { slot } of rows.filter((row) => !stated.some((board) => board.slot === row.slot))) {
    remarks.add({ slot }, `in the table, but not ${present ? 'in the run' : 'under "boards"'}, so left out.`);
  }
  if (!boards?.length && rows.length === 0 && !slt && !present) {
    at.under('boards').refuse(`is ${boards ? 'empty' : 'missing'}. List at least one board, as in "- slot: 3".`);
  }
  return stated;
}

/** A board's spare inputs take its keys like any channel, and so trigger unless somebody has thought of them. */
function remarkOnUnlisted(
  stated: StatedBoard,
  { slot, channels }: BoardSettings,
  rows: TableRow[],
  remarks: Remarks,
): void {
  if (stated.keys.enabled || !rows.some((row) => row.slot === slot && row.keys.segment)) return;
  const cure =
    'If they are unused, give them "enabled: false" under the board\'s "channels", or rows with Enabled "no".';
  channels.forEach(({ enabled }, channel) => {
    if (enabled && !stated.channels[channel]) remarks.add({ slot, channel }, `not in the table, yet enabled. ${cure}`);
  });
}

/** Pixel settings act on the link to the SLT (manual, section 10), by which generation 3 also sends its energies. */
function remarkOnLinks(
  { slot, mode = 'energy', channels }: BoardSettings,
  crate: CrateControl | undefined,
  remarks: Remarks,
): void {
  if (mode !== 'energy' || crate?.boards.some((board) => board.slot === slot && board.generation < 3)) return;
  const risk = 'enabled, but "pixel" is off, so expect no events where energies come through the SLT, as by default.';
  const cure = 'Give "pixel: normal", "enabled: false" or "readout: flt".';
  channels.forEach(({ enabled, pixel }, channel) => {
    if (enabled && pixel === 'off') remarks.add({ slot, channel }, `${risk} ${cure}`);
  });
}

function hasSegments(stated: StatedBoard[], present: CrateSettings | undefined): boolean {
  const channels = [...stated, ...(present?.boards ?? [])].flatMap((board) => [...board.channels]);
  return channels.some((channel) => channel?.segment !== undefined);
}

function resolveSlt(given: SettingsFile['slt'], present: SltSettings | undefined): SltSettings | undefined {
  const { strobe, inhibits } = { ...present, ...given };
  if (!strobe && !inhibits) return undefined;
  return { ...(strobe && { strobe }), ...(inhibits && { inhibits: [...new Set(inhibits)].sort() }) };
}
