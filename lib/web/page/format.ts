import type { Place } from '../view.js';

const PREFIXES = ['', 'k', 'M', 'G', 'T'];

function scale(value: number, digits: number): [string, string] {
  const rounded = Number(value.toPrecision(digits));
  const step = Math.max(0, Math.min(PREFIXES.length - 1, Math.floor(Math.log10(Math.abs(rounded) || 1) / 3)));
  return [String(Number((rounded / 1000 ** step).toPrecision(digits))), PREFIXES[step]!];
}

/** As in `1.2k`. */
export function compact(value: number, digits = 3): string {
  return scale(value, digits).join('');
}

export function hertz(rate: number | null): string {
  return rate === null ? '–' : `${scale(rate, 3).join(' ')}Hz`;
}

/** With narrow spaces between the thousands, which no country reads as a decimal point. */
export function grouped(value: number, decimals = 0): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: decimals }).replaceAll(',', '\u202f');
}

/** A user's number, with all its digits but those of rounding. */
export function exact(value: number): string {
  return String(Number(value.toPrecision(12)));
}

export const keyOf = ({ crate, slot, channel }: Place): string => `${crate}/${slot}/${channel}`;

/** Rounded up, so that a little is not shown as nothing. */
export function percent(share: number | undefined): string {
  return share === undefined ? '–' : `${Math.ceil(100 * share - 1e-9) || 0}%`;
}

export function duration(seconds: number): string {
  const two = (n: number): string => String(Math.floor(n)).padStart(2, '0');
  return `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
}

export function dateTime(seconds: number): string {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime()) ? '' : date.toISOString().slice(0, 19).replace('T', ' ');
}

export function timeOfDay(seconds: number): string {
  return dateTime(seconds).slice(11);
}

/** `pileUp` as `pile up`. */
export function words(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
}
