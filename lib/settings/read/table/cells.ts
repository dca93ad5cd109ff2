// The value that a cell gives its key.
import { CHANNELS, SLOTS } from '../../../common/geometry.js';
import { parseBoolean, parseNumber, quote } from '../../../yaml/words.js';
import { GROUP_NAME, MAX_KEV, RANGES } from '../../limits.js';
import { KEV_PER } from '../../units.js';
import type { Column, ColumnKey } from './headings.js';
import type { Sheet } from './sheet.js';

export type Cell = { value: number | string | boolean } | { refusal: string };
export type DecimalMark = '.' | ',' | undefined;

const MAX_NUMBER_LENGTH = 64;
const WHOLE = { ...RANGES, slot: [1, SLOTS], channel: [0, CHANNELS - 1] } as const;
const FRACTIONAL: readonly (ColumnKey | undefined)[] = ['threshold', 'keVPerCount', 'keVOffset'];
/** As spreadsheets in German and French write them. */
const FOREIGN_BOOLEANS = new Map<string, boolean>([
  ...['wahr', 'ja', 'vrai', 'oui'].map((word) => [word, true] as const),
  ...['falsch', 'nein', 'faux', 'non'].map((word) => [word, false] as const),
]);

export function isUnset(cell: string): boolean {
  return /^(|--?|[–—]|n\/?a|nan|null)$/i.test(cell);
}

/** Whether its one separator marks thousands in one country and decimals in another. */
const hasTwoMeanings = (number: string): boolean => /^[-+−]?[1-9]\d{0,2}[.,]\d{3}$/.test(number);

function splitUnit(cell: string): { number: string; unit: string | undefined } {
  const text = cell.slice(0, MAX_NUMBER_LENGTH + 1);
  const match = /\s*(?:([km]?ev)(?: ?(?:\/|per) ?(?:adc|counts?))?|(?:adc ?)?counts?|adc)$/i.exec(text);
  if (!match) return { number: text, unit: undefined };
  return { number: text.slice(0, match.index), unit: match[1]?.toLowerCase() ?? 'counts' };
}

/** The mark that the table's unmistakable numbers use, or else the one that goes with its delimiter. */
export function decimalMarkOf({ columns, rows, delimiter }: Sheet): DecimalMark {
  const numbers = rows
    .flatMap(({ cells }) => cells.filter((_, index) => FRACTIONAL.includes(columns[index]?.key)))
    .map((cell) => splitUnit(cell).number)
    .filter((number) => !hasTwoMeanings(number));
  const used = (['.', ','] as const).filter((mark) => numbers.some((number) => number.replace(/[^.,]/g, '') === mark));
  if (used.length > 0) return used.length === 1 ? used[0] : undefined;
  return delimiter === ';' ? ',' : '.';
}

export function readCell(cell: string, { key, unit: headed }: Column, mark: DecimalMark): Cell {
  const must = (what: string): Cell => ({ refusal: `must be ${what}, not ${quote(cell)}.` });
  if (key === 'group') return GROUP_NAME.pattern.test(cell) ? { value: cell } : must(GROUP_NAME.title);
  if (key === 'enabled') {
    const value = parseBoolean(cell.replace(/^([01])[.,]0+$/, '$1')) ?? FOREIGN_BOOLEANS.get(cell.toLowerCase());
    return value === undefined ? must('yes or no') : { value };
  }
  const { number, unit = headed } = splitUnit(cell);
  const whole = !FRACTIONAL.includes(key) || (key === 'threshold' && unit === undefined);
  if (hasTwoMeanings(number) && (whole || !mark || !number.includes(mark))) {
    const [decimal, thousands] = [Number(number.replace(',', '.').replace('−', '-')), number.replace(/[.,]/, '')];
    const cure = whole ? 'it without a separator' : `${number}0 for the first, or ${thousands} for the second`;
    return { refusal: `is ${number}, which could be ${decimal} or ${thousands}. Write ${cure}.` };
  }
  const value = number.length > MAX_NUMBER_LENGTH ? NaN : (parseNumber(number.replace(',', '.')) ?? NaN);
  if (whole) {
    const [min, max] = WHOLE[key as keyof typeof WHOLE];
    const level = key === 'threshold' ? ', or have a unit in the cell or the heading, as in 5 keV or 40 counts' : '';
    const fits = unit === undefined && Number.isInteger(value) && value >= min && value <= max;
    return fits ? { value } : must(`a whole number from ${min} to ${max}${level}`);
  }
  if (!Number.isFinite(value)) return must('a number');
  const factor = KEV_PER[unit!];
  if (key === 'threshold') return { value: factor ? `${value * factor} keV` : `${value} counts` };
  const keV = factor === 1 ? value : Number((value * (factor ?? NaN)).toPrecision(12));
  if (key === 'keVPerCount')
    return keV > 0 && keV <= MAX_KEV ? { value: keV } : must(`above 0 and at most ${MAX_KEV} keV`);
  return Math.abs(keV) <= MAX_KEV ? { value: keV } : must(`from ${-MAX_KEV} to ${MAX_KEV} keV`);
}
