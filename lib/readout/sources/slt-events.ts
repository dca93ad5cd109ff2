import { EventFlag } from '../../common/run.js';
import { isNumbered } from '../../runfile/orca/event-columns.js';
import { DataId, location, SLT_EVENT_WORDS, SLT_HEAD_WORDS, SLT_STATION } from '../../runfile/orca/records.js';
import type { RunContext } from '../context/context.js';

/** Checks and counts the words of the SLT's FIFO, whoever has read them, and makes them ORCA's SLT energy records. */
export class SltEventWriter {
  /** By the stamps of the events written. */
  completeBefore: number;
  private readonly context: RunContext;
  private readonly bySlot = new Uint32Array(32);
  /** The beginning of an event, with which the last copied block ended. */
  private begun = new Uint32Array(0);

  constructor(context: RunContext) {
    this.context = context;
    this.completeBefore = context.gate.start;
  }

  /** The place in the buffer for a block of `count` words and one more event, if there is room. */
  room(count: number): Uint32Array | undefined {
    const { buffer } = this.context;
    const length = SLT_HEAD_WORDS + count + SLT_EVENT_WORDS;
    return buffer.room(length) ? buffer.words.subarray(buffer.at + SLT_HEAD_WORDS, buffer.at + length) : undefined;
  }

  /** Takes a block that begins at that place. */
  write(block: Uint32Array): void {
    const { buffer, plan } = this.context;
    const { words, at } = buffer;
    if (block.length === 0) return;
    this.count(block);
    words[at] = DataId.sltEnergy | (SLT_HEAD_WORDS + block.length);
    words[at + 1] = location(plan.setup.settings.crate, SLT_STATION);
    words[at + 2] = words[at + 3] = 0;
    buffer.at += SLT_HEAD_WORDS + block.length;
  }

  /** After a missing or a stray word, every later event would be garbled. The block ends with a whole one. */
  realign(block: Uint32Array): Uint32Array {
    const { counts, notes } = this.context;
    const { kept, broken } = keepWholeEvents(block);
    counts.brokenInSlt += broken;
    if (broken > 0) notes.warn("The SLT's FIFO gave a part of an event, which is counted as lost.");
    return block.subarray(0, kept);
  }

  /** Takes a block from a server, which does not realign. Returns false, having taken nothing, if there is no room. */
  copy(words: Uint32Array): boolean {
    const { begun } = this;
    const block = this.room(words.length)?.subarray(0, begun.length + words.length);
    if (!block) return false;
    block.set(begun);
    block.set(words, begun.length);
    const missing = wordsMissing(block);
    if (missing === 0 && begun.length === 0) return (this.write(block), true);
    const whole = block.length - ((SLT_EVENT_WORDS - missing) % SLT_EVENT_WORDS);
    this.begun = block.slice(whole);
    this.write(this.realign(block.subarray(0, whole)));
    return true;
  }

  /** After the last copied block. */
  finish(): void {
    this.realign(this.begun);
    this.begun = new Uint32Array(0);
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
    } else {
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

/** How many words of an event are still in the FIFO, if the block has slipped and ends within one. Otherwise 0. */
export function wordsMissing(block: Uint32Array): number {
  const begun = block.at(-1)! >>> 29;
  if (begun < 1 || begun >= SLT_EVENT_WORDS) return 0;
  const inOrder = block.subarray(-begun).every((word, i) => word >>> 29 === i + 1);
  // Without word numbers, a top bit of the data could look like them. The end of an event before it settles that,
  // and so do three in a row.
  return inOrder && (begun >= 3 || block.at(-begun - 1)! >>> 29 === SLT_EVENT_WORDS) ? SLT_EVENT_WORDS - begun : 0;
}

/** Moves the whole events to the front. Returns their words, and how many events the rest has come from. */
function keepWholeEvents(block: Uint32Array): { kept: number; broken: number } {
  let [kept, broken, gapStart] = [0, 0, 0];
  // A broken event is a word or so too short or too long.
  const eventsUpTo = (end: number): number =>
    end > gapStart ? Math.round((end - gapStart) / SLT_EVENT_WORDS) || 1 : 0;
  for (let at = 0; at + SLT_EVENT_WORDS <= block.length; at = Math.max(at + 1, gapStart)) {
    if (!isNumbered(block, at)) continue;
    broken += eventsUpTo(at);
    gapStart = at + SLT_EVENT_WORDS;
    block.copyWithin(kept, at, gapStart);
    kept += SLT_EVENT_WORDS;
  }
  return { kept, broken: broken + eventsUpTo(block.length) };
}

export function slotOfEvent(words: Uint32Array, at: number): number {
  return (words[at + 2]! >>> 24) & 0x1f;
}

export function secondOfEvent(words: Uint32Array, at: number): number {
  return (words[at]! & 7) * 2 ** 29 + (words[at + 1]! & 0x1fffffff);
}
