import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { DeviceError, InputError, messageOf, type DeviceErrorCode } from '../common/errors.js';

/** An open device of the addon. It is released when this object is collected, at the latest. */
export interface NativeHandle {
  /** Names it to the bus calls, in this thread. */
  readonly index: number;
}

/** These keep every access inside the window and the arrays, but take numbers modulo 2^32. */
export interface BusCalls {
  /** The word as a signed number. */
  /** Takes index x 2^24 + address. */
  readonly read: (indexAndAddress: number) => number;
  readonly write: (index: number, address: number, value: number) => void;
  readonly readBlock: (index: number, address: number, words: Uint32Array) => void;
  readonly writeBlock: (index: number, address: number, words: Uint32Array) => void;
  readonly readFifo: (index: number, address: number, words: Uint32Array) => void;
  readonly run: (index: number, steps: Uint32Array, length: number, results: Uint32Array, repeat: number) => number;
  readonly reads: (index: number) => number;
  readonly writes: (index: number) => number;
  readonly checkLink: (index: number) => void;
  readonly ask: (index: number, command: number, payload: Uint32Array, reply: Uint32Array) => number;
  readonly forbidWrites: (index: number) => void;
  /** Returns the id that names the device to `attach`, in any thread. */
  readonly share: (index: number) => number;
  readonly close: (index: number) => void;
}

export interface Addon extends BusCalls {
  /** A writer locks the file, and also the file `card`. */
  map(path: string, offset: number, size: number, writable: boolean, card?: string): NativeHandle;
  connect(
    name: string,
    ip: string,
    port: number,
    timeoutMs: number,
    bigEndian: boolean,
    writable: boolean,
  ): NativeHandle & { readonly simulated: boolean };
  attach(id: number): NativeHandle;
}

/** What was compiled here comes before what the tarball brought. */
const BINARIES = ['build/Release/fltv4.node', `prebuilds/linux-${process.arch}/fltv4.node`];

let loaded: Addon | undefined;

/** Loads the binary on first use, so that run files can be read without it. `More` types further exports. */
export function loadAddon<More = unknown>(): Addon & More {
  return (loaded ??= findAddon()) as Addon & More;
}

function findAddon(): Addon {
  const root = fileURLToPath(new URL('../..', import.meta.url));
  let cause: unknown;
  for (const path of BINARIES.map((name) => root + name).filter(existsSync)) {
    try {
      return createRequire(import.meta.url)(path) as Addon;
    } catch (error) {
      cause ??= error;
    }
  }
  const state = cause ? `does not load (${messageOf(cause).split('\n')[0]})` : 'is not built';
  const cure = `Run "npm run install" in ${root}, which needs g++, make and python3.`;
  throw new DeviceError('unsupported', `The native addon ${state}. ${cure}`, { cause });
}

const DEVICE_CODES = new Set(['missing', 'denied', 'busy', 'lost', 'timeout', 'closed', 'unsupported', 'fault']);

/** The InputError or DeviceError that an error thrown by the addon stands for. */
export function fromNative(error: unknown): unknown {
  const { code, message } = error as { code?: string; message: string };
  if (code === 'input') return new InputError(message);
  return DEVICE_CODES.has(code!) ? new DeviceError(code as DeviceErrorCode, message) : error;
}
