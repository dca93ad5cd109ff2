// Where a run's bytes come from: a file or a pipe, either plain or compressed with gzip, or ORCA's broadcast.
import { once } from 'node:events';
import { constants as fileFlags, openSync } from 'node:fs';
import { open, stat, type FileHandle } from 'node:fs/promises';
import { connect, Socket } from 'node:net';
import { pipeline, Readable } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import { DeviceError, InputError } from '../../common/errors.js';
import { causeOf } from '../../common/output-path.js';
import { BrokenOff, Input, readChunk, type Source } from './input.js';

const GUNZIP_BYTES = 1 << 19;
const GZIP_MAGIC = Buffer.of(0x1f, 0x8b, 8);
const BROADCAST_PORT = 44666;
const CONNECT_SECONDS = 10;
/** Three of a run's heartbeats. */
const SILENCE_SECONDS = 90;

export const isBroadcast = (name: string): boolean => /^tcp:\/\//i.test(name);

function gunzipped(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  // With this flush, a compressed file that is cut short gives what it has. Errors surface as it is read.
  const gunzip = createGunzip({ chunkSize: GUNZIP_BYTES, finishFlush: constants.Z_SYNC_FLUSH });
  return pipeline(Readable.from(chunks, { highWaterMark: 1 }), gunzip, () => {});
}

async function* decompressed(stream: Readable): AsyncGenerator<Buffer> {
  const chunks = stream[Symbol.asyncIterator]() as AsyncIterableIterator<Buffer>;
  let first: Buffer = Buffer.alloc(0);
  for (let next; first.length < GZIP_MAGIC.length && !(next = await chunks.next()).done;) {
    first = first.length === 0 ? next.value : Buffer.concat([first, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    yield first;
    yield* chunks;
  }
  const isGzip = first.subarray(0, GZIP_MAGIC.length).equals(GZIP_MAGIC);
  yield* isGzip ? gunzipped(all()) : all();
}

function inputOf(path: string, kind: Source['kind'], stream: Readable, signal?: AbortSignal): Input {
  const stop = (): void => void stream.destroy(new BrokenOff('was read until that was stopped'));
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      yield* decompressed(stream);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (error instanceof BrokenOff) throw error;
      if (code?.startsWith('Z_')) throw new BrokenOff(`is a damaged gzip file (${message})`);
      if (kind === 'broadcast') throw new BrokenOff(`broke off (${causeOf(error)})`);
      throw new Error(`Cannot read ${path}: ${causeOf(error)}. Check the disk.`, { cause: error });
    }
  }
  // An error that comes while nobody reads is met at the next read.
  stream.on('error', () => {}).once('close', () => signal?.removeEventListener('abort', stop));
  if (signal?.aborted) stop();
  else signal?.addEventListener('abort', stop);
  return new Input({ path, kind, chunks: chunks(), close: () => void stream.destroy() });
}

/** ORCA executes whatever it is sent on this socket, so nothing ever writes to it. */
async function openBroadcast(name: string, signal?: AbortSignal): Promise<Input> {
  const url = URL.canParse(name) ? new URL(name) : undefined;
  if (!url?.hostname || url.username || url.password || url.search || url.pathname.length > 1) {
    throw new InputError(`${name} is no address of ORCA's broadcast. Write it as tcp://HOST:${BROADCAST_PORT}.`);
  }
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1');
  const socket = connect({ host, port: Number(url.port || BROADCAST_PORT), timeout: 1000 * CONNECT_SECONDS });
  socket.on('timeout', () => socket.destroy(new BrokenOff(`was silent for ${socket.timeout! / 1000} s`)));
  try {
    await once(socket, 'connect', { signal });
  } catch (error) {
    socket.destroy();
    signal?.throwIfAborted();
    const cause = error instanceof BrokenOff ? 'no answer' : causeOf((error as AggregateError).errors?.[0] ?? error);
    throw new DeviceError('missing', `Cannot reach ${name}: ${cause}. Check that ORCA's data broadcast is on.`);
  }
  return inputOf(name, 'broadcast', socket.setTimeout(1000 * SILENCE_SECONDS), signal);
}

/** It reads one chunk ahead. */
function streamOf(file: FileHandle): Readable {
  async function* chunks(): AsyncGenerator<Buffer> {
    for (let at = 0, chunk; (chunk = await readChunk(file, at)).length > 0; at += chunk.length) yield chunk;
  }
  return Readable.from(chunks(), { highWaterMark: 1 }).once('close', () => void file.close().catch(() => {}));
}

async function openPath(path: string, pipes: boolean, signal?: AbortSignal): Promise<Input> {
  try {
    const stats = await stat(path);
    if (stats.isFile()) return inputOf(path, 'file', streamOf(await open(path)));
    if (!pipes || !stats.isFIFO()) throw new Error('it is not a plain file');
    // A file stream would block a thread until the writer goes on, and keep the process from ending.
    const fd = openSync(path, fileFlags.O_RDONLY | fileFlags.O_NONBLOCK);
    return inputOf(path, 'pipe', new Socket({ fd, writable: false }), signal);
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${causeOf(error)}. Name a run file that you may read.`);
  }
}

export function openPlainFile(path: string): Promise<Input> {
  return openPath(path, false);
}

/** Opens a path, `-` or `tcp://HOST:PORT`. `signal` ends a pipe or a broadcast where it stands. */
export async function openSource(name: string, signal?: AbortSignal): Promise<Input> {
  if (isBroadcast(name)) return openBroadcast(name, signal);
  if (name !== '-' && name !== '/dev/stdin') return openPath(name, true, signal);
  if (process.stdin.isTTY) throw new InputError('Standard input is a terminal. Pipe a run file into it, or name one.');
  return inputOf('standard input', 'pipe', process.stdin, signal);
}
