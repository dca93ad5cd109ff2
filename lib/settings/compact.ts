// From complete settings back to what a person would write.
import type { BoardSettings, ChannelSettings, CrateSettings } from '../common/settings.js';
import type { BoardInput, ChannelInput, SettingsInput } from './input.js';
import { THRESHOLD_MAX } from './limits.js';

const CHANNEL_KEYS = ['enabled', 'threshold', 'gain', 'hitRate', 'pixel'] as const;

export function compact({ crate, readout, boards }: CrateSettings): SettingsInput {
  return { version: 1, crate, ...(readout && { readout }), boards: boards.map(compactBoard) };
}

/** The commonest value of each channel key goes to the board, and only the exceptions to `channels`. */
export function compactBoard({ channels, ...board }: BoardSettings): BoardInput {
  const stated = channels.map(statedKeys);
  const common: ChannelInput = {};
  const exceptions: Record<string, ChannelInput> = {};
  for (const key of CHANNEL_KEYS) {
    const usual = commonest(stated.map((channel) => channel[key]));
    if (usual !== undefined) Object.assign(common, { [key]: usual });
    stated.forEach(({ [key]: value }, channel) => {
      if (value !== undefined && value !== usual) Object.assign((exceptions[channel] ??= {}), { [key]: value });
    });
  }
  return { ...board, ...common, ...(Object.keys(exceptions).length > 0 && { channels: exceptions }) };
}

/** The values that only stand for "disabled" are left out, so that enabling the channel again is one edit. */
function statedKeys(channel: ChannelSettings): ChannelInput {
  const { enabled, gain, hitRate, threshold, pixel } = channel;
  return !enabled && threshold === THRESHOLD_MAX && pixel === 'off' ? { enabled, gain, hitRate } : channel;
}

function commonest<T>(values: readonly (T | undefined)[]): T | undefined {
  const count = (value: T): number => values.filter((other) => other === value).length;
  return values.filter((value) => value !== undefined).sort((a, b) => count(b) - count(a))[0];
}
