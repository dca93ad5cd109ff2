// A detector table: a row for each channel.
import { InputError } from '../../../common/errors.js';
import { refuseAll } from '../../../yaml/read.js';
import { quote } from '../../../yaml/words.js';
import type { Findings, Given, Layer } from '../findings.js';
import type { ChannelInput } from '../../input.js';
import { nameNumbers, type Remarks } from '../../remarks.js';
import { decimalMarkOf, isUnset, readCell, type DecimalMark } from './cells.js';
import { KNOWN_HEADINGS, likelyHeading } from './headings.js';
import { columnName, readSheet, type Sheet } from './sheet.js';

export interface TableRow {
  crate: number | undefined;
  slot: number;
  channel: number;
  /** The cell that names the slot. */
  at: Findings;
  keys: Layer<ChannelInput>;
}

type Cells = Layer<ChannelInput & Record<'crate' | 'slot' | 'channel', number>>;

const NAMED_AT_MOST = 12;

/** The rows of all tables for this crate. Two tables may give one channel different keys. */
export function readTables(paths: readonly string[], crate: number, at: Findings, remarks: Remarks): TableRow[] {
  const rows = paths.flatMap((path) => new TableReader(path, at, remarks).read(crate));
  const seen = new Map<string, Given<unknown>>();
  for (const { slot, channel, keys } of rows) {
    for (const [key, given] of Object.entries(keys)) {
      const what = `the ${key} of slot ${slot}, channel ${channel}`;
      const first = seen.get(what) ?? given;
      if (first.value !== given.value) given.at.refuse(`gives ${what} again, after ${first.at.place}. Keep one.`);
      seen.set(what, first);
    }
  }
  // What follows from a faulty table would only distract.
  refuseAll(at.refusals);
  return rows;
}

class TableReader {
  private readonly sheet: Sheet;
  private readonly mark: DecimalMark;
  private readonly firstRows = new Map<string, number>();
  private codePageIsGuessed = false;

  constructor(
    private readonly path: string,
    private readonly at: Findings,
    private readonly remarks: Remarks,
  ) {
    this.sheet = readSheet(path, () => (this.codePageIsGuessed = true));
    this.mark = decimalMarkOf(this.sheet);
  }

  read(crate: number): TableRow[] {
    const { path, sheet } = this;
    this.checkHeadings();
    const idle = sheet.rows.filter(({ cells }) => this.namesNoChannel(cells));
    const passedOver = new Set(idle);
    const rows = sheet.rows.flatMap((row) => this.readRow(row.number, row.cells, passedOver.has(row)) ?? []);
    refuseAll(this.at.refusals);
    if (rows.length === 0) throw new InputError(`${path} has no row that names a slot and a channel.`);
    if (idle.length > 0) {
      const first = nameNumbers(
        'row',
        idle.slice(0, NAMED_AT_MOST).map(({ number }) => number),
      );
      this.remarks.add(undefined, `${path}: passed over, for want of a channel: ${first}${andMore(idle)}.`);
    }
    if (this.codePageIsGuessed) this.questionNames(rows);
    return this.rowsOfCrate(rows, crate);
  }

  private questionNames(rows: TableRow[]): void {
    const name = rows.map(({ keys }) => keys.group?.value ?? '').find((group) => /\P{ASCII}/u.test(group));
    if (!name) return;
    const guess = `is not Unicode, and read as Windows-1252 it has the group ${quote(name)}`;
    this.remarks.add(undefined, `${this.path} ${guess}. If that is wrong, save it as UTF-8.`);
  }

  /** A table of one crate needs no care for its number. */
  private rowsOfCrate(rows: TableRow[], crate: number): TableRow[] {
    const crates = new Set(rows.flatMap((row) => row.crate ?? []));
    if (crates.size < 2) return rows;
    if (crates.has(crate)) return rows.filter((row) => row.crate === crate);
    const held = nameNumbers('crate', [...crates]);
    throw new InputError(`${this.path} has rows of ${held}, but none of crate ${crate}. Choose one with "crate:".`);
  }

  private checkHeadings(): void {
    const { columns, headingRow = 0 } = this.sheet;
    columns.forEach(({ key, unit }, index) => {
      if (!key) return;
      const first = columns.findIndex((column) => column.key === key);
      const here = this.cell(headingRow, index);
      if (first < index)
        here.refuse(`gives the ${key} again, after column ${columnName(first)}. Rename or remove one.`);
      const known = key === 'gain' ? "the DAC's code, or keV/count" : key === 'threshold' ? 'keV or counts' : 'keV';
      if (unit === '?') here.refuse(`has a unit that is not known. Use ${known}.`);
    });
    refuseAll(this.at.refusals);
    const others = columns.flatMap(({ key, heading }, index) => {
      if (key || (!heading && !this.sheet.rows.some(({ cells }) => cells[index]))) return [];
      if (!heading) return columnName(index);
      const guess = likelyHeading(heading, columns);
      return quote(heading) + (guess ? ` (did you mean ${guess}?)` : '');
    });
    if (others.length === 0) return;
    const named = `${others.slice(0, NAMED_AT_MOST).join(', ')}${andMore(others)}`;
    const what = `the column${others.length > 1 ? 's' : ''} ${named}`;
    this.remarks.add(undefined, `${this.path}: passed over ${what}. The known headings are ${KNOWN_HEADINGS}.`);
  }

  /** A pixel that is not connected, or a line of text below the table. */
  private namesNoChannel(cells: string[]): boolean {
    const address = this.sheet.columns.flatMap(({ key }, i) =>
      key === 'slot' || key === 'channel' ? [cells[i] ?? ''] : [],
    );
    return address.every(isUnset) || isText(cells);
  }

  private readRow(number: number, cells: string[], idle: boolean): TableRow | undefined {
    if (isText(cells) || !this.fitsHeadings(number, cells)) return undefined;
    const { crate, slot, channel, ...keys } = this.readCells(number, cells, idle);
    if (!slot || !channel) return undefined;
    const address = `${crate ? `crate ${crate.value}, ` : ''}slot ${slot.value}, channel ${channel.value}`;
    const first = this.firstRows.get(address);
    if (first) return channel.at.refuse(`names ${address} again, after row ${first}. Keep one.`);
    this.firstRows.set(address, number);
    if (this.sheet.group) keys.group = { value: this.sheet.group, at: slot.at };
    return { crate: crate?.value, slot: slot.value, channel: channel.value, at: slot.at, keys };
  }

  /** A decimal comma among commas moves the cells after it, and may show only as an empty one too many. */
  private fitsHeadings(number: number, cells: string[]): boolean {
    const { columns, delimiter, rows } = this.sheet;
    const surplus = cells.findIndex((cell, index) => index >= columns.length && cell !== '');
    const uneven = delimiter === ',' && cells.length > columns.length && cells.length !== rows[0]!.cells.length;
    if (surplus < 0 && !uneven) return true;
    const cure = delimiter === ',' ? 'Put decimal commas and text with commas in quotation marks.' : 'Give it one.';
    this.cell(number, Math.max(surplus, columns.length)).refuse(`lies beyond the last heading. ${cure}`);
    return false;
  }

  private readCells(number: number, cells: string[], idle: boolean): Cells {
    const found: Record<string, Given<unknown>> = {};
    this.sheet.columns.forEach((column, index) => {
      const { key } = column;
      if (!key) return;
      const [text, at] = [cells[index] ?? '', this.cell(number, index)];
      if (isUnset(text)) {
        if (!idle && ['crate', 'slot', 'channel'].includes(key)) at.refuse('is empty. Fill it in on every row.');
        return;
      }
      const cell = readCell(text, column, this.mark);
      if ('refusal' in cell) at.refuse(cell.refusal);
      else found[key] = { value: cell.value, at };
    });
    return found;
  }

  private cell(row: number, index: number): Findings {
    const heading = this.sheet.columns[index]?.heading;
    return this.at.elsewhere(
      `${this.path}, row ${row}, column ${columnName(index)}: ${heading ? quote(heading) : 'a cell'}`,
    );
  }
}

function isText([first = '', ...rest]: string[]): boolean {
  return /^[\p{L}(*]/u.test(first) && !/\d\s*[,;\t|]/.test(first) && !rest.some((cell) => /^[-+\d]/.test(cell));
}

function andMore(items: readonly unknown[]): string {
  return items.length > NAMED_AT_MOST ? ` and ${items.length - NAMED_AT_MOST} more` : '';
}
