import { readFileSync, statSync } from 'node:fs';
import { InputError, messageOf } from '../../common/errors.js';
import { ADC_MAX, MAX_SAMPLES } from './limits.js';

/** Returns the values as ADC samples, or throws. `what` begins the message. */
export function checkSamples(what: string, values: ArrayLike<number>): Uint16Array {
  if (!(values?.length >= 1 && values.length <= MAX_SAMPLES)) {
    throw new InputError(`${what} must hold 1 to ${MAX_SAMPLES} samples.`);
  }
  for (let index = 0; index < values.length; index++) {
    const value = values[index]!;
    if (!Number.isInteger(value) || value < 0 || value > ADC_MAX) {
      throw new InputError(`${what} has ${value} at sample ${index}. Samples are whole numbers from 0 to ${ADC_MAX}.`);
    }
  }
  return values instanceof Uint16Array ? values : Uint16Array.from(values);
}

/** Reads a file of 16-bit little-endian ADC values. `where` names the key that gave the path. */
export function readSamples(where: string, path: string): Uint16Array {
  const bytes = readBytes(where, path);
  if (bytes.length % 2 !== 0) {
    throw new InputError(`${where}: ${path} has an odd number of bytes. It must hold 16-bit little-endian samples.`);
  }
  const samples = new Uint16Array(bytes.length / 2);
  for (let index = 0; index < samples.length; index++) samples[index] = bytes.readUInt16LE(2 * index);
  return checkSamples(`${where}: ${path}, read as 16-bit little-endian,`, samples);
}

function readBytes(where: string, path: string): Buffer {
  let reason: string;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= 2 * MAX_SAMPLES) return readFileSync(path);
    reason = stats.isFile() ? `It is larger than ${(2 * MAX_SAMPLES) / 2 ** 20} MiB: shorten it` : 'It is not a file';
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    reason = missing ? 'There is no such file. Paths are relative to the scenario file' : messageOf(error);
  }
  throw new InputError(`${where}: cannot read ${path}. ${reason}.`);
}
