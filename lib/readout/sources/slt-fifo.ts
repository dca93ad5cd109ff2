import { AccessList } from '../../bus/access-list.js';
import { DeviceError } from '../../common/errors.js';
import { SLT_EVENT_WORDS } from '../../runfile/orca/records.js';
import { looksAbsent } from '../../registers/generation.js';
import type { RunContext, Source } from '../context/context.js';
import { SltEventWriter, wordsMissing } from './slt-events.js';

// Block sizes that ORCA has proved on real crates.
const BLOCK_MULTIPLE = 48;
const MAX_BLOCK = 8160;
const BLOCKS_PER_PASS = 16;
const FIFO_WORDS = 1 << 22;

/** Events from the SLT's FIFO, read in blocks straight into ORCA's SLT energy records. */
export class SltSource implements Source {
  drained = false;
  private readonly context: RunContext;
  private readonly writer: SltEventWriter;
  private readonly remainder = new AccessList();
  private wordsAfterClose = 0;

  constructor(context: RunContext) {
    this.context = context;
    this.writer = new SltEventWriter(context);
    context.counts.sltFifoWords = 0;
  }

  get completeBefore(): number {
    return this.writer.completeBefore;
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
    this.writer.completeBefore = Math.max(this.completeBefore, gate.second);
    this.drained = gate.closed && fill < SLT_EVENT_WORDS;
    if (this.drained && fill > 0) notes.warn(`The SLT's FIFO ended with ${fill} words of an event, which is lost.`);
    return fill / MAX_BLOCK;
  }

  /** Returns the words taken: none if the buffer has no room, and more than asked for if it had to realign. */
  private readBlock(count: number): number {
    const room = this.writer.room(count);
    if (!room) return 0;
    const block = this.pop(room.subarray(0, count));
    const missing = wordsMissing(block);
    if (missing > 0) this.pop(room.subarray(count, count + missing));
    this.writer.write(missing > 0 ? this.writer.realign(room.subarray(0, count + missing)) : block);
    if (this.context.gate.closed && (this.wordsAfterClose += count) > 2 * FIFO_WORDS) {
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
}
