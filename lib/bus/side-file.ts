import { closeSync, openSync, readSync, statSync, writeFileSync } from 'node:fs';
import { InputError, messageOf } from '../common/errors.js';

/** The first bytes of a plain file, and nothing for any other path. */
export function beginningOf(path: string): string {
  const start = Buffer.alloc(32);
  let descriptor: number | undefined;
  try {
    if (statSync(path).isFile()) descriptor = openSync(path, 'r');
    return descriptor === undefined ? '' : start.toString('latin1', 0, readSync(descriptor, start));
  } catch {
    return '';
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/**
 * A log or recording being written. A full disk must not cut a hardware sequence short, so a failure ends the file
 * with a warning, and is thrown only by `close`.
 */
export class SideFile {
  readonly descriptor: number;
  private readonly name: string;
  private failure: Error | undefined;

  constructor(what: string, path: string, flags: 'a' | 'w' | 'wx') {
    this.name = `${what} ${path}`;
    try {
      this.descriptor = openSync(path, flags);
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code === 'EEXIST') {
        throw new InputError(`The ${this.name} exists already. Name another file, or remove it.`);
      }
      throw new InputError(`Cannot write the ${this.name} (${messageOf(cause)}). Name another file.`, { cause });
    }
  }

  write(data: string | Uint8Array): void {
    try {
      if (!this.failure) writeFileSync(this.descriptor, data);
    } catch (cause) {
      this.failure = new Error(`The ${this.name} is incomplete (${messageOf(cause)}).`, { cause });
      console.error(`warning: ${this.failure.message}`);
    }
  }

  close(): void {
    closeSync(this.descriptor);
    if (this.failure) throw this.failure;
  }
}
