import { extname } from 'node:path';
import { Option, type Command } from 'commander';
import { InputError } from '../../common/errors.js';
import { CHANNELS, SLOTS } from '../../common/geometry.js';
import { convertToFile, convertToText, FORMATS, type Conversion, type Format } from '../../export/convert.js';
import { parseMoment, ROW_TYPES, type RowType, type Selection } from '../../export/selection.js';
import { openRunFile } from '../../runfile/run-file.js';
import { besideRunFile } from '../../common/whole-file.js';
import { integers } from '../arguments.js';
import { interruptible } from '../interrupt.js';
import { printJson, warn } from '../output.js';
import { printable } from '../printable.js';

interface Options extends Selection {
  to?: Format;
  out?: string;
  type?: RowType[];
  force?: boolean;
  json?: boolean;
}

const BY_EXTENSION: Record<string, Format> = { '.jsonl': 'jsonl', '.csv': 'csv', '.h5': 'hdf5', '.hdf5': 'hdf5' };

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

const toStandardOutput = (text: string): Promise<void> =>
  new Promise((resolve, reject) => process.stdout.write(text, (error) => (error ? reject(error) : resolve())));

function tell({ events, hitRates, histograms, settings, lost, ...result }: Conversion, out?: string): void {
  for (const message of result.warnings) warn(printable(message));
  if (lost) warn(`The run lost ${result.lostIsLowerBound ? 'at least ' : ''}${lost} events.`);
  if (result.simulated) warn('The data is simulated.');
  const counts = Object.entries({ events, 'hit rates': hitRates, histograms, 'channel settings': settings });
  const written = counts.filter(([, count]) => count > 0).map(([name, count]) => `${count} ${name}`);
  if (written.length === 0) warn('Nothing in the file matches. "fltv4 inspect" shows what it holds.');
  else if (out) console.error(`Wrote ${written.join(', ')} to ${out}`);
}

async function convert(path: string, { to, out, type, force = false, json, ...selection }: Options): Promise<void> {
  const format = to ?? BY_EXTENSION[extname(out ?? '').toLowerCase()];
  if (!format) throw new InputError(`Name the format with --to: ${FORMATS.join(', ')}.`);
  const target = out === '-' ? undefined : (out ?? (format === 'hdf5' ? besideRunFile(path, 'h5') : undefined));
  if (target === undefined && (json || format === 'hdf5')) {
    throw new InputError(
      `With ${json ? '--json' : 'HDF5'}, the rows cannot go to standard output. Name a file with --out.`,
    );
  }
  const file = await openRunFile(path);
  const options = { ...selection, format, types: type };
  if (target !== undefined) {
    const result = await interruptible((signal) => convertToFile(file, { ...options, signal }, target, force));
    tell(result, target);
    if (json) printJson({ path: target, ...result });
    return;
  }
  try {
    tell(await convertToText(file, options, toStandardOutput));
  } catch (error) {
    // The handler on standard output has said what there is to say.
    if ((error as NodeJS.ErrnoException).syscall !== 'write') throw error;
  }
}

export function define(program: Command): void {
  program
    .command('convert')
    .description('export a run file as JSON Lines, CSV or HDF5')
    .argument('<file>', 'a run file of fltv4 or of ORCA')
    .addOption(new Option('--to <format>', 'the format (default: by the extension of --out)').choices(FORMATS))
    .option('-o, --out <file>', 'where to write (default: standard output, or for HDF5 beside the run file)')
    .option('--force', 'replace the output file if it exists')
    .option('--type <list>', `only these rows: ${ROW_TYPES.join(', ')}; CSV holds one type`, rowTypes)
    .option('--crate <list>', 'only these crates', integers('A crate', 0, 15))
    .option('--slot <list>', 'only these slots, as in 3,5-7', integers('A slot', 1, SLOTS))
    .option('--channel <list>', 'only these channels', integers('A channel', 0, CHANNELS - 1))
    .option('--from <time>', 'seconds into the run, Unix seconds, or 2025-06-06T01:02:24Z', (text) =>
      parseMoment('--from', text),
    )
    .option('--until <time>', 'the first moment to leave out', (text) => parseMoment('--until', text))
    .option('--json', 'print what was written as JSON')
    .action(convert);
}
