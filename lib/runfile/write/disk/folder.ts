import { closeSync, constants, fstatSync, fsync, mkdirSync, openSync, readlinkSync, statSync } from 'node:fs';
import type { BigIntStats } from 'node:fs';
import { open } from 'node:fs/promises';
import { promisify } from 'node:util';

/** Opens a folder that may be entered but not read. Node has no name for it. */
const O_PATH = 0o10000000;

export function sameFile(a: BigIntStats | undefined, b: BigIntStats): boolean {
  return a?.dev === b.dev && a.ino === b.ino;
}

/** The kernel's name for an open file, which follows it when it is moved. */
export function placeOf(fd: number): string | undefined {
  try {
    return readlinkSync(`/proc/self/fd/${fd}`);
  } catch {
    return undefined;
  }
}

/** Puts a file, or a folder's names, on the disk. It is no error if that is gone, or is a folder that cannot be synced. */
export async function syncPath(path: string): Promise<void> {
  let file;
  try {
    file = await open(path);
    await promisify(fsync)(file.fd);
  } catch (error) {
    if (!['ENOENT', 'EACCES', 'EINVAL', 'ENOTSUP'].includes((error as NodeJS.ErrnoException).code!)) throw error;
  } finally {
    await file?.close();
  }
}

function openFolder(path: string): number {
  try {
    return openSync(path, constants.O_DIRECTORY);
  } catch {
    return openSync(path, constants.O_DIRECTORY | O_PATH);
  }
}

/** A folder that stays the same one when it is renamed, a link to it is changed, or the process changes folder. */
export class Folder {
  readonly #given: string;
  /** The last is the folder. Those before it were deleted, but a request may still name them. */
  readonly #fds: number[];
  readonly #hasProc: boolean;
  #place: string;
  #shown: string;

  /** `given` is how the user wrote the absolute `path`. */
  constructor(path: string, given = path) {
    this.#given = this.#shown = given;
    this.#fds = [openFolder(path)];
    this.#hasProc = placeOf(this.#fd) !== undefined;
    this.#place = placeOf(this.#fd) ?? path;
  }

  /** A path for system calls, valid until `close`. */
  at(name: string): string {
    return `${this.#hasProc ? `/proc/self/fd/${this.#fd}` : this.#place}/${name}`;
  }

  /** A path for people: as they wrote it, for as long as that leads here. */
  show(name?: string): string {
    if (this.#fds.length > 0) {
      this.#locate();
      this.#shown = this.#isAt(this.#given || '.') ? this.#given : this.#place;
    }
    return name === undefined ? this.#shown : this.#shown.replace(/[^/]$/, '$&/') + name;
  }

  /** Makes the folder again, where it was last seen, if it was deleted. */
  revive(): void {
    if (this.#locate()) return;
    mkdirSync(this.#place, { recursive: true });
    this.#fds.push(openFolder(this.#place));
  }

  sync(): Promise<void> {
    return syncPath(this.at('.'));
  }

  close(): void {
    this.show();
    for (const fd of this.#fds.splice(0)) closeSync(fd);
  }

  get #fd(): number {
    return this.#fds.at(-1)!;
  }

  #locate(): boolean {
    const place = placeOf(this.#fd) ?? this.#place;
    const found = this.#isAt(place);
    if (found) this.#place = place;
    return found;
  }

  #isAt(path: string): boolean {
    try {
      return sameFile(statSync(path, { bigint: true }), fstatSync(this.#fd, { bigint: true }));
    } catch {
      return false;
    }
  }
}
