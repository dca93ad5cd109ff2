import { DataId } from '../orca/records.js';
import { crateOf, readNote, recordId } from '../orca/walk.js';
import { completeBefore, LAST_SECOND } from './items.js';

/** How long an event may have waited in a crate that writes no status notes, as ORCA's do not. */
const PATIENCE_SECONDS = 10;

/** Follows a stream of records, and tells up to which second it is complete. */
export class Horizon {
  /** What each crate's notes have promised, and whether it is still waited for. */
  readonly #crates = new Map<number, { before: number; running: boolean }>();
  /** The lowest second of the last batch with events. So a stamp in the far future cannot mislead for long. */
  #lowest = 0;
  #batchIsNew = true;
  #lastEvent = 0;

  get completeBefore(): number {
    if (this.#crates.size === 0) return this.#lowest - PATIENCE_SECONDS;
    return Math.min(...[...this.#crates.values()].map(({ before, running }) => (running ? before : Infinity)));
  }

  nextBatch(): void {
    this.#batchIsNew = true;
  }

  seeEvent(second: number): void {
    if (this.#batchIsNew || second < this.#lowest) this.#lowest = second;
    this.#batchIsNew = false;
    this.#lastEvent = second;
  }

  /**
   * Takes a record that holds no events, and returns the second at whose end it belongs: the last that its crate has
   * completed, which keeps it within its sub-run and keeps a note's promise true.
   */
  seeOther(records: Uint32Array, at: number): number {
    const note = recordId(records[at]!) === DataId.note ? readNote(records, at) : undefined;
    if (note?.type === 'status' || note?.type === 'subRun') {
      this.#crates.set(note.crate, { before: Math.floor(completeBefore(note)), running: true });
    }
    const crate = this.#crates.get(note?.crate ?? crateOf(records[at + 1]!));
    if (crate && (note?.type === 'summary' || (note?.type === 'warning' && note.gap))) crate.running = false;
    if (note?.type === 'summary') return LAST_SECOND;
    return crate ? Math.min(Math.max(0, crate.before - 1), LAST_SECOND) : this.#lastEvent;
  }
}
