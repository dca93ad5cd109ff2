import type { Command } from 'commander';
import { isRecording } from '../../bus/recording/listing.js';
import { inspect } from '../../runfile/inspect.js';
import { showInspection } from '../inspection-text.js';
import { printJson, warn } from '../output.js';
import { withInputOptions, withRunFile, type InputOptions } from '../run-input.js';

interface Options extends InputOptions {
  channels?: boolean;
  header?: boolean;
  json?: boolean;
}

async function show(names: string[], options: Options): Promise<void> {
  if (names.length === 1 && isRecording(names[0]!)) {
    return (await import('../list-recording.js')).printRecording(names[0]!, options.json);
  }
  await withRunFile(names, options, async (file) => {
    if (options.header) return printJson(file.header.plist);
    const found = await inspect(file);
    for (const message of found.warnings) warn(message);
    if (options.json) printJson(found);
    else console.log(showInspection(found, options.channels ?? false));
  });
}

export function define(program: Command): void {
  withInputOptions(program.command('inspect'))
    .description('say what a run holds and whether it is whole, or list a recording of bus accesses')
    .option('--channels', 'list each channel in place of each board')
    .option('--header', "print only the file's header, as JSON")
    .option('--json', 'print JSON')
    .action(show);
}
