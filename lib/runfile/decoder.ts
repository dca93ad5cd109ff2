import { isDeepStrictEqual } from 'node:util';
import type { RunInfo, SubRunNote } from '../common/run.js';
import { EventBatch } from './batch.js';
import { sheetsOfRun, type BoardSheet } from './board-sheets.js';
import type { BatchContext } from './context.js';
import { cutRecords } from './orca/cut.js';
import { placeOf, type Place, type RunHeader } from './read/header.js';
import { DataId } from './orca/records.js';
import { runRecordKind } from './orca/run-records.js';
import { crateOf, readNote, recordId } from './orca/walk.js';

/**
 * Makes the batches of a run of this package from its records, in their order. It follows the sub-runs and the
 * settings by the notes, each crate by its own.
 */
export class BatchDecoder {
  #info: RunInfo;
  #sheets: BoardSheet[];
  #header: RunHeader | undefined;
  readonly #contexts = new Map<number, BatchContext>();
  /** For the records that name no crate of the run. */
  #latest!: BatchContext;

  constructor(info: RunInfo) {
    this.#info = info;
    this.#sheets = sheetsOfRun(info);
    this.#moveAll({ subRun: 0, betweenSubRuns: false });
  }

  /** Takes `records` over, as a batch does. Most give one batch; it is more where a sub-run ends or begins. */
  decode(records: Uint32Array): EventBatch[] {
    const batch = new EventBatch(records, this.#latest);
    const isEnd = (at: number): boolean => runRecordKind(records[at + 1]!) === 'subRunEnd';
    const agreed = [...this.#contexts.values()].every((context) => context === this.#latest);
    if (agreed && !batch.notes.some(({ type }) => type === 'subRun') && !batch.find(DataId.run).some(isEnd)) {
      return [batch];
    }
    const pieces = cutRecords(records, (at) => this.#follow(records, at));
    return pieces.map(([context, piece]) => new EventBatch(piece, context));
  }

  /** A header of the run's file, which says where the run stands. */
  adopt(header: RunHeader): void {
    const place = placeOf(header);
    this.#header = header;
    this.#configure(header.info ?? this.#info);
    if (this.#contexts.size === 1) return this.#moveAll(place);
    // The crates of a merged file need not be in step, so only their notes move them.
    this.#latest = this.#contextAt(place);
  }

  /** Returns the context of the record at `at`, and moves on past it. */
  #follow(records: Uint32Array, at: number): BatchContext {
    const id = recordId(records[at]!);
    const latest = this.#latest;
    if (id === DataId.run) {
      // The note has said so already, unless it is damaged.
      const ends = this.#contexts.size === 1 && runRecordKind(records[at + 1]!) === 'subRunEnd';
      if (ends) this.#moveAll({ subRun: latest.subRun, betweenSubRuns: true });
      return latest;
    }
    const note = id === DataId.note ? readNote(records, at) : undefined;
    const context = this.#contexts.get(note?.crate ?? crateOf(records[at + 1]!)) ?? latest;
    if (note?.type !== 'subRun') return context;
    this.#pass(note);
    return note.edge === 'end' ? context : this.#latest;
  }

  #pass({ crate, edge, subRun, setup }: SubRunNote): void {
    const crates = this.#info.crates.map((old) => (setup && old.settings.crate === crate ? setup : old));
    if (setup) this.#configure({ ...this.#info, crates });
    this.#contexts.set(crate, (this.#latest = this.#contextAt({ subRun, betweenSubRuns: edge === 'end' })));
  }

  #configure(info: RunInfo): void {
    const sheets = sheetsOfRun(info);
    this.#info = info;
    if (!isDeepStrictEqual(sheets, this.#sheets)) this.#sheets = sheets;
    for (const [crate, context] of this.#contexts) this.#contexts.set(crate, this.#contextAt(context));
  }

  #moveAll(place: Place): void {
    this.#contexts.clear();
    this.#latest = this.#contextAt(place);
    for (const { settings } of this.#info.crates) this.#contexts.set(settings.crate, this.#latest);
  }

  /** Crates that are in step share one context, and so their batches. */
  #contextAt({ subRun, betweenSubRuns, began }: Place): BatchContext {
    const wanted = { subRun, betweenSubRuns, sheets: this.#sheets, header: this.#header };
    const keys = Object.keys(wanted) as (keyof typeof wanted)[];
    const shared = [...this.#contexts.values()].find((context) => keys.every((key) => context[key] === wanted[key]));
    return shared ?? { ...wanted, began };
  }
}
