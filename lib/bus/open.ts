import { InputError } from '../data/errors.js';
import type { Bus, SharedBus } from './bus.js';
import type { SharedNativeBus } from './native-bus.js';

/** Names an access for people, such as `3 RunControl gap=7 shaping=6`. */
export type Describe = (address: number, value: number, kind: 'read' | 'write') => string;

export interface OpenBusOptions {
  /** Takes no lock, and refuses writes. */
  readonly readOnly?: boolean;
  /** Runs a software crate on the real clock, whatever its scenario says. */
  readonly realClock?: boolean;
  /** A file to which a line is added for every access, or `-` for standard error. The default is `FLTV4_LOG`. */
  readonly log?: string;
  /** A new file that records every access for `replay:`. The default is `FLTV4_RECORD`. */
  readonly record?: string;
  readonly describe?: Describe;
}

/** Opens the device that the string names. A device that fails is an error, never a reason to take another. */
export async function openBus(device: string, options: OpenBusOptions = {}): Promise<Bus> {
  if (device.startsWith('file:')) {
    const [{ loadAddon }, { NativeBus }, { hostClock }] = await Promise.all([
      import('./addon.js'),
      import('./native-bus.js'),
      import('./clock.js'),
    ]);
    const handle = loadAddon().map(device.slice(5), 0, 1 << 24, !options.readOnly);
    return new NativeBus(handle, { device, simulated: false, clock: hostClock });
  }
  throw new InputError(`"${device}" is not a device.`);
}

/** In a worker, the bus that `share()` described. */
export async function attachBus(shared: SharedBus): Promise<Bus> {
  return (await import('./native-bus.js')).NativeBus.attach(shared as SharedNativeBus);
}
