// The property list in a header, which is input like any other.
import { parse } from 'plist';

export type PlistDict = Record<string, unknown>;

/** ORCA's headers go about ten deep. */
const MAX_DEPTH = 64;
/** A tag without attributes, or else the "<" of anything else. */
const TAG = /<(?:(\/?)[a-z]{1,10} ?(\/?)>)?/g;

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

/**
 * Where the element that begins at `from` ends. It is -1 if it never does, nests too deeply, or has anything but the
 * bare tags of a property list: with attributes, the XML parser can take quadratic time.
 */
export function endOfElement(xml: string, from: number): number {
  let depth = 0;
  TAG.lastIndex = from;
  for (let tag; (tag = TAG.exec(xml));) {
    if (xml.startsWith('<!--', tag.index)) {
      if ((TAG.lastIndex = xml.indexOf('-->', tag.index + 4) + 1) === 0) return -1;
      continue;
    }
    if (tag[0] === '<' || (depth += tag[1] ? -1 : tag[2] ? 0 : 1) > MAX_DEPTH) return -1;
    if (depth <= 0) return TAG.lastIndex;
  }
  return -1;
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
  // Old files hold Mac OS Roman, which the XML parser takes for damage.
  const xml = text.toString().replaceAll('\ufffd', '?');
  const from = xml.indexOf('<dict>');
  const end = from < 0 ? -1 : endOfElement(xml, from);
  // ORCA's text may end with a zero.
  if (end < 0 || !/^\s*<\/plist>[\s\0]*$/.test(xml.slice(end))) return undefined;
  try {
    const plist = asDict(parseStrictly(`<plist>${xml.slice(from, end)}</plist>`));
    return 'dataDescription' in plist || 'ObjectInfo' in plist ? plist : undefined;
  } catch {
    return undefined;
  }
}
