import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { openRunFile } from '../../runfile/run-file.js';
import { besideRunFile, writeWhole } from '../../common/whole-file.js';
import { renderPage } from '../../web/html.js';
import { gatherReport } from '../../web/report.js';
import { interruptible } from '../interrupt.js';
import { printJson, warn } from '../output.js';

interface Options {
  out?: string;
  force?: boolean;
  json?: boolean;
}

async function report(
  path: string,
  { out = besideRunFile(path, 'html'), force = false, json }: Options,
): Promise<void> {
  const file = await openRunFile(path);
  await interruptible((signal) =>
    writeWhole(out, { overwrite: force, source: path, signal }, async (draft) =>
      writeFile(draft, renderPage(await gatherReport(file, signal))),
    ),
  );
  for (const message of file.warnings) warn(message);
  if (json) printJson({ path: out, simulated: file.simulated, warnings: file.warnings });
  else console.log(out);
}

export function define(program: Command): void {
  program
    .command('report')
    .description("write a run's spectra, rates, traces, settings and losses as one HTML page")
    .argument('<file>', 'a run file of fltv4 or of ORCA')
    .option('-o, --out <file>', 'where to write (default: beside the run file)')
    .option('--force', 'replace the page if it exists')
    .option('--json', 'print JSON')
    .action(report);
}
