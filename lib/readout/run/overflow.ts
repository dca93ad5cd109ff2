import { closeSync, mkdtempSync, openSync, readSync, rmSync, statfsSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { copyRecords } from '../../runfile/batch.js';

/** Records that wait for the program outside the ring: a copy of them, or their place in the file. */
export type Parcel = Uint32Array<ArrayBuffer> | { fd: number; offset: number; bytes: number; taken: number };

/** What two threads need to share one `Overflow`. */
export interface OverflowShare {
  /** The words that wait in memory and in the file, and the file's descriptor. */
  state: Int32Array<SharedArrayBuffer>;
  memoryWords: number;
  maxFileBytes: number;
  folder: string;
}

const [IN_MEMORY, IN_FILE, FD] = [0, 1, 2];
const MAX_FILE_BYTES = 4 * 2 ** 30;

/**
 * Where records wait that the program has not yet taken, when the run must not wait for it: in memory up to a limit,
 * and then in a ring in a nameless file. One thread packs, and one unpacks in the same order.
 */
export class Overflow {
  readonly share: OverflowShare;
  private fileBytes: number | undefined;
  private offset = 0;

  constructor(share: OverflowShare) {
    this.share = share;
  }

  static create(memoryWords: number, folder: string): Overflow {
    return new Overflow({
      state: new Int32Array(new SharedArrayBuffer(12)),
      memoryWords,
      maxFileBytes: MAX_FILE_BYTES,
      folder,
    });
  }

  /** Undefined if there is no room. */
  tryPack(records: Uint32Array): Parcel | undefined {
    const { state, memoryWords } = this.share;
    if (Atomics.load(state, IN_MEMORY) + records.length <= memoryWords) return this.inMemory(records);
    try {
      return this.inFile(records);
    } catch {
      // A disk that is full or read-only is no room either.
      return undefined;
    }
  }

  pack(records: Uint32Array): Parcel {
    return this.tryPack(records) ?? this.inMemory(records);
  }

  read(parcel: Parcel): Uint32Array {
    if (parcel instanceof Uint32Array) return parcel;
    const records = new Uint32Array(parcel.bytes / 4);
    if (readSync(parcel.fd, records, 0, parcel.bytes, parcel.offset) === parcel.bytes) return records;
    throw new Error('The data that waited for the program cannot be read back.');
  }

  free(parcel: Parcel): void {
    if (parcel instanceof Uint32Array) Atomics.sub(this.share.state, IN_MEMORY, parcel.length);
    else Atomics.sub(this.share.state, IN_FILE, parcel.taken / 4);
  }

  /** Call it once nobody packs any more. */
  close(): void {
    const fd = Atomics.exchange(this.share.state, FD, 0);
    if (fd !== 0) closeSync(fd);
  }

  inMemory(records: Uint32Array): Parcel {
    Atomics.add(this.share.state, IN_MEMORY, records.length);
    return copyRecords(records) as Uint32Array<ArrayBuffer>;
  }

  private inFile(records: Uint32Array): Parcel | undefined {
    const { state } = this.share;
    const size = (this.fileBytes ??= this.openFile());
    const used = 4 * Atomics.load(state, IN_FILE);
    const bytes = records.byteLength;
    const offset = used === 0 || this.offset + bytes > size ? 0 : this.offset;
    const taken = used > 0 && offset === 0 ? size - this.offset + bytes : bytes;
    const fd = Atomics.load(state, FD);
    if (used + taken > size || writeSync(fd, records, 0, bytes, offset) < bytes) return undefined;
    this.offset = offset + bytes;
    Atomics.add(state, IN_FILE, taken / 4);
    return { fd, offset, bytes, taken };
  }

  /** Returns the bytes that it may take, which leave most of the disk to the run file. */
  private openFile(): number {
    const { bavail, bsize } = statfsSync(this.share.folder);
    const folder = mkdtempSync(join(this.share.folder, '.fltv4-'));
    try {
      Atomics.store(this.share.state, FD, openSync(join(folder, 'overflow'), 'wx+'));
    } finally {
      rmSync(folder, { recursive: true });
    }
    return Math.min(4 * Math.floor((bavail * bsize) / 16), this.share.maxFileBytes);
  }
}
