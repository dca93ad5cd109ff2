// The layout of a recording, which docs/internals/recordings.md describes. Numbers are little-endian.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { DeviceError, InputError, messageOf, type DeviceErrorCode } from '../../common/errors.js';
import type { Attempt } from '../observed-bus.js';

/** A file begins with this text and the version, as a word. */
export const MAGIC = 'FLTV4REC';
export const VERSION = 1;
export const FILE_HEADER_BYTES = 12;

/** A frame is the number of its session, the length of the rest, and whole entries as one gzip member. */
export const FRAME_HEADER_BYTES = 8;
/** Of the entries, before compression. */
export const MAX_FRAME_BYTES = 1 << 18;

/** The top byte of an entry's first word. The other three hold an address, a timer's number or a length. */
export const Tag = {
  read: 1,
  write: 2,
  readBlock: 3,
  writeBlock: 4,
  readFifo: 5,
  now: 6,
  wall: 7,
  sleep: 8,
  wake: 9,
  link: 10,
  note: 11,
  call: 12,
  stop: 13,
} as const;

export interface StoredError {
  readonly name: string;
  readonly code?: string;
  readonly message: string;
}

export interface Opening {
  readonly type: 'open';
  readonly device: string;
  readonly simulated: boolean;
  readonly virtual: boolean;
  /** Unix time in milliseconds. */
  readonly time: number;
  /** The `driverDigest` of the code that recorded. Release 1 stored none. */
  readonly driver?: string;
}

export type Note =
  | Opening
  | { readonly type: 'error'; readonly attempt: Attempt | { readonly kind: 'open' }; readonly error: StoredError }
  | { readonly type: 'close' };

const MAX_MESSAGE_LENGTH = 4096;

export function storeError(error: unknown): StoredError {
  const message = messageOf(error).slice(0, MAX_MESSAGE_LENGTH);
  if (error instanceof DeviceError) return { name: 'DeviceError', code: error.code, message };
  return { name: error instanceof InputError ? 'InputError' : 'Error', message };
}

export function reviveError({ name, code, message }: StoredError): Error {
  if (name === 'DeviceError') return new DeviceError(code as DeviceErrorCode, message);
  return name === 'InputError' ? new InputError(message) : new Error(message);
}

export function damageError(path: string, offset: number): InputError {
  return new InputError(`The recording ${path} is damaged from byte ${offset} on. Copy or record it again.`);
}

export function cutError(path: string, before: string): DeviceError {
  const cause = 'The program that made it did not close the device, or the file is incomplete.';
  return new DeviceError('lost', `The recording ${path} breaks off before ${before}. ${cause}`);
}

let digest: string | undefined;

/** A hash of this package's code. Where two agree, so do the sequences, which no version number can promise. */
export function driverDigest(): string {
  if (digest) return digest;
  const root = new URL('../..', import.meta.url);
  const names = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((name) =>
    /(?<!\.d)\.[jt]s$/.test(name),
  );
  const hash = createHash('sha256');
  for (const name of names.sort()) hash.update(readFileSync(new URL(name, root)));
  return (digest = hash.digest('hex').slice(0, 16));
}
