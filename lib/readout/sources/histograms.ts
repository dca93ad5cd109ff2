import { HistogramReader } from './histogram-reader.js';
import type { RunContext, Source } from '../context/context.js';

/** Pages swap at a second strobe. This serves a board whose unit keeps a time of its own. */
const LOOK_EVERY_MS = 250;

/** Histograms from the boards' pages. A pass reads one board's, so that the clock and the hit rates are not missed. */
export class HistogramSource implements Source {
  private readonly context: RunContext;
  private readonly readers: HistogramReader[];
  /** The boards that are still to be looked at in this round. */
  private round: HistogramReader[] = [];
  private roundSecond = 0;
  private roundAt = 0;
  private roundIsLast = false;

  constructor(context: RunContext) {
    this.context = context;
    this.readers = context.counts.on('histogram').map((counts) => new HistogramReader(context, counts));
  }

  get drained(): boolean {
    return this.readers.every(isOver);
  }

  get completeBefore(): number {
    return this.context.gate.second;
  }

  /** Every histogram that began before this second has been written. */
  get writtenBefore(): number {
    return Math.min(...this.readers.map((reader) => (isOver(reader) ? Infinity : reader.nextBegins)));
  }

  pass(): number {
    if (this.round.length === 0) this.beginRoundIfDue();
    for (let reader; (reader = this.round[0]);) {
      if (!reader.hasRoom()) return 0;
      this.round.shift();
      if (!isOver(reader) && reader.readFinished()) return Infinity;
    }
    // Finished pages come first: they are the ones that the next swap would clear.
    const reader = this.roundIsLast ? this.readers.find((candidate) => !isOver(candidate)) : undefined;
    if (!reader?.hasRoom()) return 0;
    if (!reader.readFinished()) reader.readUnfinished();
    return Infinity;
  }

  private beginRoundIfDue(): void {
    const { gate, crate } = this.context;
    const now = crate.bus.clock.now();
    const due = gate.closed || gate.second !== this.roundSecond || now - this.roundAt >= LOOK_EVERY_MS;
    if (!due || this.roundIsLast) return;
    this.round = [...this.readers];
    this.roundSecond = gate.second;
    this.roundAt = now;
    this.roundIsLast = gate.closed;
  }
}

function isOver({ done, counts }: HistogramReader): boolean {
  return done || !counts.present;
}
