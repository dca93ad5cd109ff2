import { close, closeSync, fstatSync, fsync, ftruncateSync, openSync, rmSync, writeSync } from 'node:fs';
import { promisify } from 'node:util';
import { alreadyExists, cannotWrite } from '../../common/output-path.js';
import { recordLength } from './walk.js';

/** A file that holds only whole records, whatever happens to a write. */
export class RecordFile {
  bytes = 0;
  readonly #path: string;
  readonly #fd: number;
  /** False for the likes of /dev/null, which can be neither cut nor synced, and must not be removed. */
  readonly #regular: boolean;

  /** Makes the file with `opening` in it, or leaves none. */
  constructor(path: string, overwrite: boolean, opening: Uint32Array) {
    this.#path = path;
    try {
      this.#fd = openSync(path, overwrite ? 'w' : 'wx');
    } catch (error) {
      throw (error as NodeJS.ErrnoException).code === 'EEXIST' ? alreadyExists(path) : cannotWrite(this.#path, error);
    }
    this.#regular = fstatSync(this.#fd).isFile();
    try {
      this.append(opening);
    } catch (error) {
      closeSync(this.#fd);
      if (this.#regular) rmSync(path);
      throw error;
    }
  }

  /** Once this returns, the kernel has the records, and they outlive the process. */
  append(records: Uint32Array): void {
    let written = 0;
    try {
      while (written < records.byteLength)
        written += writeSync(this.#fd, records, written, records.byteLength - written);
    } catch (error) {
      this.#dropPartialRecord(records, written);
      throw cannotWrite(this.#path, error);
    }
    this.bytes += written;
  }

  async close(): Promise<void> {
    try {
      if (this.#regular) await promisify(fsync)(this.#fd);
    } catch (error) {
      throw cannotWrite(this.#path, error);
    } finally {
      await promisify(close)(this.#fd);
    }
  }

  #dropPartialRecord(records: Uint32Array, written: number): void {
    let whole = 0;
    while (4 * (whole + recordLength(records, whole)) <= written) whole += recordLength(records, whole);
    this.bytes += 4 * whole;
    try {
      if (this.#regular) ftruncateSync(this.#fd, this.bytes);
    } catch {
      // The failed write is the error to report, and readers stop at a record that is cut short.
    }
  }
}
