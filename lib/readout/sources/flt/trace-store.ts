import { Hit } from '../../../board/event-fifo.js';
import { PAGES, Trace, TraceReader } from '../../../board/traces.js';
import { CHANNELS } from '../../../common/geometry.js';
import { EventFlag } from '../../../common/run.js';
import { Backlog } from './backlog.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';

/** A drain ends after about this long, so that the other boards get their turn. On PCI that is four traces. */
const DRAIN_MS = 4;
const MAX_PER_DRAIN = 64;

/** Beside the `EventFlag` bits: the trace has no trigger flag where it should. */
export const NO_TRIGGER = 0x200;

// More traces than the board has pages cannot all be their events' own.
const MAX_SLOTS = CHANNELS * (PAGES + 8);

/** Reads one board's traces, and keeps them until their hits are judged. */
export class TraceStore {
  readonly backlog: Backlog;
  private readonly context: RunContext;
  private readonly counts: BoardCounts;
  private readonly reader: TraceReader;
  private readonly slots: Trace[] = [];
  private readonly free: number[] = [];
  private share = 1;
  private readSincePaced = 0;
  private lossReported = false;
  private completeUpTo = 0;
  private seenUpTo = 0;
  private seenAt = 0;

  constructor(context: RunContext, counts: BoardCounts) {
    this.context = context;
    this.counts = counts;
    this.backlog = new Backlog(context.gate, counts.settings.fifoDepth);
    this.reader = new TraceReader(counts.board, counts.settings.postTrigger);
  }

  /**
   * Waits until `entry` has its last samples. The FIFO was seen to hold the entries before `upTo` at the time `seenAt`.
   * With a backlog there is no wait, because an earlier look has shown the entry already.
   */
  awaitComplete(entry: number, upTo: number, seenAt: number): void {
    const { completeAfterMs } = this.reader;
    if (entry >= this.seenUpTo || seenAt >= this.seenAt + completeAfterMs) {
      if (entry < this.seenUpTo) this.completeUpTo = this.seenUpTo;
      this.seenUpTo = upTo;
      this.seenAt = seenAt;
    }
    if (entry < this.completeUpTo) return;
    const { clock } = this.counts.board.bus;
    const left = this.seenAt + completeAfterMs - clock.now();
    if (left > 0) clock.pause(left);
    this.completeUpTo = this.seenUpTo;
  }

  /** For when the FIFO may have dropped entries, so that their numbers no longer tell their age. */
  forgetAges(): void {
    this.completeUpTo = this.seenUpTo = 0;
  }

  /**
   * Reads the hit's trace, unless the readout is too far behind. Reading every trace then would deliver none, and lose
   * events too. Returns the share of a drain that it has used up.
   */
  fetch(hits: Uint32Array, row: number, entry: number, behind: number | undefined): number {
    const channel = hits[row + Hit.channel]!;
    const strain = this.backlog.strain(channel, entry, behind);
    const slot = strain > 1 ? undefined : (this.free.pop() ?? this.newSlot());
    if (slot === undefined) {
      hits[row + Hit.flags]! |= EventFlag.traceLost;
      return 0;
    }
    const { reader } = this;
    const subseconds = hits[row + Hit.subseconds]!;
    hits[row + Hit.trace] = slot + 1;
    this.readSincePaced++;
    reader.read(channel, hits[row + Hit.page]!, subseconds, this.slots[slot]);
    if (reader.spansStrobe(subseconds)) hits[row + Hit.flags]! |= EventFlag.spansStrobe;
    else if (!reader.showsTrigger()) hits[row + Hit.flags]! |= NO_TRIGGER;
    // Close to the limit, only a look at the FIFO right after the reading can show that the page was still whole.
    return strain > 0.5 ? 1 : this.share;
  }

  /** Takes the duration of a drain, to learn how many traces fit into the next. */
  pace(ms: number): void {
    if (this.readSincePaced > 0) this.share = Math.max(ms / this.readSincePaced / DRAIN_MS, 1 / MAX_PER_DRAIN);
    this.readSincePaced = 0;
  }

  /** Frees the hit's trace, and gives its bytes, which last until the next `fetch`. */
  take(hits: Uint32Array, row: number): Uint8Array | undefined {
    const slot = hits[row + Hit.trace]! - 1;
    if (slot < 0) return undefined;
    this.free.push(slot);
    return this.slots[slot]!.bytes;
  }

  reportLoss(): void {
    if (this.lossReported) return;
    this.lossReported = true;
    reportTraceLoss(this.context, this.counts);
  }

  private newSlot(): number | undefined {
    return this.slots.length < MAX_SLOTS ? this.slots.push(new Trace()) - 1 : undefined;
  }
}

export function reportTraceLoss({ notes }: RunContext, own: BoardCounts): void {
  const message = 'traces were lost, as they came faster than they were read. Their events are flagged traceLost.';
  notes.warn(message, own.board.slot);
}
