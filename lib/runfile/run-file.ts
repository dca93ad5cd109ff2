import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../common/errors.js';
import type { RunAccount } from './account.js';
import type { EventBatch } from './batch.js';
import type { RunHeader } from './read/header.js';
import { isBroadcast } from './read/sources.js';
import { inTimeOrder } from './order/in-time-order.js';
import { openPart, openParts, type Part, type Remark } from './read/parts.js';
import { Reading } from './read/reading.js';

export interface OpenRunFileOptions {
  /** Go on at the next whole record after damage, with a warning, rather than throw. */
  salvage?: boolean;
  /** Give the events in time order across boards and crates. */
  ordered?: boolean;
  /** Ends a pipe or a broadcast where it stands. */
  signal?: AbortSignal;
}

const OPTIONS: string[] = ['salvage', 'ordered', 'signal'] satisfies (keyof OpenRunFileOptions)[];

/**
 * A run in ORCA's format. Iterating it reads it from the start, in constant memory, and holds a file open only
 * meanwhile. What the other members tell is final once an iteration has reached the end.
 */
export class RunFile implements AsyncIterable<EventBatch> {
  /** The first of `paths`. */
  readonly path: string;
  /** Its files, in the order of the run. */
  readonly paths: readonly string[];
  /** The first header. */
  readonly header: RunHeader;
  readonly #parts: Part[];
  readonly #remarks: Remark[];
  readonly #options: OpenRunFileOptions;
  /** Whoever follows a source from run to run keeps it open. */
  readonly #borrowed: boolean;
  #reading: Reading;
  #used = false;

  /** @internal */
  constructor(parts: Part[], remarks: Remark[], options: OpenRunFileOptions, borrowed = false) {
    this.paths = parts.map(({ path }) => path);
    this.path = parts[0]!.path;
    this.header = parts[0]!.header!;
    this.#parts = parts;
    this.#remarks = remarks;
    this.#options = options;
    this.#borrowed = borrowed;
    this.#reading = this.#begin();
  }

  /** What is wrong with the files, such as a missing part. The run's own warnings are in its batches' notes. */
  get warnings(): string[] {
    return this.#reading.findings.warnings;
  }

  /** The records that were passed over, such as those of other devices, counted by the name of their decoder. */
  get skipped(): Record<string, number> {
    return Object.fromEntries(this.#reading.findings.skipped);
  }

  /** Whether this is the whole run, from its start to its stop, with all that its summary counts and no damage. */
  get complete(): boolean {
    return this.finished && !this.#reading.findings.flawed;
  }

  /** Whether any of it is simulated. Files can be joined end to end, so the first header does not speak for all. */
  get simulated(): boolean {
    return this.header.simulated || this.#reading.simulated;
  }

  /** @internal The account of what the latest iteration has read. */
  get account(): RunAccount {
    return this.#reading.account;
  }

  /** @internal */
  get isStream(): boolean {
    return this.#parts[0]!.stream !== undefined;
  }

  /** @internal Whether that iteration has reached the end. */
  get finished(): boolean {
    return this.#reading.finished;
  }

  [Symbol.asyncIterator](): AsyncIterator<EventBatch> {
    const warn = (late: number): void =>
      this.#reading.findings.warn('late', `has events that came too late to be put in time order: ${late}.`, this.path);
    return this.#options.ordered ? inTimeOrder(this.#batches(), warn) : this.#batches();
  }

  /** Lets go of a pipe or a broadcast that will not be read. A loop does so by itself, and a file needs none. */
  close(): void {
    if (!this.#borrowed) for (const { stream } of this.#parts) stream?.close();
  }

  async *#batches(): AsyncGenerator<EventBatch> {
    const once = this.#parts.find(({ stream }) => stream);
    if (once && this.#used) throw new InputError(`${once.path} can be read only once. Save it as a file first.`);
    const reading = this.#used ? (this.#reading = this.#begin()) : this.#reading;
    this.#used = true;
    try {
      for (const { path, header: first, stream } of this.#parts) {
        const [input, header] = stream ? [stream, first!] : await openPart(path, this.#options);
        try {
          yield* reading.read(input, header);
        } finally {
          if (!stream) input.close();
        }
      }
      reading.finish();
    } finally {
      this.close();
    }
  }

  #begin(): Reading {
    const reading = new Reading(this.path, this.header, this.#options.salvage ?? false);
    for (const { path, message, isFlaw } of this.#remarks)
      reading.findings[isFlaw ? 'flaw' : 'warn']('named', message, path);
    return reading;
  }
}

/**
 * Opens a run of this package or of ORCA, and reads its header. It may be a file, the files of a run in any order, a
 * pipe, `-` for standard input, or ORCA's broadcast as `tcp://HOST:PORT`. All but the last may be compressed with gzip.
 */
export async function openRunFile(
  path: string | readonly string[],
  options: OpenRunFileOptions = {},
): Promise<RunFile> {
  const names = [path].flat();
  if (names.length === 0 || names.some((name) => typeof name !== 'string' && !((name as unknown) instanceof URL))) {
    throw new InputError('Name a run file, or give a list of the files of one run.');
  }
  const unknown = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (unknown) throw new InputError(`openRunFile has no option "${unknown}". It has: ${OPTIONS.join(', ')}.`);
  if (![undefined, true, false].includes(options.ordered)) throw new InputError('ordered must be true or false.');
  const { parts, remarks } = await openParts(names.map(pathOf), options);
  return new RunFile(parts, remarks, options);
}

/** A file's warnings without its folder, for where they are kept. */
export function shortWarnings({ warnings, paths }: RunFile): string[] {
  return warnings.map((text) => {
    const path = paths.find((name) => text.startsWith(`${name} `)) ?? '';
    return (isBroadcast(path) ? path : basename(path)) + text.slice(path.length);
  });
}

/** Node's own functions take a file's URL for its path, so programs give one here too. */
function pathOf(name: string | URL): string {
  return typeof name === 'string' ? name : name.protocol === 'file:' ? fileURLToPath(name) : name.href;
}
