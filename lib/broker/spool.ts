// A feed's messages on disk, a file each, from before they are sent until the broker has them.
import * as fs from 'node:fs';
import { causeOf } from '../common/output-path.js';
import type { RunInfo } from '../common/run.js';
import type { Folder } from '../runfile/write/disk/folder.js';
import { Upkeep } from '../runfile/write/disk/upkeep.js';
import { wholeRecords } from '../runfile/write/record-file.js';
import { beganAt, MESSAGE_BYTES, wordsOf, type Feed, type Message } from './messages.js';
import { SpoolFiles } from './spool-files.js';
import { listFeeds, readManifest } from './spool-manifest.js';

/** The highest file is the one being written, so it is never sent until the feed has ended. */
export class Spool {
  readonly root: Folder;
  readonly feed: Feed;
  readonly start: Message;
  /** Bytes of records that the broker does not have yet. */
  bytes = 0;
  readonly #files: SpoolFiles;
  readonly #warn: (message: string) => void;
  #upkeep: Upkeep | undefined;
  #lowest = 1;
  #highest = 1;
  /** The lowest file with something that is not on the disk. */
  #unsynced = 1;
  /** Of the highest file, until the feed ends. */
  #fd: number | undefined;
  #filled = 0;
  #headBytes = 0;
  #failure: Error | undefined;

  private constructor(files: SpoolFiles, warn: (message: string) => void) {
    const { feed, info } = files.manifest;
    this.root = files.root;
    this.feed = feed;
    this.start = { sequence: 0, time: beganAt(feed), last: false, data: Buffer.from(JSON.stringify(info)) };
    this.#files = files;
    this.#warn = warn;
  }

  static create(root: Folder, feed: Feed, info: RunInfo, warn: (message: string) => void): Spool {
    const manifest = { feed, info: { ...info }, turn: 0 };
    const spool = new Spool(new SpoolFiles(root, `run${feed.run}-crate${feed.crate}-${feed.id}`, manifest), warn);
    spool.#guard(() => {
      manifest.turn = (listFeeds(root).at(-1)?.turn ?? 0) + 1;
      spool.#files.provide();
      spool.#fd = spool.#files.create(1);
    });
    spool.#upkeep = new Upkeep(() => spool.#keep());
    return spool;
  }

  /** A spool whose writer has gone, however it went. */
  static async reopen(root: Folder, name: string, warn: (message: string) => void): Promise<Spool> {
    const spool = new Spool(new SpoolFiles(root, name, readManifest(root, name)), warn);
    [spool.#lowest, spool.#highest] = [Number.MAX_SAFE_INTEGER, 0];
    for await (const [sequence, bytes] of spool.#files.list()) {
      spool.#lowest = Math.min(spool.#lowest, sequence);
      spool.#highest = Math.max(spool.#highest, sequence);
      spool.bytes += bytes;
    }
    return spool;
  }

  get folder(): string {
    return this.#files.shown;
  }

  /** Messages that the broker does not have yet. */
  get messages(): number {
    return Math.max(0, this.#highest - this.#lowest + 1);
  }

  /** Once this returns, the records outlive the process. */
  append(records: Uint32Array): void {
    if (this.#fd === undefined) throw this.#failure ?? new Error(`The feed in ${this.folder} has ended.`);
    if (this.#filled + records.byteLength > MESSAGE_BYTES) this.#beginNext();
    this.#guard(() => fs.writeFileSync(this.#fd!, records));
    this.#filled += records.byteLength;
    this.bytes += records.byteLength;
    this.#unsynced = Math.min(this.#unsynced, this.#highest);
  }

  /** Makes a message of what has come so far, unless others wait, in which case it may as well fill up. */
  seal(): void {
    try {
      if (this.#fd !== undefined && this.messages === 1) this.#beginNext();
    } catch {
      // The next append reports it, and what is there can still be sent.
    }
  }

  end(): void {
    this.#guard(() => this.#restore());
    this.#closeHighest();
  }

  /** Resolves once what is unsent is on the disk. */
  async close(): Promise<void> {
    await this.#upkeep?.finish();
  }

  /** The oldest message that is ready to be sent. */
  async peek(): Promise<Message | undefined> {
    if (this.messages <= (this.#fd === undefined ? 0 : 1)) return undefined;
    const sequence = this.#lowest;
    const file = await this.#files.read(sequence);
    const { data, time } = file ?? { data: Buffer.alloc(0), time: this.start.time };
    const whole = wholeRecords(wordsOf(data)).byteLength;
    const last = sequence === this.#highest;
    this.#headBytes = data.length;
    // A kill may cut the last record short. Anywhere else, a short file is damage, as from a power cut.
    const damaged = !file || (!last && (whole === 0 || whole < data.length));
    return { sequence, time, last, damaged, data: data.subarray(0, whole) };
  }

  /** Drops the message that `peek` gave. */
  async drop(): Promise<void> {
    await this.#files.drop(this.#lowest);
    this.#lowest++;
    this.bytes = this.messages === 0 ? 0 : Math.max(0, this.bytes - this.#headBytes);
  }

  async remove(): Promise<void> {
    if (!(await this.#files.remove())) this.#warn(`${this.folder} is sent, but stays, as it holds other files.`);
  }

  async #keep(): Promise<void> {
    this.#guard(() => this.#restore());
    const first = Math.max(this.#unsynced, this.#lowest);
    this.#unsynced = Infinity;
    if (first > this.#highest) return;
    await this.#files.sync(first, this.#highest).catch((error: unknown) => this.#fail(error));
  }

  /** Makes the folder and the open file again if they were deleted. The files that waited there cannot be saved. */
  #restore(): void {
    const old = this.#fd;
    if (old === undefined || (!this.#files.provide() && this.#files.has(this.#highest))) return;
    if (!this.#files.has(this.#highest)) {
      const data = Buffer.alloc(this.#filled);
      fs.readSync(old, data, 0, data.length, 0);
      this.#fd = this.#files.create(this.#highest);
      fs.closeSync(old);
      fs.writeFileSync(this.#fd, data);
    }
    this.#unsynced = this.#lowest;
    const lost = this.messages > 1 && !this.#files.has(this.#highest - 1) ? ' Records that waited there are lost.' : '';
    this.#warn(`The spool ${this.folder} was deleted or moved in mid-run, and is made again.${lost}`);
  }

  #beginNext(): void {
    if (this.#filled === 0) return;
    this.#guard(() => {
      this.#restore();
      const full = this.#fd!;
      this.#fd = this.#files.create(this.#highest + 1);
      this.#highest++;
      this.#filled = 0;
      fs.closeSync(full);
    });
  }

  #closeHighest(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    if (fd !== undefined) fs.closeSync(fd);
  }

  #guard(write: () => unknown): void {
    try {
      write();
    } catch (error) {
      this.#fail(error);
    }
  }

  /** After a failed write the file may end within a record, so it becomes the last. */
  #fail(error: unknown): never {
    this.#closeHighest();
    const cure = 'Free some space, or choose another folder with --spool.';
    this.#failure = new Error(`Cannot write the spool ${this.folder}: ${causeOf(error)}. ${cure}`, { cause: error });
    throw this.#failure;
  }
}
