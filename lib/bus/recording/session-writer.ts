import { hostClock } from '../clock.js';
import type { SideFile } from '../side-file.js';
import type { Transfer } from '../transfers.js';
import type { Recording } from './file.js';
import { MAX_FRAME_BYTES, Tag, type Note } from './format.js';

/** The most that a crash can lose. */
const FLUSH_MS = 200;
const MAX_BLOCK_WORDS = 1 << 14;

const unfinished = new Set<SessionWriter>();
process.on('exit', () => unfinished.forEach((writer) => writer.flush()));

/** Gathers the entries of one session into frames. */
export class SessionWriter {
  private readonly recording: Recording;
  private readonly file: SideFile;
  private readonly session: number;
  private readonly entries = Buffer.alloc(MAX_FRAME_BYTES);
  private readonly view = new DataView(this.entries.buffer, this.entries.byteOffset);
  private readonly timer = setInterval(() => this.flush(), FLUSH_MS).unref();
  private length = 0;
  private flushed = 0;
  private closed = false;

  constructor(recording: Recording, file: SideFile, first: Note) {
    this.recording = recording;
    this.file = file;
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

  mark(what: 'sleep' | 'wake' | 'link', timer = 0): void {
    this.add(Tag[what], timer, 0);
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
