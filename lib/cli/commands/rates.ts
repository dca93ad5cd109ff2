import type { Command } from 'commander';
import { ALL_CHANNELS } from '../../common/geometry.js';
import type { Crate } from '../../open-crate.js';
import { MAX_SECONDS } from '../../readout/run/options.js';
import { integer } from '../arguments.js';
import { withCrate, withDeviceOptions, type DeviceOptions } from '../device.js';
import { interruptible } from '../interrupt.js';
import { printJson, warn } from '../output.js';
import { watchRates, type RateTable } from '../../readout/run/rates.js';

interface Options extends DeviceOptions {
  config?: string;
  seconds?: number;
  passive?: boolean;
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
    .addOption(program.createOption('--passive', "only look, at another program's run").conflicts('config'))
    .option('--json', 'print all measurements as JSON at the end')
    .action((options: Options) =>
      interruptible((signal) => {
        const access = { readOnly: options.passive, realClock: !options.json && options.seconds === undefined };
        return withCrate(options, access, (crate) => rates(crate, options, signal));
      }),
    );
}

async function rates(crate: Crate, options: Options, signal: AbortSignal): Promise<void> {
  const { config: settings, passive, json, seconds = json ? 1 : undefined } = options;
  const tables: RateTable[] = [];
  let lines = 0;
  let readerLeft = false;
  process.stdout.once('error', () => (readerLeft = true));
  for await (const table of watchRates(crate, { settings, passive, seconds, signal, warn })) {
    if (readerLeft) return;
    if (json) {
      tables.push(table);
      continue;
    }
    const text = show(table, crate.simulated);
    // On a terminal each table takes the place of the last.
    if (lines > 0) process.stdout.write(process.stdout.isTTY ? `\x1b[${lines}F\x1b[J` : '\n');
    console.log(text);
    lines = text.split('\n').length;
  }
  if (json) printJson({ simulated: crate.simulated, measurements: tables });
}

function show({ second, rates }: RateTable, simulated: boolean): string {
  const slots = [...new Set(rates.map(({ slot }) => slot))];
  const row = (cells: (string | number)[]): string => cells.map((cell) => String(cell).padStart(6)).join('');
  const cell = (slot: number, channel: number): string => {
    const found = rates.find((rate) => rate.slot === slot && rate.channel === channel);
    return !found ? '-' : found.overflow ? 'over' : brief(found.rate);
  };
  const sum = (slot: number): number => rates.reduce((hz, rate) => hz + (rate.slot === slot ? rate.rate : 0), 0);
  const head = row(['slot', ...slots]);
  const channels = ALL_CHANNELS.map((channel) => row([`ch ${channel}`, ...slots.map((slot) => cell(slot, channel))]));
  // A terminal of 24 lines takes the channels in two halves, side by side.
  const { rows, columns } = process.stdout;
  const halves = rows < channels.length + 4 && columns >= 2 * head.length + 2;
  const half = channels.length / 2;
  return [
    `Hit rates in Hz at ${new Date(second * 1000).toISOString().replace('.000', '')}${simulated ? ' (simulated)' : ''}`,
    halves ? `${head}  ${head}` : head,
    ...(halves ? channels.slice(0, half).map((line, i) => `${line}  ${channels[half + i]}`) : channels),
    row(['sum', ...slots.map((slot) => brief(sum(slot)))]),
  ].join('\n');
}

/** At most five characters. */
function brief(hz: number): string {
  if (hz >= 999_500) return `${(hz / 1e6).toPrecision(3)}M`;
  if (hz >= 10_000) return `${(hz / 1e3).toPrecision(3)}k`;
  return String(hz < 100 ? Math.round(hz * 100) / 100 : Math.round(hz));
}
