import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { causeOf } from '../../common/output-path.js';
import { copyWords, itemLength, KEY_WORDS, type Emit, type Source } from './items.js';

const BUFFER_WORDS = 1 << 15;

/** Such as a `Folder`. */
export interface SpillFolder {
  at(name: string): string;
  show(): string;
}

/** Sorted items in a file that has no name, and so goes with the process. */
export class Spill implements Source {
  words = new Uint32Array(BUFFER_WORDS);
  at = 0;
  readonly #fd: number;
  #end = 0;
  #position = 0;

  /** `fill` must emit at least one item. */
  constructor(folder: SpillFolder, fill: (emit: Emit) => void) {
    try {
      const path = folder.at(`.fltv4-sort-${randomUUID()}`);
      this.#fd = openSync(path, 'wx+', 0o600);
      unlinkSync(path);
      fill((words, at) => this.#put(words, at));
      this.#flush();
      this.#load();
    } catch (error) {
      const cure = 'Free some space there.';
      throw new Error(`Cannot sort events in ${folder.show() || '.'}: ${causeOf(error)}. ${cure}`, { cause: error });
    }
  }

  advance(): boolean {
    this.at += itemLength(this.words, this.at);
    return this.#load();
  }

  close(): void {
    closeSync(this.#fd);
  }

  #put(words: Uint32Array, at: number): void {
    const length = itemLength(words, at);
    if (this.#end + length > this.words.length) this.#flush();
    // The buffer grows to the longest item, which reading relies on.
    if (length > this.words.length) this.words = new Uint32Array(length);
    copyWords(words, at, length, this.words, this.#end);
    this.#end += length;
  }

  #flush(): void {
    writeFileSync(this.#fd, this.words.subarray(0, this.#end));
    this.#end = 0;
  }

  #holdsItem(): boolean {
    return this.at + KEY_WORDS < this.#end && this.at + itemLength(this.words, this.at) <= this.#end;
  }

  #load(): boolean {
    if (this.#holdsItem()) return true;
    this.#position += 4 * this.at;
    this.#end = readSync(this.#fd, this.words, 0, this.words.byteLength, this.#position) >>> 2;
    this.at = 0;
    if (this.#end > 0 && !this.#holdsItem()) throw new Error('A temporary file was cut short. Check the disk.');
    return this.#end > 0;
  }
}
