import type { Note, RunSummary, StatusNote, WarningNote } from '../../common/run.js';
import { noteRecord } from '../../runfile/orca/records.js';
import type { RecordBuffer } from './record-buffer.js';
import { RunTally, type BoardTally } from './counts.js';

const MAX_WARNINGS = 500;

type Totals = Pick<RunSummary, 'events' | 'lost' | 'lostIsLowerBound'>;

/** Keeps a run's counts and warnings, and writes them between its records. */
export class Journal {
  readonly tally = new RunTally();
  readonly boards: readonly BoardTally[];
  readonly warnings = new Set<string>();
  /** The crate's clock, for the notes. */
  second = 0;
  private readonly crate: number;
  private readonly buffer: RecordBuffer;
  private readonly unwritten: WarningNote[] = [];

  constructor(crate: number, boards: readonly BoardTally[], buffer: RecordBuffer) {
    this.crate = crate;
    this.boards = boards;
    this.buffer = buffer;
  }

  /** Each message is given once in a run. Running counts are in the status notes. */
  warn(text: string, slot?: number): void {
    const full = this.warnings.size >= MAX_WARNINGS;
    const message = full ? 'There were more warnings than these.' : slot ? `Slot ${slot}: ${text}` : text;
    if (this.warnings.has(message)) return;
    this.warnings.add(message);
    this.unwritten.push({ type: 'warning', crate: this.crate, second: this.second, slot, message });
  }

  totals(): Totals {
    const { boards, tally } = this;
    return {
      events: boards.reduce((sum, board) => sum + board.events, tally.strays),
      lost: boards.reduce((sum, board) => sum + board.lost, tally.lostInSlt),
      lostIsLowerBound: boards.some((board) => board.lostIsLowerBound),
    };
  }

  writeStatus(completeBefore: number): void {
    const boards = this.boards.map((tally): StatusNote['boards'][number] => {
      const { fifoFill, events, lost, problems } = tally;
      if (lost > 0) this.warn('events were lost.', tally.board.slot);
      tally.fifoFill = 0;
      return { slot: tally.board.slot, fifoFill, events, lost, problems };
    });
    const { crate, second, tally } = this;
    if (tally.lostInSlt > 0) this.warn('Events were lost in the SLT.');
    const fills = { bufferFill: this.buffer.takePeak(), sltFifoWords: tally.sltFifoWords };
    tally.sltFifoWords &&= 0;
    this.writeWarnings();
    // A status that finds no room is left out: the next one has the same running counts.
    this.write({ type: 'status', crate, second, completeBefore, ...fills, ...this.totals(), boards });
  }

  /** Apart from `warn`, which may be called in the middle of a record. */
  writeWarnings(): void {
    while (this.unwritten[0] && this.write(this.unwritten[0])) this.unwritten.shift();
  }

  private write(note: Note): boolean {
    return this.buffer.add(noteRecord(note));
  }
}
