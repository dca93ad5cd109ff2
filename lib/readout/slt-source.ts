import { AccessList } from '../bus/access-list.js';
import { DeviceError } from '../data/errors.js';
import { EventFlag } from '../data/run.js';
import { DataId, location, SLT_EVENT_WORDS, SLT_HEAD_WORDS, SLT_STATION } from '../formats/orca/records.js';
import { looksAbsent } from '../registers/generation.js';
import type { RunContext, Source } from './source.js';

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
    context.journal.tally.sltFifoWords = 0;
  }

  pass(): number {
    const { crate, gate, journal } = this.context;
    const { eventFifoFill } = crate.slt.registers;
    const word = eventFifoFill.read();
    if (word !== 0 && looksAbsent(word)) crate.checkPresent();
    const fill = eventFifoFill.decode(word).words;
    journal.tally.sltFifoWords = Math.max(journal.tally.sltFifoWords!, fill);

    let left = fill - (fill % SLT_EVENT_WORDS);
    for (let blocks = 0; left > 0; blocks++) {
      if (blocks === BLOCKS_PER_PASS) return Infinity;
      const count = left < BLOCK_MULTIPLE ? left : Math.min(MAX_BLOCK, left - (left % BLOCK_MULTIPLE));
      if (!this.readBlock(count)) return 0;
      left -= count;
    }
    this.completeBefore = Math.max(this.completeBefore, gate.second);
    this.drained = gate.closed && fill < SLT_EVENT_WORDS;
    if (this.drained && fill > 0) journal.warn(`The SLT's FIFO ended with ${fill} words of an event, which is lost.`);
    return fill / MAX_BLOCK;
  }

  /** Returns false if the buffer has no room. */
  private readBlock(count: number): boolean {
    const { crate, buffer, plan, gate } = this.context;
    if (!buffer.room(SLT_HEAD_WORDS + count)) return false;
    const { words, at } = buffer;
    const { address } = crate.slt.registers.eventFifoData;
    const block = words.subarray(at + SLT_HEAD_WORDS, at + SLT_HEAD_WORDS + count);
    if (count >= BLOCK_MULTIPLE) crate.bus.readFifo(address, block);
    else crate.bus.run(this.remainder.clear().read(address), block, count);
    this.count(block);
    words[at] = DataId.sltEnergy | (SLT_HEAD_WORDS + count);
    words[at + 1] = location(plan.setup.settings.crate, SLT_STATION);
    words[at + 2] = words[at + 3] = 0;
    buffer.at += SLT_HEAD_WORDS + count;
    if (gate.closed && (this.wordsAfterClose += count) > 2 * FIFO_WORDS) {
      throw new DeviceError('fault', "The SLT's event FIFO does not empty after the run.");
    }
    return true;
  }

  private count(block: Uint32Array): void {
    const { crate, journal, gate } = this.context;
    const bySlot = this.bySlot.fill(0);
    let misnumbered = 0;
    for (let at = 0; at < block.length; at += SLT_EVENT_WORDS) {
      if (!isNumbered(block, at)) misnumbered++;
      bySlot[(block[at + 2]! >>> 24) & 0x1f]!++;
    }
    if (misnumbered > 0) {
      // Words from a device that is gone must not become events.
      crate.checkPresent();
      journal.warn("Words from the SLT's FIFO were not numbered 1 to 6. Their events are kept, flagged fifoFault.");
      while (misnumbered-- > 0) journal.tally.countFlags(EventFlag.fifoFault);
    } else {
      // The boards reach the FIFO only roughly in time order, hence the second of slack.
      const last = block.length - SLT_EVENT_WORDS;
      const second = (block[last]! & 7) * 2 ** 29 + (block[last + 1]! & 0x1fffffff);
      this.completeBefore = Math.max(this.completeBefore, Math.min(second - 1, gate.second));
    }
    let strays = block.length / SLT_EVENT_WORDS;
    for (const tally of journal.boards) {
      tally.events += bySlot[tally.board.slot]!;
      strays -= bySlot[tally.board.slot]!;
    }
    journal.tally.strays += strays;
  }
}

/** Each word of an event has its number in bits 31:29. */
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
