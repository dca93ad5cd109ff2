// Follows ORCA's broadcast, or a file as it grows, from run to run.
import { statSync, type Stats } from 'node:fs';
import { open, readdir } from 'node:fs/promises';
import { join, parse } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, messageOf } from '../../common/errors.js';
import { readRunHeader, takeHeader, type RunHeader } from './header.js';
import { Input, readChunk } from './input.js';
import { isBroadcast, openSource } from './sources.js';
import { RunFile } from '../run-file.js';
import { identityOf } from './sequence.js';

export interface FollowOptions {
  /** Nothing else ends it. */
  signal: AbortSignal;
  /** Told why there is nothing to read, each time that the reason changes, and whether the source is open. */
  onWaiting?: (reason: string, connected: boolean) => void;
  /** How often a file is looked at. A source that has failed is tried again after four of these. */
  pollMs?: number;
}

const statOf = (path: string): Stats | undefined => statSync(path, { throwIfNoEntry: false });
const pause = (ms: number, signal: AbortSignal): Promise<void> => sleep(ms, undefined, { signal }).catch(() => {});

/** The file that a rolled run goes on in. Its number may have been passed over, so its header decides. */
async function findNextPart(path: string, current: string, header: RunHeader): Promise<string | undefined> {
  const { dir, name, ext } = parse(path);
  const numberOf = (file: string): number =>
    file.startsWith(name) && file.endsWith(ext) && /^_\d{4,}$/.test(file.slice(name.length, file.length - ext.length))
      ? Number(file.slice(name.length + 1, file.length - ext.length))
      : 0;
  const later = (await readdir(dir || '.')).filter((file) => numberOf(file) > numberOf(parse(current).base));
  for (const file of later.sort((a, b) => numberOf(a) - numberOf(b)).slice(0, 4)) {
    const other = await readRunHeader(join(dir, file)).catch(() => undefined);
    if (other && identityOf(other) === identityOf(header)) return join(dir, file);
  }
  return undefined;
}

/** The bytes of a file and of its later parts, as they come. They end when another file has taken its name. */
async function* growingFile(path: string, pollMs: number, signal: AbortSignal): AsyncGenerator<Buffer> {
  let file = await open(path);
  try {
    const { ino } = await file.stat();
    // A file that is written anew keeps its inode, and may have outgrown the old one by the next look.
    const opening = Buffer.alloc(1024);
    const beginsAsBefore = async (known: number): Promise<boolean> => {
      const first = await open(path);
      const now = await first.read(Buffer.alloc(known), 0, known, 0).finally(() => first.close());
      return now.buffer.equals(opening.subarray(0, known));
    };
    let [current, position, known] = [path, 0, 0];
    let header: RunHeader | undefined;
    let next: string | undefined;
    while (!signal.aborted) {
      const chunk = await readChunk(file, position);
      if (chunk.length > 0) {
        if (current === path && position < opening.length) known += chunk.copy(opening, position);
        position += chunk.length;
        yield chunk;
      } else if (next) {
        await file.close();
        [file, current, position, next] = [await open(next), next, 0, undefined];
      } else {
        header ??= await readRunHeader(path).catch(() => undefined);
        // A part is whole before the next one begins, so one more read gets all of it.
        if (header?.info && (next = await findNextPart(path, current, header))) continue;
        await pause(pollMs, signal);
        const now = statOf(path);
        if (now && (now.ino !== ino || (await file.stat()).size < position || !(await beginsAsBefore(known)))) return;
      }
    }
  } finally {
    await file.close();
  }
}

function openGrowing(path: string, pollMs: number, signal: AbortSignal): Input {
  if (!statOf(path)) throw new Error(`${path} does not exist yet.`);
  const chunks = growingFile(path, pollMs, signal);
  return new Input({ path, kind: 'growing', chunks, close: () => void chunks.return(undefined).catch(() => {}) });
}

/**
 * Gives each run of `source` as a `RunFile`, whose batches come as the run goes on. Read it to its end, or leave it,
 * before asking for the next. It waits for a source that is not there, and opens one that has failed again, so a run
 * can come a second time, from where it then stands. Damage is passed over with a warning.
 */
export async function* followRuns(source: string, options: FollowOptions): AsyncGenerator<RunFile> {
  const { signal, onWaiting, pollMs = 250 } = options;
  if (!isBroadcast(source) && statOf(source)?.isFile() === false) {
    throw new InputError(`${source} is not a plain file. Name a run file, or ORCA's broadcast as tcp://HOST:PORT.`);
  }
  let told: string | undefined;
  const wait = (reason: string, connected = false): void => {
    if (reason !== told && !signal.aborted) onWaiting?.((told = reason), connected);
  };
  while (!signal.aborted) {
    let input: Input | undefined;
    try {
      input = isBroadcast(source) ? await openSource(source, signal) : openGrowing(source, pollMs, signal);
      for (let file; !file || file.finished;) {
        if (input.window.length === 0) wait(`Waiting for a run from ${source}.`, true);
        if (!(await input.fill(8))) break;
        file = new RunFile([{ path: source, header: await takeHeader(input), stream: input }], [], options, true);
        told = undefined;
        yield file;
      }
    } catch (error) {
      // An address that is wrongly written never gets better.
      if (!input && error instanceof InputError) throw error;
      wait(messageOf(error));
      // A file that is no run file stays so until it changes.
      const before = input?.kind === 'growing' ? statOf(source)?.mtimeMs : undefined;
      while (before && !signal.aborted && statOf(source)?.mtimeMs === before) await pause(pollMs, signal);
    } finally {
      input?.close();
    }
    await pause(4 * pollMs, signal);
  }
}
