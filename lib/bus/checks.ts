// What every backend refuses, in the same words. The addon checks bounds itself, and leaves the wording to this.
import { hex } from '../common/format.js';
import { isUint32Array } from 'node:util/types';
import { checkInteger, DeviceError, InputError } from '../common/errors.js';
import { Step, type ListStep } from './access-list.js';
import { WINDOW_BYTES, WORD_MAX } from './bus.js';

/** Checks that `count` words from `address` on lie inside the window. */
export function checkSpan(address: number, count = 1): void {
  checkInteger('An address', address, 0, WINDOW_BYTES - 4);
  if (address % 4 !== 0) throw new InputError(`An address must be a multiple of 4, not ${hex(address, 6)}.`);
  if (address + 4 * count > WINDOW_BYTES) {
    throw new InputError(`${count} words from ${hex(address, 6)} on reach past the end of the crate's 16 MiB.`);
  }
}

export function checkWrite(address: number, value: number): void {
  checkSpan(address);
  checkInteger('A word', value, 0, WORD_MAX);
}

function checkWords(words: Uint32Array): void {
  if (!isUint32Array(words)) throw new InputError('Words must be passed in a Uint32Array.');
}

export function checkBlock(address: number, words: Uint32Array): void {
  checkWords(words);
  checkSpan(address, words.length);
}

export function checkFifo(address: number, words: Uint32Array): void {
  checkWords(words);
  checkSpan(address);
}

/** Checks every address that a list can reach. Returns the room in `results` that is left for selected words. */
export function checkRun(steps: readonly ListStep[], results: Uint32Array, repeat: number): number {
  checkWords(results);
  checkInteger('A repeat count', repeat, 0, WORD_MAX);
  let reads = 0;
  let topBit = -1;
  for (const { kind, address, argument, stride } of steps) {
    checkInteger('The kind of a step', kind, Step.read, Step.readSelected);
    checkSpan(address, kind === Step.readBlock ? argument : 1);
    if (kind === Step.readSelector) topBit = 31 - checkInteger('A shift', argument, 0, 31);
    if (kind === Step.read || kind === Step.readSelector) reads++;
    if (kind === Step.readBlock || kind === Step.readFifo) reads += argument;
    if (kind !== Step.readSelected) continue;
    if (topBit < 0) throw new InputError('A readSelected step needs a readSelector step before it.');
    if (stride % 4 !== 0) throw new InputError(`A stride must be a multiple of 4, not ${stride}.`);
    checkSpan(address + topBit * stride, argument);
  }
  if (reads * repeat <= results.length) return results.length - reads * repeat;
  throw new InputError(`The list reads ${reads * repeat} words, but the results have room for ${results.length}.`);
}

export const closedError = (): DeviceError =>
  new DeviceError('closed', 'The device is closed. Open it again to use it.');

export const readOnlyError = (): DeviceError =>
  new DeviceError('denied', 'The device is open read-only. Open it for writing to change it.');

export const readEffectError = (register: string): DeviceError =>
  new DeviceError('denied', `Reading ${register} changes the crate, which is open read-only. Open it for writing.`);
