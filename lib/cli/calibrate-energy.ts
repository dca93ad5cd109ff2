// `fltv4 calibrate energy`, which unlike the other calibrations reads a run and opens no crate.
import type { Command } from 'commander';
import { calibrateEnergy, type EnergyChannel } from '../calibration/energy/calibrate.js';
import type { EnergyLine } from '../calibration/energy/lines.js';
import { InputError } from '../common/errors.js';
import { nameNumbers } from '../settings/remarks.js';
import { decimal, integer } from './arguments.js';
import { printJson, table, warn } from './output.js';
import { withInputOptions, withRunFile, type InputOptions } from './run-input.js';
import { groupBy, plural, settingsOutput, withOutputOptions, type OutputOptions } from './settings-output.js';

type Window = [number, number];

interface Options extends InputOptions, OutputOptions {
  line: number[];
  window?: Window[];
  tolerance?: number;
  keepKev?: boolean;
  crate?: number;
}

export function defineEnergy(parent: Command): void {
  withOutputOptions(withInputOptions(parent.command('energy')))
    .description("find a known line in each channel of a run, and print the run's settings with the calibration")
    .requiredOption('--line <keV>', "the line's energy; a second --line gives the offset too", repeated(parseLine))
    .option(
      '--window <low-high>',
      'where its peak lies, in ADC counts: energy / 2^shaping; once, or for each line (default: the strongest peak)',
      repeated(parseWindow),
    )
    .option('--tolerance <percent>', 'how well a peak must be located (default: 0.2)', decimal('The tolerance'))
    .option('--keep-kev', 'keep thresholds at their keV, where the run had a calibration (default: at their counts)')
    .option('--crate <number>', 'the crate, where the run has several', integer('The crate', 0, 15))
    .option('--json', 'print the settings and the result of every channel as JSON')
    .action(run);
}

function repeated<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}

/** A comma could be a decimal one, so it makes no list. */
function parseLine(text: string): number {
  if (text.includes(',')) throw new InputError(`Write a line as 59.54, and give --line for each, not "${text}".`);
  return decimal("A line's energy in keV")(text.replace(/\s*keV$/i, ''));
}

function parseWindow(text: string): Window {
  const ends = /^(\d+(?:\.\d+)?) *- *(\d+(?:\.\d+)?)( *counts)?$/.exec(text.trim());
  if (!ends) throw new InputError(`A window is two numbers of ADC counts, such as 1000-1400, not "${text}".`);
  return [Number(ends[1]), Number(ends[2])];
}

function linesOf({ line, window = [] }: Options): EnergyLine[] {
  if (window.length > 1 && window.length !== line.length) {
    throw new InputError(`There are ${window.length} windows for ${plural(line.length, 'line')}. Give one for each.`);
  }
  return line.map((keV, i) => ({ keV, window: window[i] ?? window[0] }));
}

async function run(files: string[], options: Options): Promise<void> {
  const { json, out, crate, tolerance, keepKev: keepKeV } = options;
  const lines = linesOf(options);
  const output = settingsOutput({ ...options, json: false, inCounts: true }, files);
  const warnings: string[] = [];
  const onWarning = (message: string): void => {
    warn(message);
    warnings.push(message);
  };
  const result = await withRunFile(files, options, (file) =>
    calibrateEnergy(file, { lines, crate, tolerance, keepKeV, onWarning }),
  );
  const good = result.channels.filter(({ problem }) => !problem);
  const all = plural(result.channels.length, result.simulated ? 'simulated channel' : 'channel');
  const widths = good.map(({ fwhmKeV }) => fwhmKeV!).sort((a, b) => a - b);
  const range = [widths[0], widths.at(-1)].map((width) => width?.toPrecision(3)).join(' to ');
  const summary = `${good.length} of ${all} calibrated${good.length > 0 ? `, with a FWHM of ${range} keV` : ''}.`;
  const problems = listProblems(result.channels);
  const rows = good.length > 0 ? table(resultRows(good), Infinity).split('\n') : [];
  const toFile = out !== undefined && out !== '-';

  if (json) printJson(result);
  else if (toFile && rows.length > 0) console.log(rows.join('\n'));
  const source = `From fltv4 calibrate energy on ${files.join(', ')}, at ${options.line.join(' and ')} keV.`;
  if (!json || toFile) await output(result.settings, [source, summary, ...problems, ...warnings, ...rows]);
  problems.forEach(warn);
  console.error(summary);
  if (!result.reached) process.exitCode = 1;
}

/** Every channel is named. Those of one board that have the same problem share a line. */
function listProblems(channels: EnergyChannel[]): string[] {
  const missed = channels.filter(({ problem }) => problem);
  return groupBy(missed, ({ slot, problem }) => [slot, problem]).map((group) => {
    const numbers = group.map(({ channel }) => channel);
    const segments = group.flatMap(({ segment }) => segment ?? []);
    const mapped = segments.length > 0 ? ` (${nameNumbers('segment', segments)})` : '';
    return `Slot ${group[0].slot}, ${nameNumbers('channel', numbers)}${mapped}: ${group[0].problem}`;
  });
}

function resultRows(channels: EnergyChannel[]): (string | number)[][] {
  const columns: [string, (one: EnergyChannel) => string | number | undefined][] = [
    ['Slot', ({ slot }) => slot],
    ['Channel', ({ channel }) => channel],
    ['Segment', ({ segment }) => segment],
    ['Peak at', ({ lines }) => lines![0]!.position.toFixed(1)],
    ['Counts', ({ lines }) => lines![0]!.counts],
    ['keV per count', (one) => withError(one.keVPerCount, one.keVPerCountError)],
    ['Offset (keV)', (one) => withError(one.keVOffset, one.keVOffsetError)],
    ['FWHM (keV)', (one) => withError(one.fwhmKeV, one.fwhmKeVError)],
  ];
  const used = columns.filter(([, cell]) => channels.some((one) => cell(one) !== undefined));
  return [used.map(([heading]) => heading), ...channels.map((one) => used.map(([, cell]) => cell(one) ?? '-'))];
}

/** To the second digit of the error. */
function withError(value: number | undefined, error = 0): string | undefined {
  const places = Math.min(Math.max(1 - Math.floor(Math.log10(error)), 0), 12);
  return value === undefined ? undefined : `${value.toFixed(places)} ± ${error.toFixed(places)}`;
}
