import type { Board } from '../../board/board.js';
import { readLosses, type BoardLosses } from '../../board/loss-counters.js';
import { EventFlag, type EventFlagName, type RunSummary } from '../../common/run.js';
import type { BoardSettings } from '../../common/settings.js';

/** One board's part in a run: what it gave, and what it lost. */
export class BoardCounts {
  readonly board: Board;
  readonly settings: BoardSettings;
  /** False once it has stopped answering. */
  live = true;
  events = 0;
  /** Triggers that never reached the driver, by the gaps in the channels' page numbers, which count modulo 64. */
  skipped = 0;
  /** Hits that were read too late to have their own energy. */
  dropped = 0;
  /** The firmware's own count, where it has one. */
  counted: BoardLosses | undefined;
  /** The FIFO was full, or could have been between two looks. */
  overflowed = false;
  /** The sum of its hit-rate counts, and whether that covers every channel and second. */
  triggers = 0;
  allTriggersCounted: boolean;
  /** Something was lost that no counter sees. */
  uncounted = false;
  /** The highest since the last status note, from 0 to 1. */
  fifoFill = 0;
  problems: string[] = [];

  constructor(board: Board, settings: BoardSettings) {
    this.board = board;
    this.settings = settings;
    this.allTriggersCounted = settings.channels.every(({ enabled, hitRate }) => hitRate || !enabled);
  }

  /** The overflow of a FIFO that the events do not pass through loses nothing. */
  readCounters(fifoUnused: boolean): void {
    this.counted = readLosses(this.board);
    if (this.counted && fifoUnused) this.counted.inFifo = 0;
  }

  get lost(): number {
    return Math.max(this.countedTotal, this.skipped) + this.dropped;
  }

  get lostIsLowerBound(): boolean {
    return this.uncounted || this.skipped > this.countedTotal || (this.overflowed && !this.counted);
  }

  private get countedTotal(): number {
    return this.counted ? this.counted.inFifo + this.counted.betweenFpgas : 0;
  }
}

/** The counts of a run: its boards', and those that belong to no one board. */
export class RunCounts {
  readonly boards: readonly BoardCounts[];
  traces = 0;
  histograms = 0;
  doubtful = 0;
  /** Events from the SLT's FIFO that name no board of the run. */
  strays = 0;
  /** The SLT's own count, and events of which the FIFO gave only a part. */
  countedInSlt = 0;
  brokenInSlt = 0;
  sltFifoWords: number | undefined;
  /** How many events had each combination of flags. */
  private readonly byFlags = new Float64Array(64);

  constructor(boards: readonly BoardCounts[]) {
    this.boards = boards;
  }

  totals(): Pick<RunSummary, 'events' | 'lost' | 'lostIsLowerBound'> {
    const { boards } = this;
    return {
      events: boards.reduce((sum, board) => sum + board.events, this.strays),
      lost: boards.reduce((sum, board) => sum + board.lost, this.lostInSlt),
      lostIsLowerBound: boards.some((board) => board.lostIsLowerBound),
    };
  }

  get lostInSlt(): number {
    return this.countedInSlt + this.brokenInSlt;
  }

  countFlags(flags: number): void {
    this.doubtful++;
    this.byFlags[flags]!++;
  }

  flags(): Record<EventFlagName, number> {
    const count = (bit: number): number => this.byFlags.reduce((sum, n, flags) => (flags & bit ? sum + n : sum), 0);
    const counts = Object.entries(EventFlag).map(([name, bit]) => [name, count(bit)]);
    return Object.fromEntries(counts) as Record<EventFlagName, number>;
  }
}
