import { AccessList } from '../../bus/access-list.js';
import { DeviceError } from '../../common/errors.js';
import { EventFlag } from '../../common/run.js';
import { DataId, location, SLT_EVENT_WORDS, SLT_HEAD_WORDS, SLT_STATION } from '../../runfile/orca/records.js';
import { looksAbsent } from '../../registers/generation.js';
import type { RunContext, Source } from '../context/context.js';

// Block sizes that ORCA has proved on real crates.
const BLOCK_MULTIPLE = 48;
const MAX_BLOCK = 8160;
const BLOCKS_PER_PASS = 16;
const FIFO_WORDS = 1 << 22;

/** Events from the SLT's FIFO, read in blocks straight into ORCA's SLT energy records. */
export class SltSource implements Source {
  drained = false;
  completeBefore: number;
  private readonly context: RunContext;
  private readonly bySlot = new Uint32Array(32);
  private readonly remainder = new AccessList();
  private wordsAfterClose = 0;

  constructor(context: RunContext) {
    this.context = context;
    this.completeBefore = context.gate.start;
    context.counts.sltFifoWords = 0;
  }

  pass(): number {
    const { crate, gate, counts, notes } = this.context;
    const { eventFifoFill } = crate.slt.registers;
    const word = eventFifoFill.read();
    if (word !== 0 && looksAbsent(word)) crate.checkPresent();
    const fill = eventFifoFill.decode(word).words;
    counts.sltFifoWords = Math.max(counts.sltFifoWords!, fill);

    let left = fill - (fill % SLT_EVENT_WORDS);
    for (let blocks = 0; left > 0; blocks++) {
      if (blocks === BLOCKS_PER_PASS) return Infinity;
      const count = left < BLOCK_MULTIPLE ? left : Math.min(MAX_BLOCK, left - (left % BLOCK_MULTIPLE));
      const taken = this.readBlock(count);
      if (taken !== count) return taken === 0 ? 0 : Infinity;
      left -= count;
    }
    this.completeBefore = Math.max(this.completeBefore, gate.second);
    this.drained = gate.closed && fill < SLT_EVENT_WORDS;
    if (this.drained && fill > 0) notes.warn(`The SLT's FIFO ended with ${fill} words of an event, which is lost.`);
    return fill / MAX_BLOCK;
  }

  /** Returns the words taken: none if the buffer has no room, and more than asked for if it had to realign. */
  private readBlock(count: number): number {
    const { buffer, plan, gate } = this.context;
    if (!buffer.room(SLT_HEAD_WORDS + count + SLT_EVENT_WORDS)) return 0;
    const { words, at } = buffer;
    const first = at + SLT_HEAD_WORDS;
    let block = this.pop(words.subarray(first, first + count));
    const missing = wordsMissing(block);
    if (missing > 0) block = this.realign(words.subarray(first, first + count + missing), count);
    this.count(block);
    words[at] = DataId.sltEnergy | (SLT_HEAD_WORDS + block.length);
    words[at + 1] = location(plan.setup.settings.crate, SLT_STATION);
    words[at + 2] = words[at + 3] = 0;
    buffer.at = first + block.length;
    if (gate.closed && (this.wordsAfterClose += count) > 2 * FIFO_WORDS) {
      throw new DeviceError('fault', "The SLT's event FIFO does not empty after the run.");
    }
    return count + missing;
  }

  private pop(block: Uint32Array): Uint32Array {
    const { bus, slt } = this.context.crate;
    const { address } = slt.registers.eventFifoData;
    if (block.length >= BLOCK_MULTIPLE) bus.readFifo(address, block);
    else bus.run(this.remainder.clear().read(address), block, block.length);
    return block;
  }

  /** After a missing or a stray word, every later event would be garbled. `read` words of `block` are filled. */
  private realign(block: Uint32Array, read: number): Uint32Array {
    const { counts, notes } = this.context;
    this.pop(block.subarray(read));
    const kept = keepWholeEvents(block);
    counts.brokenInSlt += Math.ceil((block.length - kept) / SLT_EVENT_WORDS);
    notes.warn("The SLT's FIFO gave a part of an event, which is counted as lost.");
    return block.subarray(0, kept);
  }

  private count(block: Uint32Array): void {
    const { crate, counts, notes, gate } = this.context;
    const bySlot = this.bySlot.fill(0);
    let misnumbered = 0;
    for (let at = 0; at < block.length; at += SLT_EVENT_WORDS) {
      if (!isNumbered(block, at)) misnumbered++;
      bySlot[slotOfEvent(block, at)]!++;
    }
    if (misnumbered > 0) {
      // Words from a device that is gone must not become events.
      crate.checkPresent();
      notes.warn("Words from the SLT's FIFO were not numbered 1 to 6. Their events are kept, flagged fifoFault.");
      while (misnumbered-- > 0) counts.countFlags(EventFlag.fifoFault);
    } else if (block.length > 0) {
      // The boards reach the FIFO only roughly in time order, hence the second of slack.
      const second = secondOfEvent(block, block.length - SLT_EVENT_WORDS);
      this.completeBefore = Math.max(this.completeBefore, Math.min(second - 1, gate.second));
    }
    let strays = block.length / SLT_EVENT_WORDS;
    for (const own of counts.boards) {
      own.events += bySlot[own.board.slot]!;
      strays -= bySlot[own.board.slot]!;
    }
    counts.strays += strays;
  }
}

/** Each of an event's six words has its number, from 1, in bits 31:29. */
function isNumbered(words: Uint32Array, at: number): boolean {
  const wrong =
    (words[at]! ^ (1 << 29)) |
    (words[at + 1]! ^ (2 << 29)) |
    (words[at + 2]! ^ (3 << 29)) |
    (words[at + 3]! ^ (4 << 29)) |
    (words[at + 4]! ^ (5 << 29)) |
    (words[at + 5]! ^ (6 << 29));
  return wrong >>> 29 === 0;
}

/** How many words of an event are still in the FIFO, if the block has slipped and ends within one. Otherwise 0. */
function wordsMissing(block: Uint32Array): number {
  const begun = block.at(-1)! >>> 29;
  if (begun < 1 || begun >= SLT_EVENT_WORDS) return 0;
  const inOrder = block.subarray(-begun).every((word, i) => word >>> 29 === i + 1);
  // Without word numbers, a top bit of the data could look like them. The end of an event before it settles that.
  return inOrder && block.at(-begun - 1)! >>> 29 === SLT_EVENT_WORDS ? SLT_EVENT_WORDS - begun : 0;
}

/** Moves the whole events to the front, and returns their words. */
function keepWholeEvents(block: Uint32Array): number {
  let kept = 0;
  for (let at = 0; at + SLT_EVENT_WORDS <= block.length; at++) {
    if (!isNumbered(block, at)) continue;
    block.copyWithin(kept, at, at + SLT_EVENT_WORDS);
    kept += SLT_EVENT_WORDS;
    at += SLT_EVENT_WORDS - 1;
  }
  return kept;
}

export function slotOfEvent(words: Uint32Array, at: number): number {
  return (words[at + 2]! >>> 24) & 0x1f;
}

export function secondOfEvent(words: Uint32Array, at: number): number {
  return (words[at]! & 7) * 2 ** 29 + (words[at + 1]! & 0x1fffffff);
}
