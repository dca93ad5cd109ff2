import { checkInteger, InputError } from '../common/errors.js';
import { parseNumber } from '../yaml/words.js';

/** A whole number in decimal, `0x` or `0b`. */
export function parseInteger(what: string, text: string, min: number, max: number): number {
  const match = /^([+-]?)(0x[0-9a-f]+|0b[01]+|\d+)$/i.exec(text.trim());
  return checkInteger(what, match ? Number(match[2]) * (match[1] === '-' ? -1 : 1) : text, min, max);
}

/** The parser of an option or argument that takes a whole number. */
export function integer(what: string, min: number, max: number): (text: string) => number {
  return (text) => parseInteger(what, text, min, max);
}

/** The parser of an option that takes any number. */
export function decimal(what: string): (text: string) => number {
  return (text) => {
    const value = parseNumber(text);
    if (value === undefined) throw new InputError(`${what} must be a plain number, not "${text}".`);
    return value;
  };
}

/** The parser of an option that takes numbers and ranges, as in `3,5-7`, and may be repeated. */
export function integers(what: string, min: number, max: number): (text: string, earlier?: number[]) => number[] {
  const expand = (item: string): number[] => {
    const ends = /^([^-]+)-([^-]+)$/.exec(item)?.slice(1) ?? [item, item];
    const [first, last] = ends.map((end) => parseInteger(what, end, min, max)) as [number, number];
    if (last < first) throw new InputError(`A range rises, as in 1-4. "${item}" does not.`);
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  };
  return (text, earlier = []) => [...earlier, ...text.split(',').flatMap(expand)];
}
