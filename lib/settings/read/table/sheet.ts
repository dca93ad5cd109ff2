// A spreadsheet that was saved as text, as rows of cells under their headings.
import { FOCAL_PLANE, VETO } from '../../../common/detectors.js';
import { InputError } from '../../../common/errors.js';
import { loadCsv } from '../../../common/on-demand.js';
import { readText } from '../../../yaml/decode.js';
import { readHeading, type Column } from './headings.js';

/** Empty ones included. Sixteen full crates have 7,680 channels. */
const MAX_ROWS = 20_000;
const MAX_COLUMNS = 1024;
/** The headings are looked for in so many rows. */
const TOP_ROWS = 100;
const DELIMITERS = [',', ';', '\t', '|'];
/** The shorter of ORCA's two map formats. */
const ORCA_FIELDS = 7;

export interface Sheet {
  delimiter: string;
  /** By position. */
  columns: Column[];
  /** `number` is the spreadsheet's. Empty rows and comments are left out. */
  rows: { number: number; cells: string[] }[];
  /** The row of the headings. ORCA's maps have none. */
  headingRow?: number;
  /** For one of ORCA's maps, the detector that it is plainly of. */
  group?: string | undefined;
}

export function readSheet(path: string, onGuess?: () => void): Sheet {
  const text = withoutEmptyEnd(readText(path, 'CSV', onGuess));
  if (text === '') throw new InputError(`${path} is empty.`);
  const { delimiter = ',', row: headingRow = 0, cells: headings } = findHeadings(text) ?? {};
  const rows = allRows(path, text, delimiter)
    .map((cells, index) => ({ number: index + 1, cells }))
    .filter(({ number, cells }) => number > headingRow && cells.some(Boolean) && !isComment(cells));
  const columns = headings?.map(readHeading);
  if (columns && !isOrcaHeading(columns)) {
    // Some programs repeat the headings on every page.
    const repeated = headings!.join();
    const others = rows.filter(({ cells }) => cells.join() !== repeated);
    const second = others.find(({ cells }) => isHeadingRow(cells))?.number;
    if (!second) return withUnitsRow({ delimiter, columns, headingRow, rows: others });
    throw new InputError(
      `${path}, row ${second}: these headings differ from those of row ${headingRow}. Keep one table in a file.`,
    );
  }
  const lines = rows.filter(({ cells }) => !cells[0]!.startsWith('--'));
  if (columns || isOrcaLine(lines[0]?.cells ?? [])) return orcaMap(delimiter, lines, columns);
  throw new InputError(
    `${path} has no row with the headings Slot and Channel in its first ${TOP_ROWS}, and is no map of ORCA's. ` +
      'Name those two columns, and separate cells by commas, semicolons or tabs.',
  );
}

/** Units may stand in a row of their own, below the headings. */
function withUnitsRow(sheet: Sheet): Sheet {
  const [first, ...rows] = sheet.rows;
  if (!first || first.cells.some((cell) => /\d/.test(cell))) return sheet;
  const columns = sheet.columns.map((column, index) => {
    const withUnit = readHeading(`${column.heading} (${first.cells[index] ?? ''})`);
    return !column.unit && withUnit.unit && withUnit.key !== 'gain' ? withUnit : column;
  });
  return { ...sheet, columns, rows };
}

/** A spreadsheet saves every row that was ever touched. */
function withoutEmptyEnd(text: string): string {
  let end = text.length;
  while (end > 0 && /[\s,;|]/.test(text[end - 1]!)) end--;
  const lineEnd = text.indexOf('\n', end);
  return end === 0 || lineEnd < 0 ? text.slice(0, end && text.length) : text.slice(0, lineEnd);
}

/** Calls `onRow` for each row up to the `limit`th, and may then throw. */
function split(text: string, delimiter: string, limit: number, onRow: (cells: string[]) => void): void {
  loadCsv().parse(text, {
    delimiter,
    to: limit,
    ltrim: delimiter !== '\t',
    relax_column_count: true,
    relax_quotes: true,
    on_record: (cells: string[]) => void onRow(cells.map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'))),
  });
}

/** A comment serves only where no other row does. */
function findHeadings(text: string): { delimiter: string; row: number; cells: string[] } | undefined {
  const found = DELIMITERS.flatMap((delimiter) =>
    topRows(text, delimiter).flatMap((cells, index) =>
      isHeadingRow(cells) ? { delimiter, row: index + 1, cells } : [],
    ),
  );
  return found.find(({ cells }) => !isComment(cells)) ?? found[0];
}

function isHeadingRow(cells: string[]): boolean {
  const keys = cells.map((cell) => readHeading(cell).key);
  return keys.includes('slot') && keys.includes('channel');
}

function topRows(text: string, delimiter: string): string[][] {
  const rows: string[][] = [];
  try {
    split(text, delimiter, TOP_ROWS, (cells) => rows.push(cells.slice(0, MAX_COLUMNS)));
  } catch (error) {
    // With the right delimiter, reading all rows reports it.
    if (!(error instanceof loadCsv().CsvError)) throw error;
  }
  return rows;
}

function allRows(path: string, text: string, delimiter: string): string[][] {
  const rows: string[][] = [];
  const refuse = (reason: string): never => {
    throw new InputError(`${path}, row ${rows.length + 1}: ${reason}`);
  };
  try {
    split(text, delimiter, MAX_ROWS + 1, (cells) => {
      if (rows.length === MAX_ROWS) refuse(`the table has more than the limit of ${MAX_ROWS} rows.`);
      if (cells.slice(MAX_COLUMNS).some(Boolean))
        refuse(`the table has more than the limit of ${MAX_COLUMNS} columns.`);
      rows.push(cells);
    });
  } catch (error) {
    if (!(error instanceof loadCsv().CsvError)) throw error;
    refuse(
      `column ${columnName(Number(error.column) || 0)} has a quotation mark that is not closed where its cell ends.`,
    );
  }
  return rows;
}

/** As a spreadsheet names it: A to Z, then AA. */
export function columnName(index: number): string {
  return (index < 26 ? '' : columnName(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
}

/** A spreadsheet's #N/A or #REF! is none. */
function isComment([first = '']: string[]): boolean {
  return /^(#|```)/.test(first) && !/^#(N\/A|NV|[A-Z][A-Z/0]+[!?])$/.test(first);
}

/** As in a run file's header, or as a comment above a map. */
function isOrcaHeading(columns: Column[]): boolean {
  const keys = columns.map(({ key }) => key ?? '').join(' ');
  return (
    columns.length >= ORCA_FIELDS && /^(#|kSeg)/.test(columns[0]!.heading) && keys.trim() === 'segment slot channel'
  );
}

function isOrcaLine(cells: string[]): boolean {
  return cells.length >= ORCA_FIELDS && cells.slice(0, 3).every((cell) => /^(-?\d+|--)$/.test(cell));
}

/** Every format begins with segment, slot and channel. ORCA saves a line for each segment, also for an unset one. */
function orcaMap(delimiter: string, lines: Sheet['rows'], headings: Column[] = []): Sheet {
  const isSet = (cell = ''): boolean => cell !== '' && !cell.startsWith('-');
  const rows = lines.filter(({ cells }) => isSet(cells[1]) && isSet(cells[2]));
  const highest = Math.max(...lines.map(({ cells }) => Number(cells[0])));
  const named = (part: RegExp): boolean => headings.some(({ heading }) => part.test(heading));
  const isFocalPlane = highest >= VETO.segments || lines[0]?.cells.length === 13 || named(/preamp/i);
  const isVeto = (highest === VETO.segments - 1 && lines.length === VETO.segments) || named(/panel/i);
  return {
    delimiter,
    columns: ['segment', 'FLT slot', 'FLT channel'].map(readHeading),
    rows: rows.map(({ number, cells }) => ({ number, cells: cells.slice(0, 3) })),
    group: isFocalPlane ? FOCAL_PLANE.group : isVeto ? VETO.group : undefined,
  };
}
