import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { cannotWrite } from '../../common/output-path.js';
import type { Note, RunInfo } from '../../common/run.js';
import { RunAccount } from '../../runfile/account.js';
import { BatchDecoder } from '../../runfile/decoder.js';
import { APPEND } from '../../runfile/write/disk/new-file.js';
import { RecordFile } from '../../runfile/write/record-file.js';
import { DataId } from '../../runfile/orca/records.js';
import { RunFrame } from '../../runfile/write/run-frame.js';
import { storedNotes } from '../../runfile/orca/stored-shapes.js';
import { readNote, recordId, recordLength } from '../../runfile/orca/walk.js';
import { KEY_WORDS, LAST_SECOND, type Emit } from '../../runfile/order/items.js';
import { Packer } from '../../runfile/order/packer.js';
import type { FileProgress, Target } from './progress.js';

const DIGEST_BYTES = 1 << 16;

const APART =
  'The crates did not change sub-runs at the same second. Each event keeps the sub-run of its own crate, ' +
  "but ORCA's tools find it between sub-runs for as long as the crates differ.";
const OTHER_VALUES = "The crates gave a sub-run different values under one name. The header has the lowest crate's.";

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

/** Opens an unfinished file, and cuts it back to its progress. */
export function reopen({ folder, name }: Target, { bytes, digest }: FileProgress): number {
  let fd;
  try {
    fd = fs.openSync(folder.at(name), APPEND);
    if (digestOf(fd, bytes) !== digest) throw new Error('another file has taken its name');
    fs.ftruncateSync(fd, bytes);
    return fd;
  } catch (error) {
    if (fd !== undefined) fs.closeSync(fd);
    throw cannotWrite(folder.show(name), error);
  }
}

export interface MergedFileHooks {
  /** The crates that have data from this second on. */
  running: (second: number) => number[];
  /** Told, perhaps many times, where the crates disagree. */
  doubt: (message: string) => void;
  /** Told if the file is moved, or saved again. */
  warn: (message: string) => void;
}

/** A run file that takes sorted items, and can be taken up again from any state that `sync` has returned. */
export class MergedFile {
  /** Of all that is in the file. */
  readonly account = new RunAccount();
  readonly #decoder: BatchDecoder;
  readonly #file: RecordFile;
  readonly #packer = new Packer((records) => {
    this.#file.put(records);
    this.recount(records);
  });
  readonly #frame: RunFrame;
  readonly #hooks: MergedFileHooks;

  /** Takes over `fd`. */
  constructor({ folder, name }: Target, fd: number, info: RunInfo, progress: FileProgress, hooks: MergedFileHooks) {
    const { firstSecond, elapsed, heartbeat, place, crates } = progress;
    this.#frame = new RunFrame(info, { firstSecond: firstSecond || undefined, elapsed, heartbeat, place, crates });
    this.#file = new RecordFile(folder, name, fd, hooks.warn);
    this.#decoder = new BatchDecoder(info);
    this.#hooks = hooks;
  }

  get path(): string {
    return this.#file.path;
  }

  readonly put: Emit = (words, item) => {
    if (recordId(words[item + KEY_WORDS]!) === DataId.note) this.#putNote(words, item);
    else this.#packer.put(words, item);
  };

  /** Takes records that are in the file into its account. */
  recount(records: Uint32Array): void {
    for (const batch of this.#decoder.decode(records)) this.account.add(batch);
  }

  append(record: Uint32Array): void {
    this.#packer.putRecord(record);
  }

  start(): void {
    for (const record of this.#frame.opening(0)) this.append(record);
  }

  stop(): void {
    this.append(this.#frame.record('stop'));
    this.flush();
  }

  flush(): void {
    this.#packer.flush();
  }

  /** Resolves, with the state at the call, once that is on the disk. */
  async sync(): Promise<FileProgress> {
    this.flush();
    const { firstSecond = 0, ...state } = structuredClone(this.#frame.state);
    const { fd, bytes } = this.#file;
    const digest = digestOf(fd, bytes);
    await this.#file.sync();
    return { ...state, firstSecond, bytes, digest };
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  #putNote(words: Uint32Array, item: number): void {
    const [frame, second] = [this.#frame, words[item]!];
    const note = readNote(words, item + KEY_WORDS);
    if (!Object.hasOwn(storedNotes, note.type)) return this.#putUncounted(words, item + KEY_WORDS);
    if (second !== 0 && second !== LAST_SECOND) frame.tellTime(second);
    const boundary = this.#follow(note, second);
    if (boundary === 'subRunStart') for (const record of frame.subRunOpening(0)) this.append(record);
    this.#packer.put(words, item);
    if (boundary === 'subRunEnd') this.append(frame.record(boundary));
    if (frame.heartbeatIsDue) this.append(frame.record('heartbeat'));
  }

  /** A note of a later release is carried along, but the account cannot read it. */
  #putUncounted(words: Uint32Array, at: number): void {
    this.flush();
    this.#file.put(words.subarray(at, at + recordLength(words, at)));
  }

  #follow(note: Note, second: number): ReturnType<RunFrame['follow']> {
    const frame = this.#frame;
    const running = this.#hooks.running(second);
    const before = running.map((crate) => frame.placeOf(crate));
    const differ = before.some(({ subRun, between }) => subRun !== before[0]!.subRun || between !== before[0]!.between);
    if (differ && before.every((place) => (place.second ?? 0) < second)) this.#hooks.doubt(APART);
    const boundary = frame.follow(note, running);
    if (boundary === 'subRunStart') {
      const given = running.flatMap((crate) => Object.entries(frame.placeOf(crate).values ?? {}));
      const kept = frame.state.place.values!;
      if (given.some(([name, value]) => !isDeepStrictEqual(value, kept[name]))) this.#hooks.doubt(OTHER_VALUES);
    }
    return boundary;
  }
}
