// A feed's messages on disk, a file each, from before they are sent until the broker has them.
import * as fs from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../common/errors.js';
import type { RunInfo } from '../common/run.js';
import { LENGTH_MASK } from '../runfile/orca/records.js';
import { causeOf } from '../common/output-path.js';
import { beganAt, FEED_ID, MESSAGE_BYTES, wordsOf, type Feed, type Message } from './messages.js';

const VERSION = 1;
export const MANIFEST = 'feed.json';

const storedManifest = z.object({
  feed: z.object({ id: z.string().regex(FEED_ID), run: z.int().min(0), crate: z.int().min(0).max(15) }),
  info: z.looseObject({}),
});

interface Manifest {
  feed: Feed;
  info: object;
}

function readManifest(folder: string): Manifest {
  const path = join(folder, MANIFEST);
  try {
    const stored = JSON.parse(fs.readFileSync(path, 'utf8')) as { version: number };
    if (!(stored.version > VERSION)) return storedManifest.parse(stored);
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).errno ? causeOf(error) : 'it is damaged';
    throw new InputError(`Cannot read ${path}: ${cause}. Use the crate's own run file for that run.`);
  }
  throw new InputError(`${folder} is a spool that is too new for this release. Update fltv4.`);
}

function wholeWords(words: Uint32Array): number {
  let at = 0;
  for (let length; (length = (words[at] ?? 0) & LENGTH_MASK) > 0 && at + length <= words.length;) at += length;
  return at;
}

/** The highest file is the one being written, so it is never sent until the feed has ended. */
export class Spool {
  readonly folder: string;
  readonly feed: Feed;
  readonly start: Message;
  /** Bytes of records that the broker does not have yet. */
  bytes = 0;
  #lowest = 1;
  #highest = 1;
  /** Of the highest file, until the feed ends. */
  #fd: number | undefined;
  #filled = 0;
  #headBytes = 0;
  #failure: Error | undefined;

  private constructor(folder: string, { feed, info }: Manifest) {
    this.folder = folder;
    this.feed = feed;
    this.start = { sequence: 0, time: beganAt(feed), last: false, data: Buffer.from(JSON.stringify(info)) };
  }

  static create(root: string, feed: Feed, info: RunInfo): Spool {
    const spool = new Spool(join(root, `run${feed.run}-crate${feed.crate}-${feed.id}`), { feed, info });
    const manifest = join(spool.folder, MANIFEST);
    spool.#guard(() => {
      fs.mkdirSync(spool.folder, { recursive: true });
      spool.#fd = fs.openSync(spool.#path(1), 'wx');
      fs.writeFileSync(`${manifest}.new`, JSON.stringify({ version: VERSION, feed, info }), { flush: true });
      fs.renameSync(`${manifest}.new`, manifest);
    });
    return spool;
  }

  /** A spool whose writer has gone, however it went. */
  static async reopen(folder: string): Promise<Spool> {
    const spool = new Spool(folder, readManifest(folder));
    [spool.#lowest, spool.#highest] = [Number.MAX_SAFE_INTEGER, 0];
    for await (const { name } of await fs.promises.opendir(folder)) {
      if (!/^\d{10}\.records$/.test(name)) continue;
      spool.#lowest = Math.min(spool.#lowest, parseInt(name, 10));
      spool.#highest = Math.max(spool.#highest, parseInt(name, 10));
      spool.bytes += fs.statSync(join(folder, name)).size;
    }
    return spool;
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
    const fd = this.#fd;
    this.#fd = undefined;
    if (fd !== undefined) fs.closeSync(fd);
  }

  /** The oldest message that is ready to be sent. */
  async peek(): Promise<Message | undefined> {
    if (this.messages <= (this.#fd === undefined ? 0 : 1)) return undefined;
    const sequence = this.#lowest;
    const { data, time } = await this.#read(sequence);
    const whole = 4 * wholeWords(wordsOf(data));
    const last = sequence === this.#highest;
    this.#headBytes = data.length;
    // A kill may cut the last record short. Anywhere else, a short file is damage, as from a power cut.
    const damaged = !last && (whole === 0 || whole < data.length);
    return { sequence, time, last, damaged, data: data.subarray(0, whole) };
  }

  /** Drops the message that `peek` gave. */
  async drop(): Promise<void> {
    await rm(this.#path(this.#lowest), { force: true });
    this.#lowest++;
    this.bytes = Math.max(0, this.bytes - this.#headBytes);
  }

  async remove(): Promise<void> {
    await rm(this.folder, { recursive: true, force: true });
  }

  async #read(sequence: number): Promise<{ data: Buffer; time: number }> {
    let file;
    try {
      file = await open(this.#path(sequence));
      return { time: (await file.stat()).mtimeMs, data: await file.readFile() };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return { data: Buffer.alloc(0), time: this.start.time };
      throw new Error(`Cannot read ${this.#path(sequence)}: ${causeOf(error)}. Check the disk.`, { cause: error });
    } finally {
      await file?.close();
    }
  }

  #beginNext(): void {
    if (this.#filled === 0) return;
    const full = this.#fd!;
    this.#guard(() => (this.#fd = fs.openSync(this.#path(this.#highest + 1), 'wx')));
    this.#highest++;
    this.#filled = 0;
    this.#guard(() => fs.closeSync(full));
  }

  /** After a failed write the file may end within a record, so it becomes the last. */
  #guard(write: () => unknown): void {
    try {
      write();
    } catch (error) {
      this.end();
      const cure = 'Free some space, or choose another folder with --spool.';
      this.#failure = new Error(`Cannot write the spool ${this.folder}: ${causeOf(error)}. ${cure}`, { cause: error });
      throw this.#failure;
    }
  }

  #path(sequence: number): string {
    return join(this.folder, `${String(sequence).padStart(10, '0')}.records`);
  }
}
