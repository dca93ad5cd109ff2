// The bounded buffer between the readout loop and the main thread: a ring of records in shared memory.

/** A stretch of whole records in the ring. */
export interface Chunk {
  start: number;
  end: number;
  /** Words passed since the run began, modulo 2^32, at `end`. */
  position: number;
}

const CONTROL_BYTES = 64;
const RELEASED = 0;
const STOP = 1;
const UNHURRIED = 2;
const DESERTED = 3;
const INHIBITED = 4;
export const MAX_CHUNK_WORDS = 128 * 1024;
/** Events leave this much free, so that hit rates and notes go on while the ring is full. */
const RESERVE_WORDS = 64 * 1024;

/** Both threads' view of the memory. */
export class Ring {
  readonly memory: SharedArrayBuffer;
  readonly words: Uint32Array;
  private readonly control: Uint32Array;

  constructor(memory: SharedArrayBuffer) {
    this.memory = memory;
    this.control = new Uint32Array(memory, 0, CONTROL_BYTES / 4);
    this.words = new Uint32Array(memory, CONTROL_BYTES);
  }

  static ofSize(bytes: number): Ring {
    return new Ring(new SharedArrayBuffer(CONTROL_BYTES + bytes - (bytes % 4)));
  }

  view({ start, end }: Chunk): Uint32Array {
    return this.words.subarray(start, end);
  }

  /** Frees this chunk and all before it. */
  release({ position }: Chunk): void {
    Atomics.store(this.control, RELEASED, position);
  }

  get released(): number {
    return Atomics.load(this.control, RELEASED);
  }

  /** Nobody is waiting for batches, so they may as well be large. */
  get unhurried(): boolean {
    return Atomics.load(this.control, UNHURRIED) === 1;
  }

  set unhurried(value: boolean) {
    Atomics.store(this.control, UNHURRIED, Number(value));
  }

  /** The program has set the inhibit itself, so a run that does not open is no fault of the SLT. */
  get inhibitedByProgram(): boolean {
    return Atomics.load(this.control, INHIBITED) === 1;
  }

  noteInhibit(): void {
    Atomics.store(this.control, INHIBITED, 1);
  }

  /** Nobody will read or free it any more, so the readout may write over it, and get to its end. */
  get deserted(): boolean {
    return Atomics.load(this.control, DESERTED) === 1;
  }

  desert(): void {
    Atomics.store(this.control, DESERTED, 1);
  }

  requestStop(): void {
    Atomics.store(this.control, STOP, 1);
  }

  get stopRequested(): boolean {
    return Atomics.load(this.control, STOP) === 1;
  }
}

/** The writing side. Ask for `room`, put records into `words` from `at` on, and move `at` past them. */
export class RecordBuffer {
  readonly words: Uint32Array;
  at = 0;
  /** Set when room is refused. */
  wasFull = false;
  /** Sees all records before they are handed over. It moves those that it keeps to the front, and returns their words. */
  filter: ((records: Uint32Array) => number) | undefined;
  private readonly bytes: Buffer;
  private readonly ring: Ring;
  private readonly handOver: (chunk: Chunk) => void;
  /** Where the records begin that are not yet handed over, as an index and as a position. */
  private start = 0;
  private position = 0;
  private peak = 0;

  constructor(ring: Ring, handOver: (chunk: Chunk) => void) {
    this.ring = ring;
    this.words = ring.words;
    this.bytes = Buffer.from(ring.memory, ring.words.byteOffset);
    this.handOver = handOver;
  }

  /** Whether `count` words, at most 128 Ki, may be written at `at`. It may move `at`. */
  room(count: number, reserve = RESERVE_WORDS): boolean {
    const size = this.words.length;
    const used = (this.position + this.at - this.start - this.ring.released) >>> 0;
    const skipped = this.at + count > size ? size - this.at : 0;
    if (used > this.peak) this.peak = used;
    if (used + skipped + count + reserve > size && !this.ring.deserted) {
      this.wasFull = true;
      return false;
    }
    if (this.at + count > size) {
      this.flush();
      this.position = (this.position + size - this.at) >>> 0;
      this.start = this.at = 0;
    } else if (this.at - this.start + count > MAX_CHUNK_WORDS) {
      this.flush();
    }
    return true;
  }

  /** Adds a small record, from the reserve if need be. Returns false if even that is full. */
  add(record: ArrayLike<number>): boolean {
    if (!this.room(record.length, 0)) return false;
    this.words.set(record, this.at);
    this.at += record.length;
    return true;
  }

  /** Copies bytes to the word `at`. On shared memory `fill` is a plain copy, and `set` is seven times slower. */
  put(bytes: Uint8Array, at: number): void {
    this.bytes.fill(bytes, 4 * at, 4 * at + bytes.length);
  }

  applyFilter(): void {
    if (this.filter && this.at > this.start)
      this.at = this.start + this.filter(this.words.subarray(this.start, this.at));
  }

  flush(): void {
    this.applyFilter();
    const { start, at: end } = this;
    if (end === start) return;
    this.position = (this.position + end - start) >>> 0;
    this.start = end;
    this.handOver({ start, end, position: this.position });
  }

  /** The highest fill since the last call, from 0 to 1. */
  takePeak(): number {
    const fill = this.peak / this.words.length;
    this.peak = 0;
    return fill;
  }
}
