// What a file and its tables say of each board and channel. The more particular place wins: a range of slots, the
// board, the table, a range of channels, the channel.
import { ALL_CHANNELS, CHANNELS } from '../../common/geometry.js';
import { layerOf, type Findings, type Layer } from './findings.js';
import type { BoardInput, ChannelInput, HistogramInput, SettingsFile } from '../input.js';
import type { TableRow } from './table/table.js';

type Entry = NonNullable<SettingsFile['boards']>[number];

export interface StatedBoard {
  slot: number;
  /** Where the slot is named. */
  at: Findings;
  /** With the keys that stand for all its channels. */
  keys: Layer<Omit<BoardInput, 'slot' | 'histogram' | 'channels'>>;
  histogram: Layer<HistogramInput>;
  /** By channel, for those that the table or `channels` names. */
  channels: (Layer<ChannelInput> | undefined)[];
}

/** By rising slot. `others` are boards that count although `boards` does not list them. */
export function stateBoards(
  entries: readonly Entry[],
  rows: readonly TableRow[],
  others: readonly { slot: number; at: Findings }[],
  at: Findings,
): StatedBoard[] {
  const listed = entries.map((entry, index) => ({ entry, at: at.under(index) }));
  const bySlot = spread(
    listed.map((item) => ({ numbers: numbersOf(item.entry.slot, item.at.under('slot')), item })),
    ({ entry, at: here }, first, slot) => {
      const shared = entry.slot !== slot || first.entry.slot !== slot;
      if (shared) here.under('slot').refuse(`names slot ${slot} again. Give each board once, and to one range.`);
      else here.under('slot').refuse(`is ${slot} again. List each board once.`);
    },
  );
  const slots = [...new Set([...bySlot.keys(), ...others.map(({ slot }) => slot)])].sort((a, b) => a - b);
  return slots.map((slot) => {
    const sources = bySlot.get(slot) ?? [];
    const named = sources.at(-1)?.at.under('slot') ?? others.find((other) => other.slot === slot)!.at;
    const board: StatedBoard = { slot, at: named, keys: {}, histogram: {}, channels: [] };
    for (const row of rows) if (row.slot === slot) addChannel(board, row.channel, row.keys);
    for (const source of sources) addEntry(board, source.entry, source.at);
    return board;
  });
}

function addEntry(board: StatedBoard, { histogram = {}, channels = {}, ...keys }: Entry, at: Findings): void {
  Object.assign(board.keys, layerOf({ ...keys, slot: undefined }, at));
  Object.assign(board.histogram, layerOf(histogram, at.under('histogram')));
  if (Array.isArray(channels) && channels.length > CHANNELS) {
    return at.under('channels').refuse(`lists ${channels.length} channels, but a board has ${CHANNELS}.`);
  }
  const items = Object.entries(channels).map(([key, values]) => {
    const here = at.under('channels', Array.isArray(channels) ? Number(key) : key);
    return { numbers: numbersOf(key, here), item: { key, values, at: here } };
  });
  const byChannel = spread(items, (item, first) => {
    item.at.refuse(`overlaps ${first.key}. Give each channel to one range.`);
  });
  for (const channel of ALL_CHANNELS) {
    for (const item of byChannel.get(channel) ?? []) addChannel(board, channel, layerOf(item.values, item.at));
  }
}

function addChannel({ channels }: StatedBoard, channel: number, keys: Layer<ChannelInput>): void {
  channels[channel] = { ...channels[channel], ...keys };
}

/** For each number, the item that names it among others, and then the one that names it alone. */
function spread<Item>(
  items: readonly { numbers: number[]; item: Item }[],
  onOverlap: (item: Item, first: Item, number: number) => void,
): Map<number, Item[]> {
  const [shared, single] = [new Map<number, Item>(), new Map<number, Item>()];
  for (const { numbers, item } of items) {
    const owners = numbers.length > 1 ? shared : single;
    const taken = numbers.find((number) => owners.has(number));
    if (taken !== undefined) onOverlap(item, owners.get(taken)!, taken);
    else for (const number of numbers) owners.set(number, item);
  }
  const all = [...shared.keys(), ...single.keys()];
  return new Map(all.map((number) => [number, [shared, single].flatMap((owners) => owners.get(number) ?? [])]));
}

/** From `7`, `8-15`, `2-5, 9` or a list. */
function numbersOf(given: number | string | number[], at: Findings): number[] {
  const numbers = String(given)
    .split(',')
    .flatMap((part) => {
      const [first, last = first] = part.trim().split(/\D+/).map(Number) as [number, number?];
      if (last < first) at.refuse(`runs backwards. Write ${last}-${first}.`);
      return Array.from({ length: last - first + 1 }, (_, i) => first + i);
    });
  return [...new Set(numbers)];
}
