// From complete settings back to what a person would write.
import type { BoardSettings, ChannelSettings, CrateSettings } from '../../common/settings.js';
import type { BoardInput, ChannelInput, SettingsInput } from '../input.js';
import { CHANNEL_KEYS, DETECTOR_KEYS, THRESHOLD_MAX } from '../limits.js';
import { shortestCounts } from '../units.js';

export function compact({ crate, readout, slt, boards }: CrateSettings): SettingsInput {
  return { version: 1, crate, ...(readout && { readout }), ...(slt && { slt }), boards: boards.map(compactBoard) };
}

/** The commonest value of each channel key goes to the board, and only the exceptions to `channels`. */
export function compactBoard({ channels, ...board }: BoardSettings): BoardInput {
  const stated = channels.map(statedKeys);
  const common: ChannelInput = {};
  const exceptions: Record<string, ChannelInput> = {};
  for (const key of CHANNEL_KEYS) {
    const values = stated.map((channel) => channel[key]);
    // A channel cannot take back a key of its board, so the detector's stay with the channels unless all agree.
    const isOwn = DETECTOR_KEYS.some((other) => other === key) && new Set(values).size > 1;
    const usual = isOwn ? undefined : commonest(values);
    if (usual !== undefined) Object.assign(common, { [key]: usual });
    stated.forEach(({ [key]: value }, channel) => {
      if (value !== undefined && value !== usual) Object.assign((exceptions[channel] ??= {}), { [key]: value });
    });
  }
  return { ...board, ...common, ...(Object.keys(exceptions).length > 0 && { channels: exceptions }) };
}

/** The same settings, whose thresholds keep their level if somebody changes the shaping. */
export function withThresholdsInCounts(settings: SettingsInput): SettingsInput {
  const copy = structuredClone(settings);
  for (const board of copy.boards) {
    // The veto filter's energies do not scale with the shaping.
    if (board.filter === 'veto' || typeof board.shaping !== 'number') continue;
    for (const keys of [board, ...Object.values(board.channels ?? {})]) {
      if (typeof keys.threshold !== 'number' || keys.threshold === THRESHOLD_MAX) continue;
      keys.threshold = shortestCounts(keys.threshold, 2 ** board.shaping);
    }
  }
  return copy;
}

/** The values that only stand for "disabled" are left out, so that enabling the channel again is one edit. */
function statedKeys(channel: ChannelSettings): ChannelInput {
  const { threshold, pixel, ...rest } = channel;
  return !rest.enabled && threshold === THRESHOLD_MAX && pixel === 'off' ? rest : channel;
}

function commonest<T>(values: readonly (T | undefined)[]): T | undefined {
  const count = (value: T): number => values.filter((other) => other === value).length;
  return values.filter((value) => value !== undefined).sort((a, b) => count(b) - count(a))[0];
}
