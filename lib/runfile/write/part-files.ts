import { existsSync, fstatSync, rmSync, type Stats } from 'node:fs';
import { alreadyExists, cannotWrite } from '../../common/output-path.js';
import type { Folder } from './disk/folder.js';
import { createFile } from './disk/new-file.js';
import { openEmpty, type Output } from './disk/output.js';
import { findLaterParts, laterNames, listFiles, partName, removeParts } from './part-names.js';
import { RecordFile } from './record-file.js';

interface Options {
  overwrite: boolean;
  rolls: boolean;
  warn: (message: string) => void;
}

/** The files of one run, of which the last is being written. After a failure it takes nothing more. */
export class PartFiles {
  readonly #output: Output;
  readonly #options: Options;
  readonly #parts: { name: string; file: RecordFile }[] = [];
  #folder!: Folder;
  #file: RecordFile | undefined;
  /** Of the first file, whose mode and group the others get. */
  #access: Stats | undefined;
  #suffix = 0;
  #passedOver = false;
  /** Earlier files on their way to the disk, which the run does not wait for. */
  #closing: Promise<unknown> = Promise.resolve();
  #closed: Promise<void> | undefined;
  #failure: Error | undefined;
  /** Where the files were at the end. */
  #paths: string[] | undefined;

  constructor(output: Output, options: Options) {
    this.#output = output;
    this.#options = options;
    if (options.overwrite || !options.rolls) return;
    const folder = output.openFolder();
    try {
      const [taken] = laterNames(folder, output.name);
      if (taken) throw alreadyExists(folder.show(taken));
    } finally {
      folder.close();
    }
  }

  get count(): number {
    return this.#parts.length;
  }

  get paths(): string[] {
    return this.#paths ?? this.#parts.map(({ file }) => file.path);
  }

  get events(): number {
    return this.#parts.reduce((sum, { file }) => sum + file.events, 0);
  }

  /** Of the file that is being written. */
  get bytes(): number {
    return this.#file?.bytes ?? 0;
  }

  begin(opening: Uint32Array[]): void {
    const { overwrite, rolls, warn } = this.#options;
    const { name } = this.#output;
    const folder = (this.#folder = this.#output.openFolder());
    const old = overwrite ? findLaterParts(folder, name) : [];
    const fd = openEmpty(folder, name, overwrite);
    const stats = fstatSync(fd);
    if (stats.isFile()) this.#access = stats;
    // They would pass for this run's.
    if (rolls) removeParts(folder, old, warn);
    else if (old.length > 0) warn(`Other parts of the replaced run remain: ${listFiles(folder, old)}.`);
    this.#add(name, fd, opening);
  }

  put(records: Uint32Array): void {
    try {
      if (this.#failure) throw this.#failure;
      if (!this.#file) throw new Error(`${this.#output.name} is not open.`);
      this.#file.put(records);
    } catch (error) {
      throw (this.#failure ??= error as Error);
    }
  }

  roll(stop: Uint32Array, opening: Uint32Array[]): void {
    this.put(stop);
    this.#end();
    for (;;) {
      const name = partName(this.#output.name, ++this.#suffix);
      const fd = this.#create(name);
      if (fd !== undefined) return this.#add(name, fd, opening);
      if (!this.#passedOver) this.#options.warn(`${this.#folder.show(name)} is not of this run, so it is passed over.`);
      this.#passedOver = true;
    }
  }

  /** Resolves once every file is on the disk. */
  close(stop: Uint32Array | undefined): Promise<void> {
    return (this.#closed ??= this.#finish(stop));
  }

  async #finish(stop: Uint32Array | undefined): Promise<void> {
    try {
      if (stop && this.#file) this.put(stop);
    } finally {
      this.#end();
      await this.#closing;
      this.#paths = this.#findAll();
      this.#folder?.close();
    }
    if (this.#failure) throw this.#failure;
  }

  /** A part is followed only while it is open, and its folder may have been renamed since. */
  #findAll(): string[] {
    const found = this.#parts.map(({ name, file }) =>
      existsSync(file.path) ? file.path : existsSync(this.#folder.at(name)) ? this.#folder.show(name) : undefined,
    );
    const gone = this.#parts.filter((_, i) => !found[i]).map(({ file }) => file.path);
    if (gone.length > 0) this.#options.warn(`Parts of the run were moved away or deleted: ${gone.join(', ')}.`);
    return found.filter((path) => path !== undefined);
  }

  #create(name: string): number | undefined {
    try {
      this.#folder.revive();
      return createFile(this.#folder.at(name), this.#access);
    } catch (error) {
      throw cannotWrite(this.#folder.show(name), error);
    }
  }

  /** Leaves no file that lacks its opening. */
  #add(name: string, fd: number, opening: Uint32Array[]): void {
    const file = (this.#file = new RecordFile(this.#folder, name, fd, this.#options.warn));
    try {
      for (const record of opening) file.put(record);
    } catch (error) {
      if (fstatSync(fd).isFile()) rmSync(this.#folder.at(name));
      this.#file = undefined;
      file.abandon();
      throw error;
    }
    this.#parts.push({ name, file });
  }

  #end(): void {
    const closing = this.#file?.close().catch((error: unknown) => void (this.#failure ??= error as Error));
    this.#file = undefined;
    this.#closing = Promise.all([this.#closing, closing]).then(() => undefined);
  }
}
