import { DeviceError } from '../common/errors.js';
import type { CrateControl } from '../crate/crate.js';

/** Runs work that sets the crate up: no run may be going on, and none can begin meanwhile. */
export async function holding<T>(crate: CrateControl, work: () => Promise<T>): Promise<T> {
  crate.checkNoRun();
  checkNoForeignRun(crate);
  crate.runState = 'preparing';
  try {
    return await work();
  } finally {
    crate.runState = 'none';
  }
}

/** A readout server takes no lock, so ORCA may be taking data through it. */
function checkNoForeignRun({ slt }: CrateControl): void {
  if (slt.inhibited() || !slt.registers.control.get('run')) return;
  throw new DeviceError(
    'busy',
    "Another program is taking a run on this crate: the SLT's run bit is on. Stop that run first. " +
      'If its program has died, clear the bit with: fltv4 write slt Control.run 0',
  );
}
