import type { AccessList } from './access-list.js';

export { WORD_MAX } from './access-list.js';

/** The 24 address bits of a crate. */
export const WINDOW_BYTES = 1 << 24;

/** The time that waits and deadlines are measured in. All values are milliseconds. */
export interface Clock {
  /** True where time passes only with accesses and waits, so that nothing is gained by polling from a worker. */
  readonly virtual: boolean;
  /** Monotonic, from any origin. */
  now(): number;
  /** Unix time. */
  wall(): number;
  /** Waits and lets the event loop run. Rejects with the signal's reason when it aborts. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
  /** Blocks this thread for at least `ms`: for microseconds, or in a worker. */
  pause(ms: number): void;
  /** @internal Only on a virtual clock: time does not jump ahead until `work` settles, which must not sleep itself. */
  hold?(work: Promise<unknown>): void;
  /**
   * @internal Only in a recording or its replay: whether a run heeds a call of the program here, given whether one is
   * `made`. A replay keeps the recorded place, whenever the program's own timers have it make the call.
   */
  cue?(kind: 'call' | 'stop', made: () => boolean): boolean | Promise<boolean>;
}

/** Data that `attachBus` turns into the same device in another thread. It survives `postMessage`. */
export interface SharedBus {
  readonly backend: string;
}

/** Aligned 32-bit accesses to a crate, by byte address. Values are unsigned. */
export interface Bus {
  /** The device string that names it. */
  readonly device: string;
  readonly simulated: boolean;
  readonly clock: Clock;
  /** Words read and written through this object. */
  readonly reads: number;
  readonly writes: number;
  read(address: number): number;
  write(address: number, value: number): void;
  /** Fills `words` from consecutive addresses. */
  readBlock(address: number, words: Uint32Array): void;
  writeBlock(address: number, words: Uint32Array): void;
  /** Fills `words` from the SLT's event FIFO, or any other address at which each read pops a word. */
  readFifo(address: number, words: Uint32Array): void;
  /** Performs the list `repeat` times, in as few crossings as the backend allows. Returns the number of words read. */
  run(list: AccessList, results: Uint32Array, repeat?: number): number;
  /** Throws if the way to the device is gone in a manner that no register shows. Makes no access. */
  checkLink(): void;
  /** @internal Only where a server is behind the bus: sends it a command, and returns the words put into `reply`. */
  ask?(command: number, payload: Uint32Array, reply: Uint32Array): number;
  /** Undefined where the bus must stay in this thread. */
  share(): SharedBus | undefined;
  /** May be called twice. Closing an attached bus leaves the original open; closing the original closes all. */
  close(): void;
}

/** Names an access for people, such as `slot 3 RunControl {gap=7}`. The value is absent where none was transferred. */
export type Describe = (address: number, value: number | undefined, kind: 'read' | 'write') => string;

/** What any backend may be told as it opens. */
export interface BackendOptions {
  /** Takes no lock, and refuses writes. */
  readonly readOnly?: boolean;
  readonly describe?: Describe;
  /** @internal Where sysfs is mounted. */
  readonly sysfs?: string;
}
