import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { selfTest, unopened, type SelfTestReport } from '../../selftest/index.js';
import { DeviceError, InputError } from '../../common/errors.js';
import { SLOTS } from '../../common/geometry.js';
import { WholeFile } from '../../common/whole-file.js';
import { chooseDevice } from '../../open-crate.js';
import { integers } from '../arguments.js';
import { withCrate, withDeviceOptions, type DeviceOptions } from '../device.js';
import { interruptible } from '../interrupt.js';
import { printJson } from '../output.js';
import { progressBar } from '../progress-bar.js';
import { toJunit } from '../selftest-junit.js';
import { toText } from '../selftest-text.js';

interface Options extends DeviceOptions {
  slots?: number[];
  only?: string[];
  json?: boolean;
  junit?: string | true;
  force?: boolean;
}

export function define(program: Command): void {
  withDeviceOptions(program.command('selftest'))
    .description('check the SLT and every board, and try the facts that the driver only infers')
    .option(
      '--slots <list>',
      'the slots that must hold a board, such as 1-4,7 (default: every board found)',
      integers('A slot', 1, SLOTS),
    )
    .option('--only <names>', 'these checks and facts, or "checks" or "facts"', (text) =>
      text.toLowerCase().split(/[,\s]+/),
    )
    .option('--json', 'print the report as JSON')
    .option('--junit [file]', 'write JUnit XML to the file, or print it in place of the table')
    .option('--force', 'replace the JUnit file if it exists')
    .action((options: Options) => interruptible((signal) => run(options, signal)));
}

async function run(options: Options, signal: AbortSignal): Promise<void> {
  const { json, junit, force: overwrite = false } = options;
  if (json && junit === true) throw new InputError('Only one of --json and --junit can print. Give --junit a file.');
  const file = typeof junit === 'string' ? new WholeFile(junit, { overwrite }) : undefined;
  const report = await test(options, signal);
  if (json) printJson(report);
  else console.log(junit === true ? toJunit(report).trimEnd() : toText(report));
  await file?.write((draft) => writeFile(draft, toJunit(report)));
  if (!report.passed) process.exitCode = 1;
}

async function test({ slots, only, ...options }: Options, signal: AbortSignal): Promise<SelfTestReport> {
  const device = chooseDevice(options.device);
  const bar = progressBar('{bar} {name}');
  let opened = false;
  try {
    return await withCrate({ ...options, device }, {}, (crate) => {
      opened = true;
      return selfTest(crate, {
        slots,
        only,
        signal,
        onProgress: ({ name, done, total }) =>
          done === 0 ? bar.start(total, 0, { name }) : bar.update(done, { name }),
      });
    });
  } catch (error) {
    // A job that collects reports must get one for a crate that is off, too.
    if (opened || !(error instanceof DeviceError)) throw error;
    return unopened(device, error);
  } finally {
    bar.stop();
  }
}
