import { maskOf } from '../../../board/channels.js';
import { EventFifo, isEmpty } from '../../../board/event-fifo.js';
import { DeviceError } from '../../../common/errors.js';
import { ALL_CHANNELS } from '../../../common/geometry.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';
import { EventWriter } from './event-writer.js';
import { FifoWatch } from './fifo-watch.js';
import { HitCheck } from './hit-check.js';

const ENTRIES_WITHOUT_POINTERS = 32;

/** The drain of one board's event FIFO (manual, section 11). What is read for an entry is up to the kind of reader. */
export abstract class BoardReader {
  readonly counts: BoardCounts;
  drained = false;
  completeBefore: number;
  protected readonly context: RunContext;
  protected readonly fifo: EventFifo;
  protected readonly watch: FifoWatch;
  protected readonly check: HitCheck;
  protected readonly writer: EventWriter;
  protected readonly enabled: number;
  /** Entries worth coming for: enough to spread the status reads, and far from what a FIFO or 64 pages hold. */
  protected abstract readonly target: number;
  private takenAfterClose = 0;
  /** The status of the last pass, if that found nothing. */
  private emptyStatus = -1;

  constructor(context: RunContext, counts: BoardCounts) {
    const { board, settings } = counts;
    this.context = context;
    this.counts = counts;
    this.completeBefore = context.gate.start;
    this.enabled = maskOf(ALL_CHANNELS.filter((channel) => settings.channels[channel]!.enabled));
    this.fifo = new EventFifo(board, settings.fifoDepth);
    this.watch = new FifoWatch(context, counts, this.fifo);
    this.writer = new EventWriter(context, counts);
    this.check = new HitCheck(context.gate, counts, this.writer);
  }

  /** Takes a word of eventFIFOstat that was read in this pass. Returns what `Source.pass` does. */
  drain(status: number): number {
    const { fifo, watch } = this;
    const { gate } = this.context;
    if (status === this.emptyStatus && gate.second <= this.completeBefore && !gate.closed) return 0;
    this.emptyStatus = -1;
    if (!this.look(status)) return 0;
    const { fill: waiting, trustPointers } = watch;
    if (waiting === 0) return this.foundEmpty(status);
    fifo.begin();
    this.deliver(trustPointers ? this.takeKnown(waiting) : this.takeSingly());
    const leftOver = trustPointers ? fifo.entries < waiting : watch.fill > 0;
    const complete = leftOver || this.holdsHits ? 0 : gate.second;
    this.completeBefore = Math.max(this.completeBefore, this.writer.lastSecond, complete);
    if (gate.closed && (this.takenAfterClose += fifo.entries) > 4 * fifo.depth) {
      throw new DeviceError('fault', `The event FIFO of slot ${this.counts.board.slot} does not empty after the run.`);
    }
    return leftOver ? Infinity : fifo.entries / Math.min(this.target, fifo.depth / 4);
  }

  abandon(): void {
    this.drained = true;
    this.completeBefore = Infinity;
  }

  /** Gives the status to the watch. Returns false if the buffer has no room for a drain. */
  protected abstract look(status: number): boolean;
  /** Takes some of the `known` entries, or without pointers just one. Returns the share of a drain that it used up. */
  protected abstract take(known?: number): number;
  /** Passes the drain's hits on, now that the look after it has shown the board to be there. */
  protected abstract deliver(sound: boolean): void;
  /** Hits have been read that are not yet written. */
  abstract readonly holdsHits: boolean;

  private takeKnown(waiting: number): boolean {
    const { fifo } = this;
    for (let used = 0; fifo.entries < waiting && used < 1;) used += this.take(waiting - fifo.entries);
    return this.watch.after(fifo.entries);
  }

  private takeSingly(): boolean {
    const { fifo, watch } = this;
    for (let used = 0; watch.fill > 0 && fifo.entries < ENTRIES_WITHOUT_POINTERS && used < 1; watch.after(1)) {
      used += this.take();
    }
    return true;
  }

  private foundEmpty(status: number): number {
    const { gate } = this.context;
    this.completeBefore = Math.max(this.completeBefore, gate.second);
    if (gate.closed && !this.drained) this.check.finish(this.enabled);
    this.drained = gate.closed;
    if (isEmpty(status)) this.emptyStatus = status;
    return 0;
  }
}
