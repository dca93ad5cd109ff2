import { InputError } from '../common/errors.js';
import { isFltCard } from '../runfile/orca/cards.js';
import { asDict, asDicts, asInteger, readRunHeader, type PlistDict } from '../runfile/orca/header.js';
import { compact } from './compact.js';
import type { SettingsInput, Warnable } from './input.js';
import { loadSettings } from './load.js';
import { boardOfCard, modeOfCard } from './orca-card.js';

export interface ImportOptions extends Warnable {
  /** Which crate to take, where the run had several. */
  crate?: number | undefined;
}

interface Found {
  number: number;
  read(warn: (message: string) => void): SettingsInput;
}

/** The settings of a run, from the header of a file written by ORCA or by this package. */
export async function importSettings(path: string, { crate, onWarning }: ImportOptions = {}): Promise<SettingsInput> {
  const { info, plist, simulated } = await readRunHeader(path);
  const found = info?.crates.map(({ settings }) => ({ number: settings.crate, read: () => settings }));
  const chosen = choose(found ?? orcaCrates(plist), crate, path);
  if (simulated) onWarning?.(`${path} holds simulated data, so its settings may not suit real boards.`);
  try {
    return compact(loadSettings(chosen.read((message) => onWarning?.(message))));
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

function orcaCrates(plist: PlistDict): Found[] {
  return asDicts(asDict(plist.ObjectInfo).Crates).flatMap((entry) => {
    const cards = asDicts(entry.Cards).filter(isFltCard);
    const number = asInteger(entry.CrateNumber) ?? 0;
    const read: Found['read'] = (warn) => {
      const modes = new Set(cards.map(modeOfCard));
      if (modes.size > 1 || !modes.has('energy')) {
        warn(`The run's mode was ${[...modes].join(' and ')}. The mode is no setting: give it to acquire with --mode.`);
      }
      return { crate: number, boards: cards.map((card) => boardOfCard(card, warn)) };
    };
    return cards.length > 0 ? [{ number, read }] : [];
  });
}
