import type { Board } from '../../board/board.js';
import { readLosses, type BoardLosses } from '../../board/loss-counters.js';
import {
  EventFlag,
  modeOf,
  type CrateSetup,
  type EventFlagName,
  type RunMode,
  type RunSummary,
} from '../../common/run.js';
import type { BoardSettings } from '../../common/settings.js';
import type { CrateControl } from '../../crate/crate.js';
import { hasSixWordFifo } from '../../crate/slt-kind.js';

/** Where a board's data is read, by this program or by a server: in its own FIFO, in the SLT's, or in its histogram pages. */
export type Path = 'flt' | 'slt' | 'histogram';

export function pathOf(setup: CrateSetup, board: BoardSettings): Path {
  const mode = modeOf(setup, board);
  const sltFifo = setup.readout === 'server' ? hasSixWordFifo(setup.sltRevision) : setup.readout === 'slt';
  return mode === 'histogram' ? mode : mode === 'energy' && sltFifo ? 'slt' : 'flt';
}

/** One board's part in a run: what it gave, and what it lost. */
export class BoardCounts {
  readonly board: Board;
  readonly mode: RunMode;
  readonly path: Path;
  settings: BoardSettings;
  /** False once it has stopped answering. */
  present = true;
  events = 0;
  /** Triggers that never reached the driver, by the gaps in the channels' page numbers, which count modulo 64. */
  skipped = 0;
  /** Hits that were read, but too late to have their own energy, or with no room for them as the run failed. */
  dropped = 0;
  /** The firmware's own count, where it has one. */
  counted: BoardLosses | undefined;
  /** Its part of the SLT's losses, once the hit rates have told it. */
  lostInSlt: number | undefined;
  /** The FIFO was full, or could have been between two looks. */
  overflowed = false;
  /** Its events pass its FIFO by, so that the FIFO's overflow loses nothing. */
  bypassed: boolean;
  /** The sum of its hit-rate counts, and whether that covers every channel and second. */
  triggers = 0;
  allTriggersCounted = true;
  /** Something was lost, or may have been, that no counter sees. */
  uncounted = false;
  /** The highest since the last status note, from 0 to 1. */
  fifoFill = 0;
  /** The word of eventFIFOstat before the last drain. */
  fifoStatus = 0;
  problems: string[] = [];

  constructor(board: Board, setup: CrateSetup, settings: BoardSettings) {
    this.board = board;
    this.settings = settings;
    this.mode = modeOf(setup, settings);
    this.path = pathOf(setup, settings);
    this.bypassed = this.path === 'histogram';
  }

  readCounters(): void {
    this.counted = readLosses(this.board);
    // A FIFO that the SLT empties does not stay full.
    if (this.path === 'slt') this.bypassed ||= this.board.registers.status.get('fifoFull');
    if (this.counted && this.bypassed) this.counted.inFifo = 0;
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
  hitRates = 0;
  doubtful = 0;
  /** Events from the SLT's FIFO that name no board of the run. */
  strays = 0;
  /** The SLT's own count, and events of which the FIFO gave only a part. */
  countedInSlt = 0;
  brokenInSlt = 0;
  sltFifoWords: number | undefined;
  /** Bytes, in a run through a server's buffer. */
  droppedByServer: number | undefined;
  /** By slot: events that were read, but wait for a sub-run's boundary to be written. They do not count yet. */
  readonly held = new Float64Array(32);
  /** How many events had each combination of flags. */
  private readonly byFlags = new Float64Array(64);

  constructor(crate: CrateControl, setup: CrateSetup) {
    this.boards = setup.settings.boards.map((board) => new BoardCounts(crate.board(board.slot), setup, board));
  }

  on(path: Path): BoardCounts[] {
    return this.boards.filter((own) => own.path === path);
  }

  /** Held ones included. */
  get eventsRead(): number {
    let events = this.strays;
    for (const own of this.boards) events += own.events;
    return events;
  }

  totals(): Pick<RunSummary, 'events' | 'lost' | 'lostIsLowerBound'> {
    const { boards } = this;
    const held = this.held.reduce((sum, count) => sum + count);
    return {
      events: this.eventsRead - held,
      lost: boards.reduce((sum, board) => sum + board.lost, this.lostInSlt),
      lostIsLowerBound: boards.some((board) => board.lostIsLowerBound),
    };
  }

  /** The SLT counts its losses for all boards together. */
  totalsOf(own: BoardCounts): RunSummary['boards'][number] {
    const { slot } = own.board;
    const inSlt = own.path === 'slt' ? this.lostInSlt : 0;
    const share = inSlt === 0 || this.on('slt').length === 1 ? inSlt : own.lostInSlt;
    const lostIsLowerBound = own.lostIsLowerBound || share === undefined;
    return { slot, events: own.events - this.held[slot]!, lost: own.lost + (share ?? 0), lostIsLowerBound };
  }

  /** By the hit rates, if they have counted every trigger. They may miss those lost between a board's FPGAs. */
  get triggers(): number | undefined {
    if (!this.boards.every((own) => own.allTriggersCounted && !own.counted?.betweenFpgas)) return undefined;
    return this.boards.reduce((sum, own) => sum + own.triggers, 0);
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
