import { DataId, LENGTH_MASK, SLT_EVENT_WORDS, SLT_HEAD_WORDS } from '../orca/records.js';
import { copyWords, KEY_WORDS, SLT_ITEM_WORD_0 } from './items.js';

/** The most that ORCA puts into one record. */
const MAX_SLT_WORDS = SLT_HEAD_WORDS + 1360 * SLT_EVENT_WORDS;

/** Turns sorted items back into records. */
export class Packer {
  readonly #take: (records: Uint32Array) => void;
  readonly #buffer = new Uint32Array(LENGTH_MASK + 1);
  #end = 0;
  /** Where the last record begins, if it is an SLT record that can take more. */
  #slt = -1;

  /** `take` gets up to 1 MiB of records, valid only during the call. */
  constructor(take: (records: Uint32Array) => void) {
    this.#take = take;
  }

  put(words: Uint32Array, item: number): void {
    const at = item + KEY_WORDS;
    if (words[at] === SLT_ITEM_WORD_0) this.#putSltEvent(words, at);
    else this.putRecord(words, at, words[at]! & LENGTH_MASK);
  }

  putRecord(words: Uint32Array, at = 0, length = words.length): void {
    if (this.#end + length > this.#buffer.length) this.flush();
    copyWords(words, at, length, this.#buffer, this.#end);
    this.#end += length;
    this.#slt = -1;
  }

  flush(): void {
    if (this.#end > 0) this.#take(this.#buffer.subarray(0, this.#end));
    this.#end = 0;
    this.#slt = -1;
  }

  /** A record names one crate, so a new one begins whenever the crate changes. */
  #putSltEvent(words: Uint32Array, at: number): void {
    const buffer = this.#buffer;
    if (this.#slt < 0 || buffer[this.#slt + 1] !== words[at + 1] || this.#end - this.#slt === MAX_SLT_WORDS) {
      if (this.#end + MAX_SLT_WORDS > buffer.length) this.flush();
      this.#slt = this.#end;
      buffer[this.#end + 1] = words[at + 1]!;
      buffer[this.#end + 2] = buffer[this.#end + 3] = 0;
      this.#end += SLT_HEAD_WORDS;
    }
    copyWords(words, at + 2, SLT_EVENT_WORDS, buffer, this.#end);
    this.#end += SLT_EVENT_WORDS;
    buffer[this.#slt] = DataId.sltEnergy | (this.#end - this.#slt);
  }
}
