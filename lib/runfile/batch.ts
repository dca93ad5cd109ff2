import { TRACE_SAMPLES } from '../common/geometry.js';
import type { Note } from '../common/run.js';
import { NO_CONTEXT, type BatchContext } from './context.js';
import { FltEvent } from './event.js';
import { Labels, type ChannelLabel } from './labels.js';
import { COLUMN_NAMES, decodeColumn, findStretches, locateTraces, timesOfEnds } from './orca/event-columns.js';
import type { ColumnName, EventColumns, Stretch } from './orca/event-columns.js';
import { readHistogram, readHitRates, type Histogram, type HitRate } from './orca/measurements.js';
import { DataId, WAVEFORM_HEAD_WORDS } from './orca/records.js';
import { readNote, recordId } from './orca/walk.js';

const CRATES = 16;

/**
 * A stretch of a run, from a crate or from a file. It stays valid for as long as it is kept.
 *
 * Iterate it for an object per event, or, much faster, read its columns: each has an element per event, means what the
 * `FltEvent` field of its name means, and is decoded when first used.
 */
export class EventBatch implements Iterable<FltEvent> {
  /** The number of events. A batch that holds only hit rates, histograms or notes has none. */
  readonly length: number;
  /** The sub-run of all that it holds, from 0. A batch never spans a boundary. */
  readonly subRun: number;
  /** Whether `subRun` has ended, and the next has not yet begun. */
  readonly betweenSubRuns: boolean;
  /** @internal */
  readonly context: BatchContext;
  /** @internal Its events and traces, by crate. */
  readonly census = { events: Array<number>(CRATES).fill(0), traces: Array<number>(CRATES).fill(0) };
  /** @internal */
  readonly records: Uint32Array;
  /** Where the records that hold no events begin. */
  readonly #others: number[];
  readonly #stretches: Stretch[];
  readonly #columns: Partial<EventColumns> = {};
  #allColumns: EventColumns | undefined;
  #traces: Uint32Array | undefined;
  #segment: Int32Array | undefined;
  #group: (string | undefined)[] | undefined;
  #keV: Float64Array | undefined;
  #hitRates: HitRate[] | undefined;
  #histograms: Histogram[] | undefined;
  #notes: Note[] | undefined;

  /** @internal Takes `records` over: nobody may change them afterwards. */
  constructor(records: Uint32Array, context = NO_CONTEXT) {
    this.records = records;
    this.context = context;
    this.subRun = context.subRun;
    this.betweenSubRuns = context.betweenSubRuns;
    ({ stretches: this.#stretches, others: this.#others } = findStretches(records));
    for (const { id, crate, from, to } of this.#stretches) {
      this.census.events[crate]! += to - from;
      if (id === DataId.waveform) this.census.traces[crate]! += to - from;
    }
    this.length = this.#stretches.at(-1)?.to ?? 0;
  }

  get crate(): Uint8Array {
    return this.#column('crate');
  }
  get slot(): Uint8Array {
    return this.#column('slot');
  }
  get channel(): Uint8Array {
    return this.#column('channel');
  }
  get seconds(): Uint32Array {
    return this.#column('seconds');
  }
  get subseconds(): Uint32Array {
    return this.#column('subseconds');
  }
  get precision(): Uint8Array {
    return this.#column('precision');
  }
  get energy(): Uint32Array {
    return this.#column('energy');
  }
  get eventId(): Uint16Array {
    return this.#column('eventId');
  }
  get flags(): Uint8Array {
    return this.#column('flags');
  }
  get channelMap(): Uint32Array {
    return this.#column('channelMap');
  }
  get multiplicity(): Uint8Array {
    return this.#column('multiplicity');
  }
  get peakTime(): Uint16Array {
    return this.#column('peakTime');
  }
  get peakHeight(): Uint16Array {
    return this.#column('peakHeight');
  }
  get valleyTime(): Uint16Array {
    return this.#column('valleyTime');
  }
  get valleyDepth(): Uint16Array {
    return this.#column('valleyDepth');
  }
  /** It is -1 where the settings give none. */
  get segment(): Int32Array {
    return (this.#segment ??= this.#labelled(new Int32Array(this.length), (label) => label.segment ?? -1));
  }
  get group(): readonly (string | undefined)[] {
    return (this.#group ??= this.#labelled(Array<string | undefined>(this.length), (label) => label.group));
  }
  /** It is NaN where the settings give no calibration. */
  get keV(): Float64Array {
    const { energy } = this;
    return (this.#keV ??= this.#labelled(
      new Float64Array(this.length),
      (label, i) => label.toKeV?.(energy[i]!) ?? NaN,
    ));
  }

  /** An element for each channel and gate. */
  get hitRates(): readonly HitRate[] {
    return (this.#hitRates ??= this.find(DataId.hitRate).flatMap((at) => readHitRates(this.records, at)));
  }

  get histograms(): readonly Histogram[] {
    return (this.#histograms ??= this.find(DataId.histogram).map((at) => readHistogram(this.records, at)));
  }

  /** The driver's warnings, its status once a second, the boundaries of sub-runs, and at the end its summary. */
  get notes(): readonly Note[] {
    return (this.#notes ??= this.find(DataId.note).map((at) => readNote(this.records, at)));
  }

  /** The event at `index`. A negative index counts from the end. */
  at(index: number): FltEvent | undefined {
    const i = index < 0 ? index + this.length : index;
    return Number.isInteger(i) && i >= 0 && i < this.length
      ? new FltEvent(this.#everyColumn(), i, this.storedTrace(i), this.context.sheets)
      : undefined;
  }

  [Symbol.iterator](): Iterator<FltEvent> {
    return new Events(this, this.#everyColumn());
  }

  /** @internal A view of an event's samples as they are stored, flags and all. */
  storedTrace(index: number): Uint16Array | undefined {
    const found = (this.#traces ??= locateTraces(this.records, this.#stretches))[index];
    if (!found) return undefined;
    const { buffer, byteOffset } = this.records;
    return new Uint16Array(buffer, byteOffset + 4 * (found - 1 + WAVEFORM_HEAD_WORDS), TRACE_SAMPLES);
  }

  /** @internal The times of each crate's first and last event, which are about its earliest and latest. */
  sampleTimes(): { crate: number; time: number }[] {
    return timesOfEnds(this.records, this.#stretches);
  }

  /** @internal Where the records of kinds that hold no events begin. */
  find(...ids: number[]): number[] {
    return this.#others.filter((at) => ids.includes(recordId(this.records[at]!)));
  }

  #column<Name extends ColumnName>(name: Name): EventColumns[Name] {
    return (this.#columns[name] ??= decodeColumn[name](this.records, this.#stretches) as EventColumns[Name]);
  }

  #labelled<T, Column extends Record<number, T>>(column: Column, pick: (label: ChannelLabel, i: number) => T): Column {
    const labels = Labels.of(this.context.sheets);
    const { crate, slot, channel } = this;
    for (let i = 0; i < this.length; i++)
      (column as Record<number, T>)[i] = pick(labels.at(crate[i]!, slot[i]!, channel[i]!), i);
    return column;
  }

  #everyColumn(): EventColumns {
    return (this.#allColumns ??= Object.fromEntries(
      COLUMN_NAMES.map((name) => [name, this.#column(name)]),
    ) as EventColumns);
  }
}

/** No generator, so that the compiler can fold it into the program's loop. */
class Events implements IterableIterator<FltEvent> {
  private index = 0;

  constructor(
    private readonly batch: EventBatch,
    private readonly columns: EventColumns,
    private readonly traced = batch.census.traces.some(Boolean),
  ) {}

  next(): IteratorResult<FltEvent> {
    const { batch, columns } = this;
    const i = this.index++;
    const done = i >= batch.length;
    const value = done
      ? undefined
      : new FltEvent(columns, i, this.traced ? batch.storedTrace(i) : undefined, batch.context.sheets);
    return { done, value } as IteratorResult<FltEvent>;
  }

  [Symbol.iterator](): this {
    return this;
  }
}

// As a generator's, it has the iterator helpers of the Node that runs it.
Object.setPrototypeOf(Events.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())) as object);

/** A copy that a batch can take over. */
export function copyRecords({ buffer, byteOffset, byteLength }: Uint32Array): Uint32Array {
  // `fill` copies at full speed. From shared memory, `slice` goes a word or a byte at a time.
  const copy = Buffer.allocUnsafeSlow(byteLength);
  if (byteLength > 0) copy.fill(new Uint8Array(buffer, byteOffset, byteLength));
  return new Uint32Array(copy.buffer);
}
