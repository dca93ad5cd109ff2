// From what a user wrote of a board to its complete settings in register units.
import { periodSeconds } from '../../board/hit-rates.js';
import { ALL_CHANNELS, TICKS_PER_SECOND, type Generation } from '../../common/geometry.js';
import { boxcarSamples, filterLength, type BoardSettings, type ChannelSettings } from '../../common/settings.js';
import { valuesOf, type Given } from './findings.js';
import {
  BOARD_DEFAULTS,
  CHANNEL_KEYS,
  channelDefaults,
  histogramDefaults,
  inRange,
  RANGES,
  shapingRange,
  THRESHOLD_MAX,
  UNSET,
} from '../limits.js';
import type { Remarks } from '../remarks.js';
import { resolveChannels, type Uncalibrated } from './resolve-channels.js';
import type { StatedBoard } from './stated.js';
import {
  formatTicks,
  fromDecayTime,
  fromLevel,
  fromTime,
  fromTimeExactly,
  keVOf,
  shortestDecay,
  ticksOf,
  type Converted,
} from '../units.js';

export interface Resolving {
  /** It decides what some times come to. Undefined without a crate. */
  generation: Generation | undefined;
  /** What stands in for the defaults. */
  present: BoardSettings | undefined;
  /** Whether a table or segments tell which of the crate's channels are in use. */
  mapped: boolean;
  remarks: Remarks;
  uncalibrated: Uncalibrated;
}

type Levels = Pick<BoardSettings, 'energyOffset' | 'histogram' | 'channels'>;
type Plain = Omit<BoardSettings, 'histogram' | 'channels'>;

export function resolveBoard(stated: StatedBoard, resolving: Resolving): BoardSettings {
  const { present, remarks } = resolving;
  const { slot, keys } = stated;
  const generation = resolving.generation ?? likelyGeneration(stated);
  const board = resolvePlain(stated, { slot, ...BOARD_DEFAULTS, ...present }, generation, remarks);
  const length = filterLength(board, generation);
  const start = present ? rescale(present, length / filterLength(present, generation)) : defaultLevels(length);
  const channels = resolveChannels(stated, start.channels, { ...resolving, filter: board.filter, length });
  const { min, seconds } = stated.histogram;
  return {
    ...board,
    energyOffset: quantity(keys.energyOffset, (text) => toOffset(text, channels, length)) ?? start.energyOffset,
    histogram: {
      ...start.histogram,
      ...valuesOf(stated.histogram),
      min: quantity(min, (text) => toEdge(text, channels, length)) ?? start.histogram.min,
      seconds: quantity(seconds, (text) => fromTime('seconds', text, TICKS_PER_SECOND)) ?? start.histogram.seconds,
    },
    channels,
  };
}

/** The newest, unless the file asks for the one boxcar that only generation 2 has. */
function likelyGeneration({ keys: { boxcar } }: StatedBoard): Generation {
  if (typeof boxcar?.value !== 'string' || boxcar.value === UNSET) return 3;
  return Math.round(ticksOf(boxcar.value)) === 3 ? 2 : 3;
}

function quantity(given: Given<number | string> | undefined, convert: (text: string) => Converted): number | undefined {
  if (typeof given?.value !== 'string') return given?.value;
  return given.value === UNSET ? undefined : given.at.accept(convert(given.value));
}

function resolvePlain({ slot, keys }: StatedBoard, start: Plain, generation: Generation, remarks: Remarks): Plain {
  const own = Object.entries(valuesOf(keys)).filter(([key]) => !CHANNEL_KEYS.some((other) => other === key));
  const board: Plain = { ...start, ...Object.fromEntries(own) };
  const periodTicks = (code: number): number => periodSeconds(code) * TICKS_PER_SECOND;
  const boxcarCodes = generation === 2 ? ([0, 3] as const) : RANGES.boxcar;
  const converters = {
    shaping: (text: string) => fromTimeExactly(RANGES[shapingRange(board.filter)], text, (code) => 2 ** code),
    boxcar: (text: string) => fromTimeExactly(boxcarCodes, text, (code) => boxcarSamples(code, generation)),
    hitRatePeriod: (text: string) => fromTimeExactly(RANGES.hitRatePeriod, text, periodTicks),
    gap: (text: string) => fromTime('gap', text, 1),
    postTrigger: (text: string) => fromTime('postTrigger', text, 1),
    poleZero: (text: string) => {
      const shortest = shortestDecay(board.shaping);
      const detail = `it corrects decay times from ${formatTicks(shortest)} on, not ${text}.`;
      if (ticksOf(text) < shortest)
        remarks.add({ slot }, 'the last pole-zero step is too weak at this shaping.', detail);
      return fromDecayTime(text, board.shaping);
    },
  };
  for (const key of Object.keys(converters) as (keyof typeof converters)[]) {
    board[key] = quantity(keys[key], converters[key]) ?? start[key];
  }
  if (!inRange(shapingRange(board.filter), board.shaping)) {
    (keys.shaping ?? keys.filter)?.at.refuse(
      'does not fit: the shaping must be from 2 to 8, unless the filter is veto.',
    );
  }
  if (board.shaping === 8 && board.gap > 0) {
    if (!keys.gap) keys.shaping?.at.refuse(`is 8, which fills the filter's delay line. Give "gap: 0" with it.`);
    keys.gap?.at.refuse(`must be 0 with shaping 8, which fills the filter's delay line, not ${keys.gap.value}.`);
  }
  if (board.boxcar > boxcarCodes[1]) {
    keys.boxcar?.at.refuse(`must be from 0 to ${boxcarCodes[1]}, since slot ${slot} has generation 2 firmware.`);
  }
  return board;
}

function defaultLevels(length: number): Levels {
  const channels = ALL_CHANNELS.map(() => channelDefaults(length));
  return { energyOffset: BOARD_DEFAULTS.energyOffset, histogram: histogramDefaults(length), channels };
}

/** Keeps the levels in ADC counts where the filter's length changes by `factor`, as ORCA does. */
function rescale({ energyOffset, histogram, channels }: Levels, factor: number): Levels {
  const fit = (key: keyof typeof RANGES, value: number): number =>
    Math.min(Math.max(Math.round(value) + 0, RANGES[key][0]), RANGES[key][1]);
  const binExponent = fit('binExponent', histogram.binExponent + Math.log2(factor));
  return {
    energyOffset: fit('energyOffset', energyOffset * factor),
    histogram: { ...histogram, min: fit('min', histogram.min * factor), binExponent },
    channels: channels.map((channel) =>
      channel.threshold === THRESHOLD_MAX
        ? channel
        : { ...channel, threshold: fit('threshold', channel.threshold * factor) },
    ),
  };
}

function calibrated(channels: ChannelSettings[]): ChannelSettings[] {
  const all = channels.filter(({ keVPerCount }) => keVPerCount !== undefined);
  return all.some(({ enabled }) => enabled) ? all.filter(({ enabled }) => enabled) : all;
}

/** The board has one edge. In keV, it is the highest at which no channel's histogram begins above that energy. */
function toEdge(text: string, channels: ChannelSettings[], length: number): Converted {
  const keV = keVOf(text) ?? NaN;
  const counts = ({ keVPerCount, keVOffset = 0 }: ChannelSettings): number => (keV - keVOffset) / keVPerCount!;
  const [lowest] = calibrated(channels).sort((a, b) => counts(a) - counts(b));
  return keV >= 0 && lowest && counts(lowest) < 0 ? { value: 0 } : fromLevel('min', text, { ...lowest, length });
}

/** The board has one offset. In keV, it goes by the mean calibration; as a difference, it has no `keVOffset`. */
function toOffset(text: string, channels: ChannelSettings[], length: number): Converted {
  const slopes = calibrated(channels).map(({ keVPerCount }) => keVPerCount!);
  const mean = slopes.reduce((sum, slope) => sum + slope, 0) / slopes.length;
  return fromLevel('energyOffset', text, { length, ...(slopes.length > 0 && { keVPerCount: mean }) });
}
