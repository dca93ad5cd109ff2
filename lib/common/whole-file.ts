import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { InputError } from './errors.js';
import { alreadyExists, cannotWrite, checkOutputPath } from './output-path.js';

export interface WholeFileOptions {
  overwrite: boolean;
  /** The file that is being read, which must never be replaced. */
  source?: string | undefined;
  signal?: AbortSignal;
}

/** The file to make or replace, behind any symbolic link. */
function resolveTarget(path: string, { overwrite, source }: WholeFileOptions): string {
  const [old, input] = [existsSync(path) && statSync(path), source !== undefined && statSync(source)];
  if (old && input && old.dev === input.dev && old.ino === input.ino) {
    throw new InputError(`${path} is the run file itself. Choose another name for the output.`);
  }
  if (old && !old.isFile() && !old.isDirectory()) throw new InputError(`${path} is not a plain file. Name one.`);
  checkOutputPath(path, overwrite);
  return old ? realpathSync(path) : path;
}

function publish(draft: string, path: string, overwrite: boolean): void {
  if (overwrite) return renameSync(draft, path);
  try {
    // Unlike a rename, a link fails if the name was taken meanwhile.
    linkSync(draft, path);
  } catch {
    if (existsSync(path)) throw alreadyExists(path);
    // Some file systems have no links.
    renameSync(draft, path);
  }
}

/** Has `write` fill a draft beside `path`, which takes that name only once it is complete and on the disk. */
export async function writeWhole<T>(
  path: string,
  options: WholeFileOptions,
  write: (draft: string) => Promise<T>,
): Promise<T> {
  const target = resolveTarget(path, options);
  const draft = join(dirname(target), `.fltv4-${randomBytes(6).toString('hex')}.partial`);
  const discard = (): void => rmSync(draft, { force: true });
  // A second Ctrl-C ends the process without unwinding.
  process.on('exit', discard);
  try {
    const file = await open(draft, 'wx');
    try {
      const result = await write(draft);
      await file.sync();
      options.signal?.throwIfAborted();
      publish(draft, target, options.overwrite);
      return result;
    } finally {
      await file.close();
    }
  } catch (error) {
    if (options.signal?.aborted) throw new Error(`Interrupted, so ${path} was not written.`, { cause: error });
    throw (error as NodeJS.ErrnoException).errno === undefined ? error : cannotWrite(path, error);
  } finally {
    process.off('exit', discard);
    discard();
  }
}

/** The name of a file made from a run file: beside it, with `extension` in place of its own. */
export function besideRunFile(path: string, extension: string): string {
  return `${path.replace(/(\.orca)?(\.gz)?$/i, '')}.${extension}`;
}
