import { open } from 'node:fs/promises';
import { InputError } from '../common/errors.js';
import { writeWhole } from '../common/whole-file.js';
import { RunAccount } from '../runfile/account.js';
import type { Losses, Totals } from '../runfile/account/totals.js';
import { boardSheets, type Settings } from '../runfile/board-sheets.js';
import type { BatchContext } from '../runfile/context.js';
import { Labels } from '../runfile/labels.js';
import { placeOf } from '../runfile/read/header.js';
import type { RunFile } from '../runfile/run-file.js';
import type { Exporter } from './columns.js';
import { OrcaExporter } from './orca.js';
import { ROW_TYPES, Selector, type RowType, type Selection } from './selection.js';
import { csvExporter, jsonLinesExporter } from './text.js';

export const FORMATS = ['jsonl', 'csv', 'hdf5', 'orca'] as const;
export type Format = (typeof FORMATS)[number];

export interface ConvertOptions extends Selection {
  format: Format;
  types?: RowType[];
  signal?: AbortSignal;
}

export interface Conversion extends Losses, Pick<Totals, 'seconds' | 'liveSeconds'> {
  /** How many rows of each type were written. */
  events: number;
  hitRates: number;
  histograms: number;
  settings: number;
  simulated: boolean;
  /** Whether what was read is the whole run. */
  complete: boolean;
  warnings: string[];
}

function chooseTypes(file: RunFile, { format, types }: ConvertOptions): readonly RowType[] {
  if (format === 'hdf5') return types ? [...types, 'settings'] : ROW_TYPES;
  if (format !== 'csv') return types ?? ['event', 'hitRate', 'histogram'];
  if (types && types.length !== 1) throw new InputError('A CSV file holds one type of row. Name just one with --type.');
  const sheets = boardSheets(file.header);
  return (
    types ?? [
      sheets.length > 0 && sheets.every(({ settings }) => settings.mode === 'histogram') ? 'histogram' : 'event',
    ]
  );
}

function selectSettings({ sheets, subRun }: BatchContext, selector: Selector): Settings[] {
  const labels = Labels.of(sheets);
  return sheets.flatMap(({ crate, slot, settings, channels }) =>
    channels.flatMap((own, channel) =>
      selector.selectsChannel(labels, crate, slot, channel)
        ? { crate, slot, channel, ...own, ...settings, subRun }
        : [],
    ),
  );
}

/** What the user may have expected, and does not get. */
function listOmissions(file: RunFile, { format, types, segment }: ConvertOptions, hasSegments: boolean): string[] {
  const skipped = Object.entries(file.skipped).map(([name, count]) => `${count} ${name}`);
  const histograms = [...file.account.crates.values()].some(({ counted }) => counted.histograms > 0);
  return [
    segment && !hasSegments && 'The run gives its channels no segments, so --segment selects nothing.',
    format === 'orca' && skipped.length > 0 && `These records were not copied: ${skipped.join(', ')}.`,
    format === 'csv' &&
      histograms &&
      chooseTypes(file, { format, types })[0] === 'event' &&
      !types &&
      'The run has histograms too. Export them with --type histogram.',
  ].filter((text) => typeof text === 'string');
}

async function pump(file: RunFile, options: ConvertOptions, exporter: Exporter): Promise<Conversion> {
  const types = chooseTypes(file, options);
  const selector = new Selector(options, options.format === 'orca' ? options.types : undefined);
  const counts = { events: 0, hitRates: 0, histograms: 0, settings: 0 };
  const selected = new RunAccount();
  const shown = new WeakSet<object>();
  let hasSegments = false;
  const showSettings = async (context: BatchContext): Promise<void> => {
    if (shown.has(context.sheets) || !selector.selectsSubRun(context)) return;
    shown.add(context.sheets);
    hasSegments ||= Labels.of(context.sheets).has('segment');
    const settings = types.includes('settings') ? selectSettings(context, selector) : [];
    counts.settings += settings.length;
    await exporter.writeSettings?.(settings);
  };
  let isEmpty = true;
  for await (const whole of file) {
    options.signal?.throwIfAborted();
    const batch = selector.select(whole);
    if (!selector.selectsAll) selected.add(batch);
    isEmpty = false;
    await showSettings(batch.context);
    const events = types.includes('event') ? batch.length : 0;
    const hitRates = types.includes('hitRate') ? batch.hitRates : [];
    const histograms = types.includes('histogram') ? batch.histograms : [];
    await exporter.write({ batch, events, hitRates, histograms });
    counts.events += events;
    counts.hitRates += hitRates.length;
    counts.histograms += histograms.length;
  }
  if (isEmpty) await showSettings({ ...placeOf(file.header), sheets: boardSheets(file.header) });
  for (const scope of [file.account.scope ?? {}, selector.scope]) selected.narrow(scope);
  if (!file.complete) selected.markIncomplete();
  const account = selector.selectsAll ? file.account : selected;
  await exporter.finish({ account, selection: selector.description });
  const failures = file.account.errors.map((error) => `The run failed: ${error}`);
  const warnings = [...file.warnings, ...failures, ...listOmissions(file, options, hasSegments)];
  const { seconds, liveSeconds } = account.totals;
  const { simulated, complete } = file;
  return { ...counts, ...file.account.losses, seconds, liveSeconds, simulated, complete, warnings };
}

/** Exports in any format but HDF5. `sink` resolves once the data is on its way, so a slow reader fills no memory. */
export function convertToText(
  file: RunFile,
  options: ConvertOptions,
  sink: (data: string | Uint8Array) => Promise<void>,
): Promise<Conversion> {
  if (options.format === 'orca') return pump(file, options, new OrcaExporter(sink, file));
  const exporter =
    options.format === 'csv' ? csvExporter(sink, file, chooseTypes(file, options)[0]!) : jsonLinesExporter(sink, file);
  return pump(file, options, exporter);
}

/** Exports into a file, which appears whole or not at all. */
export function convertToFile(
  file: RunFile,
  options: ConvertOptions,
  path: string,
  overwrite: boolean,
): Promise<Conversion> {
  return writeWhole(path, { overwrite, source: file.paths, signal: options.signal }, async (draft) => {
    if (options.format === 'hdf5') {
      const { withHdf5Exporter } = await import('./hdf5.js');
      return withHdf5Exporter(draft, path, file, (exporter) => pump(file, options, exporter));
    }
    const out = await open(draft, 'w');
    try {
      return await convertToText(file, options, (data) => out.writeFile(data));
    } finally {
      await out.close();
    }
  });
}
