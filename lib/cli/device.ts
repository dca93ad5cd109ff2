import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { Option, type Command } from 'commander';
import { InputError } from '../common/errors.js';
import { openCrate, type Crate } from '../open-crate.js';
import { warn } from './output.js';

export interface DeviceOptions {
  /** The command's own output file, if it has one. */
  out?: string;
  device?: string;
  log?: string;
  record?: string;
}

export interface Access {
  readOnly?: boolean;
  /** For commands that show a crate as time passes. */
  realClock?: boolean;
  /** For commands whose point is a change that later commands find. */
  lasting?: boolean;
}

function deviceOption(): Option {
  const kinds = 'pci:ADDRESS, file:PATH, sim[:SCENARIO], orca://HOST[:PORT] or replay:FILE';
  return new Option('-d, --device <device>', `${kinds} (default: $FLTV4_DEVICE, or else sim)`);
}

/** Adds the options of every command that opens a crate. */
export function withDeviceOptions(command: Command): Command {
  return command
    .addOption(deviceOption())
    .option('--log <file>', 'log every bus access, to standard error if the file is -')
    .option('--record <file>', 'record every bus access, for replay:FILE');
}

export async function withCrate<T>(
  { device, out, log = process.env.FLTV4_LOG, record = process.env.FLTV4_RECORD }: DeviceOptions,
  { lasting, ...access }: Access,
  work: (crate: Crate) => Promise<T> | T,
): Promise<T> {
  const paths = [out, log, record].flatMap((path) => (path && path !== '-' ? [resolve(path)] : []));
  const twice = paths.find((path, i) => paths.indexOf(path) !== i);
  if (twice) throw new InputError(`The output, the log and the recording need a file each, but two are ${twice}.`);
  const crate = await openCrate(device, { ...access, log, record });
  let result: T;
  try {
    result = await work(crate);
  } catch (error) {
    const neverBegan = record && error instanceof InputError && crate.bus.writes === 0;
    // The first error is the one that explains.
    await crate.close().catch(() => undefined);
    // The opening made this file, which would stand in the way of the corrected command.
    if (neverBegan) rmSync(record, { force: true });
    throw error;
  }
  await crate.close();
  if (lasting && /^sim(:|$)/.test(crate.device)) {
    const cure = `To keep one, start "fltv4 serve --device ${crate.device}" and use the device that it prints.`;
    warn(`This software crate ends with the command, so the next command sees nothing of the change. ${cure}`);
  }
  return result;
}
