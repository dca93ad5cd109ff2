import { checkInteger, InputError } from '../common/errors.js';

export const WORD_MAX = 0xffffffff;

/** A step is four words: one of these, an address, and two arguments. */
export const Step = { read: 0, write: 1, readBlock: 2, readFifo: 3, readSelector: 4, readSelected: 5 } as const;
const STEP_WORDS = 4;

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

/** One step of an access list. `argument` is its value, count or shift. */
export interface ListStep {
  readonly kind: number;
  readonly address: number;
  readonly argument: number;
  readonly stride: number;
}

export function stepsOf(list: AccessList): ListStep[] {
  checkInteger("A list's length", list.length, 0, list.steps.length / STEP_WORDS);
  return Array.from({ length: list.length }, (_, i) => {
    const at = i * STEP_WORDS;
    const words = list.steps;
    return { kind: words[at]!, address: words[at + 1]!, argument: words[at + 2]!, stride: words[at + 3]! };
  });
}

export const noRoomError = (): InputError => new InputError('The results have no room for the selected words.');

/** Words that pass to or from consecutive addresses or, with a stride of 0, one address. */
export interface Transfer {
  readonly kind: 'read' | 'write';
  readonly address: number;
  readonly stride: 0 | 4;
  readonly words: Uint32Array;
}

/** The transfers that an access list stands for. The words of a read must be in `results` before the next is taken. */
export function* transfersOf(steps: readonly ListStep[], results: Uint32Array, repeat: number): Generator<Transfer> {
  let end = 0;
  let selector = 0;
  const read = (address: number, count: number, stride: 0 | 4): Transfer => {
    if (end + count > results.length) throw noRoomError();
    return { kind: 'read', address, stride, words: results.subarray(end, (end += count)) };
  };
  for (let pass = 0; pass < repeat; pass++) {
    for (const { kind, address, argument, stride } of steps) {
      if (kind === Step.write) {
        yield { kind: 'write', address, stride: 4, words: Uint32Array.of(argument) };
      } else if (kind === Step.readSelected) {
        for (let bit = 0; bit < 32; bit++) if ((selector >>> bit) & 1) yield read(address + bit * stride, argument, 4);
      } else if (kind === Step.readBlock || kind === Step.readFifo) {
        yield read(address, argument, kind === Step.readFifo ? 0 : 4);
      } else {
        yield read(address, 1, 4);
        if (kind === Step.readSelector) selector = results[end - 1]! >>> argument;
      }
    }
  }
}
