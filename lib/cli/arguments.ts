import { checkInteger } from '../data/errors.js';

/** A whole number in decimal, `0x` or `0b`. */
export function parseInteger(what: string, text: string, min: number, max: number): number {
  const match = /^([+-]?)(0x[0-9a-f]+|0b[01]+|\d+)$/i.exec(text.trim());
  return checkInteger(what, match ? Number(match[2]) * (match[1] === '-' ? -1 : 1) : text, min, max);
}

/** The parser of an option or argument that takes a whole number. */
export function integer(what: string, min: number, max: number): (text: string) => number {
  return (text) => parseInteger(what, text, min, max);
}
