// How `config` and `calibrate` hand over a settings file.
import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { formatSettings, type SettingsInput } from '../settings/index.js';
import { checkOutputPath } from '../common/output-path.js';
import { writeWhole } from '../common/whole-file.js';

export interface OutputOptions {
  out?: string;
  force?: boolean;
  json?: boolean;
}

export function withOutputOptions(command: Command): Command {
  return command
    .option('-o, --out <file>', 'the settings file to write (default: standard output)')
    .option('--force', 'replace the file if it exists');
}

/** For before the work, so that none is wasted. */
export function checkOutput({ out, force = false }: OutputOptions): void {
  if (out !== undefined && out !== '-') checkOutputPath(out, force);
}

/** As YAML below the comments, or as JSON if that is asked for by option or by file name. */
export async function outputSettings(
  settings: SettingsInput,
  comments: string[],
  { out, force = false, json, source }: OutputOptions & { source?: string },
): Promise<void> {
  const asJson = json || /\.json$/i.test(out ?? '');
  const text = asJson ? `${JSON.stringify(settings, null, 2)}\n` : formatSettings(settings, comments);
  if (out === undefined || out === '-') return void process.stdout.write(text);
  await writeWhole(out, { overwrite: force, source }, (draft) => writeFile(draft, text));
  console.error(`Wrote ${out}.`);
}

/** Items that have the same key, in the order in which the keys first appear. */
export function groupBy<T>(items: readonly T[], keyOf: (item: T) => unknown[]): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
