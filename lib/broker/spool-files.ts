// The files of one feed's folder in a spool.
import * as fs from 'node:fs';
import { open, rm, rmdir } from 'node:fs/promises';
import { causeOf } from '../common/output-path.js';
import { syncPath, type Folder } from '../runfile/write/disk/folder.js';
import { MANIFEST, writeManifest, type Manifest } from './spool-manifest.js';

const SYNCS_AT_ONCE = 8;

const fileName = (sequence: number): string => `${String(sequence).padStart(10, '0')}.records`;

export class SpoolFiles {
  readonly root: Folder;
  readonly manifest: Manifest;
  readonly #name: string;
  #folderIsSynced = false;

  constructor(root: Folder, name: string, manifest: Manifest) {
    this.root = root;
    this.manifest = manifest;
    this.#name = name;
  }

  get shown(): string {
    return this.root.show(this.#name);
  }

  /** The sequence number and size of each message. */
  async *list(): AsyncGenerator<[number, number]> {
    for await (const { name } of await fs.promises.opendir(this.#at('.'))) {
      if (/^\d{10}\.records$/.test(name)) yield [parseInt(name, 10), fs.statSync(this.#at(name)).size];
    }
  }

  /** Makes the folder and its manifest, unless they are there. Returns whether it did. */
  provide(): boolean {
    if (fs.existsSync(this.#at(MANIFEST))) return false;
    this.root.revive();
    writeManifest(this.root, this.#name, this.manifest);
    this.#folderIsSynced = false;
    return true;
  }

  create(sequence: number): number {
    return fs.openSync(this.#at(fileName(sequence)), 'ax+');
  }

  has(sequence: number): boolean {
    return fs.existsSync(this.#at(fileName(sequence)));
  }

  /** Undefined if the file is gone. */
  async read(sequence: number): Promise<{ data: Buffer; time: number } | undefined> {
    let file;
    try {
      file = await open(this.#at(fileName(sequence)));
      return { time: (await file.stat()).mtimeMs, data: await file.readFile() };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      const message = `Cannot read ${this.shown}/${fileName(sequence)}: ${causeOf(error)}. Check the disk.`;
      throw new Error(message, { cause: error });
    } finally {
      await file?.close();
    }
  }

  /** Puts some messages on the disk, and the names that lead to them. */
  async sync(first: number, last: number): Promise<void> {
    for (let from = first; from <= last; from += SYNCS_AT_ONCE) {
      const length = Math.min(SYNCS_AT_ONCE, last - from + 1);
      await Promise.all(Array.from({ length }, (_, i) => syncPath(this.#at(fileName(from + i)))));
    }
    const folders = this.#folderIsSynced ? [this.#name] : [this.#name, '.', '..'];
    this.#folderIsSynced = true;
    await Promise.all(folders.map((name) => syncPath(this.root.at(name))));
  }

  async drop(sequence: number): Promise<void> {
    await rm(this.#at(fileName(sequence)), { force: true });
  }

  /** Removes the folder of a feed that is sent. False if it stays, as it holds somebody else's files. */
  async remove(): Promise<boolean> {
    for (const name of [`${MANIFEST}.new`, MANIFEST]) await rm(this.#at(name), { force: true });
    return rmdir(this.root.at(this.#name)).then(
      () => true,
      (error: NodeJS.ErrnoException) => error.code === 'ENOENT',
    );
  }

  #at(name: string): string {
    return this.root.at(`${this.#name}/${name}`);
  }
}
