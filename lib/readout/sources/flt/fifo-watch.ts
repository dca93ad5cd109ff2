import { isEmpty, readPointerOf, type EventFifo } from '../../../board/event-fifo.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';

/** Reads the state of a board's event FIFO before and after each drain, and decides how far it can be trusted. */
export class FifoWatch {
  /** False once the pointers have misbehaved, or by setting. Only the empty flag counts then. */
  trustPointers: boolean;
  /** Entries in the FIFO at the last look. Without the pointers, it is 0 or the most that there could be. */
  fill = 0;
  /** The FIFO may have been full at some time in the last drain. */
  overflow = false;
  private readonly context: RunContext;
  private readonly counts: BoardCounts;
  private readonly fifo: EventFifo;
  private readPointer = 0;

  constructor(context: RunContext, counts: BoardCounts, fifo: EventFifo) {
    this.context = context;
    this.counts = counts;
    this.fifo = fifo;
    this.trustPointers = !context.plan.statusPerEntry;
  }

  /** Takes the word of eventFIFOstat that was read before a drain. */
  before(status: number): void {
    const { board } = this.counts;
    const { depth } = this.fifo;
    this.look(status);
    this.overflow = false;
    if (this.fill > 0) this.counts.fifoStatus = status;
    if (this.fill === depth) {
      const flags = board.registers.status.decode(board.trust(board.registers.status.read()));
      if (this.trustPointers && !flags.fifoFull) this.distrust('its pointers show a full FIFO, but its flag does not');
      // Without the pointers, an almost full FIFO is the only sign that it may fill up during the drain.
      if (flags.fifoFull || (flags.fifoAlmostFull && !this.trustPointers)) this.reportOverflow();
    }
    const known = this.trustPointers || this.overflow ? this.fill : Math.min(this.fill, 1);
    this.counts.fifoFill = Math.max(this.counts.fifoFill, known / depth);
  }

  /** Looks again after `taken` entries were read. Returns false if they may not all have been there. */
  after(taken: number): boolean {
    const { depth } = this.fifo;
    const expected = (this.readPointer + taken) % depth;
    const status = this.counts.board.registers.eventFifoStat.read();
    this.look(status);
    if (!this.trustPointers) return true;
    // At no time since the first look can the FIFO have held more than this.
    const couldBeFull = this.fill + taken >= depth;
    const overwritten = couldBeFull && this.counts.settings.fifoOverflow === 'overwrite';
    if (this.readPointer !== expected && !overwritten) {
      this.distrust('its read pointer did not move as expected');
      return false;
    }
    if (couldBeFull) this.reportOverflow();
    return true;
  }

  private look(status: number): void {
    this.counts.board.trust(status);
    this.readPointer = readPointerOf(status) % this.fifo.depth;
    this.fill = this.trustPointers ? this.fifo.fillOf(status) : isEmpty(status) ? 0 : this.fifo.depth;
  }

  private distrust(reason: string): void {
    this.trustPointers = false;
    this.fill &&= this.fifo.depth;
    const message = `the event FIFO is faulty: ${reason}. Its status is now read before every entry.`;
    this.context.notes.warn(message, this.counts.board.slot);
  }

  private reportOverflow(): void {
    this.overflow = true;
    reportOverflow(this.context, this.counts);
  }
}

export function reportOverflow({ notes }: RunContext, own: BoardCounts): void {
  if (own.overflowed) return;
  own.overflowed = true;
  notes.warn('the event FIFO filled up, so events may be lost.', own.board.slot);
}
