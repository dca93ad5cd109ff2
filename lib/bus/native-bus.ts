import { InputError } from '../data/errors.js';
import type { AccessList } from './access-list.js';
import { fromNative, loadAddon, type NativeHandle } from './addon.js';
import type { Bus, Clock, SharedBus } from './bus.js';
import { checkBlock, checkFifo, checkRun, checkSpan, checkWrite, stepsOf } from './checks.js';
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
  private readonly node: DeviceNode | undefined;
  private readOnly = false;

  constructor(handle: NativeHandle, { device, simulated, clock, node }: NativeBusOptions) {
    this.handle = handle;
    this.device = device;
    this.simulated = simulated;
    this.clock = clock;
    this.node = node;
  }

  static attach(shared: SharedNativeBus): NativeBus {
    try {
      const bus = new NativeBus(loadAddon().attach(shared.id), { ...shared, clock: hostClock });
      return shared.readOnly ? bus.forbidWrites() : bus;
    } catch (error) {
      throw fromNative(error);
    }
  }

  get reads(): number {
    return this.handle.reads();
  }

  get writes(): number {
    return this.handle.writes();
  }

  forbidWrites(): this {
    this.handle.forbidWrites();
    this.readOnly = true;
    return this;
  }

  read(address: number): number {
    try {
      return this.handle.read(address) >>> 0;
    } catch (error) {
      throw explain(error, checkSpan, address);
    }
  }

  write(address: number, value: number): void {
    try {
      this.handle.write(address, value);
    } catch (error) {
      throw explain(error, checkWrite, address, value);
    }
  }

  readBlock(address: number, words: Uint32Array): void {
    try {
      this.handle.readBlock(address, words);
    } catch (error) {
      throw explain(error, checkBlock, address, words);
    }
  }

  writeBlock(address: number, words: Uint32Array): void {
    try {
      this.handle.writeBlock(address, words);
    } catch (error) {
      throw explain(error, checkBlock, address, words);
    }
  }

  readFifo(address: number, words: Uint32Array): void {
    try {
      this.handle.readFifo(address, words);
    } catch (error) {
      throw explain(error, checkFifo, address, words);
    }
  }

  run(list: AccessList, results: Uint32Array, repeat = 1): number {
    try {
      return this.handle.run(list.steps, list.length, results, repeat);
    } catch (error) {
      throw explain(error, checkRun, stepsOf(list), results, repeat);
    }
  }

  checkLink(): void {
    try {
      this.handle.checkLink();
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
    return { backend: 'native', id: this.handle.id, device, simulated, node, readOnly, ownClock };
  }

  close(): void {
    this.handle.close();
  }
}
