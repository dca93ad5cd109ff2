import type { Command } from 'commander';
import * as settings from '../../settings/index.js';
import { nameNumbers } from '../../settings/remarks.js';
import { SLT_SLOT } from '../../settings/apply/slt.js';
import { formatRanges } from '../../common/format.js';
import { integer } from '../arguments.js';
import { withCrate, withDeviceOptions, type DeviceOptions } from '../device.js';
import { interruptible } from '../interrupt.js';
import { printJson, table, warn } from '../output.js';
import { groupBy, plural, settingsOutput, withOutputOptions, type OutputOptions } from '../settings-output.js';

interface Options extends DeviceOptions, OutputOptions {
  dryRun?: boolean;
  crate?: number;
}

export function define(program: Command): void {
  const config = program.command('config').description('check, apply, compare, dump and import settings files');
  config
    .command('check <file>')
    .option('-d, --device <device>', 'also check against the boards of this device')
    .description('check a settings file; with --device, also against the boards there')
    .option('--json', 'print the settings, resolved per channel')
    .action(check);
  withDeviceOptions(config.command('apply <file>'))
    .description('give the boards the settings of a file')
    .option('-n, --dry-run', 'show the changes, and make none')
    .option('--json', 'print the changes as JSON')
    .action(apply);
  withDeviceOptions(config.command('diff <file>'))
    .description('compare the crate with a file; the exit status is 1 if they differ')
    .option('--json', 'print the differences as JSON')
    .action(diff);
  withOutputOptions(withDeviceOptions(config.command('dump')))
    .description('print what the crate holds as a settings file')
    .option('--json', 'as JSON, not YAML')
    .action(dump);
  withOutputOptions(config.command('import <run-file>'))
    .description("print the settings in a run file's header as a settings file")
    .option('--crate <n>', 'the crate to take, where the run had several', integer('The crate', 0, 15))
    .option('--json', 'as JSON, not YAML')
    .action(importRun);
}

async function check(file: string, options: Options): Promise<void> {
  const resolved =
    options.device === undefined
      ? settings.loadSettings(file, { onWarning: warn })
      : await withCrate(options, { readOnly: true }, (crate) => {
          const found = settings.settingsForRun(crate, file);
          found.warnings.forEach(warn);
          return found.settings;
        });
  if (options.json) return printJson(resolved);
  const { boards, crate } = resolved;
  const enabled = boards.flatMap(({ channels }) => channels).filter((channel) => channel.enabled);
  const [mapped, calibrated] = (['segment', 'keVPerCount'] as const).map(
    (key) => enabled.filter((one) => key in one).length,
  );
  const slots =
    boards.length > 0
      ? nameNumbers(
          'slot',
          boards.map(({ slot }) => slot),
        )
      : 'no board';
  const detector = mapped || calibrated ? ` (${mapped} with a segment, ${calibrated} calibrated)` : '';
  console.log(`${file} is valid: crate ${crate}, ${slots}, ${plural(enabled.length, 'enabled channel')}${detector}.`);
}

async function apply(file: string, options: Options): Promise<void> {
  const { dryRun = false } = options;
  const changes = await interruptible((signal) =>
    withCrate(options, { readOnly: dryRun, lasting: !dryRun }, (crate) =>
      settings.applySettings(crate, file, { dryRun, signal, onWarning: warn }),
    ),
  );
  if (options.json) return printJson({ dryRun, changes });
  if (changes.length === 0) return console.log('The crate already holds these settings. Nothing was written.');
  const count = plural(changes.length, 'setting');
  console.log(`${showChanges(changes, 'from', 'to')}\n\n${dryRun ? `Would change ${count}.` : `Changed ${count}.`}`);
}

async function diff(file: string, options: Options): Promise<void> {
  const changes = await withCrate(options, { readOnly: true }, (crate) =>
    settings.diffSettings(crate, file, { onWarning: warn }),
  );
  if (changes.length > 0) process.exitCode = 1;
  if (options.json) return printJson({ changes });
  console.log(changes.length > 0 ? showChanges(changes, 'crate', 'file') : 'The crate holds these settings.');
}

async function dump(options: Options): Promise<void> {
  const output = settingsOutput(options);
  const { held, comment } = await withCrate(options, { readOnly: true }, (crate) => ({
    held: settings.dumpSettings(crate, { onWarning: warn }),
    comment: `The settings held by ${crate.device}${crate.simulated ? ', a simulated crate' : ''}.`,
  }));
  await output(held, [comment]);
}

async function importRun(source: string, options: Options): Promise<void> {
  const output = settingsOutput(options, source);
  const comments = [`The settings in the header of ${source}.`];
  const onWarning = (message: string): void => {
    warn(message);
    comments.push(message);
  };
  const imported = await settings.importSettings(source, { crate: options.crate, onWarning });
  await output(imported, comments);
}

/** Channels that change alike share a row. */
function showChanges(changes: settings.SettingsChange[], before: string, after: string): string {
  const rows = groupBy(changes, ({ slot, key, from, to }) => [slot, key, from, to]).map((group) => {
    const [{ slot, key, from, to }] = group;
    return [
      slot === SLT_SLOT ? 'SLT' : slot,
      formatRanges(group.flatMap(({ channel }) => channel ?? [])),
      key,
      String(from),
      String(to),
    ];
  });
  return table([['slot', 'channels', 'setting', before, after], ...rows]);
}
