import { checkInteger, InputError } from '../common/errors.js';
import { ALL_CHANNELS, CHANNELS } from '../common/geometry.js';

/** One value for all channels, or values by channel number (as an object or an array). */
export type PerChannel<T> = T | Readonly<Record<number, T>>;

export function checkChannel(channel: unknown): number {
  return checkInteger('A channel', channel, 0, CHANNELS - 1);
}

export function channelEntries<T extends number | string>(values: PerChannel<T>): [channel: number, value: T][] {
  if (typeof values !== 'object' || values === null) return ALL_CHANNELS.map((channel) => [channel, values]);
  if (values instanceof Map) throw new InputError('Give values by channel as an object or an array, not as a Map.');
  return Object.entries(values).map(([key, value]) => [checkChannel(/^\d+$/.test(key) ? Number(key) : key), value]);
}

export function maskOf(channels: readonly number[]): number {
  return channels.reduce((mask, channel) => mask | (1 << checkChannel(channel)), 0);
}

export function channelsOf(mask: number): number[] {
  return ALL_CHANNELS.filter((channel) => (mask >>> channel) & 1);
}
