import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { pipeline, type Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { InputError } from '../../common/errors.js';
import { causeOf } from '../../common/output-path.js';

const CHUNK_BYTES = 1 << 19;
const GZIP_MAGIC = Buffer.of(0x1f, 0x8b, 8);

async function isGzip(path: string): Promise<boolean> {
  if (!(await stat(path)).isFile()) throw new Error('it is not a plain file');
  const file = await open(path);
  try {
    return (await file.read(Buffer.alloc(GZIP_MAGIC.length))).buffer.equals(GZIP_MAGIC);
  } finally {
    await file.close();
  }
}

/** A window that moves over the bytes of a file, which may be compressed with gzip. */
export class Input {
  readonly path: string;
  /** The place of the window in the file. */
  offset = 0;
  /** The bytes at hand. They are never reused, so whoever consumes them may keep and change them. */
  window: Buffer = Buffer.alloc(0);
  readonly #stream: Readable;
  readonly #chunks: AsyncIterator<Buffer, undefined>;

  static async open(path: string): Promise<Input> {
    try {
      return new Input(path, await isGzip(path));
    } catch (error) {
      throw new InputError(`Cannot read ${path}: ${causeOf(error)}. Name a run file that you may read.`);
    }
  }

  private constructor(path: string, gzip: boolean) {
    this.path = path;
    const file = createReadStream(path, { highWaterMark: CHUNK_BYTES });
    // With this flush, a compressed file that is cut short gives what it has. Errors surface in `#next`.
    const options = { chunkSize: CHUNK_BYTES, finishFlush: constants.Z_SYNC_FLUSH };
    this.#stream = gzip ? pipeline(file, createGunzip(options), () => {}) : file;
    this.#chunks = this.#stream[Symbol.asyncIterator]() as AsyncIterator<Buffer, undefined>;
  }

  /** Widens the window to at least `bytes`, beginning on a word boundary. False if the file ends before that. */
  async fill(bytes: number): Promise<boolean> {
    const parts = [this.window];
    let size = this.window.length;
    for (let chunk; size < bytes && (chunk = await this.#next()); size += chunk.length) parts.push(chunk);
    if (parts.length > 1 || this.window.byteOffset % 4 !== 0) {
      this.window = Buffer.allocUnsafeSlow(size);
      parts.reduce((at, part) => at + part.copy(this.window, at), 0);
    }
    return size >= bytes;
  }

  /** Moves on over bytes of the window. */
  consume(bytes: number): void {
    this.window = this.window.subarray(bytes);
    this.offset += bytes;
  }

  /** Moves on over any number of bytes without holding them. False if the file ends before that. */
  async skip(bytes: number): Promise<boolean> {
    const target = this.offset + bytes;
    while (this.offset < target && (await this.fill(1)))
      this.consume(Math.min(target - this.offset, this.window.length));
    return this.offset === target;
  }

  close(): void {
    this.#stream.destroy();
  }

  async #next(): Promise<Buffer | undefined> {
    try {
      return (await this.#chunks.next()).value;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code?.startsWith('Z_'))
        throw new InputError(`${this.path} is a damaged gzip file (${message}). Fetch it again.`);
      throw new Error(`Cannot read ${this.path}: ${causeOf(error)}. Check the disk.`, { cause: error });
    }
  }
}
