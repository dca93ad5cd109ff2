import { Option, type Command } from 'commander';
import { InputError } from '../../common/errors.js';
import { monitorSource } from '../../web/follow.js';
import { DEFAULT_MONITOR_PORT, startMonitor } from '../../web/monitor.js';
import { integer } from '../arguments.js';
import { withCrate } from '../device.js';
import { interruptible } from '../interrupt.js';
import { takeRun, withRunOptions, type RunOptions } from '../run-command.js';
import { showSummary } from '../run-summary.js';

interface Options extends RunOptions {
  port: number;
  follow?: string;
}

async function watch(options: Options, signal: AbortSignal): Promise<void> {
  const monitor = await startMonitor({ port: options.port });
  try {
    const { summary, modes, error } = await withCrate(options, { realClock: true }, (crate) => {
      console.log(monitor.url);
      console.error('Open that address in a browser. No file is written, and Ctrl-C ends the run.');
      return takeRun(crate, options, { signal, sinks: [monitor] });
    });
    console.error(showSummary(summary, [], modes));
    if (error) throw error;
  } finally {
    // The run closes it too, but only if there came to be one.
    await monitor.close();
  }
}

function follow(source: string, port: number, signal: AbortSignal): Promise<void> {
  if (source === '' || source === '-' || /^(?!tcp:)\w+:\/\//i.test(source)) {
    throw new InputError("--follow takes a run file, or ORCA's broadcast as tcp://HOST:PORT.");
  }
  const onListening = (url: string): void => {
    console.log(url);
    console.error('Open that address in a browser. No crate is touched, and Ctrl-C ends the monitor.');
  };
  return monitorSource(source, { port, signal, onListening, onNews: (text) => console.error(text) });
}

export function define(program: Command): void {
  const command = withRunOptions(program.command('monitor'), 'trace');
  const ofOwnRun = command.options.map((option) => option.attributeName());
  const following = "show ORCA's broadcast (tcp://HOST:PORT) or a growing run file, and touch no crate";
  command
    .description('show a run live in a browser: one that it takes without a file, or one that it follows')
    .addOption(new Option('--follow <source>', following).conflicts(ofOwnRun))
    .option(
      '--port <n>',
      'the port on this computer, or 0 for any',
      integer('The port', 0, 65535),
      DEFAULT_MONITOR_PORT,
    )
    .action((options: Options) =>
      interruptible(
        (signal) =>
          options.follow === undefined ? watch(options, signal) : follow(options.follow, options.port, signal),
        { endless: options.seconds === undefined },
      ),
    );
}
