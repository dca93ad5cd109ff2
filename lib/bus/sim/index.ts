import { dirname } from 'node:path';
import { loadAddon, fromNative, type NativeHandle } from '../addon.js';
import type { SharedBus } from '../bus.js';
import { NativeBus, type SharedNativeBus } from '../native-bus.js';
import { CATCH_UP_MS, RealClock, VirtualClock } from './clock.js';
import { compileScenario } from './compile.js';
import { SoftwareCrate } from './control.js';
import { demonstration } from './demo.js';
import { native, type CrateSpec } from './native.js';
import type { Scenario } from './schema.js';

export { SoftwareCrate, type PulseOptions, type UnmodelledFeature } from './control.js';
export { FAULTS, type FaultName, type FaultOptions } from './faults.js';
export type { Scenario } from './schema.js';
export type { LoggedTrigger, SecondCount, TriggerCounts } from './truth.js';

/** The bus of a software crate. Its clock is the model's own time. */
export class SimBus extends NativeBus {
  readonly sim: SoftwareCrate;
  private timer: NodeJS.Timeout | undefined;

  constructor(handle: NativeHandle, device: string, realClock: boolean) {
    super(handle, { device, simulated: true, clock: realClock ? new RealClock(handle) : new VirtualClock(handle) });
    this.sim = new SoftwareCrate(handle);
    if (realClock) this.keepUp();
  }

  override close(): void {
    clearTimeout(this.timer);
    this.sim.keepFindings();
    super.close();
  }

  private keepUp(): void {
    this.timer = setTimeout(() => this.keepUp(), this.sim.lag() > 0 ? 1 : CATCH_UP_MS).unref();
  }
}

/** Opens a fresh software crate: the demonstration, a scenario, or the one in a file. */
export async function openSim(scenario?: Scenario | string, options: { realClock?: boolean } = {}): Promise<SimBus> {
  const spec = await specOf(scenario);
  spec.realClock ||= options.realClock === true;
  const handle = native((sim) => sim.open(spec));
  return new SimBus(handle, typeof scenario === 'string' ? `sim:${scenario}` : 'sim', spec.realClock);
}

/** In a worker, the software crate that `share()` described. */
export function attachSim(shared: SharedBus): NativeBus {
  const { id, device, readOnly } = shared as SharedNativeBus;
  try {
    const handle = loadAddon().attach(id);
    const bus = new NativeBus(handle, { device, simulated: true, clock: new RealClock(handle) });
    return readOnly ? bus.forbidWrites() : bus;
  } catch (error) {
    throw fromNative(error);
  }
}

async function specOf(scenario: Scenario | string | undefined): Promise<CrateSpec> {
  if (scenario === undefined) return compileScenario(demonstration(), { folder: '.', locate: String });
  const [yaml, schemas] = await Promise.all([import('../../yaml/read.js'), import('./schema.js')]);
  const inFile = typeof scenario === 'string';
  const { value, locate } = inFile
    ? yaml.readLocatedFile(scenario, schemas.scenarioFileSchema)
    : yaml.readLocatedValue(scenario, schemas.scenarioSchema, 'The scenario');
  return compileScenario(value, { folder: inFile ? dirname(scenario) : '.', locate });
}
