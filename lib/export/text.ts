// JSON Lines and CSV.
import type { Setting, Settings } from '../runfile/board-sheets.js';
import { sampleValues } from '../runfile/event.js';
import type { RunFile } from '../runfile/run-file.js';
import { EVENT_COLUMNS, HISTOGRAM_COLUMNS, HIT_RATE_COLUMNS, keysOf, settingNames, type Exporter } from './columns.js';
import type { Rows, RowType } from './selection.js';

/** Resolves once the text is on its way, which keeps a slow reader from filling the memory. */
export type TextSink = (text: string) => Promise<void>;

const EVENT_NAMES = keysOf(EVENT_COLUMNS);
const HIT_RATE_NAMES = keysOf(HIT_RATE_COLUMNS);
const HISTOGRAM_NAMES = keysOf(HISTOGRAM_COLUMNS);
/** Small pieces die young, which halves the time spent collecting garbage. */
const PIECE_CHARACTERS = 1 << 16;

/** Writes a line for each event: each column after its prefix, then `end` of its samples. */
async function writeEvents(
  sink: TextSink,
  { batch, events }: Rows,
  prefixes: string[],
  end: (samples: Uint16Array | undefined) => string,
): Promise<void> {
  if (events.length === 0) return;
  const columns = EVENT_NAMES.map((name) => batch[name]);
  let text = '';
  for (const i of events) {
    for (let c = 0; c < columns.length; c++) text += prefixes[c]! + columns[c]![i]!;
    const trace = batch.storedTrace(i);
    text += end(trace && sampleValues(trace));
    if (text.length < PIECE_CHARACTERS) continue;
    await sink(text);
    text = '';
  }
  await sink(text);
}

export function jsonLinesExporter(sink: TextSink, file: RunFile): Exporter {
  const prefixes = EVENT_NAMES.map((name, c) => `${c === 0 ? '{"type":"event"' : ''},"${name}":`);
  const line = (type: RowType, row: object): string =>
    `${JSON.stringify({ type, ...row, simulated: file.simulated })}\n`;
  return {
    begin: (settings) => sink(settings.map((row) => line('settings', row)).join('')),
    async write(rows) {
      const { subRun } = rows.batch;
      const common = `,"subRun":${subRun},"simulated":${file.simulated}`;
      await writeEvents(sink, rows, prefixes, (samples) =>
        samples ? `${common},"samples":[${samples.join()}]}\n` : `${common}}\n`,
      );
      const rates = rows.hitRates.map((rate) => line('hitRate', { ...rate, subRun }));
      const spectra = rows.histograms.map((entry) =>
        line('histogram', { ...entry, counts: [...entry.counts], subRun }),
      );
      await sink([...rates, ...spectra].join(''));
    },
    finish() {},
  };
}

/** A spreadsheet takes a cell that begins like a formula for one, quoted or not. An apostrophe keeps it text. */
function cell(value: Setting | undefined): string {
  if (typeof value !== 'string') return value === undefined ? '' : String(Number(value));
  const text = /^\s*[=+\-@]|^[\t\r]/.test(value) ? `'${value}` : value;
  return /^[\w.]*$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
}

const csvLine = (cells: (Setting | undefined)[], list?: Uint32Array): string =>
  `${cells.map(cell).join()}${list ? `,${list.join(' ')}` : ''}\n`;

/** A CSV file is one table, so it holds one type of row. */
export function csvExporter(sink: TextSink, file: RunFile, type: RowType): Exporter {
  const prefixes = EVENT_NAMES.map((_, c) => (c === 0 ? '' : ','));
  const headings = (settings: Settings[]): string[] =>
    ({
      event: [...EVENT_NAMES, 'subRun', 'simulated', 'samples'],
      hitRate: [...HIT_RATE_NAMES, 'subRun', 'simulated'],
      histogram: [...HISTOGRAM_NAMES, 'subRun', 'simulated', 'counts'],
      settings: [...settingNames(settings), 'simulated'],
    })[type];
  return {
    begin(settings) {
      const names = settingNames(settings);
      const lines = settings.map((row) => csvLine([...names.map((name) => row[name]), file.simulated]));
      return sink(csvLine(headings(settings)) + lines.join(''));
    },
    async write(rows) {
      const common = [rows.batch.subRun, Number(file.simulated)];
      const end = `,${common.join()},`;
      await writeEvents(sink, rows, prefixes, (samples) => `${end}${samples?.join(' ') ?? ''}\n`);
      const rates = rows.hitRates.map((rate) => csvLine([...HIT_RATE_NAMES.map((name) => rate[name]), ...common]));
      const spectra = rows.histograms.map((entry) =>
        csvLine([...HISTOGRAM_NAMES.map((name) => entry[name]), ...common], entry.counts),
      );
      await sink([...rates, ...spectra].join(''));
    },
    finish() {},
  };
}
