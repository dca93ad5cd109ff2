import type { Note, StatusNote, WarningNote } from '../../common/run.js';
import { noteRecord } from '../../runfile/orca/records.js';
import type { RecordBuffer } from './record-buffer.js';
import type { RunCounts } from './counts.js';

const MAX_WARNINGS = 500;

/** Writes a run's warnings and status between its records. */
export class RunNotes {
  readonly warnings = new Set<string>();
  /** The crate's clock, for the notes. */
  second = 0;
  private readonly crate: number;
  private readonly counts: RunCounts;
  private readonly buffer: RecordBuffer;
  private readonly unwritten: WarningNote[] = [];

  constructor(crate: number, counts: RunCounts, buffer: RecordBuffer) {
    this.crate = crate;
    this.counts = counts;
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

  writeStatus(completeBefore: number): void {
    const boards = this.counts.boards.map((own): StatusNote['boards'][number] => {
      const { fifoFill, events, lost, problems } = own;
      if (lost > 0) this.warn('events were lost.', own.board.slot);
      own.fifoFill = 0;
      return { slot: own.board.slot, fifoFill, events, lost, problems };
    });
    const { crate, second, counts } = this;
    if (counts.lostInSlt > 0) this.warn('Events were lost in the SLT.');
    const fills = { bufferFill: this.buffer.takePeak(), sltFifoWords: counts.sltFifoWords };
    counts.sltFifoWords &&= 0;
    this.writeWarnings();
    // A status that finds no room is left out: the next one has the same running counts.
    this.write({ type: 'status', crate, second, completeBefore, ...fills, ...counts.totals(), boards });
  }

  /** Apart from `warn`, which may be called in the middle of a record. */
  writeWarnings(): void {
    while (this.unwritten[0] && this.write(this.unwritten[0])) this.unwritten.shift();
  }

  private write(note: Note): boolean {
    return this.buffer.add(noteRecord(note));
  }
}
