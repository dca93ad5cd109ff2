// The files of a run that rolls over: `run.orca`, `run_0001.orca` and so on.
import { closeSync, openSync, readdirSync, readSync, rmSync, statSync } from 'node:fs';
import { parse } from 'node:path';
import { causeOf } from '../../common/output-path.js';
import type { Folder } from './disk/folder.js';
import { OWN_KEY } from '../orca/dictionary.js';
import { LENGTH_MASK } from '../orca/records.js';

export interface PartOfRun {
  runNumber: number;
  startTime: number;
  crates: string;
  part: number;
}

export function partName(first: string, suffix: number): string {
  const { name, ext } = parse(first);
  return `${name}_${String(suffix).padStart(4, '0')}${ext}`;
}

/** The names in a folder that later parts could have. */
export function laterNames(folder: Folder, first: string): string[] {
  const { name, ext } = parse(first);
  const isLater = (other: string): boolean =>
    other.startsWith(name) &&
    other.endsWith(ext) &&
    /^_\d{4,}$/.test(other.slice(name.length, -ext.length || undefined));
  return readdirSync(folder.at('.')).filter(isLater).sort();
}

function readHeaderText(path: string): string {
  if (!statSync(path).isFile()) return '';
  const fd = openSync(path, 'r');
  try {
    const word0 = new Uint32Array(1);
    readSync(fd, word0);
    const text = Buffer.alloc(word0[0]! <= LENGTH_MASK ? 4 * word0[0]! : 0);
    return text.toString('latin1', 0, readSync(fd, text, 0, text.length, 0));
  } finally {
    closeSync(fd);
  }
}

/** Undefined unless this package wrote the file. A run may have thousands of parts, so the XML is only searched. */
export function identify(path: string): PartOfRun | undefined {
  try {
    const text = readHeaderText(path);
    const all = (key: string): number[] =>
      [...text.matchAll(new RegExp(`<key>${key}</key>\\s*<integer>(\\d+)<`, 'g'))].map((match) => Number(match[1]));
    const [runNumber, startTime, part] = ['RunNumber', 'startTime', 'Part'].map((key) => all(key)[0]);
    if (runNumber === undefined || startTime === undefined || part === undefined) return undefined;
    const crates = all('CrateNumber').join();
    return text.includes(`<key>${OWN_KEY}</key>`) ? { runNumber, startTime, crates, part } : undefined;
  } catch {
    return undefined;
  }
}

/** The names of the later parts of the run in `first`, as their headers show them to be. */
export function findLaterParts(folder: Folder, first: string): string[] {
  const run = identify(folder.at(first));
  if (run?.part !== 0) return [];
  return laterNames(folder, first).filter((name) => {
    const { runNumber, startTime, crates, part } = identify(folder.at(name)) ?? {};
    return part !== 0 && runNumber === run.runNumber && startTime === run.startTime && crates === run.crates;
  });
}

export function listFiles(folder: Folder, names: string[]): string {
  return names.map((name) => folder.show(name)).join(', ');
}

export function removeParts(folder: Folder, names: string[], warn: (message: string) => void): void {
  const removed = names.filter((name) => {
    try {
      rmSync(folder.at(name));
      return true;
    } catch (error) {
      warn(`Cannot remove ${folder.show(name)}, a part of the replaced run: ${causeOf(error)}.`);
      return false;
    }
  });
  if (removed.length > 0) warn(`Removed the other parts of the replaced run: ${listFiles(folder, removed)}.`);
}
