// Values with units, and the register values that they come to.
import { TICKS_PER_SECOND } from '../common/geometry.js';
import type { DetectorSettings } from '../common/settings.js';
import { either } from '../yaml/words.js';
import { inRange, RANGES, type Ranged } from './limits.js';

const TICKS: [spelling: string, ticks: number][] = [
  ['ticks?|samples?', 1],
  ['ns|nsec', TICKS_PER_SECOND / 1e9],
  ['[uµμ]s|[uµμ]sec', TICKS_PER_SECOND / 1e6],
  ['ms|msec', TICKS_PER_SECOND / 1e3],
  ['s|sec|seconds?', TICKS_PER_SECOND],
  ['min|minutes?', 60 * TICKS_PER_SECOND],
  ['h|hours?', 3600 * TICKS_PER_SECOND],
];

const NUMBER = '[-+]?(?:\\d+(?:\\.\\d*)?|\\.\\d+)(?:e[-+]?\\d+)?';
export const TIME_PATTERN = `${NUMBER} *(?:${TICKS.map(([spelling]) => spelling).join('|')})`;
export const LEVEL_PATTERN = `${NUMBER} *(?:counts?|adc|ADC|(?:adc|ADC) counts?|[kMm]?e[vV])`;

/** By the unit's name in lower case. */
export const KEV_PER: Readonly<Record<string, number>> = { ev: 1e-3, kev: 1, mev: 1e3 };

/** What a pole-zero step leaves of a sample, over 128. */
const POLE_ZERO = [128, 125, 122, 120, 117, 115, 112, 110, 107, 104, 102, 99, 97, 94, 92, 89];

/** A register value, or why there is none. */
export type Converted = { value: number } | { refusal: string };

/** What turns a level into filter units: the samples that the filter sums, and for keV a calibration. */
export interface Scale extends Pick<DetectorSettings, 'keVPerCount' | 'keVOffset'> {
  length: number;
}

const close = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-12 * Math.max(1, Math.abs(b));
const short = (value: number): number => Number(value.toPrecision(6));

export function ticksOf(text: string): number {
  const [, ticks] = TICKS.find(([spelling]) => new RegExp(`[\\d. ](?:${spelling})$`).test(text))!;
  return parseFloat(text) * ticks;
}

/** Undefined for a level in another unit. */
export function keVOf(level: number | string | undefined): number | undefined {
  const unit = /[km]?ev$/i.exec(String(level))?.[0];
  return unit === undefined ? undefined : parseFloat(String(level)) * KEV_PER[unit.toLowerCase()]!;
}

export function formatTicks(ticks: number): string {
  const seconds = ticks / TICKS_PER_SECOND;
  if (seconds >= 1) return `${short(seconds)} s`;
  return seconds >= 1e-6 ? `${short(seconds * 1e6)} us` : `${short(seconds * 1e9)} ns`;
}

export function formatCounts(value: number, length: number): string {
  return `${short(value / length)} counts`;
}

/** With the fewest decimals that read back as `value`. Three do for the longest filter, of 256 samples. */
export function shortestCounts(value: number, length: number): string {
  const tries = [0, 1, 2, 3].map((decimals) => Number((value / length).toFixed(decimals)));
  return `${tries.find((counts) => Math.round(counts * length) === value)} counts`;
}

function round(key: Ranged, text: string, exact: number, format: (value: number) => string): Converted {
  const value = Math.round(exact) + 0;
  const [min, max] = RANGES[key];
  return inRange(key, value) ? { value } : { refusal: `must be from ${format(min)} to ${format(max)}, not ${text}.` };
}

/** For a register that counts steps of `stepTicks`. */
export function fromTime(key: Ranged, text: string, stepTicks: number): Converted {
  return round(key, text, ticksOf(text) / stepTicks, (value) => formatTicks(value * stepTicks));
}

/** For a register in filter units. */
export function fromLevel(key: Ranged, text: string, { length, keVPerCount, keVOffset = 0 }: Scale): Converted {
  const keV = keVOf(text);
  if (keV === undefined) return round(key, text, parseFloat(text) * length, (value) => formatCounts(value, length));
  if (keVPerCount === undefined) return { refusal: `is ${text}, which needs a calibration. Give keVPerCount.` };
  const format = (value: number): string => `${short(keVOffset + (keVPerCount * value) / length)} keV`;
  return round(key, text, ((keV - keVOffset) / keVPerCount) * length, format);
}

/** For a register whose steps are too far apart to round. */
export function fromTimeExactly(
  [min, max]: readonly [number, number],
  text: string,
  ticksAt: (code: number) => number,
): Converted {
  const codes = Array.from({ length: max - min + 1 }, (_, i) => min + i);
  const value = codes.find((code) => close(ticksOf(text), ticksAt(code)));
  if (value !== undefined) return { value };
  return { refusal: `must be ${either([...new Set(codes.map((code) => formatTicks(ticksAt(code))))])}, not ${text}.` };
}

/** The pole-zero step nearest to what is left of a pulse after the shaping time. */
export function fromDecayTime(text: string, shaping: number): Converted {
  const ticks = ticksOf(text);
  if (!(ticks > 2 ** shaping)) {
    return { refusal: `must be a decay time above the shaping time of ${formatTicks(2 ** shaping)}, not ${text}.` };
  }
  const misses = POLE_ZERO.map((left) => Math.abs(left / 128 - (1 - 2 ** shaping / ticks)));
  return { value: misses.indexOf(Math.min(...misses)) };
}

/** In ticks: the decay time that the last pole-zero step, give or take half a step, still corrects. */
export function shortestDecay(shaping: number): number {
  return 2 ** shaping / (1 - (POLE_ZERO.at(-1)! - 1.5) / 128);
}
