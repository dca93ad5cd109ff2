import { DeviceError, InputError } from '../common/errors.js';
import type { BackendOptions, Bus, SharedBus } from './bus.js';
import type { SharedNativeBus } from './native-bus.js';
import type { Observer } from './observed-bus.js';
import type { FindReadEffect } from './read-only-bus.js';
import type { RoleOf } from './recording/roles.js';
import type { Scenario } from './sim/index.js';

export interface OpenBusOptions extends BackendOptions {
  /** With `readOnly`, the reads that this names are refused. */
  readonly findReadEffect?: FindReadEffect;
  /** Runs a software crate on the real clock, whatever its scenario says. */
  readonly realClock?: boolean;
  /** A file to which a line is added for every access, or `-` for standard error. The default is `FLTV4_LOG`. */
  readonly log?: string;
  /** A new file that records every access for `replay:`. The default is `FLTV4_RECORD`. */
  readonly record?: string;
  /** What a replay must know of the registers, to play a recording that was made with other sequences. */
  readonly roleOf?: RoleOf;
  /** @internal What bare `sim` plays in place of the demonstration. */
  readonly scenario?: Scenario | string;
}

async function openBackend(device: string, options: OpenBusOptions): Promise<Bus> {
  if (typeof device === 'string' && !device.includes('\0')) {
    if (/^sim(:.|$)/s.test(device)) {
      const bus = await (
        await import('./sim/index.js')
      ).openSim(device.slice('sim:'.length) || options.scenario, options);
      return options.readOnly ? bus.forbidWrites() : bus;
    }
    if (device.startsWith('pci:')) return (await import('./mapped/pci.js')).openPci(device, options);
    if (device.startsWith('file:')) return (await import('./mapped/file.js')).openFile(device, options);
    if (device.startsWith('orca:')) return (await import('./orca/client.js')).openOrca(device, options);
    if (device.startsWith('replay:')) return (await import('./recording/replay.js')).openReplay(device, options);
  }
  const forms = 'pci:0000:03:00.0, file:PATH, sim, sim:SCENARIO.yaml, orca://HOST[:PORT] or replay:FILE';
  throw new InputError(`${JSON.stringify(device)} is not a device. Name one as ${forms}.`);
}

export function closeAfterError(bus: Bus): void {
  try {
    bus.close();
  } catch {
    // A replay objects to being closed unplayed, which says less than the error at hand.
  }
}

async function observe(bus: Bus, start: () => Promise<Observer>): Promise<Bus> {
  try {
    return new (await import('./observed-bus.js')).ObservedBus(bus, await start());
  } catch (error) {
    closeAfterError(bus);
    throw error;
  }
}

/** Opens the device that the string names. A device that fails is an error, never a reason to take another. */
export async function openBus(device: string, options: OpenBusOptions = {}): Promise<Bus> {
  const { log = process.env.FLTV4_LOG, record = process.env.FLTV4_RECORD, describe, findReadEffect } = options;
  const backend = await openBackend(device, options).catch(async (error: unknown) => {
    if (record && error instanceof DeviceError) (await import('./recording/record.js')).recordFailure(record, error);
    throw error;
  });
  let bus = backend;
  if (log) bus = await observe(bus, async () => new (await import('./log.js')).AccessLog(log, backend, describe));
  if (record)
    bus = await observe(bus, async () => (await import('./recording/record.js')).startRecording(record, backend));
  if (!options.readOnly || !findReadEffect) return bus;
  return new (await import('./read-only-bus.js')).ReadOnlyBus(bus, findReadEffect);
}

/** In a worker, the bus that `share()` described. */
export async function attachBus(shared: SharedBus): Promise<Bus> {
  if (shared?.backend !== 'native') throw new InputError('Only what share() has returned can be attached.');
  if ((shared as SharedNativeBus).ownClock) return (await import('./sim/index.js')).attachSim(shared);
  const remote = (shared as SharedNativeBus).device?.startsWith('orca:');
  const kind = remote ? (await import('./orca/client.js')).OrcaBus : (await import('./native-bus.js')).NativeBus;
  return kind.attach(shared as SharedNativeBus);
}
