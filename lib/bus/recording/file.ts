import { fstatSync, statSync, type Stats } from 'node:fs';
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { SideFile } from '../side-file.js';
import { FILE_HEADER_BYTES, FRAME_HEADER_BYTES, MAGIC, VERSION, type Note } from './format.js';

/** What this process has recorded under a path. Each opening of a device adds a session to the file. */
export class Recording {
  private static readonly begun = new Map<string, Recording>();
  /** Openings that failed. They are written with the next that succeeds, so that a failed command leaves no file. */
  readonly failedOpenings: Note[] = [];
  sessions = 0;
  private readonly path: string;
  private written: Stats | undefined;

  private constructor(path: string) {
    this.path = path;
  }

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
