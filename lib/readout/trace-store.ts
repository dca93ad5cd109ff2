import { Hit } from '../board/hits.js';
import { PAGES } from '../board/pages.js';
import { Trace, TraceReader } from '../board/traces.js';
import { CHANNELS } from '../data/geometry.js';
import { EventFlag } from '../data/run.js';
import type { RunContext } from './source.js';
import type { BoardTally } from './tally.js';

/** A drain ends after this many traces, about a millisecond each, so that the other boards get their turn. */
export const TRACES_PER_DRAIN = 8;

/** Beside the `EventFlag` bits: the trace has no trigger flag where it should. */
export const NO_TRIGGER = 0x200;

// By the time a channel's slot comes round, its page was overwritten too, and the trace in it is not wanted.
const SLOTS_PER_CHANNEL = PAGES + 2 * TRACES_PER_DRAIN;
/** A channel's backlog beyond which its pages would be overwritten before they are read. */
const HOPELESS_BACKLOG = (PAGES * 3) / 4;

/** Reads one board's traces, and keeps them until their hits are judged. */
export class TraceStore {
  private readonly context: RunContext;
  private readonly tally: BoardTally;
  private readonly reader: TraceReader;
  private readonly slots: (Trace | undefined)[] = new Array<undefined>(CHANNELS * SLOTS_PER_CHANNEL);
  private readonly nextSlot = new Uint8Array(CHANNELS);
  private readonly lastEntry = new Float64Array(CHANNELS);
  /** A running mean of the entries from one of a channel's hits to the next. */
  private readonly spacing = new Float32Array(CHANNELS).fill(CHANNELS);
  private lossReported = false;
  private completeUpTo = 0;
  private seenUpTo = 0;
  private seenAt = 0;

  constructor(context: RunContext, tally: BoardTally) {
    this.context = context;
    this.tally = tally;
    this.reader = new TraceReader(tally.board, tally.settings.postTrigger);
  }

  /**
   * Waits until `entry` has its last samples. The FIFO was seen to hold the entries before `upTo` at the time `seenAt`.
   * With a backlog there is no wait, because an earlier look has shown the entry already.
   */
  awaitComplete(entry: number, upTo: number, seenAt: number): void {
    const { clock } = this.tally.board.bus;
    while (entry >= this.completeUpTo) {
      const left = this.seenAt + this.reader.completeAfterMs - clock.now();
      if (left > 0 && this.seenUpTo > entry) clock.pause(left);
      if (left <= 0 || this.seenUpTo > entry) this.completeUpTo = this.seenUpTo;
      this.seenUpTo = upTo;
      this.seenAt = seenAt;
    }
  }

  /** For when the FIFO may have dropped entries, so that their numbers no longer tell their age. */
  forgetAges(): void {
    this.completeUpTo = this.seenUpTo = 0;
  }

  /**
   * Reads the hit's trace, unless the readout is too far behind: `behind` entries wait after this one. Reading every
   * trace then would deliver none, and lose events too. Returns how much of `TRACES_PER_DRAIN` it has used up.
   */
  fetch(hits: Uint32Array, row: number, entry: number, behind: number): number {
    const channel = hits[row + Hit.channel]!;
    const spacing = (this.spacing[channel]! += (entry - this.lastEntry[channel]! - this.spacing[channel]!) / 8);
    this.lastEntry[channel] = entry;
    const tooFarBehind = behind > HOPELESS_BACKLOG * spacing || behind > (this.tally.settings.fifoDepth * 3) / 4;
    if (tooFarBehind && !this.context.gate.closed) {
      hits[row + Hit.flags]! |= EventFlag.traceLost;
      return 0;
    }
    const { reader } = this;
    const subseconds = hits[row + Hit.subseconds]!;
    const slot = (hits[row + Hit.trace] = channel * SLOTS_PER_CHANNEL + this.nextSlot[channel]!);
    this.nextSlot[channel] = (this.nextSlot[channel]! + 1) % SLOTS_PER_CHANNEL;
    reader.read(channel, hits[row + Hit.page]!, subseconds, (this.slots[slot] ??= new Trace()));
    if (reader.spansStrobe(subseconds)) hits[row + Hit.flags]! |= EventFlag.spansStrobe;
    else if (!reader.showsTrigger()) hits[row + Hit.flags]! |= NO_TRIGGER;
    // Close to the limit, only a look at the FIFO right after the reading can show that the page was still whole.
    return 2 * behind > HOPELESS_BACKLOG * spacing ? TRACES_PER_DRAIN : 1;
  }

  get(slot: number): Uint8Array {
    return this.slots[slot]!.bytes;
  }

  reportLoss(): void {
    if (this.lossReported) return;
    this.lossReported = true;
    const message = 'traces were lost, as they came faster than they were read. Their events are flagged traceLost.';
    this.context.journal.warn(message, this.tally.board.slot);
  }
}
