// How inspect, convert and report are told what to read.
import type { Command } from 'commander';
import { InputError } from '../common/errors.js';
import { besideRunFile } from '../common/whole-file.js';
import { isBroadcast } from '../runfile/read/sources.js';
import { openRunFile, type RunFile } from '../runfile/run-file.js';
import { interruptible } from './interrupt.js';

export interface InputOptions {
  salvage?: boolean;
}

export function withInputOptions(command: Command): Command {
  return command
    .argument(
      '<files...>',
      "a run's files, of fltv4 or of ORCA; - for standard input; or tcp://HOST:PORT, ORCA's broadcast",
    )
    .option('--salvage', 'go on past damage, at the next whole record');
}

/**
 * Opens the run for `work`. If that `writesFile`, it gets a signal to give up on Ctrl-C. On a broadcast, Ctrl-C ends the
 * reading instead, and the work is finished with what has come.
 */
export function withRunFile<T>(
  names: string[],
  { salvage, writesFile = false }: InputOptions & { writesFile?: boolean },
  work: (file: RunFile, signal?: AbortSignal) => Promise<T>,
): Promise<T> {
  const endless = names.some(isBroadcast);
  const read = async (signal?: AbortSignal): Promise<T> => {
    if (endless) console.error('Reading the broadcast until its run stops. Ctrl-C ends it sooner.');
    const file = await openRunFile(names, { salvage, signal });
    try {
      return await work(file, endless ? undefined : signal);
    } finally {
      file.close();
    }
  };
  return endless || writesFile ? interruptible(read, { endless }) : read();
}

/** The name of an output that was given none. */
export function outputBeside({ path, isStream }: RunFile, extension: string): string {
  if (isStream) throw new InputError(`There is no file beside ${path} to write to. Name one with --out.`);
  return besideRunFile(path, extension);
}
