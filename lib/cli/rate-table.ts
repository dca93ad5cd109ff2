// The picture that `rates` shows, in the fullest layout that the terminal has room for.
import { ALL_CHANNELS } from '../common/geometry.js';
import type { RateTable } from '../readout/run/rates.js';

type Rate = RateTable['rates'][number];

interface BoardRates {
  slot: number;
  /** By channel. One that does not count has none. */
  channels: (Rate | undefined)[];
  sum: string;
}

const HALF = ALL_CHANNELS.length / 2;
const row = (cells: (string | number)[]): string => cells.map((cell) => String(cell).padStart(6)).join('');
const cell = (found: Rate | undefined): string => (!found ? '-' : found.overflow ? 'over' : brief(found.rate));

/** At most five characters. */
function brief(hz: number): string {
  if (hz >= 999_500) return `${(hz / 1e6).toPrecision(3)}M`;
  if (hz >= 10_000) return `${(hz / 1e3).toPrecision(3)}k`;
  return String(hz < 100 ? Math.round(hz * 100) / 100 : Math.round(hz));
}

function columnForEachBoard(boards: BoardRates[]): string[] {
  return [
    row(['slot', ...boards.map(({ slot }) => slot)]),
    ...ALL_CHANNELS.map((n) => row([`ch ${n}`, ...boards.map(({ channels }) => cell(channels[n]))])),
    row(['sum', ...boards.map(({ sum }) => sum)]),
  ];
}

function halvesSideBySide(boards: BoardRates[]): string[] {
  const [head, ...lines] = columnForEachBoard(boards);
  return [`${head}  ${head}`, ...lines.slice(0, HALF).map((line, i) => `${line}  ${lines[HALF + i]}`), lines.at(-1)!];
}

function twoLinesForEachBoard(boards: BoardRates[]): string[] {
  const pair = (first: string, second: string, cells: string[]): string[] => [
    first.padEnd(7) + row(cells.slice(0, HALF)),
    second.padStart(7) + row(cells.slice(HALF)),
  ];
  const names = ALL_CHANNELS.map((n) => `ch ${n}`);
  return [
    ...pair('slot', 'sum', names),
    ...boards.flatMap(({ slot, sum, channels }) => pair(String(slot), sum, channels.map(cell))),
  ];
}

function lineForEachBoard(boards: BoardRates[]): string[] {
  const digits = (found: Rate | undefined): string =>
    !found ? '-' : found.overflow ? '!' : found.rate < 1 ? '.' : String(String(Math.floor(found.rate)).length);
  const level = ({ rate, overflow }: Rate): number => (overflow ? Number.MAX_VALUE : rate);
  const lines = boards.map(({ slot, sum, channels }) => {
    const rising = channels.filter((found) => found !== undefined).sort((a, b) => level(a) - level(b));
    const [lowest, median, highest] = [rising[0]!, rising[rising.length >> 1]!, rising.at(-1)!];
    const strip = channels.map(digits).join('').replace(/.{6}/g, '  $&');
    return row([slot, sum, cell(median), cell(lowest), lowest.channel, cell(highest), highest.channel]) + strip;
  });
  return [
    `${row(['slot', 'sum', 'mid', 'low', 'at ch', 'high', 'at ch'])}  0       6       12      18`,
    ...lines,
    "Right: each rate's number of digits (. under 1, ! over). --slot shows more.",
  ];
}

/** Lines that fit the screen, with one left for the cursor. */
export function showRates(
  { second, rates }: RateTable,
  simulated: boolean,
  { columns, rows }: { columns: number; rows: number },
): string[] {
  const boards = [...new Set(rates.map(({ slot }) => slot))].map((slot) => {
    const own = rates.filter((rate) => rate.slot === slot);
    const channels = ALL_CHANNELS.map((n) => own.find(({ channel }) => channel === n));
    return { slot, channels, sum: brief(own.reduce((hz, { rate }) => hz + rate, 0)) };
  });
  const time = new Date(second * 1000).toISOString().replace('.000', '');
  let lines: string[] = [];
  for (const layout of [columnForEachBoard, halvesSideBySide, twoLinesForEachBoard, lineForEachBoard]) {
    lines = layout(boards);
    if (lines.length + 2 <= rows && lines.every(({ length }) => length <= columns)) break;
  }
  lines.unshift(`Hit rates in Hz at ${time}${simulated ? ' (simulated)' : ''}`);
  if (lines.length >= rows)
    lines.splice(Math.max(rows - 2, 0), Infinity, 'More boards do not fit. Choose with --slot.');
  return lines.map((line) => line.slice(0, columns));
}
