// The groups of an HDF5 export. In each, row i of every dataset belongs together.
import type { Group } from 'h5wasm/node';
import { HISTOGRAM_BINS, TRACE_SAMPLES } from '../common/geometry.js';
import type { Settings } from '../runfile/board-sheets.js';
import type { Histogram } from '../runfile/orca/measurements.js';
import {
  EVENT_COLUMNS,
  HISTOGRAM_COLUMNS,
  keysOf,
  SETTING_UNITS,
  settingNames,
  SUB_RUN,
  type Column,
} from './columns.js';
import { describe, GrowingDataset } from './hdf5-dataset.js';
import type { Rows } from './selection.js';

const TIMESTAMP = ['<q', 'ns', "The crate's clock, exact to 25 ns"] as const;
const HAS_TRACE: Column = ['<B', '', '1 if the event has a trace. Otherwise its row of samples is zeros'];
const SAMPLES: Column = ['<H', 'ADC counts', 'The trace in time order, 50 ns a sample'];
const SAMPLE_FLAGS: Column = ['<B', '', 'For each sample, as bits: 1 append, 2 inhibit, 4 trigger'];
const COUNTS: Column = ['<I', 'counts', 'All 2048 bins'];
/** Stands for a setting that a file gives for some boards only. */
const MISSING = -(2 ** 31);

function put(dataset: GrowingDataset, row: number, value: number): void {
  dataset.values[dataset.place(row)] = value;
}

export class EventTable {
  #rows = 0;
  readonly #group: Group;
  readonly #columns;
  readonly #timestamp;
  readonly #subRun: GrowingDataset;
  readonly #hasTrace: GrowingDataset;
  /** Made at the first trace, so that a run without traces has no such datasets. */
  #traces: [samples: GrowingDataset, flags: GrowingDataset] | undefined;

  constructor(group: Group) {
    this.#group = group;
    this.#columns = keysOf(EVENT_COLUMNS).map(
      (name) => [name, new GrowingDataset(group, name, EVENT_COLUMNS[name])] as const,
    );
    this.#timestamp = new GrowingDataset(group, 'timestamp', TIMESTAMP);
    this.#subRun = new GrowingDataset(group, 'subRun', SUB_RUN);
    this.#hasTrace = new GrowingDataset(group, 'hasTrace', HAS_TRACE);
  }

  add({ batch, events }: Rows): void {
    if (events.length === 0) return;
    for (const [name, dataset] of this.#columns) {
      const column = batch[name];
      for (let n = 0; n < events.length; n++) put(dataset, this.#rows + n, column[events[n]!]!);
    }
    const { seconds, subseconds, precision } = batch;
    for (const i of events) {
      const row = this.#rows++;
      const nanoseconds = subseconds[i]! * 50 + (precision[i]! & 1) * 25;
      this.#timestamp.values[this.#timestamp.place(row)] = BigInt(seconds[i]!) * 1_000_000_000n + BigInt(nanoseconds);
      put(this.#subRun, row, batch.subRun);
      const trace = batch.storedTrace(i);
      if (trace) this.#addTrace(row, trace);
    }
  }

  finish(): void {
    const columns = this.#columns.map(([, dataset]) => dataset);
    for (const dataset of [...columns, this.#timestamp, this.#subRun, this.#hasTrace, ...(this.#traces ?? [])]) {
      dataset.finish(this.#rows);
    }
  }

  #addTrace(row: number, trace: Uint16Array): void {
    const [samples, flags] = (this.#traces ??= [
      new GrowingDataset(this.#group, 'samples', SAMPLES, { width: TRACE_SAMPLES }),
      new GrowingDataset(this.#group, 'sampleFlags', SAMPLE_FLAGS, { width: TRACE_SAMPLES, compress: true }),
    ]);
    put(this.#hasTrace, row, 1);
    const [valuesAt, flagsAt] = [samples.place(row), flags.place(row)];
    for (let i = 0; i < TRACE_SAMPLES; i++) {
      samples.values[valuesAt + i] = trace[i]! & 0xfff;
      flags.values[flagsAt + i] = trace[i]! >>> 13;
    }
  }
}

export class MeasurementTable<Name extends string> {
  protected rows = 0;
  readonly #columns;
  readonly #subRun: GrowingDataset;

  constructor(group: Group, columns: Record<Name, Column>) {
    this.#columns = keysOf(columns).map((name) => [name, new GrowingDataset(group, name, columns[name])] as const);
    this.#subRun = new GrowingDataset(group, 'subRun', SUB_RUN);
  }

  add(entry: Record<Name, number | boolean>, subRun: number): void {
    for (const [name, dataset] of this.#columns) put(dataset, this.rows, Number(entry[name]));
    put(this.#subRun, this.rows++, subRun);
  }

  finish(): void {
    for (const [, dataset] of this.#columns) dataset.finish(this.rows);
    this.#subRun.finish(this.rows);
  }
}

export class HistogramTable extends MeasurementTable<keyof typeof HISTOGRAM_COLUMNS> {
  readonly #counts: GrowingDataset;

  constructor(group: Group) {
    super(group, HISTOGRAM_COLUMNS);
    this.#counts = new GrowingDataset(group, 'counts', COUNTS, { width: HISTOGRAM_BINS, compress: true });
  }

  override add(histogram: Histogram, subRun: number): void {
    this.#counts.values.set(histogram.counts, this.#counts.place(this.rows));
    super.add(histogram, subRun);
  }

  override finish(): void {
    super.finish();
    this.#counts.finish(this.rows);
  }
}

export function writeSettings(group: Group, rows: Settings[]): void {
  if (rows.length === 0) return;
  // A later release may add settings, whose names are taken only if HDF5 cannot mistake them for paths.
  for (const name of settingNames(rows).filter((key) => /^\w+$/.test(key))) {
    const values = rows.map((row) => row[name]);
    const isText = values.some((value) => typeof value === 'string');
    const data = isText
      ? values.map((value) => String(value ?? ''))
      : Int32Array.from(values, (v) => Number(v ?? MISSING));
    const dataset = group.create_dataset({ name, data, chunks: [rows.length] });
    describe(dataset, Object.hasOwn(SETTING_UNITS, name) ? SETTING_UNITS[name]! : '');
    if (!isText && values.includes(undefined)) dataset.create_attribute('missing', MISSING, [], '<i');
  }
}
