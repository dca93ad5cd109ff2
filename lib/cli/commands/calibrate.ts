import type { Command } from 'commander';
import { calibrateGains, calibrateOffset, calibrateThresholds } from '../../calibration/index.js';
import type { Calibration, CalibrationOptions } from '../../calibration/session.js';
import type { CrateControl } from '../../crate/crate.js';
import { applySettings } from '../../settings/index.js';
import { Remarks } from '../../settings/remarks.js';
import { decimal, integer } from '../arguments.js';
import { defineEnergy } from '../calibrate-energy.js';
import { withCrate, withDeviceOptions, type DeviceOptions } from '../device.js';
import { interruptible } from '../interrupt.js';
import { printJson, warn } from '../output.js';
import { progressBar } from '../progress-bar.js';
import { plural, settingsOutput, withOutputOptions, type OutputOptions } from '../settings-output.js';

interface Options extends DeviceOptions, OutputOptions {
  config?: string;
  apply?: boolean;
}

type Calibrate = (crate: CrateControl, options: CalibrationOptions) => Promise<Calibration>;

export function define(program: Command): void {
  const parent = program
    .command('calibrate')
    .description('find thresholds, offsets, gains or the energy scale, as a settings file');
  const add = (name: string, description: string, unit: string, calibrate: Calibrate): Command =>
    withOutputOptions(withDeviceOptions(parent.command(name).description(description)))
      .option('-c, --config <file>', 'the settings to start from (default: what the crate holds)')
      .option('--apply', 'also give the crate the new settings')
      .option('--json', 'print the settings and the result of every channel as JSON')
      .action((options: Options) => interruptible((signal) => run(name, unit, calibrate, options, signal)));
  add(
    'thresholds',
    'find the threshold at which each channel has a target noise rate',
    'Hz within 30% or the counting error',
    calibrateThresholds,
  ).option('--rate <hz>', 'the target rate (default: 100)', decimal('The rate'));
  add('offset', "find the offset that brings each board's baseline to a target", 'counts', calibrateOffset)
    .option('--baseline <counts>', 'the target baseline (default: 400)', decimal('The baseline'))
    .option('--tolerance <counts>', 'how far one channel may lie from it (default: 100)', decimal('The tolerance'));
  add('gains', 'find the gains at which all channels answer the test pulser alike', 'counts', calibrateGains)
    .option('--response <counts>', 'the target response (default: that of a typical channel)', decimal('The response'))
    .option('--height <word>', "the test pulse's height (default: 0x210)", integer('The height', 1, 0xffffffff))
    .option('--tolerance <percent>', 'how far one channel may lie from it (default: 1)', decimal('The tolerance'));
  defineEnergy(parent);
}

async function run(
  name: string,
  unit: string,
  calibrate: Calibrate,
  options: Options,
  signal: AbortSignal,
): Promise<void> {
  const output = settingsOutput({ ...options, json: false });
  await withCrate(options, { lasting: options.apply }, async (crate) => {
    const result = await withBar((onProgress) =>
      calibrate(crate, { ...options, settings: options.config, signal, onProgress, onWarning: warn }),
    );
    const summary = summarize(result, unit);
    const problems = listProblems(result);
    const comments = [`From fltv4 calibrate ${name} on ${crate.device}.`, summary, ...problems];
    if (options.json) printJson(result);
    if (!options.json || options.out) await output(result.settings, comments);
    problems.forEach(warn);
    if (options.apply) await applySettings(crate, result.settings, { signal });
    console.error(`${summary} The crate ${options.apply ? 'now holds the new settings' : 'is unchanged'}.`);
    if (!result.reached) process.exitCode = 1;
  });
}

async function withBar<T>(work: (onProgress: CalibrationOptions['onProgress']) => Promise<T>): Promise<T> {
  const bar = progressBar('{bar} {value} of at most {total} measurements');
  try {
    return await work(({ done, total }) => (done === 0 ? bar.start(total, 0) : bar.update(done)));
  } finally {
    bar.stop();
  }
}

function summarize({ channels, target, measurements, simulated }: Calibration, unit: string): string {
  const good = channels.filter(({ problem }) => problem === undefined).map(({ measured }) => measured!);
  const all = plural(channels.length, simulated ? 'simulated channel' : 'channel');
  const spread = good.length > 0 ? ` (measured: ${Math.min(...good)} to ${Math.max(...good)})` : '';
  return `${good.length} of ${all} reached ${target} ${unit}${spread} in ${plural(measurements, 'measurement')}.`;
}

function listProblems({ channels }: Calibration): string[] {
  const remarks = new Remarks();
  for (const { slot, channel, problem } of channels) if (problem) remarks.add({ slot, channel }, problem);
  return remarks.lines();
}
