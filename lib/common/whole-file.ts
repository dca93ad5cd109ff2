import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, readlinkSync, renameSync, rmSync, statSync, type Stats } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { InputError } from './errors.js';
import { alreadyExists, cannotWrite, checkOutputPath, checkWritable } from './output-path.js';
import { keepAccess, resolveOutputPath, syncFolder } from './output-path.js';

export interface WholeFileOptions {
  overwrite: boolean;
  /** The files that are being read, which must never be replaced. */
  source?: string | readonly string[] | undefined;
  signal?: AbortSignal;
}

const find = (path: string): Stats | undefined => (existsSync(path) ? statSync(path) : undefined);
const isSame = (a: Stats, b: Stats | undefined): boolean => a.dev === b?.dev && a.ino === b.ino;

/** A file that appears whole or not at all. Make it before the work: it checks the path, and fixes what that means. */
export class WholeFile {
  private readonly path: string;
  /** Absolute, and behind any symbolic link. */
  private readonly target: string;
  private readonly overwrite: boolean;

  constructor(path: string, { overwrite, source = [] }: Omit<WholeFileOptions, 'signal'>) {
    const old = find(path);
    if (old && [source].flat().some((input) => isSame(old, find(input)))) {
      throw new InputError(`${path} is the run file itself. Choose another name for the output.`);
    }
    if (old && !old.isFile() && !old.isDirectory()) throw new InputError(`${path} is not a plain file. Name one.`);
    checkOutputPath(path, overwrite);
    this.path = path;
    this.target = resolveOutputPath(path);
    this.overwrite = overwrite;
    checkWritable(path, dirname(this.target));
  }

  /** Has `fill` write a draft beside the file, which takes its name only once it is complete and on the disk. */
  async write<T>(fill: (draft: string) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const draft = join(dirname(this.target), `.fltv4-${randomBytes(6).toString('hex')}.partial`);
    let file: FileHandle | undefined;
    const discard = (): void => {
      // The kernel knows where the draft is, also after its folder has moved.
      const link = `/proc/self/fd/${file?.fd}`;
      const folder = dirname(existsSync(link) ? readlinkSync(link) : draft);
      rmSync(join(folder, basename(draft)), { force: true });
    };
    // A second Ctrl-C ends the process without unwinding.
    process.on('exit', discard);
    try {
      const replaced = find(this.target);
      // The draft of a private file must be private too.
      file = await open(draft, 'wx', replaced ? 0o600 : 0o666);
      const result = await fill(draft);
      if (!isSame(await file.stat(), find(draft))) {
        throw cannotWrite(this.path, new Error('its folder or its draft was moved or removed meanwhile'));
      }
      const old = find(this.target) ?? replaced;
      if (old) keepAccess(file.fd, old);
      await file.sync();
      signal?.throwIfAborted();
      this.publish(draft);
      await syncFolder(dirname(this.target));
      return result;
    } catch (error) {
      if (signal?.aborted) throw new Error(`Interrupted, so ${this.path} was not written.`, { cause: error });
      throw (error as NodeJS.ErrnoException).errno === undefined ? error : cannotWrite(this.path, error);
    } finally {
      process.off('exit', discard);
      discard();
      await file?.close();
    }
  }

  private publish(draft: string): void {
    if (this.overwrite) return renameSync(draft, this.target);
    try {
      // Unlike a rename, a link fails if the name was taken meanwhile.
      linkSync(draft, this.target);
    } catch {
      if (existsSync(this.target)) throw alreadyExists(this.path);
      // Some file systems have no links.
      renameSync(draft, this.target);
    }
    rmSync(draft, { force: true });
  }
}

/** A `WholeFile` for work that begins at once. */
export async function writeWhole<T>(
  path: string,
  options: WholeFileOptions,
  fill: (draft: string) => Promise<T>,
): Promise<T> {
  return new WholeFile(path, options).write(fill, options.signal);
}

/** The name of a file made from a run file: beside it, with `extension` in place of its own. */
export function besideRunFile(path: string, extension: string): string {
  return `${path.replace(/(\.orca)?(\.gz)?$/i, '')}.${extension}`;
}
