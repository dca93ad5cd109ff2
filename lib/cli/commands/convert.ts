import { extname } from 'node:path';
import { Option, type Command } from 'commander';
import { InputError } from '../../common/errors.js';
import { CHANNELS, SLOTS } from '../../common/geometry.js';
import { convertToFile, convertToText, FORMATS, type Conversion, type Format } from '../../export/convert.js';
import { parseMoment } from '../../export/moment.js';
import { ROW_TYPES, type RowType, type Selection } from '../../export/selection.js';
import type { RunFile } from '../../runfile/run-file.js';
import { integers } from '../arguments.js';
import { figure } from '../inspection-text.js';
import { printJson, warn } from '../output.js';
import { outputBeside, withInputOptions, withRunFile, type InputOptions } from '../run-input.js';

interface Options extends Selection, InputOptions {
  to?: Format;
  out?: string;
  type?: RowType[];
  force?: boolean;
  json?: boolean;
}

const BY_EXTENSION: Record<string, Format> = {
  '.jsonl': 'jsonl',
  '.csv': 'csv',
  '.h5': 'hdf5',
  '.hdf5': 'hdf5',
  '.orca': 'orca',
};

function rowTypes(text: string, earlier: RowType[] = []): RowType[] {
  const named = text.split(',').map((name) => {
    const type = ROW_TYPES.find((known) =>
      [known, `${known}s`].some((s) => s.toLowerCase() === name.trim().toLowerCase()),
    );
    if (!type) throw new InputError(`--type must be one of ${ROW_TYPES.join(', ')}, not ${JSON.stringify(name)}.`);
    return type;
  });
  return [...new Set([...earlier, ...named])];
}

const toStandardOutput = (text: string | Uint8Array): Promise<void> =>
  new Promise((resolve, reject) => process.stdout.write(text, (error) => (error ? reject(error) : resolve())));

function tell(
  { events, hitRates, histograms, settings, lost, liveSeconds, ...result }: Conversion,
  out?: string,
): void {
  for (const message of result.warnings) warn(message);
  if (lost) warn(`The run lost ${result.lostIsLowerBound ? 'at least ' : ''}${lost} events.`);
  else if (lost === 0 && result.lostIsLowerBound) warn('No losses were counted, but events may be missing.');
  if (result.simulated) warn('The data is simulated.');
  const counts = Object.entries({ events, 'hit rates': hitRates, histograms, 'channel settings': settings });
  const written = counts.filter(([, count]) => count > 0).map(([name, count]) => `${count} ${name}`);
  if (written.length === 0) warn('Nothing in the file matches. "fltv4 inspect" shows what it holds.');
  else if (out)
    console.error(
      `Wrote ${written.join(', ')} to ${out}${liveSeconds === null ? '' : `, of ${figure(liveSeconds)} s live time`}`,
    );
}

async function convert(names: string[], options: Options): Promise<void> {
  const { to, out, type, force = false, json } = options;
  const format = to ?? BY_EXTENSION[extname(out ?? '').toLowerCase()];
  if (!format) throw new InputError(`Name the format with --to: ${FORMATS.join(', ')}.`);
  const toFile = out === undefined ? format === 'hdf5' : out !== '-';
  if (!toFile && (json || format === 'hdf5')) {
    throw new InputError(
      `With ${json ? '--json' : 'HDF5'}, the rows cannot go to standard output. Name a file with --out.`,
    );
  }
  if (!toFile && format === 'orca' && process.stdout.isTTY) {
    throw new InputError('A run file is not for a terminal. Name a file with --out.');
  }
  const write = async (file: RunFile, signal?: AbortSignal): Promise<void> => {
    const conversion = { ...options, format, types: type, signal };
    if (!toFile) return tell(await convertToText(file, conversion, toStandardOutput));
    const path = out ?? outputBeside(file, 'h5');
    const result = await convertToFile(file, conversion, path, force);
    tell(result, path);
    if (json) printJson({ path, ...result });
  };
  try {
    await withRunFile(names, { ...options, writesFile: toFile }, write);
  } catch (error) {
    // The handler on standard output has said what there is to say.
    if ((error as NodeJS.ErrnoException).syscall !== 'write') throw error;
  }
}

export function define(program: Command): void {
  withInputOptions(program.command('convert'))
    .description('export a run as JSON Lines, CSV, HDF5 or one clean run file')
    .addOption(new Option('--to <format>', 'the format (default: by the extension of --out)').choices(FORMATS))
    .option('-o, --out <file>', 'where to write (default: standard output, or for HDF5 beside the run file)')
    .option('--force', 'replace the output file if it exists')
    .option('--type <list>', `only these rows: ${ROW_TYPES.join(', ')}; CSV holds one type`, rowTypes)
    .option('--crate <list>', 'only these crates', integers('A crate', 0, 15))
    .option('--slot <list>', 'only these slots, as in 3,5-7', integers('A slot', 1, SLOTS))
    .option('--channel <list>', 'only these channels', integers('A channel', 0, CHANNELS - 1))
    .option('--segment <list>', 'only the channels of these pixels', integers('A segment', 0, 32_767))
    .option('--sub-run <list>', 'only these sub-runs, without the time between them', integers('A sub-run', 0, 65_535))
    .option('--from <time>', 'seconds into the run, Unix seconds, or 2025-06-06T01:02:24Z', (text) =>
      parseMoment('--from', text),
    )
    .option('--until <time>', 'the first moment to leave out', (text) => parseMoment('--until', text))
    .option('--json', 'print what was written as JSON')
    .action(convert);
}
