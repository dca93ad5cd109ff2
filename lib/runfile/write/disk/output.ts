import { constants, openSync, realpathSync, statSync } from 'node:fs';
import { basename, isAbsolute } from 'node:path';
import { InputError } from '../../../common/errors.js';
import { alreadyExists, cannotWrite, checkOutputPath } from '../../../common/output-path.js';
import { Folder } from './folder.js';
import { APPEND, createFile } from './new-file.js';

/** A path as it is meant from `cwd`. Unlike `resolve`, it leaves `..` to the kernel, which knows of links. */
export function fromFolder(cwd: string | undefined, path: string): string {
  return cwd === undefined || path === '' || isAbsolute(path) || cwd === process.cwd() ? path : `${cwd}/${path}`;
}

/** The place of a file that is to be written, as its path meant it when it was named. */
export class Output {
  readonly name: string;
  readonly #given: string;
  readonly #folder: string;

  /** Throws unless a file can be made there. It touches nothing. */
  constructor(path: string, overwrite: boolean, cwd?: string) {
    checkOutputPath(fromFolder(cwd, path), overwrite);
    this.name = basename(path);
    this.#given = path.slice(0, -this.name.length);
    this.#folder = realpathSync.native(fromFolder(cwd, this.#given || '.'));
  }

  openFolder(): Folder {
    try {
      return new Folder(this.#folder, this.#given);
    } catch (error) {
      throw cannotWrite(this.#given + this.name, error);
    }
  }
}

/** Opens an empty file. One that is replaced is emptied in place, and so keeps its mode, its group and its links. */
export function openEmpty(folder: Folder, name: string, overwrite: boolean): number {
  const path = folder.at(name);
  try {
    if (overwrite && statSync(path, { throwIfNoEntry: false })?.isFile() === false) return openSync(path, 'w');
    const fd = overwrite ? openSync(path, APPEND | constants.O_CREAT | constants.O_TRUNC) : createFile(path);
    if (fd === undefined) throw alreadyExists(folder.show(name));
    return fd;
  } catch (error) {
    throw error instanceof InputError ? error : cannotWrite(folder.show(name), error);
  }
}
