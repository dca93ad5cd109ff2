import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { DataId, LENGTH_MASK, SLT_EVENT_WORDS, SLT_HEAD_WORDS } from '../../runfile/orca/records.js';
import { HEARTBEAT_SECONDS, runRecord } from '../../runfile/orca/run-records.js';
import { recordId } from '../../runfile/orca/walk.js';
import { cannotWrite } from '../../common/output-path.js';
import { copyWords, KEY_WORDS, LAST_SECOND, SLT_ITEM_WORD_0, type Emit } from './items.js';
import type { FileProgress, Progress } from './progress.js';

/** The most that ORCA puts into one record. */
const MAX_SLT_WORDS = SLT_HEAD_WORDS + 1360 * SLT_EVENT_WORDS;
const DIGEST_BYTES = 1 << 16;

function digestOf(fd: number, bytes: number): string {
  const hash = createHash('sha256');
  const part = Buffer.alloc(Math.min(bytes, DIGEST_BYTES));
  for (const position of [0, bytes - part.length]) {
    hash.update(part.subarray(0, fs.readSync(fd, part, 0, part.length, position)));
  }
  return hash.digest('hex');
}

/** Whether the file begins with what the progress says was written. */
export function matchesProgress(path: string, { bytes, digest }: FileProgress): boolean {
  const fd = fs.openSync(path, 'r');
  try {
    return digestOf(fd, bytes) === digest;
  } finally {
    fs.closeSync(fd);
  }
}

/** A run file that takes sorted items, and can be taken up again from any state that `sync` has returned. */
export class MergedFile {
  readonly #path: string;
  readonly #fd: number;
  readonly #run: { runNumber: number; startTime: number };
  readonly #state: FileProgress;
  readonly #buffer = new Uint32Array(LENGTH_MASK + 1);
  #end = 0;
  /** Where the last record begins, if it is an SLT record that can take more. */
  #slt = -1;

  /** Cuts the file back to `progress`, or makes it. */
  constructor(path: string, progress: Progress) {
    this.#path = path;
    this.#run = progress;
    this.#state = { ...progress.file };
    try {
      this.#fd = fs.openSync(path, this.#state.bytes > 0 ? 'a+' : 'ax+');
      fs.ftruncateSync(this.#fd, this.#state.bytes);
    } catch (error) {
      throw cannotWrite(this.#path, error);
    }
  }

  readonly put: Emit = (words, item) => {
    const at = item + KEY_WORDS;
    if (words[at] === SLT_ITEM_WORD_0) return this.#putSltEvent(words, at);
    this.#putRecord(words, at, words[at]! & LENGTH_MASK);
    if (recordId(words[at]!) === DataId.note) this.#tellTime(words[item]!);
  };

  append(record: Uint32Array): void {
    this.#putRecord(record, 0, record.length);
  }

  appendRunRecord(kind: 'start' | 'heartbeat' | 'stop'): void {
    this.append(runRecord(kind, this.#run.runNumber, this.#run.startTime + this.#state.elapsed));
  }

  flush(): void {
    try {
      fs.writeFileSync(this.#fd, this.#buffer.subarray(0, this.#end));
    } catch (error) {
      this.#dropPartialWrite();
      throw cannotWrite(this.#path, error);
    }
    this.#state.bytes += 4 * this.#end;
    this.#end = 0;
    this.#slt = -1;
  }

  /** Resolves, with the state at the call, once that is on the disk. */
  async sync(): Promise<FileProgress> {
    this.flush();
    try {
      const state = { ...this.#state, digest: digestOf(this.#fd, this.#state.bytes) };
      await promisify(fs.fdatasync)(this.#fd);
      return state;
    } catch (error) {
      throw cannotWrite(this.#path, error);
    }
  }

  close(): void {
    fs.closeSync(this.#fd);
  }

  #putRecord(words: Uint32Array, at: number, length: number): void {
    if (this.#end + length > this.#buffer.length) this.flush();
    copyWords(words, at, length, this.#buffer, this.#end);
    this.#end += length;
    this.#slt = -1;
  }

  /** A record names one crate, so a new one begins whenever the crate changes. */
  #putSltEvent(words: Uint32Array, at: number): void {
    const buffer = this.#buffer;
    if (this.#slt < 0 || buffer[this.#slt + 1] !== words[at + 1] || this.#end - this.#slt === MAX_SLT_WORDS) {
      if (this.#end + MAX_SLT_WORDS > buffer.length) this.flush();
      this.#slt = this.#end;
      buffer[this.#end + 1] = words[at + 1]!;
      buffer[this.#end + 2] = buffer[this.#end + 3] = 0;
      this.#end += SLT_HEAD_WORDS;
    }
    copyWords(words, at + 2, SLT_EVENT_WORDS, buffer, this.#end);
    this.#end += SLT_EVENT_WORDS;
    buffer[this.#slt] = DataId.sltEnergy | (this.#end - this.#slt);
  }

  #tellTime(second: number): void {
    if (second === 0 || second === LAST_SECOND) return;
    const state = this.#state;
    state.firstSecond ||= second;
    state.elapsed = Math.max(state.elapsed, second - state.firstSecond);
    if (state.elapsed - state.heartbeat < HEARTBEAT_SECONDS) return;
    state.heartbeat = state.elapsed;
    this.appendRunRecord('heartbeat');
  }

  #dropPartialWrite(): void {
    try {
      fs.ftruncateSync(this.#fd, this.#state.bytes);
    } catch {
      // A restart cuts the file back anyway.
    }
  }
}
