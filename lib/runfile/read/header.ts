// Reads the header of a run file.
import { gunzipSync } from 'node:zlib';
import { InputError } from '../../common/errors.js';
import type { RunInfo } from '../../common/run.js';
import { FORMAT_VERSION, OWN_KEY } from '../orca/dictionary.js';
import type { Input } from './input.js';
import { asDict, asDicts, asInteger, parsePlist, type PlistDict } from '../orca/plist.js';
import { LENGTH_MASK } from '../orca/records.js';
import { openPlainFile } from './sources.js';
import { storedRunInfo, storedValues } from '../orca/stored-shapes.js';

export interface RunHeader {
  /** The whole header as plain data. It comes from the file, so check each value before use. */
  plist: PlistDict;
  byteOrder: 'little' | 'big';
  runNumber?: number;
  /** Unix seconds. */
  startTime?: number;
  /** Whether any of the data comes from the software crate. */
  simulated: boolean;
  /** The devices, firmware and complete settings. Only files written by this package have them. */
  info?: RunInfo;
  /** In a file of this package, how many files of its run came before it. */
  part?: number;
}

/** Where a run stands. */
export interface Place {
  subRun: number;
  betweenSubRuns: boolean;
  /** What a header says of the sub-run, for a file that begins within it. */
  began?: { second?: number; values?: Record<string, unknown> };
}

export const MAX_HEADER_BYTES = 4 * LENGTH_MASK;
const MAX_INFO_BYTES = 8 << 20;
const UNFRAMED_END = '</plist>\n';

/** A header that cannot be read, as opposed to a file that cannot. */
export class DamagedHeader extends InputError {}

const texts = new WeakMap<RunHeader, string>();

/** Whether a record's first two words are a header's: its length, and that of its text, padded by 0 to 4 bytes. */
export function isHeaderRecord(word0: number, word1: number): boolean {
  const padding = 4 * (word0 - 2) - word1;
  return word0 <= LENGTH_MASK && word1 > 0 && padding >= 0 && padding <= 4;
}

function runControlOf(plist: PlistDict): PlistDict {
  return asDict(asDicts(asDict(plist.ObjectInfo).DataChain).find((link) => 'Run Control' in link)?.['Run Control']);
}

function readRunInfo(path: string, own: PlistDict): RunInfo {
  const version = asInteger(own.FormatVersion) ?? 0;
  if (version > FORMAT_VERSION) {
    throw new InputError(`${path} has format version ${version}, which is too new for this release. Update fltv4.`);
  }
  try {
    const unpack = (packed: string): Buffer =>
      gunzipSync(Buffer.from(packed, 'base64'), { maxOutputLength: MAX_INFO_BYTES });
    const json = typeof own.RunInfo === 'string' ? own.RunInfo : unpack(own.RunInfoGzip as string).toString();
    return storedRunInfo.parse(JSON.parse(json));
  } catch {
    throw new DamagedHeader(`The settings in the header of ${path} are damaged.`);
  }
}

function describeHeader(path: string, plist: PlistDict, byteOrder: RunHeader['byteOrder']): RunHeader {
  const control = runControlOf(plist);
  const header = { plist, byteOrder, runNumber: asInteger(control.RunNumber), startTime: asInteger(control.startTime) };
  if (!(OWN_KEY in plist)) return { ...header, simulated: false };
  const own = asDict(plist[OWN_KEY]);
  const info = readRunInfo(path, own);
  const simulated = own.Simulated === true || info.crates.some((crate) => crate.simulated);
  return { ...header, simulated, info, part: asInteger(own.Part) };
}

/** The header at a file's start, or at a sub-run's. */
export function parseHeader(path: string, text: Buffer, byteOrder: RunHeader['byteOrder']): RunHeader {
  const plist = parsePlist(text);
  if (!plist) throw new DamagedHeader(`${path} is damaged or not an ORCA run file: its header cannot be read.`);
  const header = describeHeader(path, plist, byteOrder);
  texts.set(header, text.toString('latin1'));
  return header;
}

/** A header's XML as it was stored, a character for each byte. */
export function textOf(header: RunHeader): string {
  return texts.get(header)!;
}

/** Where a header says that its run stands. */
export function placeOf({ plist }: RunHeader): Place {
  const own = asDict(plist[OWN_KEY]);
  const began: Place['began'] = { second: asInteger(own.SubRunSecond) };
  try {
    if (typeof own.SubRunValues === 'string') began.values = storedValues.parse(JSON.parse(own.SubRunValues));
  } catch {
    // The note that began the sub-run has them too.
  }
  const subRun = (asInteger(runControlOf(plist).SubRunNumber) ?? 0) & 0xffff;
  return { subRun, betweenSubRuns: own.BetweenSubRuns === true, began };
}

function notARunFile({ path, window }: Input): InputError {
  if (window.length === 0)
    return new InputError(`${path} is empty, so it is no ORCA run file. Name one that holds a run.`);
  if (window.toString('latin1', 0, 6) === 'bplist') {
    return new InputError(
      `${path} looks like an ORCA experiment document, not a run file. Name a file that a run wrote.`,
    );
  }
  return new DamagedHeader(`${path} is not an ORCA run file: it does not begin with a header.`);
}

/** Reads the header at the start of `input`, and leaves that at the first record. It waits for no more than that. */
export async function takeHeader(input: Input): Promise<RunHeader> {
  const take = (from: number, to: number, size: number, byteOrder: RunHeader['byteOrder']): RunHeader => {
    const header = parseHeader(input.path, input.window.subarray(from, to), byteOrder);
    input.consume(size);
    return header;
  };
  if (!(await input.fill(8))) throw notARunFile(input);
  if (input.window.toString('latin1', 0, 5) === '<?xml') {
    // Before ORCA 6, the text had no frame, and the records were big-endian.
    await input.fill(MAX_HEADER_BYTES);
    const end = input.window.subarray(0, MAX_HEADER_BYTES).indexOf(UNFRAMED_END) + UNFRAMED_END.length;
    if (end < UNFRAMED_END.length) throw notARunFile(input);
    return take(0, end, end, 'big');
  }
  const { window } = input;
  const little = isHeaderRecord(window.readUInt32LE(0), window.readUInt32LE(4));
  const word = (at: number): number => (little ? window.readUInt32LE(at) : window.readUInt32BE(at));
  if (!isHeaderRecord(word(0), word(4))) throw notARunFile(input);
  if (!(await input.fill(4 * word(0)))) {
    throw new InputError(
      `${input.path} ends at byte ${input.window.length}, within its header, and holds no data. Fetch it again.`,
    );
  }
  return take(8, 8 + word(4), 4 * word(0), little ? 'little' : 'big');
}

export async function readRunHeader(path: string): Promise<RunHeader> {
  const input = await openPlainFile(path);
  try {
    return await takeHeader(input);
  } finally {
    input.close();
  }
}
