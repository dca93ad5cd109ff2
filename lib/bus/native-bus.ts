import { InputError } from '../common/errors.js';
import { stepsOf, type AccessList } from './access-list.js';
import { fromNative, loadAddon, type BusCalls, type NativeHandle } from './addon.js';
import type { Bus, Clock, SharedBus } from './bus.js';
import { checkBlock, checkFifo, checkRun, checkSpan, checkWrite } from './checks.js';
import { hostClock } from './clock.js';
import { checkNode, type DeviceNode } from './mapped/node.js';

export interface NativeBusOptions {
  readonly device: string;
  readonly simulated: boolean;
  readonly clock: Clock;
  /** The file behind a mapping, for `checkLink`. */
  readonly node?: DeviceNode;
}

export interface SharedNativeBus extends SharedBus, Omit<NativeBusOptions, 'clock'> {
  readonly backend: 'native';
  readonly id: number;
  readonly readOnly: boolean;
  /** True for a software crate in this process, whose time is not the host's. */
  readonly ownClock: boolean;
}

const LAST_ADDRESS = 0xffffff;

const isWord = (value: unknown): boolean => typeof value === 'number' && value >>> 0 === value;

/** What to throw for an error of the addon. If that refused an argument, `check` says which, and why. */
function explain<Args extends unknown[]>(native: unknown, check: (...args: Args) => unknown, ...args: Args): unknown {
  const error = fromNative(native);
  if (error instanceof InputError) check(...args);
  return error;
}

/** A device of the addon: a mapping, or the software crate. */
export class NativeBus implements Bus {
  readonly device: string;
  readonly simulated: boolean;
  readonly clock: Clock;
  readonly handle: NativeHandle;
  protected readonly calls: BusCalls = loadAddon();
  private readonly index: number;
  private readonly node: DeviceNode | undefined;
  private readOnly = false;

  constructor(handle: NativeHandle, { device, simulated, clock, node }: NativeBusOptions) {
    this.handle = handle;
    this.index = handle.index;
    this.device = device;
    this.simulated = simulated;
    this.clock = clock;
    this.node = node;
  }

  static attach(shared: SharedNativeBus): NativeBus {
    try {
      const bus = new this(loadAddon().attach(shared.id), { ...shared, clock: hostClock });
      return shared.readOnly ? bus.forbidWrites() : bus;
    } catch (error) {
      throw fromNative(error);
    }
  }

  get reads(): number {
    return this.calls.reads(this.index);
  }

  get writes(): number {
    return this.calls.writes(this.index);
  }

  forbidWrites(): this {
    this.calls.forbidWrites(this.index);
    this.readOnly = true;
    return this;
  }

  read(address: number): number {
    if (typeof address !== 'number' || (address & LAST_ADDRESS) !== address) checkSpan(address);
    try {
      return this.calls.read(this.index * (LAST_ADDRESS + 1) + address) >>> 0;
    } catch (error) {
      throw explain(error, checkSpan, address);
    }
  }

  write(address: number, value: number): void {
    if (!isWord(address) || !isWord(value)) checkWrite(address, value);
    try {
      this.calls.write(this.index, address, value);
    } catch (error) {
      throw explain(error, checkWrite, address, value);
    }
  }

  readBlock(address: number, words: Uint32Array): void {
    this.transfer(this.calls.readBlock, checkBlock, address, words);
  }

  writeBlock(address: number, words: Uint32Array): void {
    this.transfer(this.calls.writeBlock, checkBlock, address, words);
  }

  readFifo(address: number, words: Uint32Array): void {
    this.transfer(this.calls.readFifo, checkFifo, address, words);
  }

  run(list: AccessList, results: Uint32Array, repeat = 1): number {
    const typed = isWord(list.length) && isWord(repeat) && results instanceof Uint32Array;
    if (!typed) checkRun(stepsOf(list), results, repeat);
    try {
      return this.calls.run(this.index, list.steps, list.length, results, repeat);
    } catch (error) {
      throw explain(error, checkRun, stepsOf(list), results, repeat);
    }
  }

  checkLink(): void {
    try {
      this.calls.checkLink(this.index);
    } catch (error) {
      throw fromNative(error);
    }
    if (this.node) checkNode(this.node);
  }

  share(): SharedNativeBus | undefined {
    this.checkLink();
    if (this.clock.virtual) return undefined;
    const { device, simulated, node, readOnly } = this;
    const ownClock = this.clock !== hostClock;
    return { backend: 'native', id: this.calls.share(this.index), device, simulated, node, readOnly, ownClock };
  }

  close(): void {
    this.calls.close(this.index);
  }

  private transfer(call: BusCalls['readBlock'], check: typeof checkBlock, address: number, words: Uint32Array): void {
    if (!isWord(address) || !(words instanceof Uint32Array)) check(address, words);
    try {
      call(this.index, address, words);
    } catch (error) {
      throw explain(error, check, address, words);
    }
  }
}
