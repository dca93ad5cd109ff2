// The short tables of an HDF5 export, which are written in one go.
import type { Group } from 'h5wasm/node';
import type { SubRunAccount } from '../runfile/account/totals.js';
import type { Settings } from '../runfile/board-sheets.js';
import { ARRAYS, keysOf, SETTING_UNITS, settingNames, SUB_RUN, type Column } from './columns.js';
import { describe } from './hdf5-dataset.js';

/** Stands for a whole-numbered setting that a file gives for some boards only. */
const MISSING = -(2 ** 31);

const SUB_RUN_COLUMNS: Record<Exclude<keyof SubRunAccount, 'values'>, Column> = {
  subRun: SUB_RUN,
  startSecond: ['<d', 's', "The crate's clock when it began"],
  seconds: ['<d', 's', 'Its length'],
  liveSeconds: ['<d', 's', 'The time in which the boards could trigger'],
  events: ['<d', 'counts', 'Events, with the counts in histograms'],
  eventsAreInexact: ['<B', '', '1 if a histogram spans its start or end, or the file breaks off'],
  lost: ['<d', 'counts', 'Events known to be lost, on all channels'],
  lostIsLowerBound: ['<B', '', '1 if more may be missing'],
};

export function writeSettings(group: Group, rows: Settings[]): void {
  if (rows.length === 0) return;
  // A later release may add settings, whose names are taken only if HDF5 cannot mistake them for paths.
  for (const name of settingNames(rows).filter((key) => /^\w+$/.test(key))) {
    const values = rows.map((row) => row[name]);
    const isReal =
      name.startsWith('keV') || values.some((value) => typeof value === 'number' && !Number.isInteger(value));
    const data = values.some((value) => typeof value === 'string')
      ? values.map((value) => String(value ?? ''))
      : isReal
        ? Float64Array.from(values, (value) => Number(value ?? NaN))
        : Int32Array.from(values, (value) => Number(value ?? MISSING));
    const dataset = group.create_dataset({ name, data, chunks: [rows.length] });
    describe(dataset, Object.hasOwn(SETTING_UNITS, name) ? SETTING_UNITS[name]! : '');
    if (data instanceof Int32Array && values.includes(undefined))
      dataset.create_attribute('missing', MISSING, [], '<i');
  }
}

/** What is known of no sub-run has no dataset, and what is not known of some is NaN. */
export function writeSubRuns(group: Group, rows: SubRunAccount[]): void {
  if (rows.length === 0) return;
  const chunks = [rows.length];
  for (const name of keysOf(SUB_RUN_COLUMNS).filter((key) => rows.some((row) => (row[key] ?? null) !== null))) {
    const [type, units, description] = SUB_RUN_COLUMNS[name];
    const data = new ARRAYS[type](rows.map((row) => Number(row[name] ?? NaN)));
    describe(group.create_dataset({ name, data, dtype: type, chunks }), units, description);
  }
  const data = rows.map(({ values }) => JSON.stringify(values));
  describe(group.create_dataset({ name: 'values', data, chunks }), '', "The user's values, as JSON");
}
