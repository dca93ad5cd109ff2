import type { FileHandle } from 'node:fs/promises';

/** Bytes from somewhere. */
export interface Source {
  /** As the user named it. */
  path: string;
  /** A pipe and a broadcast can be read once. A growing file waits at its end. */
  kind: 'file' | 'pipe' | 'broadcast' | 'growing';
  chunks: AsyncIterator<Buffer, unknown>;
  close(): void;
}

/** Ends a source early. What came before it can still be used. */
export class BrokenOff extends Error {}

/** Room for the rest of a record before a chunk, which spares copying the chunk behind it. */
const HEADROOM = 1 << 15;
const CHUNK_BYTES = 1 << 19;
const withHeadroom = new WeakSet<Buffer>();

/** The next chunk of a file, which is empty at its end. */
export async function readChunk(file: FileHandle, position: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafeSlow(HEADROOM + CHUNK_BYTES);
  const { bytesRead } = await file.read(buffer, HEADROOM, CHUNK_BYTES, position);
  const chunk = buffer.subarray(HEADROOM, HEADROOM + bytesRead);
  withHeadroom.add(chunk);
  return chunk;
}

/** A window that moves over the bytes of a source. */
export class Input {
  readonly path: string;
  readonly kind: Source['kind'];
  /** The place of the window in the file. */
  offset = 0;
  /** The bytes at hand. They are never reused, so whoever consumes them may keep and change them. */
  window: Buffer = Buffer.alloc(0);
  /** The window holds all that is left. */
  ended = false;
  /** Why it ended, if that was not its end. It reads on from the file's name. */
  brokenOff: string | undefined;
  readonly #source: Source;

  constructor(source: Source) {
    this.path = source.path;
    this.kind = source.kind;
    this.#source = source;
  }

  /** Whether the data comes as a run takes it, and may go on with another run. */
  get live(): boolean {
    return this.kind === 'broadcast' || this.kind === 'growing';
  }

  /** Widens the window to at least `bytes`, beginning on a word boundary. False if the source ends before that. */
  async fill(bytes: number): Promise<boolean> {
    const parts = [this.window];
    let size = this.window.length;
    for (let chunk; size < bytes && (chunk = await this.#next()); size += chunk.length) parts.push(chunk);
    const [rest, chunk] = parts as [Buffer, Buffer];
    if (parts.length === 2 && withHeadroom.has(chunk) && rest.length <= HEADROOM && rest.length % 4 === 0) {
      this.window = Buffer.from(chunk.buffer, HEADROOM - rest.length, size);
      rest.copy(this.window);
    } else if (parts.length > 1 || this.window.byteOffset % 4 !== 0) {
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

  /** Moves on over any number of bytes without holding them. False if the source ends before that. */
  async skip(bytes: number): Promise<boolean> {
    const target = this.offset + bytes;
    while (this.offset < target && (await this.fill(1)))
      this.consume(Math.min(target - this.offset, this.window.length));
    return this.offset === target;
  }

  close(): void {
    this.#source.close();
  }

  async #next(): Promise<Buffer | undefined> {
    try {
      const next = this.ended ? undefined : await this.#source.chunks.next();
      if (next && !next.done) return next.value;
    } catch (error) {
      if (!(error instanceof BrokenOff)) throw error;
      this.brokenOff = error.message;
    }
    this.ended = true;
    return undefined;
  }
}
