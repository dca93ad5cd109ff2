import { closeAfterError, openBus, type OpenBusOptions } from './bus/open.js';
import { CrateControl } from './crate/crate.js';
import { InputError } from './common/errors.js';
import { outliveTerminal } from './common/signals.js';
import { createDescriber } from './registers/describe.js';
import { findReadEffect } from './registers/read-effects.js';
import { roleOf } from './registers/roles.js';
import type { AcquireOptions } from './readout/run/options.js';
import { Run } from './readout/run/run.js';

export interface OpenOptions {
  /** Takes no lock, and refuses writes and reads that have effects: for looking while another program drives. */
  readOnly?: boolean | undefined;
  /** A file that gets a line for every access, or `-` for standard error. The default is `FLTV4_LOG`. */
  log?: string | undefined;
  /** A new file that records every access, for `replay:`. The default is `FLTV4_RECORD`. */
  record?: string | undefined;
  /** @internal Runs a software crate on the real clock, whatever its scenario says. */
  realClock?: boolean | undefined;
  /** @internal What bare `sim` plays in place of the demonstration. */
  scenario?: OpenBusOptions['scenario'];
}

/** An open crate. */
export class Crate extends CrateControl {
  private readonly runs = new Set<Run>();
  private readonly heedHangUps = outliveTerminal();

  /** Configures the crate, takes a run and stops the boards, as the result is iterated. */
  acquire(options: AcquireOptions = {}): Run {
    return new Run(this, options, this.runs);
  }

  /** Ends a run in order, and lets go of the device. Every later access throws. It may be called twice. */
  async close(): Promise<void> {
    for (const run of this.runs) await run.finish();
    this.heedHangUps();
    this.bus.close();
  }
}

/** The device to open: the one named, or `FLTV4_DEVICE`, or with a warning the software crate. */
export function chooseDevice(device: string | undefined): string {
  const named = device ?? (process.env.FLTV4_DEVICE || undefined);
  if (typeof named === 'string') return named;
  if (named !== undefined) throw new InputError('A device is named by a string, such as pci:0000:03:00.0 or sim.');
  console.error('fltv4: No device is named, so this is the software crate, and its data is simulated.');
  return 'sim';
}

/** Opens a crate and finds its boards. It simulates only if asked to, or if no device is named. */
export async function openCrate(device?: string, options: OpenOptions = {}): Promise<Crate> {
  const bus = await openBus(chooseDevice(device), { ...options, describe: createDescriber(), roleOf, findReadEffect });
  try {
    return new Crate(bus);
  } catch (error) {
    closeAfterError(bus);
    throw error;
  }
}
