import type { Command } from 'commander';
import { InputError } from '../../common/errors.js';
import type { RecordSink } from '../../common/run.js';
import { MAX_SECONDS } from '../../readout/run/options.js';
import { integer } from '../arguments.js';
import { withCrate } from '../device.js';
import { interruptible } from '../interrupt.js';
import { printJson, warn } from '../output.js';
import { addPublishOptions, publishRecipe, type PublishOptions } from '../publish-options.js';
import { takeRun, withRunOptions, type RunOptions } from '../run-command.js';
import { showSummary } from '../run-summary.js';
import { TerminalSpectrum } from '../spectrum.js';

interface Options extends RunOptions, PublishOptions {
  out?: string;
  force?: boolean;
  rollSize?: number;
  rollSeconds?: number;
  monitor?: number | true;
  json?: boolean;
}

export function define(program: Command): void {
  const command = withRunOptions(program.command('acquire'), 'energy')
    .description('configure the crate and take a run')
    .option('-o, --out <file>', 'the run file to write (default: none)')
    .option('--force', 'replace the file if it exists')
    .option('--roll-size <size>', 'begin a new file at this size, such as 500M or 2G', parseSize)
    .option('--roll-seconds <n>', 'begin a new file after this time', integer('The seconds', 1, MAX_SECONDS))
    .option('--monitor [port]', 'show the run live in a browser', integer('The port', 0, 65535))
    .option('--json', 'print the summary as JSON')
    .allowExcessArguments()
    .hook('preAction', ({ args: [stray] }) => {
      if (stray === undefined) return;
      throw new InputError(
        `"${stray}" needs an option before it: --config for a settings file, --out for the run file.`,
      );
    });
  addPublishOptions(command).action((options: Options) =>
    interruptible((signal) => acquire(options, signal), { endless: options.seconds === undefined }),
  );
}

async function acquire(options: Options, signal: AbortSignal): Promise<void> {
  const { out, force: overwrite, rollSize: rollBytes, rollSeconds } = options;
  if (/\.(h5|hdf5|csv|jsonl)$/i.test(out ?? '')) {
    warn(`${out} will have ORCA's format, despite its name. Name it .orca, and export it with "fltv4 convert".`);
  }
  const spectrum = options.json ? undefined : new TerminalSpectrum();
  const spool = await publishRecipe(options);
  const realClock = options.monitor !== undefined;
  const { summary, files, modes, error } = await withCrate(options, { realClock }, async (crate) => {
    const sinks = [await startMonitor(options.monitor)].filter((sink) => sink !== undefined);
    const hooks = { out, overwrite, rollBytes, rollSeconds, signal, sinks, spool };
    return takeRun(crate, options, { ...hooks, onBatch: (batch) => spectrum?.add(batch) });
  });
  const published = spool?.report;
  if (options.json) {
    printJson({ ...summary, files, published });
  } else {
    const names = files.length > 2 ? `${files[0]} to ${files.at(-1)} (${files.length} files)` : files.join(', ');
    const rows: [string, string][] = [['File', names || 'none (--out FILE writes one)']];
    if (published) rows.push(['Broker', published.text]);
    console.log([showSummary(summary, rows, modes), spectrum?.draw()].filter(Boolean).join('\n\n'));
  }
  if (error) throw error;
}

async function startMonitor(port: Options['monitor']): Promise<RecordSink | undefined> {
  if (port === undefined) return undefined;
  const web = await import('../../web/monitor.js');
  const monitor = await web.startMonitor(port === true ? {} : { port });
  console.error(`The monitor is at ${monitor.url}`);
  return monitor;
}

function parseSize(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*(?:([kmgt])i?)?b?$/i.exec(text.trim()) ?? [];
  const bytes = Math.floor(Number(amount) * 1024 ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0));
  if (bytes >= 64 * 1024) return bytes;
  throw new InputError(`A file size is at least 64K, written like 500M or 2G, not "${text}".`);
}
