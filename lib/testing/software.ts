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
  if (bus instanceof SimBus) return bus.sim;
  if (!/^sim(:|$)/.test(crate.device)) return undefined;
  // Without the controls a violation would go unseen, and its test would pass.
  throw new Error(
    'fltv4 was loaded twice, by a loader that rewrites modules. Use import, or Node 20.19, 22.12 or later.',
  );
}
