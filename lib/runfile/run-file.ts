import { isDeepStrictEqual } from 'node:util';
import { EventBatch } from './batch.js';
import { boardSheets } from './board-sheets.js';
import { Findings } from './orca/findings.js';
import {
  describeHeader,
  isHeaderRecord,
  parsePlist,
  readRunHeader,
  takeHeader,
  type RunHeader,
} from './orca/header.js';
import { Input } from './orca/input.js';
import { Sieve, type Obstacle } from './orca/record-picker.js';

/**
 * An ORCA run file. Iterating it reads it from the start, in constant memory, and holds it open only meanwhile.
 * What the other members tell is final once an iteration has reached the end.
 */
export class RunFile implements AsyncIterable<EventBatch> {
  readonly path: string;
  /** The file's first header. */
  readonly header: RunHeader;
  #findings: Findings;

  /** @internal */
  constructor(path: string, header: RunHeader) {
    this.path = path;
    this.header = header;
    this.#findings = new Findings(path);
  }

  /** What is wrong with the file itself, such as being cut short. The run's own warnings are in its batches' notes. */
  get warnings(): string[] {
    return this.#findings.warnings;
  }

  /** The records that were passed over, such as those of other devices, counted by the name of their decoder. */
  get skipped(): Record<string, number> {
    return Object.fromEntries(this.#findings.skipped);
  }

  /** Whether the run was stopped and its file closed properly. */
  get complete(): boolean {
    return this.#findings.complete;
  }

  /** Whether any of it is simulated. Files can be joined end to end, so the first header does not speak for all. */
  get simulated(): boolean {
    return this.header.simulated || this.#findings.simulated;
  }

  /** @internal */
  get subRuns(): number {
    return this.#findings.subRuns;
  }

  async *[Symbol.asyncIterator](): AsyncIterator<EventBatch> {
    const findings = (this.#findings = new Findings(this.path));
    const input = await Input.open(this.path);
    try {
      yield* readBatches(input, await takeHeader(input), findings);
    } finally {
      input.close();
    }
  }
}

/** Opens a run file of this package or of ORCA, plain or compressed with gzip, and reads its header. */
export async function openRunFile(path: string): Promise<RunFile> {
  return new RunFile(path, await readRunHeader(path));
}

async function* readBatches(input: Input, header: RunHeader, findings: Findings): AsyncGenerator<EventBatch> {
  const sieve = new Sieve(header, findings);
  while (await input.fill(4)) {
    const words = new Uint32Array(input.window.buffer, input.window.byteOffset, input.window.length >>> 2);
    const next = sieve.sift(words, input.offset);
    input.consume(4 * sieve.used);
    if (sieve.kept > 0) yield new EventBatch(words.subarray(0, sieve.kept), sieve.subRun);
    if (next instanceof Error) throw next;
    const offset = input.offset;
    if (next && !(await overcome(next, input, findings))) return findings.cutShort(offset);
    if (next?.isHeader) sieve.adopt(takeLaterHeader(input, next.words, header, findings));
  }
  if (input.window.length > 0) findings.cutShort(input.offset);
  if (!findings.complete) findings.warn('end', 'has no stop record: its run is still going, or was cut off.');
}

/** Brings the whole of a record into the window, or skips one that is not read. False if the file ends within it. */
async function overcome(record: Obstacle, input: Input, findings: Findings): Promise<boolean> {
  if (record.isHeader || record.id !== undefined) return input.fill(4 * record.words);
  const offset = input.offset;
  if (await input.skip(4 * record.words)) {
    findings.countSkipped(record.name);
    return true;
  }
  if (record.unnamed) throw findings.damage(offset, 'a record that its header does not name runs past its end');
  return false;
}

/** The header of a sub-run, or of another file that was joined to the first. */
function takeLaterHeader(input: Input, words: number, first: RunHeader, findings: Findings): RunHeader {
  const { window, offset } = input;
  const bytes = words < 2 ? 0 : first.byteOrder === 'big' ? window.readUInt32BE(4) : window.readUInt32LE(4);
  const plist = isHeaderRecord(words, bytes) && parsePlist(window.subarray(8, 8 + bytes));
  if (!plist) throw findings.damage(offset, 'a header there cannot be read');
  input.consume(4 * words);
  const header = describeHeader(input.path, plist, first.byteOrder);
  findings.simulated ||= header.simulated;
  const follows = header.part === (findings.part ?? first.part ?? 0) + 1;
  findings.part = header.part;
  if (header.runNumber !== first.runNumber || header.info?.startTime !== first.info?.startTime) {
    findings.warn('run', `holds another run from byte ${offset} on. Its losses and settings are not told apart.`);
  } else if (header.info && !follows) {
    findings.warn('part', `has files of its run missing, doubled or out of order at byte ${offset}.`);
  } else if (!isDeepStrictEqual(boardSheets(header), boardSheets(first))) {
    findings.warn('settings', `changes its settings at byte ${offset}. Only the first ones are shown and exported.`);
  }
  return header;
}
