import { basename, resolve } from 'node:path';
import h5wasm, { type File } from 'h5wasm/node';
import { InputError, messageOf } from '../common/errors.js';
import type { Settings } from '../runfile/board-sheets.js';
import type { RunFile } from '../runfile/run-file.js';
import { HIT_RATE_COLUMNS, type Exporter, type Outcome } from './columns.js';
import { writeSettings, writeSubRuns } from './hdf5-lists.js';
import { EventTable, HistogramTable, MeasurementTable } from './hdf5-tables.js';

/** Rises only when a dataset changes its meaning or goes. */
const LAYOUT_VERSION = 1;

function describeRun(out: File, file: RunFile, { account, selection }: Outcome): void {
  const { lost, lostIsLowerBound } = file.account.losses;
  const { seconds, liveSeconds } = account.totals;
  const { runNumber, startTime } = file.header;
  const { simulated, complete } = file;
  const numbers = { formatVersion: LAYOUT_VERSION, runNumber, startTime, simulated, complete, lost, lostIsLowerBound };
  for (const [name, value] of Object.entries(numbers)) {
    if (value !== undefined && value !== null) out.create_attribute(name, Math.trunc(Number(value)), [], '<q');
  }
  for (const [name, value] of Object.entries({ seconds, liveSeconds })) {
    if (value !== null) out.create_attribute(name, value, [], '<d');
  }
  if (selection) out.create_attribute('selection', selection);
  out.create_attribute('format', 'fltv4');
  out.create_attribute('source', file.paths.map((path) => basename(path)).join('\n'));
  const notes = account.warnings.map((note) => note.message);
  const warnings = [...file.warnings, ...account.errors, ...notes, ...account.closingWarnings];
  out.create_attribute('warnings', warnings.join('\n'));
}

/** HDF5 reports a failed write as a stack of C functions, with the system's reason somewhere in it. */
function guard<T>(name: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof InputError) throw error;
    const reason = /error message = '([^']+)'/.exec(messageOf(error))?.[1] ?? 'the HDF5 library failed';
    throw new Error(`Cannot write ${name}: ${reason}. Check the disk and its free space.`, { cause: error });
  }
}

/** Calls `work` with an exporter into a new file at `path`, which errors call `name`. */
export async function withHdf5Exporter<T>(
  path: string,
  name: string,
  file: RunFile,
  work: (exporter: Exporter) => Promise<T>,
): Promise<T> {
  // Without this, the library prints its errors and carries on.
  (await h5wasm.ready).activate_throwing_error_handler();
  const out = guard(name, () => new h5wasm.File(resolve(path), 'w'));
  try {
    const events = new EventTable(out.create_group('events'));
    const hitRates = new MeasurementTable(out.create_group('hitRates'), HIT_RATE_COLUMNS);
    const histograms = new HistogramTable(out.create_group('histograms'));
    const settings: Settings[] = [];
    return await work({
      writeSettings: (rows) => void settings.push(...rows),
      write: (rows) =>
        guard(name, () => {
          events.add(rows);
          for (const rate of rows.hitRates) hitRates.add(rate, rows.batch.context);
          for (const histogram of rows.histograms) histograms.add(histogram, rows.batch.context);
        }),
      finish: (outcome) =>
        guard(name, () => {
          for (const table of [events, hitRates, histograms]) table.finish();
          writeSettings(out.create_group('settings'), settings);
          writeSubRuns(out.create_group('bySubRun'), outcome.account.bySubRun);
          describeRun(out, file, outcome);
          out.close();
        }),
    });
  } catch (error) {
    try {
      out.close();
    } catch {
      // The file is given up, and the first error says why.
    }
    throw error;
  }
}
