// From what a user wrote to complete settings in register units.
import { periodSeconds } from '../board/hit-rates.js';
import { ALL_CHANNELS, CHANNELS, TICKS_PER_SECOND, type Generation } from '../common/geometry.js';
import type { BoardSettings, ChannelSettings, CrateSettings, HistogramSettings } from '../common/settings.js';
import type { Findings } from './findings.js';
import type { BoardInput, ChannelInput, HistogramInput, SettingsInput } from './input.js';
import { BOARD_DEFAULTS, channelDefaults, FULL_SCALE, histogramDefaults, THRESHOLD_MAX, UNSET } from './limits.js';
import { formatCounts, fromCounts, fromTime, fromTimeExactly, type Converted } from './units.js';

/** `generationOf` a slot decides what a hit-rate period in seconds comes to. */
export function resolve(input: SettingsInput, at: Findings, generationOf: (slot: number) => Generation): CrateSettings {
  if (input.boards.length === 0) at.under('boards').refuse('is empty. List at least one board, as in "- slot: 3".');
  const boards = input.boards.map((board, index) => {
    const here = at.under('boards', index);
    if (input.boards.findIndex(({ slot }) => slot === board.slot) < index) {
      here.under('slot').refuse(`is ${board.slot} again. List each board once.`);
    }
    return resolveBoard(board, here, generationOf(board.slot));
  });
  const readout = input.readout && { readout: input.readout };
  return { crate: input.crate ?? 0, ...readout, boards: boards.sort((a, b) => a.slot - b.slot) };
}

/** Energies and thresholds are ADC counts times 2 to this power. */
export function scaleOf({ filter, boxcar, shaping }: Pick<BoardSettings, 'filter' | 'boxcar' | 'shaping'>): number {
  return filter === 'veto' ? boxcar : shaping;
}

function quantity(
  given: number | string | undefined,
  at: Findings,
  convert: (text: string) => Converted,
): number | undefined {
  if (typeof given !== 'string') return given;
  if (given === UNSET) return undefined;
  const converted = convert(given);
  if ('refusal' in converted) return void at.refuse(converted.refusal);
  if (converted.remark) at.warn(converted.remark);
  return converted.value;
}

function resolveBoard(input: BoardInput, at: Findings, generation: Generation): BoardSettings {
  const { slot, histogram, channels, enabled, threshold, gain, hitRate, pixel, ...plain } = input;
  const board = { slot, ...BOARD_DEFAULTS, ...plain, ...resolveTimes(input, at, generation) } as BoardSettings;
  if (board.shaping === 8 && board.gap > 0) {
    at.under('gap').refuse(`must be 0 with shaping 8, which fills the filter's delay line, not ${input.gap}.`);
  }
  const scale = scaleOf(board);
  const toOffset = (text: string): Converted => fromCounts('energyOffset', text, scale);
  const common = { enabled, threshold, gain, hitRate, pixel };
  const shared = { ...channelDefaults(scale), ...resolveChannel(common, at, board) };
  const own = resolveChannels(channels ?? {}, at.under('channels'), board);
  return {
    ...board,
    energyOffset: quantity(input.energyOffset, at.under('energyOffset'), toOffset) ?? BOARD_DEFAULTS.energyOffset,
    histogram: resolveHistogram(histogram ?? {}, at.under('histogram'), scale),
    channels: ALL_CHANNELS.map((channel) => ({ ...shared, ...own[channel] })),
  };
}

function resolveTimes(input: BoardInput, at: Findings, generation: Generation): Partial<BoardSettings> {
  const periodTicks = (code: number): number => periodSeconds(code) * TICKS_PER_SECOND;
  const converters = {
    shaping: (text: string) => fromTimeExactly('shaping', text, (code) => 2 ** code),
    boxcar: (text: string) => fromTimeExactly('boxcar', text, (code) => 2 ** code),
    hitRatePeriod: (text: string) => fromTimeExactly('hitRatePeriod', text, periodTicks),
    gap: (text: string) => fromTime('gap', text, 1),
    postTrigger: (text: string) => fromTime('postTrigger', text, 1),
  };
  const keys = Object.keys(converters) as (keyof typeof converters)[];
  return Object.fromEntries(
    keys.map((key) => [key, quantity(input[key], at.under(key), converters[key]) ?? BOARD_DEFAULTS[key]]),
  );
}

function resolveHistogram(input: HistogramInput, at: Findings, scale: number): HistogramSettings {
  const min = quantity(input.min, at.under('min'), (text) => fromCounts('min', text, scale));
  const seconds = quantity(input.seconds, at.under('seconds'), (text) => fromTime('seconds', text, TICKS_PER_SECOND));
  return { ...histogramDefaults(scale), ...defined({ ...input, min, seconds }) };
}

function resolveChannel(input: ChannelInput, at: Findings, board: BoardSettings): Partial<ChannelSettings> {
  const here = at.under('threshold');
  const threshold = quantity(input.threshold, here, (text) => fromCounts('threshold', text, scaleOf(board)));
  const unreachable = threshold !== undefined && threshold >= FULL_SCALE * 2 ** board.shaping;
  if (unreachable && threshold < THRESHOLD_MAX && board.filter === 'trapezoid' && input.enabled !== false) {
    here.warn(`is ${formatCounts(threshold, board.shaping)} at shaping ${board.shaping}, which no signal can exceed.`);
  }
  return defined({ ...input, threshold });
}

/** A single channel wins over a range that holds it. */
function resolveChannels(
  input: NonNullable<BoardInput['channels']>,
  at: Findings,
  board: BoardSettings,
): Partial<ChannelSettings>[] {
  if (Array.isArray(input)) {
    if (input.length > CHANNELS) at.refuse(`lists ${input.length} channels, but a board has ${CHANNELS}.`);
    return input.map((channel, index) => resolveChannel(channel, at.under(index), board));
  }
  const singles: Partial<ChannelSettings>[] = [];
  const ranges: Partial<ChannelSettings>[] = [];
  const rangeKeys: string[] = [];
  for (const [key, channel] of Object.entries(input)) {
    const here = at.under(key);
    const values = resolveChannel(channel, here, board);
    const [first, last] = key.split(/\D+/).map(Number) as [number, number?];
    if (last === undefined) singles[first] = values;
    else if (last < first) here.refuse(`runs backwards. Write ${last}-${first}.`);
    for (let number = first; number <= (last ?? -1); number++) {
      if (rangeKeys[number]) here.refuse(`overlaps ${rangeKeys[number]}. Give each channel to one range.`);
      rangeKeys[number] = key;
      ranges[number] = values;
    }
  }
  return ALL_CHANNELS.map((channel) => ({ ...ranges[channel], ...singles[channel] }));
}

function defined<T extends object>(values: T): { [Key in keyof T]?: Exclude<T[Key], undefined> } {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as never;
}
