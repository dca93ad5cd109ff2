import { closeSync, openSync, readSync } from 'node:fs';
import { InputError, messageOf } from '../common/errors.js';

const MAX_BYTES = 1 << 20;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'you have no permission to read it',
};

/**
 * A file's text, whatever its encoding and line ends. `format` is what the user should have saved it as. `onGuess` is
 * called if it is no Unicode, and so taken as Windows-1252.
 */
export function readText(path: string, format: string, onGuess?: () => void): string {
  const text = tidy(decode(readBounded(path), onGuess));
  if (text.includes('\0')) throw new InputError(`${path} is not a text file. Save it as ${format} in plain text.`);
  return text;
}

export function readYamlText(path: string): string {
  return relax(readText(path, 'YAML or JSON'));
}

/** Counts what it reads, because a pipe or a device has no size to ask for. */
function readBounded(path: string): Buffer {
  const bytes = Buffer.allocUnsafe(MAX_BYTES + 1);
  let length = 0;
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    for (let got = 1; got > 0 && length < bytes.length; length += got) {
      got = readSync(file, bytes, length, bytes.length - length, null);
    }
  } catch (error) {
    const reason = REASONS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new InputError(`Cannot read ${path}: ${reason}.`, { cause: error });
  } finally {
    if (file !== undefined) closeSync(file);
  }
  if (length > MAX_BYTES) throw new InputError(`${path} is larger than the limit of 1 MiB. Is it the right file?`);
  return bytes.subarray(0, length);
}

/** YAML 1.2, section 5.2: a byte-order mark, or the zero bytes of the first character, give the encoding. */
function decode(bytes: Buffer, onGuess?: () => void): string {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(start)) return decodeUtf32(bytes, (at) => bytes.readUInt32LE(at));
  if (/^0000(feff|00..)/.test(start)) return decodeUtf32(bytes, (at) => bytes.readUInt32BE(at));
  if (/^(fffe|..00)/.test(start)) return new TextDecoder('utf-16le').decode(bytes);
  if (/^(feff|00)/.test(start)) return new TextDecoder('utf-16be').decode(bytes);
  const body = start.startsWith('efbbbf') ? bytes.subarray(3) : bytes;
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(body);
  } catch {
    // Keys and numbers are ASCII in every code page, so a wrong guess can only spoil a comment or a name.
    onGuess?.();
    return new TextDecoder('windows-1252').decode(body);
  }
}

function decodeUtf32(bytes: Buffer, wordAt: (at: number) => number): string {
  let text = '';
  for (let at = 0; at + 4 <= bytes.length; at += 4) text += String.fromCodePoint(Math.min(wordAt(at), 0x10ffff));
  return text;
}

/** Undoes what editors and web pages add and nobody sees. */
function tidy(text: string): string {
  let end = text.length;
  while (end > 0 && '\0\x1a'.includes(text[end - 1]!)) end--;
  return text
    .slice(0, end)
    .replace(/\r\r?\n|\r/g, '\n')
    .replace(/[\u200b\u200e\u200f\u2060\ufeff]/g, '')
    .replace(/[\u00a0\u2007\u2009\u202f\u3000]/g, ' ');
}

/** Accepts what is not YAML but can mean only one thing. Every line keeps its number. */
function relax(text: string): string {
  const bare = text.replace(/^```\w*[ \t]*$/gm, '').replace(/^([ \t]*)\/\//gm, '$1#');
  // Among spaces, a tab's width would be a guess, and a wrong one could move a key to another level.
  const onlyTabs = !/^\t* [ \t]*[^\s#]/m.test(bare);
  return onlyTabs ? bare.replace(/^\t+/gm, (tabs) => '  '.repeat(tabs.length)) : bare;
}
