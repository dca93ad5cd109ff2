import {
  accessSync,
  constants,
  fchmodSync,
  fchownSync,
  lstatSync,
  readlinkSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { InputError, messageOf } from './errors.js';
import { safeText } from './safe-text.js';

/** A system error's cause, such as "no space left on device", without its code, call and path. */
export function causeOf(error: unknown): string {
  const { errno } = error as NodeJS.ErrnoException;
  return (errno !== undefined && getSystemErrorMap().get(errno)?.[1]) || messageOf(error);
}

export function alreadyExists(path: string): InputError {
  return new InputError(
    `${path} already exists. Choose another name, or replace it with --force (in code: overwrite).`,
  );
}

export function cannotWrite(path: string, error: unknown): Error {
  const full = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes((error as NodeJS.ErrnoException).code ?? '');
  const cure = full ? 'Free some space, or write to another disk.' : 'Check the disk and the folder.';
  return new Error(safeText(`Cannot write ${path}: ${causeOf(error)}. ${cure}`), { cause: error });
}

function unwritable(path: string, error: unknown): InputError {
  if (error instanceof InputError) return error;
  return new InputError(`Cannot write ${path}: ${causeOf(error)}. Choose a folder that exists and is writable.`);
}

/** Throws unless the file or folder `place` may be written, for the sake of the output `path`. */
export function checkWritable(path: string, place: string): void {
  try {
    accessSync(place, constants.W_OK);
  } catch (error) {
    throw unwritable(path, error);
  }
}

/** Throws unless a file can be made at `path`. It touches nothing. */
export function checkOutputPath(path: string, overwrite: boolean): void {
  try {
    if (path === '') throw new InputError('The name of the output file is empty. Give it one.');
    if (path.startsWith('-')) throw new InputError(`The output must be a file. For one named ${path}, write ./${path}`);
    const old = statSync(path, { throwIfNoEntry: false });
    if (path.endsWith('/') || old?.isDirectory()) throw new InputError(`${path} is a folder. Name a file in it.`);
    if (lstatSync(path, { throwIfNoEntry: false }) && !overwrite) throw alreadyExists(path);
    checkWritable(path, old ? path : dirname(resolveOutputPath(path)));
  } catch (error) {
    throw unwritable(path, error);
  }
}

/** What a checked path means now: absolute, and behind all symbolic links, also one to a file yet to be made. */
export function resolveOutputPath(path: string): string {
  const folder = realpathSync.native(dirname(path));
  const place = join(folder, basename(path));
  if (!lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink()) return place;
  const link = readlinkSync(place);
  // Not joined, as that would take ".." by its spelling.
  return resolveOutputPath(isAbsolute(link) ? link : `${folder}/${link}`);
}

/** Gives a new file the owner, group and mode of the one that it replaces, as far as this user may. */
export function keepAccess(descriptor: number, old: { mode: number; uid: number; gid: number }): void {
  const attempt = (change: () => void): boolean => {
    try {
      change();
      return true;
    } catch {
      // Only root gives files away, only members to a group, and some file systems have no modes.
      return false;
    }
  };
  const sameGroup = [old.uid, -1].some((uid) => attempt(() => fchownSync(descriptor, uid, old.gid)));
  // Another group gets what everybody had.
  const mode = sameGroup ? old.mode : (old.mode & ~0o070) | ((old.mode & 0o007) << 3);
  attempt(() => fchmodSync(descriptor, mode & 0o777));
}

/** Makes the names in a folder last through a power cut. */
export async function syncFolder(folder: string): Promise<void> {
  try {
    const handle = await open(folder, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    // A folder may be unreadable, or on a file system that cannot sync one.
    if (!['EACCES', 'EINVAL', 'ENOTSUP'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
}
