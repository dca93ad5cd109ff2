import { open } from 'node:fs/promises';
import { InputError } from '../common/errors.js';
import { boardSheets, type Settings } from '../runfile/board-sheets.js';
import { Ledger, type Losses } from '../runfile/account.js';
import type { RunFile } from '../runfile/run-file.js';
import { writeWhole } from '../common/whole-file.js';
import type { Exporter } from './columns.js';
import { anchor, ROW_TYPES, selectRows, selectsChannel, type RowType, type Selection } from './selection.js';
import { csvExporter, jsonLinesExporter, type TextSink } from './text.js';

export const FORMATS = ['jsonl', 'csv', 'hdf5'] as const;
export type Format = (typeof FORMATS)[number];

export interface ConvertOptions extends Selection {
  format: Format;
  types?: RowType[];
  signal?: AbortSignal;
}

export interface Conversion extends Losses {
  /** How many rows of each type were written. */
  events: number;
  hitRates: number;
  histograms: number;
  settings: number;
  simulated: boolean;
  warnings: string[];
}

function chooseTypes(file: RunFile, { format, types }: ConvertOptions): readonly RowType[] {
  if (format === 'hdf5') return types ? [...types, 'settings'] : ROW_TYPES;
  if (format === 'jsonl') return types ?? ['event', 'hitRate', 'histogram'];
  if (types && types.length !== 1) throw new InputError('A CSV file holds one type of row. Name just one with --type.');
  const sheets = boardSheets(file.header);
  return (
    types ?? [
      sheets.length > 0 && sheets.every(({ settings }) => settings.mode === 'histogram') ? 'histogram' : 'event',
    ]
  );
}

function selectSettings(file: RunFile, selection: Selection): Settings[] {
  return boardSheets(file.header).flatMap(({ crate, slot, settings, channels }) =>
    channels.flatMap((own, channel) =>
      selectsChannel(selection, crate, slot, channel) ? { crate, slot, channel, ...own, ...settings } : [],
    ),
  );
}

async function pump(file: RunFile, options: ConvertOptions, exporter: Exporter): Promise<Conversion> {
  const types = chooseTypes(file, options);
  const selection = await anchor(options, file);
  const settings = types.includes('settings') ? selectSettings(file, selection) : [];
  const counts = { events: 0, hitRates: 0, histograms: 0 };
  const ledger = new Ledger();
  await exporter.begin(settings);
  for await (const batch of file) {
    options.signal?.throwIfAborted();
    const rows = selectRows(batch, selection, types);
    await exporter.write(rows);
    for (const name of ['events', 'hitRates', 'histograms'] as const) counts[name] += rows[name].length;
    ledger.add(batch);
  }
  await exporter.finish(ledger);
  const warnings = [...file.warnings, ...ledger.errors.map((error) => `The run failed: ${error}`)];
  return { ...counts, settings: settings.length, ...ledger.losses, simulated: file.simulated, warnings };
}

/** Exports as JSON Lines or CSV. */
export function convertToText(file: RunFile, options: ConvertOptions, sink: TextSink): Promise<Conversion> {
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
  return writeWhole(path, { overwrite, source: file.path, signal: options.signal }, async (draft) => {
    if (options.format === 'hdf5') {
      const { withHdf5Exporter } = await import('./hdf5.js');
      return withHdf5Exporter(draft, path, file, (exporter) => pump(file, options, exporter));
    }
    const out = await open(draft, 'w');
    try {
      return await convertToText(file, options, (text) => out.writeFile(text));
    } finally {
      await out.close();
    }
  });
}
