// Values with units, and the register values that they come to.
import { TICKS_PER_SECOND } from '../common/geometry.js';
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
export const COUNTS_PATTERN = `${NUMBER} *(?:counts?|adc|ADC|(?:adc|ADC) counts?)`;

/** A register value, with a remark if it is not exactly what was asked; or why there is none. */
export type Converted = { value: number; remark?: string } | { refusal: string };

const close = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-12 * Math.max(1, Math.abs(b));
const short = (value: number): number => Number(value.toPrecision(6));

function ticksOf(text: string): number {
  const [, ticks] = TICKS.find(([spelling]) => new RegExp(`[\\d. ](?:${spelling})$`).test(text))!;
  return parseFloat(text) * ticks;
}

export function formatTicks(ticks: number): string {
  const seconds = ticks / TICKS_PER_SECOND;
  if (seconds >= 1) return `${short(seconds)} s`;
  return seconds >= 1e-6 ? `${short(seconds * 1e6)} us` : `${short(seconds * 1e9)} ns`;
}

export function formatCounts(value: number, exponent: number): string {
  return `${short(value / 2 ** exponent)} counts`;
}

function round(key: Ranged, text: string, exact: number, format: (value: number) => string): Converted {
  const value = Math.round(exact) + 0;
  const [min, max] = RANGES[key];
  if (!inRange(key, value)) return { refusal: `must be from ${format(min)} to ${format(max)}, not ${text}.` };
  if (close(exact, value)) return { value };
  return { value, remark: `of ${text} is rounded to ${format(value)}, the register value ${value}.` };
}

/** For a register that counts steps of `stepTicks`. */
export function fromTime(key: Ranged, text: string, stepTicks: number): Converted {
  return round(key, text, ticksOf(text) / stepTicks, (value) => formatTicks(value * stepTicks));
}

/** For a register in filter units, where the filter sums 2^exponent samples. */
export function fromCounts(key: Ranged, text: string, exponent: number): Converted {
  return round(key, text, parseFloat(text) * 2 ** exponent, (value) => formatCounts(value, exponent));
}

/** For a register whose steps are a factor of two apart, which is too far to round. */
export function fromTimeExactly(key: Ranged, text: string, ticksAt: (code: number) => number): Converted {
  const [min, max] = RANGES[key];
  const codes = Array.from({ length: max - min + 1 }, (_, i) => min + i);
  const value = codes.find((code) => close(ticksOf(text), ticksAt(code)));
  if (value !== undefined) return { value };
  return { refusal: `must be ${either([...new Set(codes.map((code) => formatTicks(ticksAt(code))))])}, not ${text}.` };
}
