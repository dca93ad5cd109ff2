import type { Command } from 'commander';
import { SLOTS } from '../../common/geometry.js';
import type { Crate } from '../../open-crate.js';
import { MAX_SECONDS } from '../../readout/run/options.js';
import { integer, integers } from '../arguments.js';
import { withCrate, withDeviceOptions, type DeviceOptions } from '../device.js';
import { interruptible } from '../interrupt.js';
import { printJson, screenSize, warn } from '../output.js';
import { showRates } from '../rate-table.js';
import { outputIsBehind, printAsIs } from '../streams.js';
import { watchRates, type RateTable } from '../../readout/run/rates.js';

interface Options extends DeviceOptions {
  config?: string;
  seconds?: number;
  slot?: number[];
  passive?: boolean;
  takeOver?: boolean;
  json?: boolean;
}

export function define(program: Command): void {
  withDeviceOptions(program.command('rates'))
    .description('show a live table of hit rates, in Hz')
    .option('-c, --config <file>', 'a settings file (default: every board, with the settings that it holds)')
    .option(
      '-s, --seconds <n>',
      'for how long (default: until Ctrl-C; 1 with --json)',
      integer('The seconds', 1, MAX_SECONDS),
    )
    .option('--slot <list>', 'show only these slots, as in 3,5-7', integers('A slot', 1, SLOTS))
    .addOption(program.createOption('--passive', "only look, at another program's run").conflicts('config'))
    .addOption(
      program
        .createOption('--take-over', "end another program's run, unless that program holds the crate for writing")
        .conflicts('passive'),
    )
    .option('--json', 'print all measurements as JSON at the end')
    .action((options: Options) => {
      const endless = !options.json && options.seconds === undefined;
      const access = { readOnly: options.passive, realClock: endless };
      return interruptible((signal) => withCrate(options, access, (crate) => rates(crate, options, signal)), {
        endless,
      });
    });
}

async function rates(crate: Crate, options: Options, signal: AbortSignal): Promise<void> {
  const { config: settings, passive, takeOver, json, seconds = json ? 1 : undefined } = options;
  const slots = options.slot?.map((slot) => crate.board(slot).slot);
  const tables: RateTable[] = [];
  let shownLines = 0;
  let leftOut = 0;
  let readerLeft = false;
  process.stdout.once('error', () => (readerLeft = true));
  const warnBelow = (message: string): void => {
    warn(message);
    if (process.stdout.isTTY) shownLines = 0;
  };
  for await (const all of watchRates(crate, { settings, passive, takeOver, seconds, signal, warn: warnBelow })) {
    if (readerLeft) return;
    const table = { ...all, rates: all.rates.filter(({ slot }) => slots?.includes(slot) ?? true) };
    if (json) {
      tables.push(table);
    } else if (outputIsBehind()) {
      leftOut++;
    } else {
      // On a terminal each table takes the place of the last.
      if (shownLines > 0) printAsIs(process.stdout.isTTY ? `\x1b[${shownLines}F\x1b[J` : '\n');
      const lines = showRates(table, crate.simulated, screenSize());
      console.log(lines.join('\n'));
      shownLines = lines.length;
    }
  }
  if (json) printJson({ simulated: crate.simulated, measurements: tables });
  if (leftOut > 0) warn(`${leftOut} of the tables were left out, as the output was not read in time.`);
}
