import { accessSync, constants, lstatSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { InputError, messageOf } from './errors.js';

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
  return new Error(`Cannot write ${path}: ${causeOf(error)}. ${cure}`, { cause: error });
}

/** Throws unless a file can be made at `path`. It touches nothing. */
export function checkOutputPath(path: string, overwrite: boolean): void {
  try {
    if (path === '') throw new InputError('The name of the output file is empty. Give it one.');
    if (path.startsWith('-')) throw new InputError(`The output must be a file. For one named ${path}, write ./${path}`);
    if (path.endsWith('/') || statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
      throw new InputError(`${path} is a folder. Name a file in it.`);
    }
    const exists = lstatSync(path, { throwIfNoEntry: false }) !== undefined;
    if (exists && !overwrite) throw alreadyExists(path);
    accessSync(exists ? path : `${dirname(path)}/`, constants.W_OK);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`Cannot write ${path}: ${causeOf(error)}. Choose a folder that exists and is writable.`);
  }
}
