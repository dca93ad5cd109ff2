import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { writeWhole } from '../../common/whole-file.js';
import type { RunFile } from '../../runfile/run-file.js';
import { renderPage } from '../../web/html.js';
import { gatherReport } from '../../web/report.js';
import { printJson, warn } from '../output.js';
import { outputBeside, withInputOptions, withRunFile, type InputOptions } from '../run-input.js';

interface Options extends InputOptions {
  out?: string;
  force?: boolean;
  json?: boolean;
}

async function report(file: RunFile, options: Options, signal?: AbortSignal): Promise<void> {
  const { out = outputBeside(file, 'html'), force = false, json } = options;
  await writeWhole(out, { overwrite: force, source: file.paths, signal }, async (draft) =>
    writeFile(draft, renderPage(await gatherReport(file, signal))),
  );
  const { simulated, complete, warnings } = file;
  for (const message of warnings) warn(message);
  if (json) printJson({ path: out, simulated, complete, warnings });
  else console.log(out);
}

export function define(program: Command): void {
  withInputOptions(program.command('report'))
    .description("write a run's spectra, rates, traces, settings and losses as one HTML page")
    .option('-o, --out <file>', 'where to write (default: beside the run file)')
    .option('--force', 'replace the page if it exists')
    .option('--json', 'print JSON')
    .action((names: string[], options: Options) =>
      withRunFile(names, { ...options, writesFile: true }, (file, signal) => report(file, options, signal)),
    );
}
