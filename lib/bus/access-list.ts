import { checkInteger } from '../common/errors.js';
import { WORD_MAX } from './bus.js';

/** A step is four words: one of these, an address, and two arguments. */
export const Step = { read: 0, write: 1, readBlock: 2, readFifo: 3, readSelector: 4, readSelected: 5 } as const;
export const STEP_WORDS = 4;

/** Accesses that `Bus.run` performs in order. What they read goes into one array, end to end. */
export class AccessList {
  /** The first `length` steps count. */
  steps = new Uint32Array(16 * STEP_WORDS);
  length = 0;

  clear(): this {
    this.length = 0;
    return this;
  }

  read(address: number): this {
    return this.add(Step.read, address, 0, 0);
  }

  write(address: number, value: number): this {
    return this.add(Step.write, address, value, 0);
  }

  readBlock(address: number, count: number): this {
    return this.add(Step.readBlock, address, count, 0);
  }

  readFifo(address: number, count: number): this {
    return this.add(Step.readFifo, address, count, 0);
  }

  /** Reads a word, and keeps `word >>> shift` as the selector of the `readSelected` steps that follow. */
  readSelector(address: number, shift: number): this {
    return this.add(Step.readSelector, address, checkInteger('A shift', shift, 0, 31), 0);
  }

  /** For each set bit b of the selector, lowest first, reads `count` words from `address + b * stride` on. */
  readSelected(address: number, stride: number, count: number): this {
    return this.add(Step.readSelected, address, count, stride);
  }

  private add(step: number, address: number, first: number, second: number): this {
    const at = this.length * STEP_WORDS;
    if (at === this.steps.length) {
      const grown = new Uint32Array(at * 2);
      grown.set(this.steps);
      this.steps = grown;
    }
    // Checked here because the array would wrap a bad number into a good one.
    this.steps[at] = step;
    this.steps[at + 1] = checkInteger('An address', address, 0, WORD_MAX);
    this.steps[at + 2] = checkInteger('A value or count', first, 0, WORD_MAX);
    this.steps[at + 3] = checkInteger('A stride', second, 0, WORD_MAX);
    this.length++;
    return this;
  }
}
