import { TRACE_SAMPLES } from '../common/geometry.js';
import type { Note } from '../common/run.js';
import { FltEvent } from './event.js';
import { COLUMN_NAMES, decodeColumn, locateTraces, type ColumnName, type EventColumns } from './orca/event-columns.js';
import { readHistogram, readHitRates, type Histogram, type HitRate } from './orca/measurements.js';
import { DataId, WAVEFORM_HEAD_WORDS } from './orca/records.js';
import { eventsIn, readNote, recordId, recordLength } from './orca/walk.js';

/**
 * A stretch of a run, from a crate or from a file. It stays valid for as long as it is kept.
 *
 * Iterate it for an object per event, or, much faster, read its columns: each has an element per event, means what the
 * `FltEvent` field of its name means, and is decoded when first used.
 */
export class EventBatch implements Iterable<FltEvent> {
  /** The number of events. A batch that holds only hit rates, histograms or notes has none. */
  readonly length: number = 0;
  /** ORCA's sub-run number. Runs taken with this package have only sub-run 0. */
  readonly subRun: number;
  /** @internal */
  readonly records: Uint32Array;
  /** Where the records that hold no events begin. */
  readonly #others: number[] = [];
  readonly #columns: Partial<EventColumns> = {};
  #allColumns: EventColumns | undefined;
  #traces: Uint32Array | undefined;
  #hitRates: HitRate[] | undefined;
  #histograms: Histogram[] | undefined;
  #notes: Note[] | undefined;

  /** @internal Takes `records` over: nobody may change them afterwards. */
  constructor(records: Uint32Array, subRun = 0) {
    this.records = records;
    this.subRun = subRun;
    let events = 0;
    for (let at = 0, length: number; at < records.length; at += length) {
      length = recordLength(records, at);
      const count = eventsIn(recordId(records[at]!), length);
      if (count === 0) this.#others.push(at);
      events += count;
    }
    this.length = events;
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

  /** An element for each channel and gate. */
  get hitRates(): readonly HitRate[] {
    return (this.#hitRates ??= this.find(DataId.hitRate).flatMap((at) => readHitRates(this.records, at)));
  }

  get histograms(): readonly Histogram[] {
    return (this.#histograms ??= this.find(DataId.histogram).map((at) => readHistogram(this.records, at)));
  }

  /** The driver's warnings, its status once a second, and at the end its summary. */
  get notes(): readonly Note[] {
    return (this.#notes ??= this.find(DataId.note).map((at) => readNote(this.records, at)));
  }

  /** The event at `index`. A negative index counts from the end. */
  at(index: number): FltEvent | undefined {
    const i = index < 0 ? index + this.length : index;
    return Number.isInteger(i) && i >= 0 && i < this.length ? this.#event(i) : undefined;
  }

  *[Symbol.iterator](): Iterator<FltEvent> {
    for (let i = 0; i < this.length; i++) yield this.#event(i);
  }

  /** @internal A view of an event's samples as they are stored, flags and all. */
  storedTrace(index: number): Uint16Array | undefined {
    const found = (this.#traces ??= locateTraces(this.records, this.length))[index];
    if (!found) return undefined;
    const { buffer, byteOffset } = this.records;
    return new Uint16Array(buffer, byteOffset + 4 * (found - 1 + WAVEFORM_HEAD_WORDS), TRACE_SAMPLES);
  }

  /** @internal Where the records of a kind that holds no events begin. */
  find(id: number): number[] {
    return this.#others.filter((at) => recordId(this.records[at]!) === id);
  }

  #column<Name extends ColumnName>(name: Name): EventColumns[Name] {
    return (this.#columns[name] ??= decodeColumn[name](this.records, this.length) as EventColumns[Name]);
  }

  #event(index: number): FltEvent {
    this.#allColumns ??= Object.fromEntries(COLUMN_NAMES.map((name) => [name, this.#column(name)])) as EventColumns;
    return new FltEvent(this.#allColumns, index, this.storedTrace(index));
  }
}

/** A batch of a copy of `records`, which are whole and in the form of orca/records.ts. */
export function decodeBatch(records: Uint32Array): EventBatch {
  const { buffer, byteOffset, byteLength } = records;
  // `fill` copies at full speed. From shared memory, `slice` goes a word or a byte at a time.
  const copy = Buffer.allocUnsafeSlow(byteLength);
  if (byteLength > 0) copy.fill(new Uint8Array(buffer, byteOffset, byteLength));
  return new EventBatch(new Uint32Array(copy.buffer));
}
