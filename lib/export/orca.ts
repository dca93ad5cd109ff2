import { InputError } from '../common/errors.js';
import type { EventBatch } from '../runfile/batch.js';
import { excerptRecord } from '../runfile/orca/excerpt.js';
import { rewrittenHeader } from '../runfile/orca/header-text.js';
import { placeOf, textOf, type RunHeader } from '../runfile/read/header.js';
import { DataId } from '../runfile/orca/records.js';
import { RUN_WORDS, runRecord, runRecordKind, type RunRecordKind } from '../runfile/orca/run-records.js';
import { shortWarnings, type RunFile } from '../runfile/run-file.js';
import { isSameRun } from '../runfile/read/sequence.js';
import type { Exporter, Outcome, Rows } from './columns.js';
import { firstSecondOf } from './selection.js';

/**
 * Writes a run as one file with one start and one stop. OrcaRoot begins its output anew at each start, and so keeps
 * only the last part of a run that has more.
 */
export class OrcaExporter implements Exporter {
  readonly #sink: (data: Uint8Array) => Promise<void>;
  readonly #file: RunFile;
  #header: RunHeader | undefined;
  #begun = false;
  /** The start record is made up, so the data begins only at `#firstSecond`. */
  #joined = false;
  #firstSecond: number | undefined;
  #subRun: number;
  #between = false;
  #time: number;
  /** The latest stop record, unless the run went on after it. */
  #stop: Uint32Array | undefined;

  constructor(sink: (data: Uint8Array) => Promise<void>, file: RunFile) {
    this.#sink = sink;
    this.#file = file;
    this.#subRun = placeOf(file.header).subRun;
    this.#time = file.header.startTime ?? 0;
  }

  async write({ batch }: Rows): Promise<void> {
    const { records } = batch;
    const header = batch.context.header!;
    if (header !== this.#header && !isSameRun(this.#file.header, (this.#header = header))) {
      throw new InputError(`${this.#file.path} holds several runs, which cannot become one. Convert their own files.`);
    }
    let from = 0;
    for (const at of batch.find(DataId.run)) {
      await this.#writeData(records.subarray(from, at), batch);
      await this.#writeRunRecord(records.slice(at, (from = at + RUN_WORDS)), header);
    }
    await this.#writeData(records.subarray(from), batch);
  }

  async finish({ account, selection }: Outcome): Promise<void> {
    await this.#begin();
    const file = this.#file;
    if (this.#joined) account.narrow({ from: this.#firstSecond });
    const reasons = [
      ...(selection ? [`It is a selection: ${selection}.`] : []),
      ...(file.complete ? [] : shortWarnings(file)),
    ];
    if (reasons.length > 0) await this.#put(excerptRecord({ type: 'excerpt', reasons, scope: account.scope }));
    await this.#put(this.#stop ?? this.#made('stop'));
  }

  async #writeData(records: Uint32Array, batch: EventBatch): Promise<void> {
    if (records.length === 0) return;
    const header = batch.context.header!;
    await this.#begin();
    if (this.#joined) this.#firstSecond ??= firstSecondOf(batch);
    // The part in which this sub-run began is missing.
    const { subRun } = placeOf(header);
    if (header.info && subRun > this.#subRun) await this.#writeRunRecord(this.#made('subRunStart', subRun), header);
    await this.#put(records);
  }

  async #writeRunRecord(record: Uint32Array, header: RunHeader): Promise<void> {
    const kind = runRecordKind(record[1]!);
    await this.#begin(kind === 'start' ? record : undefined);
    this.#time = record[3]!;
    this.#stop = kind === 'stop' ? record : undefined;
    if (kind === 'heartbeat') return this.#put(record);
    const isNew = kind === 'subRunStart' && record[1]! >>> 16 !== this.#subRun;
    if (!this.#between && (kind === 'subRunEnd' || isNew)) {
      await this.#put(isNew ? this.#made('subRunEnd') : record);
      this.#between = true;
    }
    if (!isNew) return;
    await this.#put(rewrittenHeader(textOf(header)));
    await this.#put(record);
    [this.#subRun, this.#between] = [record[1]! >>> 16, false];
  }

  async #begin(start?: Uint32Array): Promise<void> {
    if (this.#begun) return;
    [this.#begun, this.#joined] = [true, !start];
    await this.#put(rewrittenHeader(textOf(this.#file.header)));
    await this.#put(start ?? this.#made('start'));
  }

  #made(kind: RunRecordKind, subRun = this.#subRun): Uint32Array {
    return runRecord(kind, this.#file.header.runNumber ?? 0, this.#time, subRun);
  }

  #put({ buffer, byteOffset, byteLength }: Uint32Array): Promise<void> {
    return this.#sink(new Uint8Array(buffer, byteOffset, byteLength));
  }
}
