import * as fs from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, parse } from 'node:path';
import { promisify } from 'node:util';
import { cannotWrite, causeOf } from '../../../common/output-path.js';
import { placeOf, sameFile, type Folder } from './folder.js';
import { createFile } from './new-file.js';
import { Upkeep } from './upkeep.js';

const COPY_BYTES = 4 << 20;
/** NFS hides an open file that is deleted under such a name, until it is closed. */
const HIDDEN_BY_NFS = /^\.nfs[\da-f]{16,}$/;

/**
 * A growing file. In the background it is synced with its folder, followed if it is moved, and saved again if it is
 * deleted or another file takes its name.
 */
export class KeptFile {
  bytes: number;
  /** What was written is no longer in any file. */
  destroyed = false;
  fd: number;
  readonly #folder: Folder;
  readonly #warn: (message: string) => void;
  /** Undefined for the likes of /dev/null, which can be neither cut nor synced. */
  readonly #upkeep: Upkeep | undefined;
  readonly #probe = Buffer.alloc(2);
  #name: string;
  #place: string | undefined;
  #shown: string;
  /** How much is on the disk. -1 until the file's name is too. */
  #synced = -1;

  /** Takes over `fd`, which is open as `APPEND`. */
  constructor(folder: Folder, name: string, fd: number, warn: (message: string) => void) {
    const stats = fs.fstatSync(fd);
    this.fd = fd;
    this.bytes = stats.size;
    this.#folder = folder;
    this.#name = name;
    this.#warn = warn;
    this.#place = placeOf(fd);
    this.#shown = folder.show(name);
    if (stats.isFile()) this.#upkeep = new Upkeep(() => this.#keep());
  }

  /** Where the file was last seen. */
  get path(): string {
    return this.#shown;
  }

  /** Once this returns, the data outlives the process. Of a write that fails, `whole` tells how many bytes to keep. */
  append(data: NodeJS.ArrayBufferView, whole: (written: number) => number): void {
    if (this.#upkeep?.failure) throw this.#upkeep.failure;
    if (this.#upkeep) this.#checkLength();
    let written = 0;
    try {
      while (written < data.byteLength) written += fs.writeSync(this.fd, data, written, data.byteLength - written);
      this.bytes += written;
    } catch (error) {
      this.bytes += whole(written);
      try {
        fs.ftruncateSync(this.fd, this.bytes);
      } catch {
        // The failed write is the error to report, and readers stop at a record that is cut short.
        this.bytes += written - whole(written);
      }
      throw cannotWrite(this.path, error);
    }
  }

  /** Resolves once all that was written before the call is on the disk. */
  async sync(): Promise<void> {
    await this.#upkeep?.now();
  }

  async close(): Promise<void> {
    try {
      await this.#upkeep?.finish();
    } finally {
      await promisify(fs.close)(this.fd);
    }
  }

  /** Closes a file that was made in this turn of the event loop, and is not wanted after all. */
  abandon(): void {
    this.#upkeep?.stop();
    fs.closeSync(this.fd);
  }

  /** By reading the last byte, since on NFS `fstat` would wait for the server to take all that was written. */
  #checkLength(): void {
    if (fs.readSync(this.fd, this.#probe, 0, 2, Math.max(0, this.bytes - 1)) === Math.min(1, this.bytes)) return;
    this.destroyed = true;
    throw new Error(`Another program has cut or written to ${this.path}, which no longer holds this run's data.`);
  }

  async #keep(): Promise<void> {
    if (!(await this.#follow())) await this.#rescue();
    const [bytes, isNew] = [this.bytes, this.#synced < 0];
    try {
      if (bytes !== this.#synced) await Promise.all([promisify(fs.fsync)(this.fd), isNew && this.#folder.sync()]);
    } catch (error) {
      throw cannotWrite(this.path, error);
    }
    this.#synced = bytes;
    this.#checkLength();
  }

  /** False if no name leads to the file any more. */
  async #follow(): Promise<boolean> {
    const own = await promisify(fs.fstat)(this.fd, { bigint: true });
    const isAt = async (path: string): Promise<boolean> =>
      sameFile(await stat(path, { bigint: true }).catch(() => undefined), own);
    const [before, place] = [this.path, placeOf(this.fd)];
    if (await isAt(this.#folder.at(this.#name))) this.#shown = this.#folder.show(this.#name);
    else if (place && !HIDDEN_BY_NFS.test(basename(place)) && (await isAt(place))) this.#shown = place;
    // A file that is being moved just now is found in the next round.
    else return placeOf(this.fd) !== place;
    if (place !== this.#place && this.path !== before) this.#warn(`${before} was moved, and is now ${this.path}.`);
    this.#place = place;
    return true;
  }

  async #rescue(): Promise<void> {
    const [lost, old] = [this.path, this.fd];
    let copy;
    try {
      this.#folder.revive();
      const { name, ext } = parse(this.#name);
      for (let n = 1; (copy = createFile(this.#folder.at(this.#name), fs.fstatSync(old))) === undefined; n++) {
        this.#name = `${name}.saved${n > 1 ? n : ''}${ext}`;
      }
      this.#shown = this.#folder.show(this.#name);
      this.#warn(`${lost} was deleted or replaced while it was being written. Its data is saved as ${this.path}.`);
      await this.#moveInto(copy);
    } catch (error) {
      if (copy !== undefined) fs.closeSync(copy);
      this.destroyed = true;
      const message = `${lost} was deleted or replaced, and its data could not be saved: ${causeOf(error)}.`;
      throw new Error(message, { cause: error });
    }
    await promisify(fs.close)(old);
  }

  /** Writes go on meanwhile, so the last piece is copied without yielding. */
  async #moveInto(copy: number): Promise<void> {
    const piece = Buffer.allocUnsafe(COPY_BYTES);
    let done = 0;
    while (this.bytes - done > COPY_BYTES) {
      const { bytesRead } = await promisify(fs.read)(this.fd, piece, 0, COPY_BYTES, done);
      if (bytesRead === 0) break;
      done += (await promisify(fs.write)(copy, piece, 0, bytesRead)).bytesWritten;
    }
    fs.writeFileSync(copy, piece.subarray(0, fs.readSync(this.fd, piece, 0, COPY_BYTES, done)));
    [this.fd, this.#place, this.#synced] = [copy, placeOf(copy), -1];
  }
}
