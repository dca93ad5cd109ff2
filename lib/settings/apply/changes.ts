import type { BoardSettings } from '../../common/settings.js';
import { asHeld, unsetKeys } from './held.js';
import { UNSET } from '../limits.js';

type Value = SettingsChange['to'];

/** One setting in which a crate differs from a file. */
export interface SettingsChange {
  /** 21 for the SLT. */
  slot: number;
  /** Absent for a setting of the whole board. */
  channel?: number;
  /** As in the file: `gap`, `histogram.min`, `threshold`, `slt.strobe`. */
  key: string;
  /** What the crate holds, in register units; `'unset'` for no valid value. */
  from: number | string | boolean;
  to: number | string | boolean;
}

/** The board's own settings by key, without those that no register holds between runs. */
function flatten(board: BoardSettings): Map<string, Value> {
  const own = Object.entries(board).filter(
    ([key, value]) => key !== 'filter' && key !== 'mode' && typeof value !== 'object',
  );
  const histogram = Object.entries(board.histogram).map(([key, value]) => [`histogram.${key}`, value as Value]);
  return new Map([...own, ...histogram] as [string, Value][]);
}

export function changesBetween(held: BoardSettings, wanted: BoardSettings): SettingsChange[] {
  const { slot } = held;
  const before = flatten(held);
  for (const key of unsetKeys({ ...held, filter: wanted.filter })) before.set(key, UNSET);
  const changes: SettingsChange[] = [...flatten(wanted)].map(([key, to]) => ({
    slot,
    key,
    from: before.get(key)!,
    to,
  }));
  wanted.channels.map(asHeld).forEach((after, channel) => {
    const keys = ['enabled', 'gain', 'hitRate', ...(after.enabled ? (['threshold', 'pixel'] as const) : [])] as const;
    for (const key of keys) changes.push({ slot, channel, key, from: held.channels[channel]![key], to: after[key] });
  });
  return changes.filter(({ from, to }) => from !== to);
}
