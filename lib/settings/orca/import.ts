import { InputError } from '../../common/errors.js';
import { isFltCard } from '../../runfile/orca/cards.js';
import { segmentsOfHeader } from '../../runfile/orca/geometry.js';
import { readRunHeader, type RunHeader } from '../../runfile/read/header.js';
import { asDict, asDicts, asInteger, type PlistDict } from '../../runfile/orca/plist.js';
import { compact } from '../write/compact.js';
import type { BoardInput, ChannelInput, SettingsInput, Warnable } from '../input.js';
import { loadSettings } from '../read/load.js';
import { boardOfCard, isSltCard, modeOfCard } from './card.js';
import { Remarks } from '../remarks.js';
import { sltOfControl } from '../apply/slt.js';

export interface ImportOptions extends Warnable {
  /** Which crate to take, where the run had several. */
  crate?: number | undefined;
}

interface Found {
  number: number;
  read(remarks: Remarks): SettingsInput;
}

/** The settings of a run, from the header of a file written by ORCA or by this package. */
export async function importSettings(path: string, options: ImportOptions = {}): Promise<SettingsInput> {
  return settingsOfHeader(await readRunHeader(path), path, options);
}

export function settingsOfHeader(header: RunHeader, path: string, { crate, onWarning }: ImportOptions): SettingsInput {
  const found = header.info?.crates.map(({ settings }) => ({ number: settings.crate, read: () => settings }));
  const chosen = choose(found ?? orcaCrates(header), crate, path);
  if (header.simulated) onWarning?.(`${path} holds simulated data, so its settings may not suit real boards.`);
  const remarks = new Remarks();
  try {
    // A header is not to name a table, which would be any file of the reader's.
    const given = { ...chosen.read(remarks), table: undefined };
    const imported = compact(loadSettings(given));
    for (const board of imported.boards) {
      const boxcar = given.boards.find(({ slot }) => slot === board.slot)?.boxcar;
      if (typeof boxcar === 'string') board.boxcar = boxcar;
    }
    for (const line of remarks.lines()) onWarning?.(line);
    return imported;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`The header of ${path} holds settings that cannot be used.\n${error.message}`);
  }
}

function choose(found: Found[], wanted: number | undefined, path: string): Found {
  if (found.length === 0) throw new InputError(`The header of ${path} has no FLT V4 card. Name a run of these boards.`);
  const matching = found.filter(({ number }) => wanted === undefined || number === wanted);
  if (matching.length === 1) return matching[0]!;
  const held = `${path} holds the settings of crate ${found.map(({ number }) => number).join(' and of crate ')}`;
  const missing = matching.length === 0 ? `, not of crate ${wanted}` : '';
  throw new InputError(`${held}${missing}. Choose one with --crate (in code: crate).`);
}

function orcaCrates(header: RunHeader): Found[] {
  return asDicts(asDict(header.plist.ObjectInfo).Crates).flatMap((entry) => {
    const cards = asDicts(entry.Cards);
    const number = asInteger(entry.CrateNumber) ?? 0;
    const read: Found['read'] = (remarks) => {
      const control = asInteger(cards.find(isSltCard)?.ControlReg);
      const boards = orcaBoards(cards.filter(isFltCard), header.startTime, remarks);
      for (const { crate, slot, channel, ...keys } of segmentsOfHeader(header.plist)) {
        const channels = boards.find((board) => crate === number && board.slot === slot)?.channels;
        if (channels) Object.assign((channels as ChannelInput[])[channel]!, keys);
      }
      return { crate: number, slt: control === undefined ? undefined : sltOfControl(control >>> 0), boards };
    };
    return cards.some(isFltCard) ? [{ number, read }] : [];
  });
}

function orcaBoards(cards: PlistDict[], startTime: number | undefined, remarks: Remarks): BoardInput[] {
  const [mode, ...others] = new Set(cards.map(modeOfCard));
  const mixed = others.length > 0;
  if (!mixed && mode !== 'energy')
    remarks.add(undefined, `The run's mode was ${mode}: give it to acquire with --mode.`);
  return cards.map((card) => ({ ...boardOfCard(card, startTime, remarks), ...(mixed && { mode: modeOfCard(card) }) }));
}
