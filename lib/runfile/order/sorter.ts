import { DataId, SLT_EVENT_WORDS, SLT_HEAD_WORDS } from '../orca/records.js';
import { crateOf, recordId } from '../orca/walk.js';
import { copyWords, eventRank, itemLength, KEY_WORDS, SLT_ITEM_WORD_0, type Emit, type Source } from './items.js';
import { sortIndices } from './radix.js';
import { Spill, type SpillFolder } from './spill.js';

const MEMORY_WORDS = 8 << 20;
const MAX_SPILLS = 64;

/** Emits what the sources have before a second, and returns those with more. Of equals, the earlier source's goes first. */
function* mergeSources(sources: Source[], before: number, emit: Emit): Generator<void, Set<Source>> {
  const queue = sources.map((source, age) => ({ source, age }));
  const compare = ({ source: a, age }: (typeof queue)[0], { source: b, age: other }: (typeof queue)[0]): number =>
    a.words[a.at]! - b.words[b.at]! || a.words[a.at + 1]! - b.words[b.at + 1]! || age - other;
  queue.sort(compare);
  for (let head; (head = queue[0]) && head.source.words[head.source.at]! < before;) {
    if (emit(head.source.words, head.source.at)) yield;
    if (!head.source.advance()) {
      queue.shift();
      continue;
    }
    let place = 0;
    for (; place + 1 < queue.length && compare(queue[place + 1]!, head) < 0; place++) queue[place] = queue[place + 1]!;
    queue[place] = head;
  }
  return new Set(queue.map(({ source }) => source));
}

function runToEnd(steps: Generator<void, unknown>): void {
  while (!steps.next().done);
}

/** Puts items in order within a fixed memory; what does not fit waits in `folder`. Equals keep their order. */
export class Sorter {
  /** Given to the items that are added. */
  tag = 0;
  readonly #folder: SpillFolder;
  readonly #words: Uint32Array;
  /** For the items being sorted: their places, the two keys, and two lists of indices. */
  readonly #scratch: Record<'places' | 'seconds' | 'ranks' | 'a' | 'b', Uint32Array>;
  #end = 0;
  #count = 0;
  #spills: Spill[] = [];

  /** `words` must hold the longest record and its key. */
  constructor(folder: SpillFolder, words = MEMORY_WORDS) {
    const column = (): Uint32Array => new Uint32Array(words >>> 3);
    this.#folder = folder;
    this.#words = new Uint32Array(words);
    this.#scratch = { places: column(), seconds: column(), ranks: column(), a: column(), b: column() };
  }

  add(second: number, rank: number, records: Uint32Array, at: number, length: number): void {
    copyWords(records, at, length, this.#words, this.#reserve(second, rank, length));
  }

  /** Adds those events of an energy, waveform or SLT record whose second `admit` lets in. */
  addEvents(records: Uint32Array, at: number, length: number, admit: (second: number) => boolean): void {
    const crate = crateOf(records[at + 1]!);
    if (recordId(records[at]!) !== DataId.sltEnergy) {
      if (admit(records[at + 2]!)) this.add(records[at + 2]!, eventRank(records[at + 3]!, crate), records, at, length);
      return;
    }
    for (let entry = at + SLT_HEAD_WORDS; entry < at + length; entry += SLT_EVENT_WORDS) {
      const second = ((records[entry]! << 29) | (records[entry + 1]! & 0x1fffffff)) >>> 0;
      if (!admit(second)) continue;
      const place = this.#reserve(second, eventRank(records[entry]! >>> 3, crate), 2 + SLT_EVENT_WORDS);
      this.#words[place] = SLT_ITEM_WORD_0;
      this.#words[place + 1] = records[at + 1]!;
      copyWords(records, entry, SLT_EVENT_WORDS, this.#words, place + 2);
    }
  }

  /** Emits, in order, all that lies before a second. */
  release(before: number, emit: Emit): void {
    runToEnd(this.releaseInSteps(before, emit));
  }

  /** The same, with a pause whenever `emit` asks for one. Nothing may be added until it is done. */
  *releaseInSteps(before: number, emit: Emit): Generator<void> {
    const left = yield* this.#mergeWith(this.#spills, before, emit);
    this.#closeSpills((spill) => !left.has(spill));
    this.#dropBefore(before);
  }

  close(): void {
    this.#closeSpills(() => true);
  }

  /** Returns the place for the record. */
  #reserve(second: number, rank: number, length: number): number {
    if (this.#end + KEY_WORDS + length > this.#words.length || this.#count === this.#scratch.a.length) this.#spill();
    const place = this.#end;
    this.#words[place] = second;
    this.#words[place + 1] = rank;
    this.#words[place + 2] = this.tag;
    this.#end += KEY_WORDS + length;
    this.#count++;
    return place + KEY_WORDS;
  }

  /** Emits what memory and some spills have before a second, and returns the spills with more. */
  *#mergeWith(spills: Spill[], before: number, emit: Emit): Generator<void, Set<Source>> {
    const words = this.#words;
    const places = this.#sortMemory(before);
    if (spills.some((spill) => spill.words[spill.at]! < before)) {
      let next = 0;
      const memory = { words, at: places[0]!, advance: (): boolean => (memory.at = places[++next] ?? -1) >= 0 };
      return yield* mergeSources(places.length > 0 ? [...spills, memory] : spills, before, emit);
    }
    for (let i = 0; i < places.length; i++) if (emit(words, places[i]!)) yield;
    return new Set(spills);
  }

  /** The places of the items before a second, in order. */
  #sortMemory(before: number): Uint32Array {
    const words = this.#words;
    const { places, seconds, ranks, a, b } = this.#scratch;
    let count = 0;
    for (let at = 0; at < this.#end; at += itemLength(words, at)) {
      if (words[at]! >= before) continue;
      places[count] = at;
      seconds[count] = words[at]!;
      ranks[count++] = words[at + 1]!;
    }
    const order = sortIndices([seconds.subarray(0, count), ranks.subarray(0, count)], a, b);
    for (let i = 0; i < count; i++) order[i] = places[order[i]!]!;
    return order;
  }

  #dropBefore(before: number): void {
    const words = this.#words;
    const end = this.#end;
    this.#end = this.#count = 0;
    for (let at = 0, length: number; at < end; at += length) {
      length = itemLength(words, at);
      if (words[at]! < before) continue;
      if (at !== this.#end) copyWords(words, at, length, words, this.#end);
      this.#end += length;
      this.#count++;
    }
  }

  #spill(): void {
    const absorbed = this.#spills.length < MAX_SPILLS ? [] : this.#spills;
    const spill = new Spill(this.#folder, (emit) => runToEnd(this.#mergeWith(absorbed, Infinity, emit)));
    this.#closeSpills((old) => absorbed.includes(old));
    this.#spills.push(spill);
    this.#end = this.#count = 0;
  }

  #closeSpills(which: (spill: Spill) => boolean): void {
    for (const spill of this.#spills.filter(which)) spill.close();
    this.#spills = this.#spills.filter((spill) => !which(spill));
  }
}
