import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join, parse } from 'node:path';
import { checkInteger } from '../../common/errors.js';
import type { RecordSink, RunInfo } from '../../common/run.js';
import { alreadyExists, checkOutputPath } from '../../common/output-path.js';
import { headerRecord } from './header-record.js';
import { RecordFile } from './record-file.js';
import { DataId } from './records.js';
import { HEARTBEAT_SECONDS, RUN_WORDS, runRecord } from './run-records.js';
import { readNote, recordId, recordLength } from './walk.js';

export interface RunFileOptions {
  /** Replace files that exist. */
  overwrite?: boolean;
  /** Begin a new file rather than let one grow beyond this size. */
  rollBytes?: number;
  /** Begin a new file after this many seconds of the crate's clock. */
  rollSeconds?: number;
}

const checkLimit = (what: string, limit: number | undefined): number =>
  limit === undefined ? Infinity : checkInteger(what, limit, 1, Number.MAX_SAFE_INTEGER);

/** Writes a run as ORCA run files: `run.orca`, and if it rolls over, `run_0001.orca` and so on. */
export class RunFileWriter implements RecordSink {
  /** The files written so far. */
  readonly paths: string[] = [];
  readonly #path: string;
  readonly #overwrite: boolean;
  readonly #rollBytes: number;
  readonly #rollSeconds: number;
  #info: RunInfo | undefined;
  #file: RecordFile | undefined;
  #fileHasData = false;
  #suffix = 0;
  /** Earlier files on their way to the disk, which the run does not wait for. */
  #closing: Promise<unknown> = Promise.resolve();
  #failure: Error | undefined;
  #failureReported = false;
  // Time is told by the status notes, so that a run on the virtual clock repeats exactly.
  #firstSecond: number | undefined;
  #elapsed = 0;
  #fileBegan = 0;
  #lastHeartbeat = 0;

  constructor(path: string, { overwrite = false, rollBytes, rollSeconds }: RunFileOptions = {}) {
    this.#path = path;
    this.#overwrite = overwrite;
    this.#rollBytes = checkLimit('The size at which to roll over', rollBytes);
    this.#rollSeconds = checkLimit('The time after which to roll over', rollSeconds);
    checkOutputPath(path, overwrite);
    if (!overwrite && (rollBytes ?? rollSeconds)) this.#checkLaterPaths();
  }

  open(info: RunInfo): void {
    if (this.#info) throw new Error(`${this.#path} has had its run. Make a new writer for each run.`);
    this.#info = info;
    this.#begin(this.#path);
    if (this.#overwrite && Math.min(this.#rollBytes, this.#rollSeconds) < Infinity) this.#removeOldParts();
  }

  write(records: Uint32Array): void {
    try {
      if (this.#failure) throw this.#failure;
      if (!this.#file) throw new Error(`${this.#path} is not open.`);
      for (let at = 0; at < records.length;) at = this.#writeStretch(records, at);
    } catch (error) {
      this.#failure = error as Error;
      this.#failureReported = true;
      throw error;
    }
  }

  /** A file that could not be written in full gets no stop record, which is how a reader knows. */
  async close(): Promise<void> {
    this.#end();
    await this.#closing;
    if (!this.#failure || this.#failureReported) return;
    this.#failureReported = true;
    throw this.#failure;
  }

  /** Writes records from `from` on, up to where a heartbeat or a new file is due, and returns that place. */
  #writeStretch(records: Uint32Array, from: number): number {
    let room = this.#room();
    const isNote = recordId(records[from]!) === DataId.note;
    if (this.#fileHasData && (recordLength(records, from) > room || (this.#timeIsUp() && !isNote))) {
      this.#roll();
      room = this.#room();
    }
    let at = from;
    let due: boolean;
    do {
      due = recordId(records[at]!) === DataId.note && this.#tellTime(records, at);
      at += recordLength(records, at);
    } while (!due && at < records.length && at + recordLength(records, at) - from <= room);
    this.#file!.append(records.subarray(from, at));
    this.#fileHasData = true;
    if (this.#heartbeatIsDue()) {
      this.#file!.append(this.#runRecord('heartbeat'));
      this.#lastHeartbeat = this.#elapsed;
    }
    return at;
  }

  /** Words that the file can still take besides a heartbeat and the stop record. */
  #room(): number {
    return (this.#rollBytes - this.#file!.bytes) / 4 - 2 * RUN_WORDS;
  }

  /** Follows a note's time, and returns whether something is due. */
  #tellTime(records: Uint32Array, at: number): boolean {
    const note = readNote(records, at);
    if (note.type === 'status') {
      this.#firstSecond ??= note.second;
      this.#elapsed = Math.max(this.#elapsed, note.second - this.#firstSecond);
    }
    return this.#timeIsUp() || this.#heartbeatIsDue();
  }

  #timeIsUp(): boolean {
    return this.#elapsed - this.#fileBegan >= this.#rollSeconds;
  }

  #heartbeatIsDue(): boolean {
    return this.#elapsed - this.#lastHeartbeat >= HEARTBEAT_SECONDS;
  }

  #runRecord(kind: 'start' | 'heartbeat' | 'stop'): Uint32Array {
    return runRecord(kind, this.#info!.runNumber, this.#info!.startTime + this.#elapsed);
  }

  #begin(path: string): void {
    const header = headerRecord(this.#info!, this.paths.length);
    const opening = new Uint32Array(header.length + 2 * RUN_WORDS);
    opening.set(header);
    opening.set([...this.#runRecord('start'), ...this.#runRecord('heartbeat')], header.length);
    this.#file = new RecordFile(path, this.#overwrite, opening);
    this.paths.push(path);
    this.#fileHasData = false;
    this.#fileBegan = this.#lastHeartbeat = this.#elapsed;
  }

  #end(): void {
    const file = this.#file;
    if (!file) return;
    this.#file = undefined;
    const remember = (error: unknown): void => void (this.#failure ??= error as Error);
    try {
      if (!this.#failure) file.append(this.#runRecord('stop'));
    } catch (error) {
      remember(error);
    }
    this.#closing = Promise.all([this.#closing, file.close().catch(remember)]).then(() => undefined);
  }

  #roll(): void {
    this.#end();
    if (this.#failure) throw this.#failure;
    let path: string;
    // A name that was taken during the run is passed over, as it is no reason to end the run.
    do path = this.#partPath(++this.#suffix);
    while (!this.#overwrite && existsSync(path));
    this.#begin(path);
  }

  #partPath(part: number): string {
    const { dir, name, ext } = parse(this.#path);
    return join(dir, `${name}_${String(part).padStart(4, '0')}${ext}`);
  }

  /** The run that is replaced may have been longer, and its last files would pass for this run's. */
  #removeOldParts(): void {
    for (let part = 1; existsSync(this.#partPath(part)); part++) rmSync(this.#partPath(part));
  }

  #checkLaterPaths(): void {
    const { dir, name, ext } = parse(this.#path);
    const isLater = (other: string): boolean =>
      other.startsWith(name) &&
      other.endsWith(ext) &&
      /^_\d{4,}$/.test(other.slice(name.length, other.length - ext.length));
    const taken = readdirSync(dir || '.').find(isLater);
    if (taken) throw alreadyExists(join(dir, taken));
  }
}
