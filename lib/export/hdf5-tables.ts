// The groups of an HDF5 export. In each, row i of every dataset belongs together.
import type { Group } from 'h5wasm/node';
import { HISTOGRAM_BINS, TRACE_SAMPLES } from '../common/geometry.js';
import type { BatchContext } from '../runfile/context.js';
import type { Histogram } from '../runfile/orca/measurements.js';
import { EVENT_COLUMNS, HISTOGRAM_COLUMNS, keysOf, type Column, type Rows } from './columns.js';
import { GrowingDataset, put } from './hdf5-dataset.js';
import { LabelColumns } from './hdf5-labels.js';

const TIMESTAMP = ['<q', 'ns', "The crate's clock, exact to 25 ns"] as const;
const HAS_TRACE: Column = ['<B', '', '1 if the event has a trace. Otherwise its row of samples is zeros'];
const SAMPLES: Column = ['<H', 'ADC counts', 'The trace in time order, 50 ns a sample'];
const SAMPLE_FLAGS: Column = ['<B', '', 'For each sample, as bits: 1 append, 2 inhibit, 4 trigger'];
const COUNTS: Column = ['<I', 'counts', 'All 2048 bins'];

export class EventTable {
  #rows = 0;
  readonly #group: Group;
  readonly #columns;
  readonly #timestamp;
  readonly #labels: LabelColumns;
  readonly #hasTrace: GrowingDataset;
  /** Made at the first trace, so that a run without traces has no such datasets. */
  #traces: [samples: GrowingDataset, flags: GrowingDataset] | undefined;

  constructor(group: Group) {
    this.#group = group;
    this.#columns = keysOf(EVENT_COLUMNS).map(
      (name) => [name, new GrowingDataset(group, name, EVENT_COLUMNS[name])] as const,
    );
    this.#timestamp = new GrowingDataset(group, 'timestamp', TIMESTAMP);
    this.#labels = new LabelColumns(group);
    this.#hasTrace = new GrowingDataset(group, 'hasTrace', HAS_TRACE);
  }

  add({ batch, events }: Rows): void {
    if (events === 0) return;
    for (const [name, dataset] of this.#columns) {
      const column = batch[name];
      for (let i = 0; i < events; i++) put(dataset, this.#rows + i, column[i]!);
    }
    const { crate, slot, channel, energy, seconds, subseconds, precision } = batch;
    for (let i = 0; i < events; i++) {
      const row = this.#rows++;
      const nanoseconds = subseconds[i]! * 50 + (precision[i]! & 1) * 25;
      this.#timestamp.values[this.#timestamp.place(row)] = BigInt(seconds[i]!) * 1_000_000_000n + BigInt(nanoseconds);
      this.#labels.add(batch.context, crate[i]!, slot[i]!, channel[i]!, energy[i]);
      const trace = batch.storedTrace(i);
      if (trace) this.#addTrace(row, trace);
    }
  }

  finish(): void {
    const columns = this.#columns.map(([, dataset]) => dataset);
    for (const dataset of [...columns, this.#timestamp, this.#hasTrace, ...(this.#traces ?? [])])
      dataset.finish(this.#rows);
    this.#labels.finish();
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
  readonly #labels: LabelColumns;

  constructor(group: Group, columns: Record<Name, Column>) {
    this.#columns = keysOf(columns).map((name) => [name, new GrowingDataset(group, name, columns[name])] as const);
    this.#labels = new LabelColumns(group);
  }

  add(
    entry: Record<Name, number | boolean> & Record<'crate' | 'slot' | 'channel', number>,
    context: BatchContext,
  ): void {
    for (const [name, dataset] of this.#columns) put(dataset, this.rows, Number(entry[name]));
    this.#labels.add(context, entry.crate, entry.slot, entry.channel);
    this.rows++;
  }

  finish(): void {
    for (const [, dataset] of this.#columns) dataset.finish(this.rows);
    this.#labels.finish();
  }
}

export class HistogramTable extends MeasurementTable<keyof typeof HISTOGRAM_COLUMNS> {
  readonly #counts: GrowingDataset;

  constructor(group: Group) {
    super(group, HISTOGRAM_COLUMNS);
    this.#counts = new GrowingDataset(group, 'counts', COUNTS, { width: HISTOGRAM_BINS, compress: true });
  }

  override add(histogram: Histogram, context: BatchContext): void {
    this.#counts.values.set(histogram.counts, this.#counts.place(this.rows));
    super.add(histogram, context);
  }

  override finish(): void {
    super.finish();
    this.#counts.finish(this.rows);
  }
}
