import { printable, safeJson, safeText } from '../common/safe-text.js';
import { printAsIs } from './streams.js';

type Rows = readonly (readonly (string | number)[])[];

const GAP = '  ';

export function printJson(value: unknown): void {
  printAsIs(`${safeJson(JSON.stringify(value, null, 2))}\n`);
}

export function warn(message: string): void {
  console.error(`warning: ${message}`);
}

/** The size of the terminal. A pipe or a file has no limits. */
export function screenSize(): { columns: number; rows: number } {
  const { isTTY, columns, rows } = process.stdout;
  return isTTY ? { columns: columns || 80, rows: rows || 24 } : { columns: Infinity, rows: Infinity };
}

/** Lines of at most `width`, broken between words where that is possible. */
export function wrap(text: string, width: number): string[] {
  if (text.length <= width) return [text];
  const most = Math.max(width, 1);
  return (text.match(new RegExp(`\\S.{0,${most - 1}}(?= |$)|\\S{${most}}`, 'gsu')) ?? ['']).map((line) =>
    line.trimEnd(),
  );
}

/** Narrows the columns that have most to spare beyond their longest word, and only then breaks words. */
function fitWidths(cells: string[][], room: number): number[] {
  const [widths, words]: [number[], number[]] = [[], []];
  for (const row of cells) {
    row.forEach((cell, i) => {
      widths[i] = Math.max(widths[i] ?? 0, cell.length);
      words[i] = cell.split(' ').reduce((longest, word) => Math.max(longest, word.length), words[i] ?? 0);
    });
  }
  widths.forEach((width, i) => (widths[i] = Math.min(width, room)));
  let excess = widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length) - room;
  for (; excess > 0; excess--) {
    const spare = widths.map((width, i) => width - words[i]!);
    const measure = Math.max(...spare) > 0 ? spare : widths;
    widths[measure.indexOf(Math.max(...measure))]!--;
  }
  return widths;
}

/** Rows as left-aligned columns. Where they are wider than the terminal, cells continue on further lines. */
export function table(rows: Rows, room = screenSize().columns): string {
  // Secrets go first, since a line break could disguise one.
  const cells = rows.map((row) => row.map((cell) => printable(safeText(String(cell)))));
  const widths = fitWidths(cells, room);
  const linesOf = (row: string[]): string[] => {
    const parts = row.map((cell, i) => wrap(cell, widths[i]!));
    return Array.from({ length: Math.max(1, ...parts.map(({ length }) => length)) }, (_, line) => {
      return parts.map((lines, i) => (lines[line] ?? '').padEnd(widths[i]!)).join(GAP);
    });
  };
  return cells
    .flatMap(linesOf)
    .map((line) => line.trimEnd())
    .join('\n');
}
