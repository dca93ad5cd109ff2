// JSON Lines and CSV.
import type { EventBatch } from '../runfile/batch.js';
import type { Setting, Settings } from '../runfile/board-sheets.js';
import { sampleValues } from '../runfile/event.js';
import { Labels, type ChannelLabel } from '../runfile/labels.js';
import type { RunFile } from '../runfile/run-file.js';
import { EVENT_COLUMNS, HISTOGRAM_COLUMNS, HIT_RATE_COLUMNS, keysOf, settingNames } from './columns.js';
import type { Exporter, Rows } from './columns.js';
import type { RowType } from './selection.js';

type TextSink = (text: string) => Promise<void>;

const EVENT_NAMES = keysOf(EVENT_COLUMNS);
const HIT_RATE_NAMES = keysOf(HIT_RATE_COLUMNS);
const HISTOGRAM_NAMES = keysOf(HISTOGRAM_COLUMNS).filter((name) => name !== 'spansSubRuns');
const LABEL_NAMES = ['betweenSubRuns', 'segment', 'group'];
const LATER_SETTINGS = ['subRun', 'segment', 'group', 'keVPerCount', 'keVOffset'];
/** Small pieces die young, which halves the time spent collecting garbage. */
const PIECE_CHARACTERS = 1 << 16;

type Place = Record<'crate' | 'slot' | 'channel', number>;

const labelOf = ({ context }: EventBatch, { crate, slot, channel }: Place): ChannelLabel =>
  Labels.of(context.sheets).at(crate, slot, channel);

/** The text of a label, made once for each channel rather than for each event. */
function remembered(format: (label: ChannelLabel) => string): (label: ChannelLabel) => string {
  const texts = new WeakMap<ChannelLabel, string>();
  return (label) => texts.get(label) ?? texts.set(label, format(label)).get(label)!;
}

/** Writes a line for each event: each column after its prefix, then its `end`. */
async function writeEvents(
  sink: TextSink,
  { batch, events }: Rows,
  prefixes: string[],
  end: (samples: Uint16Array | undefined, label: ChannelLabel, keV: number | undefined) => string,
): Promise<void> {
  if (events === 0) return;
  const columns = EVENT_NAMES.map((name) => batch[name]);
  const { crate, slot, channel, energy } = batch;
  const labels = Labels.of(batch.context.sheets);
  let text = '';
  for (let i = 0; i < events; i++) {
    for (let c = 0; c < columns.length; c++) text += prefixes[c]! + columns[c]![i]!;
    const trace = batch.storedTrace(i);
    const label = labels.at(crate[i]!, slot[i]!, channel[i]!);
    text += end(trace && sampleValues(trace), label, label.toKeV?.(energy[i]!));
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
  const keysOfLabel = remembered(({ segment, group }) =>
    `,${JSON.stringify({ segment, group }).slice(1, -1)}`.replace(/^,$/, ''),
  );
  return {
    writeSettings: (settings) => sink(settings.map((row) => line('settings', row)).join('')),
    async write(rows) {
      const { batch } = rows;
      const { subRun, betweenSubRuns } = batch;
      const common = `,"subRun":${subRun},"betweenSubRuns":${betweenSubRuns},"simulated":${file.simulated}`;
      await writeEvents(sink, rows, prefixes, (samples, label, keV) => {
        const known = `${common}${keysOfLabel(label)}${keV === undefined ? '' : `,"keV":${JSON.stringify(keV)}`}`;
        return samples ? `${known},"samples":[${samples.join()}]}\n` : `${known}}\n`;
      });
      const labelled = (type: RowType, row: Place): string => {
        const { segment, group } = labelOf(batch, row);
        return line(type, { ...row, subRun, betweenSubRuns, segment, group });
      };
      const rates = rows.hitRates.map((rate) => labelled('hitRate', rate));
      const spectra = rows.histograms.map((entry) =>
        labelled('histogram', { ...entry, counts: [...entry.counts] } as Place),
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

const cells = (values: (Setting | undefined)[]): string => values.map(cell).join();

const HEADINGS = {
  event: [...EVENT_NAMES, 'subRun', 'simulated', 'samples', ...LABEL_NAMES, 'keV'],
  hitRate: [...HIT_RATE_NAMES, 'subRun', 'simulated', ...LABEL_NAMES],
  histogram: [...HISTOGRAM_NAMES, 'subRun', 'simulated', 'counts', ...LABEL_NAMES, 'spansSubRuns'],
};

/** Later sub-runs may bring more keys, so the table waits for the end. */
function csvSettingsExporter(sink: TextSink, file: RunFile): Exporter {
  const rows: Settings[] = [];
  return {
    writeSettings: (settings) => void rows.push(...settings),
    write() {},
    async finish() {
      const all = settingNames(rows);
      const later = LATER_SETTINGS.filter((name) => all.includes(name));
      const names = [...all.filter((name) => !later.includes(name)), 'simulated', ...later];
      await sink(`${cells(names)}\n`);
      for (const row of rows)
        await sink(`${cells(names.map((name) => (name === 'simulated' ? file.simulated : row[name])))}\n`);
    },
  };
}

/** A CSV file is one table, so it holds one type of row. */
export function csvExporter(sink: TextSink, file: RunFile, type: RowType): Exporter {
  if (type === 'settings') return csvSettingsExporter(sink, file);
  const prefixes = EVENT_NAMES.map((_, c) => (c === 0 ? '' : ','));
  const cellsOfLabel = remembered(({ segment, group }) => cells([segment, group]));
  let headings = `${cells(HEADINGS[type])}\n`;
  const begin = async (): Promise<void> => {
    if (headings) await sink(headings);
    headings = '';
  };
  return {
    async write(rows) {
      const { batch } = rows;
      const common = cells([batch.subRun, file.simulated]);
      const between = cell(batch.betweenSubRuns);
      await begin();
      await writeEvents(sink, rows, prefixes, (samples, label, keV) => {
        return `,${common},${samples?.join(' ') ?? ''},${between},${cellsOfLabel(label)},${keV ?? ''}\n`;
      });
      const labels = (row: Place): string => `${between},${cellsOfLabel(labelOf(batch, row))}`;
      const rates = rows.hitRates.map(
        (rate) => `${cells(HIT_RATE_NAMES.map((name) => rate[name]))},${common},${labels(rate)}\n`,
      );
      const spectra = rows.histograms.map((entry) => {
        const own = cells(HISTOGRAM_NAMES.map((name) => entry[name]));
        return `${own},${common},${entry.counts.join(' ')},${labels(entry)},${cell(entry.spansSubRuns)}\n`;
      });
      await sink([...rates, ...spectra].join(''));
    },
    finish: begin,
  };
}
