import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { InputError, messageOf } from '../../common/errors.js';
import type { Transfer } from '../access-list.js';
import { FILE_HEADER_BYTES, FRAME_HEADER_BYTES, MAGIC, MAX_FRAME_BYTES, Tag, VERSION, type Note } from './format.js';

export type Entry =
  | ({ readonly type: 'transfer' } & Transfer)
  | { readonly type: 'now' | 'wall'; readonly ms: number }
  | { readonly type: 'sleep' | 'wake' | 'link'; readonly timer: number }
  /** `seconds` have passed on the recording computer since the opening. */
  | { readonly type: 'call' | 'stop'; readonly seconds: number }
  | Note
  /** The file ends inside the session, or cannot be read beyond this byte. */
  | { readonly type: 'cut' | 'damage'; readonly offset: number };

interface Frame {
  readonly offset: number;
  readonly bytes: number;
}

function parseNote(text: string): Note {
  const note = JSON.parse(text) as Note;
  const whole =
    note.type === 'close' ||
    (note.type === 'open' && typeof note.simulated === 'boolean' && typeof note.virtual === 'boolean') ||
    (note.type === 'error' && typeof note.attempt.kind === 'string' && typeof note.error.message === 'string');
  if (!whole) throw new RangeError('unknown note');
  return note;
}

/** Throws where an entry is unknown or reaches past the end. */
function* parseEntries(frame: Buffer): Generator<Entry> {
  let at = 0;
  const take = (bytes: number): number => {
    if (at + bytes > frame.length) throw new RangeError('entry cut short');
    return (at += bytes) - bytes;
  };
  const transfer = (kind: Transfer['kind'], address: number, stride: 0 | 4, count: number): Entry => {
    const start = take(4 * count);
    const words = new Uint32Array(count);
    for (let i = 0; i < count; i++) words[i] = frame.readUInt32LE(start + 4 * i);
    return { type: 'transfer', kind, address, stride, words };
  };
  const word = (): number => frame.readUInt32LE(take(4));
  while (at < frame.length) {
    const head = word();
    const [tag, argument] = [head >>> 24, head & 0xffffff];
    if (tag === Tag.read) yield transfer('read', argument, 4, 1);
    else if (tag === Tag.write) yield transfer('write', argument, 4, 1);
    else if (tag === Tag.readBlock) yield transfer('read', argument, 4, word());
    else if (tag === Tag.writeBlock) yield transfer('write', argument, 4, word());
    else if (tag === Tag.readFifo) yield transfer('read', argument, 0, word());
    else if (tag === Tag.now) yield { type: 'now', ms: frame.readDoubleLE(take(8)) };
    else if (tag === Tag.wall) yield { type: 'wall', ms: frame.readDoubleLE(take(8)) };
    else if (tag === Tag.sleep) yield { type: 'sleep', timer: argument };
    else if (tag === Tag.wake) yield { type: 'wake', timer: argument };
    else if (tag === Tag.link) yield { type: 'link', timer: 0 };
    else if (tag === Tag.call) yield { type: 'call', seconds: argument };
    else if (tag === Tag.stop) yield { type: 'stop', seconds: argument };
    else if (tag === Tag.note) yield parseNote(frame.toString('utf8', take(argument), at));
    else throw new RangeError('unknown entry');
  }
}

/** A recording, read a frame at a time. */
export class RecordingReader {
  readonly stats: Stats;
  private readonly descriptor: number;

  constructor(path: string) {
    try {
      this.descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    } catch (cause) {
      throw new InputError(`Cannot read the recording ${path} (${messageOf(cause)}). Check the path.`, { cause });
    }
    this.stats = fstatSync(this.descriptor);
    const header = this.stats.isFile() ? this.readAt(0, FILE_HEADER_BYTES) : undefined;
    const version = header?.toString('latin1', 0, MAGIC.length) === MAGIC && header.readUInt32LE(MAGIC.length);
    if (version === VERSION) return;
    this.close();
    if (!version) throw new InputError(`${path} is not a recording of bus accesses. Make one with --record.`);
    throw new InputError(`${path} is a recording of version ${version}, which needs a later release of fltv4.`);
  }

  /** The first whole frame of a session at or after `offset`. */
  findFrame(session: number, offset: number): Frame | undefined {
    for (let header; (header = this.readAt(offset, FRAME_HEADER_BYTES));) {
      const bytes = header.readUInt32LE(4);
      if (bytes === 0 || offset + FRAME_HEADER_BYTES + bytes > this.stats.size) break;
      if (header.readUInt32LE(0) === session) return { offset, bytes };
      offset += FRAME_HEADER_BYTES + bytes;
    }
    return undefined;
  }

  /** The entries of a session. The last is a close, a failed opening, a cut or damage. */
  *entries(session: number, offset: number): Generator<Entry, void> {
    for (let frame; (frame = this.findFrame(session, offset));) {
      try {
        if (frame.bytes > 2 * MAX_FRAME_BYTES) throw new RangeError('frame too long');
        const packed = this.readAt(frame.offset + FRAME_HEADER_BYTES, frame.bytes)!;
        for (const entry of parseEntries(gunzipSync(packed, { maxOutputLength: MAX_FRAME_BYTES }))) {
          yield entry;
          if (entry.type === 'close' || (entry.type === 'error' && entry.attempt.kind === 'open')) return;
        }
      } catch {
        yield { type: 'damage', offset: frame.offset };
        return;
      }
      offset = frame.offset + FRAME_HEADER_BYTES + frame.bytes;
    }
    yield { type: 'cut', offset };
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private readAt(offset: number, length: number): Buffer | undefined {
    const bytes = Buffer.alloc(length);
    return readSync(this.descriptor, bytes, 0, length, offset) === length ? bytes : undefined;
  }
}
