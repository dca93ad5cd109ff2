import { unwrapBus } from '../bus/observed-bus.js';
import { SimBus, type Scenario, type SoftwareCrate } from '../bus/sim/index.js';
import { openCrate, type Crate, type OpenOptions } from '../open-crate.js';

/** Opens a fresh software crate, whatever `FLTV4_DEVICE` says: a scenario, the one in a file, or the demonstration. */
export async function openSoftwareCrate(
  scenario?: Scenario | string,
  options: Pick<OpenOptions, 'log' | 'record'> = {},
): Promise<{ crate: Crate; sim: SoftwareCrate }> {
  const crate = await openCrate('sim', { ...options, scenario });
  return { crate, sim: controlsOf(crate)! };
}

/** Undefined unless the software crate is in this process. */
export function controlsOf(crate: Crate): SoftwareCrate | undefined {
  const bus = unwrapBus(crate.bus);
  return bus instanceof SimBus ? bus.sim : undefined;
}
