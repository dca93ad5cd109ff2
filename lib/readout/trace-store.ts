import { Hit } from '../board/hits.js';
import { PAGE_WORDS, PAGES } from '../board/pages.js';
import { TraceReader } from '../board/traces.js';
import { CHANNELS } from '../data/geometry.js';
import { EventFlag } from '../data/run.js';
import type { RunContext } from './source.js';
import type { BoardTally } from './tally.js';

/** A drain ends after this many traces, about a millisecond each, so that the other boards get their turn. */
export const TRACES_PER_DRAIN = 8;

// By the time a channel's slot comes round, its page was overwritten too, and the trace in it is not wanted.
const SLOTS_PER_CHANNEL = PAGES + 2 * TRACES_PER_DRAIN;
/** A channel's backlog beyond which its pages would be overwritten before they are read. */
const HOPELESS_BACKLOG = (PAGES * 3) / 4;

/** Reads one board's traces, and keeps them until their hits are judged. */
export class TraceStore {
  private readonly context: RunContext;
  private readonly tally: BoardTally;
  private readonly reader: TraceReader;
  private readonly slots: (Uint32Array | undefined)[] = new Array<undefined>(CHANNELS * SLOTS_PER_CHANNEL);
  private readonly nextSlot = new Uint8Array(CHANNELS);
  private readonly lastEntry = new Float64Array(CHANNELS);
  /** A running mean of the entries from one of a channel's hits to the next. */
  private readonly spacing = new Float32Array(CHANNELS).fill(CHANNELS);
  private lossReported = false;

  constructor(context: RunContext, tally: BoardTally) {
    this.context = context;
    this.tally = tally;
    this.reader = new TraceReader(tally.board, tally.settings.postTrigger);
  }

  /** Waits until the entries that the FIFO showed at the time `seenAt` have their last samples. */
  awaitComplete(seenAt: number): void {
    const { clock } = this.tally.board.bus;
    const left = seenAt + this.reader.completeAfterMs - clock.now();
    if (left > 0) clock.pause(left);
  }

  /**
   * Reads the hit's trace and returns true, unless the readout is too far behind: `behind` entries wait after this one.
   * Reading every trace then would deliver none, and lose events too. Passing some over saves the rest.
   */
  fetch(hits: Uint32Array, row: number, entry: number, behind: number): boolean {
    const channel = hits[row + Hit.channel]!;
    const spacing = (this.spacing[channel]! += (entry - this.lastEntry[channel]! - this.spacing[channel]!) / 8);
    this.lastEntry[channel] = entry;
    const tooFarBehind = behind > HOPELESS_BACKLOG * spacing || behind > (this.tally.settings.fifoDepth * 3) / 4;
    if (tooFarBehind && !this.context.gate.closed) {
      hits[row + Hit.flags]! |= EventFlag.traceLost;
      return false;
    }
    const { reader } = this;
    const subseconds = hits[row + Hit.subseconds]!;
    reader.read(channel, hits[row + Hit.page]!, subseconds);
    if (reader.spansStrobe(subseconds)) hits[row + Hit.flags]! |= EventFlag.spansStrobe;
    else if (!reader.showsTrigger()) hits[row + Hit.flags]! |= EventFlag.pageUncertain;
    const slot = channel * SLOTS_PER_CHANNEL + this.nextSlot[channel]!;
    this.nextSlot[channel] = (this.nextSlot[channel]! + 1) % SLOTS_PER_CHANNEL;
    (this.slots[slot] ??= new Uint32Array(PAGE_WORDS)).set(reader.words);
    hits[row + Hit.trace] = slot;
    return true;
  }

  get(slot: number): Uint32Array {
    return this.slots[slot]!;
  }

  reportLoss(): void {
    if (this.lossReported) return;
    this.lossReported = true;
    const message = 'traces were lost, as they came faster than they were read. Their events are flagged traceLost.';
    this.context.journal.warn(message, this.tally.board.slot);
  }
}
