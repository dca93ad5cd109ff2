// Some settings are in no register between runs, so the open crate keeps them.
import type { BoardSettings, CrateSettings, DetectorSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import { DETECTOR_KEYS } from '../limits.js';
import { nameNumbers } from '../remarks.js';

export interface Remembered extends Readonly<Partial<Pick<CrateSettings, 'crate' | 'readout'>>> {
  /** By slot: what each board was last given. */
  readonly boards: Readonly<Record<number, BoardSettings>>;
}

const memory = new WeakMap<CrateControl, Remembered>();

export function recall(crate: CrateControl): Remembered {
  return memory.get(crate) ?? { boards: {} };
}

export function reinstate(crate: CrateControl, remembered: Remembered): void {
  memory.set(crate, remembered);
}

export function remember(crate: CrateControl, settings: CrateSettings): void {
  const boards = { ...recall(crate).boards };
  for (const board of settings.boards) boards[board.slot] = structuredClone(board);
  memory.set(crate, { crate: settings.crate, readout: settings.readout, boards });
}

/** Adds to what a board's registers show. A calibration is dropped once its channel's gain has changed. */
export function withRemembered(crate: CrateControl, held: BoardSettings): BoardSettings {
  const last = recall(crate).boards[held.slot];
  if (!last) return held;
  const channels = held.channels.map((channel, number) => {
    const before = last.channels[number]!;
    const keys = before.gain === channel.gain ? DETECTOR_KEYS : (['segment', 'group'] as const);
    const known = keys.filter((key) => before[key] !== undefined);
    return { ...channel, ...(Object.fromEntries(known.map((key) => [key, before[key]])) as DetectorSettings) };
  });
  // A board shows its filter only while it runs.
  const filter = held.filter === 'trapezoid' ? last.filter : held.filter;
  return { ...held, ...(last.mode && { mode: last.mode }), filter, channels };
}

/** In words, what the next program will not find in the crate. */
export function listUnkept({ crate, readout, boards }: CrateSettings): string[] {
  const of = (what: string, test: (board: BoardSettings) => unknown): string[] => {
    const slots = boards.filter(test).map(({ slot }) => slot);
    return slots.length > 0 ? [`the ${what} of ${nameNumbers('slot', slots)}`] : [];
  };
  return [
    ...of('veto filter', ({ filter }) => filter === 'veto'),
    ...of('bipolar filter', ({ filter }) => filter === 'bipolar'),
    ...of('mode', ({ mode }) => mode),
    ...of('detector map', ({ channels }) => channels.some(({ segment, group }) => segment !== undefined || group)),
    ...of('calibration', ({ channels }) => channels.some(({ keVPerCount }) => keVPerCount)),
    ...(crate === 0 ? [] : [`"crate: ${crate}"`]),
    ...(readout ? [`"readout: ${readout}"`] : []),
  ];
}
