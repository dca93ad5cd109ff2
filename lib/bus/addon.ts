import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type bindings from 'bindings';
import { DeviceError, InputError, messageOf, type DeviceErrorCode } from '../data/errors.js';

/** An open device of the addon. The functions are bound to it, and check their arguments. */
export interface NativeHandle {
  /** Names the device to `attach`, in any thread. */
  readonly id: number;
  /** The word as a signed number. */
  readonly read: (address: number) => number;
  readonly write: (address: number, value: number) => void;
  readonly readBlock: (address: number, words: Uint32Array) => void;
  readonly writeBlock: (address: number, words: Uint32Array) => void;
  readonly readFifo: (address: number, words: Uint32Array) => void;
  readonly run: (steps: Uint32Array, length: number, results: Uint32Array, repeat: number) => number;
  readonly reads: () => number;
  readonly writes: () => number;
  readonly checkLink: () => void;
  readonly forbidWrites: () => void;
  readonly close: () => void;
}

export interface Addon {
  map(path: string, offset: number, size: number, writable: boolean): NativeHandle;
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

let loaded: Addon | undefined;

/** Loads the binary on first use, so that run files can be read without it. `More` types further exports. */
export function loadAddon<More = unknown>(): Addon & More {
  if (!loaded) {
    const root = fileURLToPath(new URL('../..', import.meta.url));
    try {
      const find = createRequire(import.meta.url)('bindings') as typeof bindings;
      loaded = find({ bindings: 'fltv4.node', module_root: root }) as Addon;
    } catch (cause) {
      const reason = messageOf(cause).split('\n')[0]!;
      const state = reason.startsWith('Could not locate') ? 'is not built' : `does not load (${reason})`;
      const cure = `Run "npx node-gyp rebuild" in ${root}, which needs g++, make and python3.`;
      throw new DeviceError('unsupported', `The native addon ${state}. ${cure}`, { cause });
    }
  }
  return loaded as Addon & More;
}

const DEVICE_CODES = new Set(['missing', 'denied', 'busy', 'lost', 'timeout', 'closed', 'unsupported', 'fault']);

/** The InputError or DeviceError that an error thrown by the addon stands for. */
export function fromNative(error: unknown): unknown {
  const { code, message } = error as { code?: string; message: string };
  if (code === 'input') return new InputError(message);
  return DEVICE_CODES.has(code!) ? new DeviceError(code as DeviceErrorCode, message) : error;
}
