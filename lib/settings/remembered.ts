// No register keeps `crate`, `readout` or a board's `filter` between runs, so the open crate does.
import type { BoardSettings, CrateSettings } from '../common/settings.js';
import type { CrateControl } from '../crate/crate.js';

export interface Remembered extends Readonly<Partial<Pick<CrateSettings, 'crate' | 'readout'>>> {
  readonly filters: Readonly<Record<number, BoardSettings['filter']>>;
}

const memory = new WeakMap<CrateControl, Remembered>();

export function recall(crate: CrateControl): Remembered {
  return memory.get(crate) ?? { filters: {} };
}

export function reinstate(crate: CrateControl, remembered: Remembered): void {
  memory.set(crate, remembered);
}

export function remember(crate: CrateControl, settings: CrateSettings): void {
  const filters = { ...recall(crate).filters };
  for (const { slot, filter } of settings.boards) filters[slot] = filter;
  memory.set(crate, { crate: settings.crate, readout: settings.readout, filters });
}
