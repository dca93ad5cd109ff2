// Opens the files of a run, and puts them in their order.
import { statSync } from 'node:fs';
import { InputError } from '../common/errors.js';
import { seekRecord } from './orca/damage.js';
import { SALVAGE_CURE } from './orca/findings.js';
import {
  DamagedHeader,
  MAX_HEADER_BYTES,
  parseHeader,
  placeOf,
  takeHeader,
  textOf,
  type RunHeader,
} from './orca/header.js';
import { bareHeaderText } from './orca/header-text.js';
import type { Input } from './orca/input.js';
import { Layout } from './orca/layout.js';
import { isBroadcast, openSource } from './orca/sources.js';
import { identityOf } from './sequence.js';

export interface Part {
  path: string;
  header: RunHeader;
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
  const header = parseHeader(input.path, Buffer.from(bareHeaderText()), 'little');
  header.simulated = input.window.includes('"simulated":true');
  await seekRecord(input, new Layout(header), 1);
  return header;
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

function isCopy(a: Part, b: Part): boolean {
  if (a.header.part !== undefined) return a.header.part === b.header.part;
  if (a.stream || b.stream || textOf(a.header) !== textOf(b.header)) return false;
  return statSync(a.path).size === statSync(b.path).size;
}

function putInOrder(parts: Part[], remarks: Remark[]): Part[] {
  const [first] = parts as [Part];
  const foreign = parts.filter(({ header }) => identityOf(header) !== identityOf(first.header));
  if (foreign.length > 0) {
    const named = [first, ...foreign.slice(0, 5)].map(({ path, header }) => `${path} is ${identityOf(header)}`);
    throw new InputError(`These are not the files of one run: ${named.join('; ')}. Name those of one run only.`);
  }
  const rank = ({ header }: Part): number => header.part ?? placeOf(header).subRun;
  const kept: Part[] = [];
  for (const part of parts.toSorted((a, b) => rank(a) - rank(b))) {
    const before = kept.at(-1);
    if (!before || !isCopy(before, part)) kept.push(part);
    else {
      part.stream?.close();
      remarks.push({ path: part.path, message: `doubles ${before.path}, and was left out.`, isFlaw: false });
    }
  }
  return kept;
}

export async function openParts(
  names: readonly string[],
  options: { salvage?: boolean; signal?: AbortSignal },
): Promise<{ parts: Part[]; remarks: Remark[] }> {
  if (names.length > 1 && (names.some(isBroadcast) || names.indexOf('-') !== names.lastIndexOf('-'))) {
    throw new InputError('A broadcast is read by itself, and standard input only once. Name no more.');
  }
  const parts: Part[] = [];
  const remarks: Remark[] = [];
  try {
    for (const [i, name] of names.entries()) {
      try {
        // Without its header, nothing says where among the others a file belongs.
        const [input, header] = await openPart(
          name,
          { ...options, salvage: options.salvage && names.length === 1 },
          remarks,
        );
        if (input.kind === 'file') input.close();
        parts.push({ path: input.path, header, stream: input.kind === 'file' ? undefined : input });
      } catch (error) {
        const others = parts.length > 0 || i < names.length - 1;
        if (!options.salvage || !others || !(error instanceof InputError)) throw error;
        remarks.push({ path: name, message: 'has no header that can be read, and was left out.', isFlaw: true });
      }
    }
    return { parts: putInOrder(parts, remarks), remarks };
  } catch (error) {
    for (const { stream } of parts) stream?.close();
    throw error;
  }
}
