import { fstatSync, statSync, type Stats } from 'node:fs';
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { Transfer } from '../access-list.js';
import { hostClock } from '../clock.js';
import { SideFile } from '../side-file.js';
import { FILE_HEADER_BYTES, FRAME_HEADER_BYTES, MAGIC, MAX_FRAME_BYTES, Tag, VERSION, type Note } from './format.js';

/** The most that a crash can lose. */
const FLUSH_MS = 200;
const MAX_BLOCK_WORDS = 1 << 14;

const unfinished = new Set<SessionWriter>();
process.on('exit', () => unfinished.forEach((writer) => writer.flush()));

/** What this process has recorded under a path. Each opening of a device adds a session to the file. */
export class Recording {
  private static readonly begun = new Map<string, Recording>();
  /** Openings that failed. They are written with the next that succeeds, so that a failed command leaves no file. */
  readonly failedOpenings: Note[] = [];
  sessions = 0;
  private written: Stats | undefined;

  private constructor(private readonly path: string) {}

  static at(path: string): Recording {
    const full = resolve(path);
    if (!Recording.begun.get(full)?.isUntouched()) Recording.begun.set(full, new Recording(full));
    return Recording.begun.get(full)!;
  }

  open(): SideFile {
    if (!this.written) {
      const header = Buffer.alloc(FILE_HEADER_BYTES);
      header.writeUInt32LE(VERSION, header.write(MAGIC));
      const file = new SideFile('recording', this.path, 'wx');
      this.append(file, header);
      file.close();
    }
    return new SideFile('recording', this.path, 'a');
  }

  writeFrame(file: SideFile, session: number, entries: Buffer): void {
    const packed = gzipSync(entries, { level: 3 });
    const header = Buffer.alloc(FRAME_HEADER_BYTES);
    header.writeUInt32LE(packed.length, header.writeUInt32LE(session));
    this.append(file, Buffer.concat([header, packed]));
  }

  private append(file: SideFile, bytes: Buffer): void {
    file.write(bytes);
    this.written = fstatSync(file.descriptor);
  }

  private isUntouched(): boolean {
    if (!this.written) return true;
    const found = statSync(this.path, { throwIfNoEntry: false });
    return found?.ino === this.written.ino && found.size === this.written.size;
  }
}

/** Gathers the entries of one session into frames. */
export class SessionWriter {
  private readonly file: SideFile;
  private readonly session: number;
  private readonly entries = Buffer.alloc(MAX_FRAME_BYTES);
  private readonly view = new DataView(this.entries.buffer, this.entries.byteOffset);
  private readonly timer = setInterval(() => this.flush(), FLUSH_MS).unref();
  private length = 0;
  private flushed = 0;
  private closed = false;

  constructor(
    private readonly recording: Recording,
    first: Note,
  ) {
    this.file = recording.open();
    this.session = recording.sessions++;
    unfinished.add(this);
    this.note(first);
  }

  transfer({ kind, address, stride, words }: Transfer): void {
    if (words.length === 1) {
      this.view.setUint32(this.add(Tag[kind], address, 4), words[0]!, true);
      return;
    }
    const tag = kind === 'write' ? Tag.writeBlock : stride === 0 ? Tag.readFifo : Tag.readBlock;
    for (let done = 0; done < words.length; done += MAX_BLOCK_WORDS) {
      const count = Math.min(words.length - done, MAX_BLOCK_WORDS);
      const at = this.add(tag, address + done * stride, 4 + 4 * count);
      this.view.setUint32(at, count, true);
      for (let i = 0; i < count; i++) this.view.setUint32(at + 4 + 4 * i, words[done + i]!, true);
    }
  }

  reading(of: 'now' | 'wall', ms: number): number {
    this.view.setFloat64(this.add(Tag[of], 0, 8), ms, true);
    return ms;
  }

  mark(what: 'sleep' | 'wake' | 'link' | 'call' | 'stop', argument = 0): void {
    this.add(Tag[what], Math.min(argument, 0xffffff), 0);
  }

  /** Written at once, because a crash often follows an error. */
  note(note: Note): void {
    const text = Buffer.from(JSON.stringify(note));
    const bytes = 4 * Math.ceil(text.length / 4);
    const at = this.add(Tag.note, bytes, bytes);
    text.copy(this.entries.fill(' ', at, at + bytes), at);
    this.flush();
  }

  flush(): void {
    if (this.length > 0 && !this.closed) {
      this.recording.writeFrame(this.file, this.session, this.entries.subarray(0, this.length));
    }
    this.length = 0;
    this.flushed = hostClock.now();
  }

  close(): void {
    this.flush();
    this.closed = true;
    clearInterval(this.timer);
    unfinished.delete(this);
    this.file.close();
  }

  /** Begins an entry, and returns where its further bytes go. */
  private add(tag: number, argument: number, bytes: number): number {
    // The timer does not fire while a program polls without yielding.
    if (this.length + 4 + bytes > MAX_FRAME_BYTES || hostClock.now() - this.flushed > FLUSH_MS) this.flush();
    this.view.setUint32(this.length, (tag << 24) | argument, true);
    this.length += 4 + bytes;
    return this.length - bytes;
  }
}
