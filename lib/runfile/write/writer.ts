import { checkInteger } from '../../common/errors.js';
import type { Note, RecordSink, RunInfo } from '../../common/run.js';
import { Output } from './disk/output.js';
import { PartFiles } from './part-files.js';
import { DataId } from '../orca/records.js';
import { RunFrame } from './run-frame.js';
import { RUN_WORDS } from '../orca/run-records.js';
import { readNote, recordId, recordLength } from '../orca/walk.js';

export interface RunFileOptions {
  /** Replace the file if it exists. A run that rolls over also removes the other parts of the run in it. */
  overwrite?: boolean;
  /** Begin a new file rather than let one grow beyond this size. */
  rollBytes?: number;
  /** Begin a new file after this many seconds of the crate's clock. */
  rollSeconds?: number;
  /** The folder from which a relative path is meant. */
  cwd?: string;
  /** Told of files that were removed, moved or saved again. */
  warn?: (message: string) => void;
}

/** A file always has room left for the end of a sub-run, a heartbeat and the stop. */
const RESERVED_WORDS = 3 * RUN_WORDS;

const checkLimit = (what: string, limit: number | undefined): number =>
  limit === undefined ? Infinity : checkInteger(what, limit, 1, Number.MAX_SAFE_INTEGER);

/** Writes a run as ORCA run files: `run.orca`, and if it rolls over, `run_0001.orca` and so on. */
export class RunFileWriter implements RecordSink {
  readonly #files: PartFiles;
  readonly #rollBytes: number;
  readonly #rollSeconds: number;
  #frame!: RunFrame;
  #fileHasData = false;
  #fileBegan = 0;
  #failed = false;

  /** Checks the path, and holds nothing until `open`. */
  constructor(path: string, { overwrite = false, rollBytes, rollSeconds, cwd, warn = () => {} }: RunFileOptions = {}) {
    this.#rollBytes = checkLimit('The size at which to roll over', rollBytes);
    this.#rollSeconds = checkLimit('The time after which to roll over', rollSeconds);
    const rolls = (rollBytes ?? rollSeconds) !== undefined;
    this.#files = new PartFiles(new Output(path, overwrite, cwd), { overwrite, rolls, warn });
  }

  /** The files written so far. */
  get paths(): string[] {
    return this.#files.paths;
  }

  /** The events that are in the files, also after a write has failed. Those in histograms count. */
  get events(): number {
    return this.#files.events;
  }

  open(info: RunInfo): void {
    if (this.#frame) throw new Error('This writer has had its run. Make a new one for each run.');
    this.#frame = new RunFrame(info);
    this.#files.begin(this.#frame.opening(0));
  }

  write(records: Uint32Array): void {
    try {
      for (let at = 0; at < records.length;) {
        at = recordId(records[at]!) === DataId.note ? this.#writeNote(records, at) : this.#writeData(records, at);
        this.#fileHasData = true;
      }
    } catch (error) {
      this.#failed = true;
      throw error;
    }
  }

  /** A file that could not be written in full gets no stop record, which is how a reader knows. */
  async close(): Promise<void> {
    await this.#files.close(this.#failed ? undefined : this.#frame?.record('stop')).catch((error: unknown) => {
      if (this.#failed) return;
      this.#failed = true;
      throw error;
    });
  }

  /** Writes the records up to the next note or the file's limit, and returns that place. */
  #writeData(records: Uint32Array, from: number): number {
    let at = from + recordLength(records, from);
    if (this.#isFull(at - from) || this.#timeIsUp()) this.#roll();
    const limit = from + this.#room();
    while (at < records.length && recordId(records[at]!) !== DataId.note && at + recordLength(records, at) <= limit) {
      at += recordLength(records, at);
    }
    this.#files.put(records.subarray(from, at));
    return at;
  }

  #writeNote(records: Uint32Array, at: number): number {
    const [frame, files] = [this.#frame, this.#files];
    const record = records.subarray(at, at + recordLength(records, at));
    const note = readNote(records, at);
    if (this.#isFull(record.length + (note.type === 'subRun' ? this.#wordsBefore(note) : 0))) this.#roll();
    if (note.type === 'status') frame.tellTime(note.second);
    const boundary = frame.follow(note);
    if (boundary === 'subRunStart') for (const start of frame.subRunOpening(files.count - 1)) files.put(start);
    files.put(record);
    if (boundary === 'subRunEnd') files.put(frame.record(boundary));
    if (frame.heartbeatIsDue) files.put(frame.record('heartbeat'));
    return at + record.length;
  }

  /** The room that ORCA's records need before a note. */
  #wordsBefore(note: Note): number {
    const trial = this.#frame.copy();
    if (this.#rollBytes === Infinity || trial.follow(note) !== 'subRunStart') return 0;
    return trial.subRunOpening(this.#files.count).reduce((words, { length }) => words + length, 0);
  }

  /** In words. */
  #room(): number {
    return (this.#rollBytes - this.#files.bytes) / 4 - RESERVED_WORDS;
  }

  #isFull(words: number): boolean {
    return this.#fileHasData && words > this.#room();
  }

  #timeIsUp(): boolean {
    return this.#fileHasData && this.#frame.state.elapsed - this.#fileBegan >= this.#rollSeconds;
  }

  #roll(): void {
    this.#files.roll(this.#frame.record('stop'), this.#frame.opening(this.#files.count));
    this.#fileHasData = false;
    this.#fileBegan = this.#frame.state.elapsed;
  }
}
