// Reads the header of a run file.
import { gunzipSync } from 'node:zlib';
import { parse } from 'plist';
import { InputError } from '../../common/errors.js';
import type { RunInfo } from '../../common/run.js';
import { FORMAT_VERSION, OWN_KEY } from './dictionary.js';
import { Input } from './input.js';
import { LENGTH_MASK } from './records.js';
import { storedRunInfo } from './stored-shapes.js';

export type PlistDict = Record<string, unknown>;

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

const MAX_HEADER_BYTES = 4 * LENGTH_MASK;
const MAX_INFO_BYTES = 8 << 20;
const UNFRAMED_END = '</plist>\n';

/** The value if it is a dict, and otherwise an empty one. */
export function asDict(value: unknown): PlistDict {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as PlistDict) : {};
}

/** The elements of a value that should be an array of dicts. */
export function asDicts(value: unknown): PlistDict[] {
  return Array.isArray(value) ? value.map(asDict) : [];
}

export function asInteger(value: unknown): number | undefined {
  return Number.isSafeInteger(value) ? (value as number) : undefined;
}

/** Whether a record's first two words are a header's: its length, and that of its text, padded by 0 to 4 bytes. */
export function isHeaderRecord(word0: number, word1: number): boolean {
  const padding = 4 * (word0 - 2) - word1;
  return word0 <= LENGTH_MASK && word1 > 0 && padding >= 0 && padding <= 4;
}

/** The plist library offers no error handler: its XML parser prints what it finds wrong, and may carry on. */
function parseStrictly(xml: string): unknown {
  const print = console.error;
  console.error = (): never => {
    throw new Error('Malformed XML');
  };
  try {
    return parse(xml);
  } finally {
    console.error = print;
  }
}

/** The property list of a header's text, or undefined if it is none. */
export function parsePlist(text: Buffer): PlistDict | undefined {
  // ORCA's text may end with a zero, and old files hold Mac OS Roman, which the XML parser takes for damage.
  const xml = text
    .toString()
    .replace(/\0{1,4}$/, '')
    .replaceAll('\ufffd', '?');
  try {
    const plist = asDict(parseStrictly(xml));
    return 'dataDescription' in plist || 'ObjectInfo' in plist ? plist : undefined;
  } catch {
    return undefined;
  }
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
    throw new InputError(`The settings in the header of ${path} are damaged. Use another copy of the file.`);
  }
}

/** The header at the file's start, or at a sub-run's. */
export function describeHeader(path: string, plist: PlistDict, byteOrder: RunHeader['byteOrder']): RunHeader {
  const control = runControlOf(plist);
  const header = { plist, byteOrder, runNumber: asInteger(control.RunNumber), startTime: asInteger(control.startTime) };
  if (!(OWN_KEY in plist)) return { ...header, simulated: false };
  const own = asDict(plist[OWN_KEY]);
  const info = readRunInfo(path, own);
  const simulated = own.Simulated === true || info.crates.some((crate) => crate.simulated);
  return { ...header, simulated, info, part: asInteger(own.Part) };
}

function notARunFile({ path, window }: Input): InputError {
  if (window.length === 0)
    return new InputError(`${path} is empty, so it is no ORCA run file. Name one that holds a run.`);
  if (window.toString('latin1', 0, 6) === 'bplist') {
    return new InputError(
      `${path} looks like an ORCA experiment document, not a run file. Name a file that a run wrote.`,
    );
  }
  return new InputError(
    `${path} is not an ORCA run file: it does not begin with a header. Name a file that a run wrote.`,
  );
}

/** Finds the header's text, and moves past it. */
async function takeHeaderText(input: Input): Promise<[Buffer, RunHeader['byteOrder']]> {
  await input.fill(MAX_HEADER_BYTES);
  const { window } = input;
  if (window.toString('latin1', 0, 5) === '<?xml') {
    // Before ORCA 6, the text had no frame, and the records were big-endian.
    const end = window.indexOf(UNFRAMED_END);
    if (end < 0) throw notARunFile(input);
    input.consume(end + UNFRAMED_END.length);
    return [window.subarray(0, input.offset), 'big'];
  }
  if (window.length < 8) throw notARunFile(input);
  const little = isHeaderRecord(window.readUInt32LE(0), window.readUInt32LE(4));
  const [words, bytes] = [0, 4].map((at) => (little ? window.readUInt32LE(at) : window.readUInt32BE(at))) as [
    number,
    number,
  ];
  if (!isHeaderRecord(words, bytes)) throw notARunFile(input);
  if (window.length < 4 * words) {
    throw new InputError(
      `${input.path} ends at byte ${window.length}, within its header, and holds no data. Fetch it again.`,
    );
  }
  input.consume(4 * words);
  return [window.subarray(8, 8 + bytes), little ? 'little' : 'big'];
}

/** Reads the header at the start of `input`, and leaves that at the first record. */
export async function takeHeader(input: Input): Promise<RunHeader> {
  const [text, byteOrder] = await takeHeaderText(input);
  const plist = parsePlist(text);
  if (!plist) {
    throw new InputError(
      `${input.path} is damaged or not an ORCA run file: its header cannot be read. Use another copy.`,
    );
  }
  return describeHeader(input.path, plist, byteOrder);
}

export async function readRunHeader(path: string): Promise<RunHeader> {
  const input = await Input.open(path);
  try {
    return await takeHeader(input);
  } finally {
    input.close();
  }
}
