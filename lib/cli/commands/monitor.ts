import type { Command } from 'commander';
import { DEFAULT_MONITOR_PORT, startMonitor } from '../../web/monitor.js';
import { integer } from '../arguments.js';
import { withCrate } from '../device.js';
import { interruptible } from '../interrupt.js';
import { takeRun, withRunOptions, type RunOptions } from '../run-command.js';
import { showSummary } from '../run-summary.js';

interface Options extends RunOptions {
  port: number;
}

async function watch(options: Options, signal: AbortSignal): Promise<void> {
  const monitor = await startMonitor({ port: options.port });
  try {
    const { summary, error } = await withCrate(options, { realClock: true }, (crate) => {
      console.log(monitor.url);
      console.error('Open that address in a browser. No file is written, and Ctrl-C ends the run.');
      return takeRun(crate, options, { signal, sinks: [monitor] });
    });
    console.error(showSummary(summary, []));
    if (error) throw error;
  } finally {
    // The run closes it too, but only if there came to be one.
    await monitor.close();
  }
}

export function define(program: Command): void {
  withRunOptions(program.command('monitor'), 'trace')
    .description('take a run without a file, and show it live in a browser')
    .option(
      '--port <n>',
      'the port on this computer, or 0 for any',
      integer('The port', 0, 65535),
      DEFAULT_MONITOR_PORT,
    )
    .action((options: Options) =>
      interruptible((signal) => watch(options, signal), { endless: options.seconds === undefined }),
    );
}
