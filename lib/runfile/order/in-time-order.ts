import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EventBatch } from '../batch.js';
import { DataId } from '../orca/records.js';
import { eventsIn, recordId, recordLength } from '../orca/walk.js';
import { Horizon } from './horizon.js';
import { LAST_RANK, type Emit } from './items.js';
import { Packer } from './packer.js';
import { Sorter } from './sorter.js';

/** A sub-run and its settings, and how many of the items that are held came with them. */
interface Held {
  context: EventBatch['context'];
  items: number;
}

/** Holds events until no earlier one can follow. Each record keeps the sub-run and settings of the batch it came in. */
class Ordering {
  /** Events that were given after a later one. */
  late = 0;
  readonly #sorter: Sorter;
  readonly #horizon = new Horizon();
  readonly #packer = new Packer((records) => this.#ready.push(new EventBatch(records.slice(), this.#packing!.context)));
  readonly #ready: EventBatch[] = [];
  /** By the items' tag. */
  readonly #held: Held[] = [];
  #packing: Held | undefined;
  #events = 0;
  /** No item that is held lies before this second. */
  #oldest = Infinity;
  /** The time of the latest event that was given. */
  #second = 0;
  #rank = 0;

  constructor(memoryWords?: number) {
    this.#sorter = new Sorter({ at: (name) => join(tmpdir(), name), show: tmpdir }, memoryWords);
  }

  add({ records, context }: EventBatch): void {
    const held = this.#hold(context);
    const count = (second: number): void => {
      if (second < this.#oldest) this.#oldest = second;
      held.items++;
    };
    const admit = (second: number): true => {
      this.#horizon.seeEvent(second);
      this.#events++;
      count(second);
      return true;
    };
    this.#horizon.nextBatch();
    for (let at = 0, length: number; at < records.length; at += length) {
      length = recordLength(records, at);
      const id = recordId(records[at]!);
      // ORCA's run records have done their work, which is to give the batches their contexts.
      if (id === DataId.run) continue;
      if (eventsIn(id, length) > 0) {
        this.#sorter.addEvents(records, at, length, admit);
      } else {
        const second = this.#horizon.seeOther(records, at);
        this.#sorter.add(second, LAST_RANK, records, at, length);
        count(second);
      }
    }
  }

  /** The batches that can go now, or all of them. */
  *release(all = false): Generator<EventBatch> {
    const before = all || this.#events === 0 ? Infinity : this.#horizon.completeBefore;
    if (this.#oldest >= before) return;
    const steps = this.#sorter.releaseInSteps(before, this.#emit);
    while (!steps.next().done) yield* this.#ready.splice(0);
    this.#oldest = before;
    this.#packer.flush();
    yield* this.#ready.splice(0);
  }

  close(): void {
    this.#sorter.close();
  }

  #hold(context: Held['context']): Held {
    let tag = this.#held.findIndex((held) => held.context === context);
    if (tag < 0) {
      tag = this.#held.findIndex(({ items }) => items === 0);
      this.#held[tag < 0 ? (tag = this.#held.length) : tag] = { context, items: 0 };
    }
    this.#sorter.tag = tag;
    return this.#held[tag]!;
  }

  readonly #emit: Emit = (words, item) => {
    const held = this.#held[words[item + 2]!]!;
    if (held !== this.#packing) this.#packer.flush();
    this.#packing = held;
    held.items--;
    if (words[item + 1] !== LAST_RANK) this.#checkTime(words[item]!, words[item + 1]! >>> 4);
    this.#packer.put(words, item);
    return this.#ready.length > 0;
  };

  #checkTime(second: number, rank: number): void {
    this.#events--;
    if (second < this.#second || (second === this.#second && rank < this.#rank)) return void this.late++;
    this.#second = second;
    this.#rank = rank;
  }
}

/**
 * The same records, with the events in time order, and by crate within a tick. What does not fit the sorter's memory
 * waits in temporary files. An event that comes too late for its place is given all the same, and `onLate` is told at
 * the end how many did. `memoryWords` is for tests.
 */
export async function* inTimeOrder(
  batches: AsyncIterable<EventBatch>,
  onLate: (count: number) => void,
  memoryWords?: number,
): AsyncGenerator<EventBatch> {
  const ordering = new Ordering(memoryWords);
  let failure: { error: unknown } | undefined;
  // What came before an error is given first, as it is without ordering.
  async function* untilFailure(): AsyncGenerator<EventBatch> {
    try {
      yield* batches;
    } catch (error) {
      failure = { error };
    }
  }
  try {
    for await (const batch of untilFailure()) {
      ordering.add(batch);
      yield* ordering.release();
    }
    yield* ordering.release(true);
  } finally {
    ordering.close();
    if (ordering.late > 0) onLate(ordering.late);
    // eslint-disable-next-line no-unsafe-finally -- a source that is left early may fail too
    if (failure) throw failure.error;
  }
}
