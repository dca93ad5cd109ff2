// The channels' RAM: its pages, and the traces in them. Manual, section 12.
import { AccessList } from '../bus/access-list.js';
import { TICKS_PER_SECOND, TRACE_SAMPLES, type Generation } from '../common/geometry.js';
import { encode, layoutIn } from '../registers/fields.js';
import { flt } from '../registers/flt.js';
import { slt } from '../registers/slt.js';
import { CHANNEL_STRIDE } from '../registers/table.js';
import type { BoardAccess } from './access.js';

export const PAGES = 64;
export const PAGE_WORDS = flt.ramData.length;
const MANUAL = encode(layoutIn(slt.pageSelect.fields.manual, 3)!, 'PageSelect', true);
export const SAMPLE_VALUE = 0xfff;
const SAMPLE_TRIGGER = 0x8000;

// The stamp and the flag may lie a few samples apart.
const TRIGGER_SLACK = 16;
// Covers the way from the trigger's entry in the FIFO to its last sample in the RAM.
const WRITE_MARGIN_MS = 0.005;

function pageAddress(board: BoardAccess, channel: number): number {
  return board.target.base + channel * CHANNEL_STRIDE + flt.ramData.offset;
}

/** Adds to `list` the reading of `count` words of one RAM page, from word `first` on. */
export function addPageRead(
  list: AccessList,
  board: BoardAccess,
  channel: number,
  page: number,
  first: number,
  count: number,
): AccessList {
  return list.write(slt.pageSelect.offset, MANUAL | page).readBlock(pageAddress(board, channel) + first * 4, count);
}

/** Samples from the one at an event's stamp to the newest of its trace. */
const afterStamp = (generation: Generation, postTrigger: number): number =>
  generation === 3 ? postTrigger - 1 : postTrigger;

/** Its place in the page. */
export function oldestSample(generation: Generation, postTrigger: number, subseconds: number): number {
  return (subseconds + afterStamp(generation, postTrigger) + 1) % TRACE_SAMPLES;
}

/** For samples that were read from the word with the oldest on, where that word holds the newest first. */
export function moveNewestLast(samples: Uint16Array): void {
  const newest = samples[0]!;
  samples.copyWithin(0, 1)[TRACE_SAMPLES - 1] = newest;
}

/** The memory of one trace, flags included, in the three forms that it is handled in. */
export class Trace {
  readonly words = new Uint32Array(PAGE_WORDS);
  readonly samples = new Uint16Array(this.words.buffer);
  readonly bytes = new Uint8Array(this.words.buffer);
}

/** Reads traces in time order. */
export class TraceReader {
  /** Of the last trace read. */
  samples: Uint16Array;
  /** An event shows in the FIFO this long before its trace is complete. */
  readonly completeAfterMs: number;
  readonly postTrigger: number;
  private readonly board: BoardAccess;
  private readonly afterStamp: number;
  private readonly list = new AccessList();
  private readonly own = new Trace();

  constructor(board: BoardAccess, postTrigger: number) {
    this.board = board;
    this.postTrigger = postTrigger;
    this.afterStamp = afterStamp(board.generation, postTrigger);
    this.samples = this.own.samples;
    this.completeAfterMs = (postTrigger * 1000) / TICKS_PER_SECOND + WRITE_MARGIN_MS;
  }

  read(channel: number, page: number, subseconds: number, { words, samples }: Trace = this.own): void {
    const { board, list } = this;
    const oldest = oldestSample(board.generation, this.postTrigger, subseconds);
    const split = oldest >> 1;
    addPageRead(list.clear(), board, channel, page, split, PAGE_WORDS - split);
    if (split > 0) list.readBlock(pageAddress(board, channel), split);
    board.bus.run(list, words);
    if (oldest & 1) moveNewestLast(samples);
    this.samples = samples;
  }

  /** Whether the last trace has a trigger flag where its event's stamp puts it. */
  showsTrigger(): boolean {
    const expected = 2 * TRACE_SAMPLES - 1 - this.afterStamp;
    const { samples } = this;
    for (let away = 0; away <= TRIGGER_SLACK; away++) {
      const either = samples[(expected - away) % TRACE_SAMPLES]! | samples[(expected + away) % TRACE_SAMPLES]!;
      if (either & SAMPLE_TRIGGER) return true;
    }
    return false;
  }

  /** Manual, section 19: the ring address restarts at the strobe, which puts such a trace out of order. */
  spansStrobe(subseconds: number): boolean {
    const last = subseconds + this.afterStamp;
    return last >= TICKS_PER_SECOND || last < TRACE_SAMPLES - 1;
  }
}
