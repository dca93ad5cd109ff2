const Control = { read: 0, written: 1, droppedBytes: 2, wraps: 3, cycles: 4, paused: 5, stop: 6, pollingLimit: 7 };
const CONTROL_BYTES = 64;

/**
 * What the readout's thread and the server's share: a ring of blocks of records, each after its length, and a few
 * words of state. The readout adds blocks and commits them, and the server takes them.
 */
export class BlockBuffer {
  readonly memory: SharedArrayBuffer;
  readonly size: number;
  private readonly control: Uint32Array;
  private readonly words: Uint32Array;
  /** The end of the blocks that are added, but perhaps not yet committed. */
  private end = 0;

  constructor(memory: SharedArrayBuffer) {
    this.memory = memory;
    this.control = new Uint32Array(memory, 0, CONTROL_BYTES / 4);
    this.words = new Uint32Array(memory, CONTROL_BYTES);
    this.size = this.words.length;
  }

  static ofSize(bytes: number): BlockBuffer {
    return new BlockBuffer(new SharedArrayBuffer(CONTROL_BYTES + bytes));
  }

  /** Makes it as new. */
  clear(): this {
    this.control.fill(0);
    return this;
  }

  get(name: keyof typeof Control): number {
    return Atomics.load(this.control, Control[name]);
  }

  set(name: keyof typeof Control, value: number): void {
    Atomics.store(this.control, Control[name], value);
  }

  get waiting(): number {
    return this.distance(this.get('read'), this.get('written'));
  }

  /** The crate is never held back: a block that does not fit is dropped, and counted. Returns whether it fitted. */
  add(block: Uint32Array): boolean {
    const { words, size } = this;
    if (this.distance(this.get('read'), this.end) + 1 + block.length >= size) {
      this.set('droppedBytes', this.get('droppedBytes') + block.byteLength);
      return false;
    }
    words[this.end] = block.length;
    const first = (this.end + 1) % size;
    words.set(block.subarray(0, size - first), first);
    words.set(block.subarray(size - first));
    if (this.end + 1 + block.length >= size) this.set('wraps', this.get('wraps') + 1);
    this.end = (first + block.length) % size;
    return true;
  }

  /** Ends a cycle. */
  commit(): void {
    this.set('written', this.end);
    this.set('cycles', this.get('cycles') + 1);
  }

  /** The words of the whole blocks that `limit` words hold. The first counts however long it is. */
  measure(limit: number): { blocks: number; words: number } {
    const found = { blocks: 0, words: 0 };
    for (let at = this.get('read'), end = this.get('written'); at !== end; found.blocks++) {
      const length = this.words[at]!;
      if (found.blocks > 0 && found.words + length > limit) break;
      found.words += length;
      at = (at + 1 + length) % this.size;
    }
    return found;
  }

  /** Fills `into`, whose length `measure` has given. */
  take(into: Uint32Array): void {
    const { words, size } = this;
    let at = this.get('read');
    for (let done = 0; done < into.length;) {
      const [length, first] = [words[at]!, (at + 1) % size];
      const head = words.subarray(first, first + length);
      into.set(head, done);
      into.set(words.subarray(0, length - head.length), done + head.length);
      done += length;
      at = (first + length) % size;
    }
    this.set('read', at);
  }

  private distance(from: number, to: number): number {
    return (to - from + this.size) % this.size;
  }
}
