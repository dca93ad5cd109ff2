// Opens the files of a run, and puts them in their order.
import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { InputError } from '../../common/errors.js';
import { modeOf } from '../../common/run.js';
import { safeText } from '../../common/safe-text.js';
import { compareFiles } from './compare.js';
import { seekRecord } from './damage.js';
import { SALVAGE_CURE } from './findings.js';
import { DamagedHeader, MAX_HEADER_BYTES, parseHeader, placeOf, takeHeader, textOf, type RunHeader } from './header.js';
import { standInText } from '../orca/header-text.js';
import type { Input } from './input.js';
import { Layout } from './layout.js';
import { DataId } from '../orca/records.js';
import { RUN_WORDS } from '../orca/run-records.js';
import { isBroadcast, openSource } from './sources.js';
import { identityOf } from './sequence.js';

export interface Part {
  path: string;
  /** Only the first part and streams keep theirs, as a run may have thousands of files. */
  header?: RunHeader;
  /** For what can be read only once: it stands behind the header. */
  stream?: Input;
}

/** What is said of the files as they were named, before any is read. */
export interface Remark {
  path: string;
  message: string;
  isFlaw: boolean;
}

/** This package's ids never change, so its records can be read without their header, though not its settings. */
async function standIn(input: Input, damage: DamagedHeader, salvage: boolean): Promise<RunHeader> {
  await input.fill(MAX_HEADER_BYTES);
  if (!['Fltv4DecoderForNote', '{"type":"status","crate":'].some((sign) => input.window.includes(sign))) {
    throw new InputError(`${damage.message} Name a file that a run wrote, or use another copy.`);
  }
  if (!salvage) throw new InputError(`${damage.message} ${SALVAGE_CURE}`);
  const simulated = input.window.includes('"simulated":true');
  const headerOf = (runNumber: number, startTime: number): RunHeader =>
    parseHeader(input.path, Buffer.from(standInText(runNumber, startTime, simulated)), 'little');
  const layout = new Layout(headerOf(0, 0));
  await seekRecord(input, layout, 1);
  const word = (i: number): number => layout.word(input.window, 4 * i);
  const isStart = word(0) === (DataId.run | RUN_WORDS) && (word(1) & 1) === 1;
  return isStart ? headerOf(word(2), word(3)) : headerOf(0, 0);
}

/** Opens a source, and leaves it at its first record. */
export async function openPart(
  name: string,
  { salvage = false, signal }: { salvage?: boolean; signal?: AbortSignal },
  remarks: Remark[] = [],
): Promise<[Input, RunHeader]> {
  const input = await openSource(name, signal);
  try {
    return [input, await takeHeader(input)];
  } catch (error) {
    try {
      if (input.kind === 'broadcast' && input.window.length === 0) input.brokenOff ??= 'closed the link';
      if (input.brokenOff) throw new InputError(`${input.path} ${input.brokenOff}, before a run's header had come.`);
      if (!(error instanceof DamagedHeader)) throw error;
      const header = await standIn(input, error, salvage);
      remarks.push({ path: input.path, message: 'has a damaged header, so its settings are not known.', isFlaw: true });
      return [input, header];
    } catch (failure) {
      input.close();
      throw failure;
    }
  }
}

interface NamedPart extends Part {
  run: string;
  boards: string;
  rank: number;
  /** The same for copies. ORCA's files have no part numbers. */
  key: string;
}

function describePart(input: Input, header: RunHeader): NamedPart {
  const { path } = input;
  const stream = input.kind === 'file' ? undefined : input;
  const key =
    header.part ?? (stream ? path : createHash('sha1').update(textOf(header)).digest('hex') + statSync(path).size);
  return {
    path,
    header,
    stream,
    run: identityOf(header),
    boards: boardsOf(header),
    rank: header.part ?? placeOf(header).subRun,
    key: String(key),
  };
}

/** Runs on the virtual clock all have one number and time, but what a run cannot change may tell them apart. */
function boardsOf({ info }: RunHeader): string {
  const crates = info?.crates.map((setup) => {
    const boards = setup.settings.boards.map((board) => `slot ${board.slot} (${modeOf(setup, board)})`);
    return ` on ${setup.device} with ${boards.join(', ')}`;
  });
  return crates?.join(' and') ?? '';
}

const notOneRun = (why: string): InputError =>
  new InputError(safeText(`These are not the files of one run: ${why}. Name those of one run only.`));

async function putInOrder(parts: NamedPart[], remarks: Remark[]): Promise<Part[]> {
  const first = parts[0]!;
  const foreign = parts.filter(({ run, boards }) => run !== first.run || boards !== first.boards);
  if (foreign.length > 0) {
    const alike = foreign.some(({ run }) => run === first.run);
    const named = [first, ...foreign.slice(0, 5)].map(
      ({ path, run, boards }) => `${path} is ${run}${alike ? boards : ''}`,
    );
    throw notOneRun(named.join('; '));
  }
  const kept = new Map<string, Part>();
  for (const part of parts.toSorted((a, b) => a.rank - b.rank)) {
    const other = kept.get(part.key);
    kept.set(part.key, other ? await dropCopy(other, part, remarks) : part);
  }
  return [...kept.values()];
}

/** Of two files for one place in a run, gives the one that holds all of both. */
async function dropCopy(one: Part, other: Part, remarks: Remark[]): Promise<Part> {
  const isPiped = one.stream ?? other.stream;
  const longer = isPiped ? undefined : await compareFiles(one.path, other.path);
  if (longer === undefined) {
    const why = isPiped ? 'a pipe cannot be compared' : 'they differ';
    throw notOneRun(`${one.path} and ${other.path} have the same run number, start and part number, but ${why}`);
  }
  const [kept, copy] = longer < 0 ? [{ ...other, header: one.header }, one] : [one, other];
  const message = `is a copy of ${longer === 0 ? '' : 'the beginning of '}${kept.path}, and was left out.`;
  remarks.push({ path: copy.path, message, isFlaw: false });
  return kept;
}

export async function openParts(
  names: readonly string[],
  options: { salvage?: boolean; signal?: AbortSignal },
): Promise<{ parts: Part[]; remarks: Remark[] }> {
  if (names.length > 1 && (names.some(isBroadcast) || names.indexOf('-') !== names.lastIndexOf('-'))) {
    throw new InputError('A broadcast is read by itself, and standard input only once. Name no more.');
  }
  const parts: NamedPart[] = [];
  const remarks: Remark[] = [];
  // Without its header, nothing says where among others a file belongs.
  const salvage = options.salvage && names.length === 1;
  let first: NamedPart | undefined;
  try {
    for (const [i, name] of names.entries()) {
      try {
        const [input, header] = await openPart(name, { ...options, salvage }, remarks);
        if (input.kind === 'file') input.close();
        const part = describePart(input, header);
        parts.push(part);
        const later = first && part.rank >= first.rank ? part : first;
        if (later !== part) first = part;
        if (later && !later.stream) later.header = undefined;
      } catch (error) {
        const others = parts.length > 0 || i < names.length - 1;
        if (!options.salvage || !others || !(error instanceof InputError)) throw error;
        remarks.push({
          path: name,
          message: 'has no header that can be read, and was left out. Try it by itself.',
          isFlaw: true,
        });
      }
    }
    return { parts: await putInOrder(parts, remarks), remarks };
  } catch (error) {
    for (const { stream } of parts) stream?.close();
    throw error;
  }
}
