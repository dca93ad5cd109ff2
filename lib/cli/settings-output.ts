// How `config` and `calibrate` hand over a settings file.
import { writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { withThresholdsInCounts } from '../settings/write/compact.js';
import { formatSettings, type SettingsInput } from '../settings/index.js';
import { safeJson, safeText } from '../common/safe-text.js';
import { WholeFile } from '../common/whole-file.js';
import { interruptible } from './interrupt.js';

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

/**
 * Call it before the work, so that none is wasted. The function returned writes YAML below the comments, or JSON if
 * that is asked for by option or by file name. `inCounts` is for the thresholds of YAML that a person will edit.
 */
export function settingsOutput(
  { out, force = false, json, inCounts }: OutputOptions & { inCounts?: boolean },
  source?: string | readonly string[],
): (settings: SettingsInput, comments: string[]) => Promise<void> {
  const file = out === undefined || out === '-' ? undefined : new WholeFile(out, { overwrite: force, source });
  return async (settings, comments) => {
    const asJson = json || /\.json$/i.test(out ?? '');
    const text = asJson
      ? `${safeJson(JSON.stringify(settings, null, 2))}\n`
      : formatSettings(inCounts ? withThresholdsInCounts(settings) : settings, comments.map(safeText));
    if (!file) return void process.stdout.write(text);
    await interruptible((signal) => file.write((draft) => writeFile(draft, text), signal));
    console.error(`Wrote ${out}.`);
  };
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
