import { DataId, HISTOGRAM_HEAD_WORDS, SLT_EVENT_WORDS, SLT_HEAD_WORDS } from '../../runfile/orca/records.js';
import { recordId, recordLength, slotOf } from '../../runfile/orca/walk.js';
import type { RunContext } from '../context/context.js';
import { MAX_CHUNK_WORDS } from '../context/record-buffer.js';
import { secondOfEvent, slotOfEvent } from '../sources/slt-events.js';

/** Those whose word 2 is their second. */
const STAMPED: number[] = [DataId.energy, DataId.waveform, DataId.hitRate, DataId.histogram];

interface Piece {
  words: Uint32Array;
  length: number;
  eventsBySlot: Float64Array;
}

/** Keeps records that belong behind a sub-run's boundary out of the buffer, until all that belong before it are in. */
export class LaterRecords {
  private readonly context: RunContext;
  private held: Piece[] = [];
  /** Released, and waiting for room in the buffer. */
  private readonly backlog: Piece[] = [];

  constructor(context: RunContext) {
    this.context = context;
  }

  get heldWords(): number {
    return this.held.reduce((sum, { length }) => sum + length, 0);
  }

  /** Releases what is held, and from now on holds what is stamped `second` or later. */
  holdFrom(second: number | undefined): void {
    this.backlog.push(...this.held);
    this.held = [];
    this.context.buffer.filter = second === undefined ? undefined : (records) => this.holdBack(records, second);
  }

  /** Writes what was released. Returns whether more may be read: holding must not get round a full buffer. */
  catchUp(): boolean {
    const { buffer, counts } = this.context;
    for (let piece; (piece = this.backlog[0]); this.backlog.shift()) {
      if (!buffer.room(piece.length)) return false;
      buffer.words.set(piece.words, buffer.at);
      buffer.at += piece.length;
      piece.eventsBySlot.forEach((count, slot) => (counts.held[slot]! -= count));
    }
    return this.held.length === 0 || buffer.room(MAX_CHUNK_WORDS);
  }

  /** Takes out the records from `second` on. Moves the others to the front, and returns their words. */
  private holdBack(records: Uint32Array, second: number): number {
    let kept = 0;
    // A boundary is known up to a second ahead, and until it comes nothing needs to move.
    while (kept < records.length && !reaches(records, kept, second)) kept += recordLength(records, kept);
    if (kept === records.length) return kept;
    const piece = { words: new Uint32Array(records.length - kept), length: 0, eventsBySlot: new Float64Array(32) };
    for (let at = kept, end; at < records.length; at = end) {
      const record = records.subarray(at, (end = at + recordLength(records, at)));
      const take = recordId(record[0]!) === DataId.sltEnergy ? takeEvents : takeWhole;
      const left = reaches(records, at, second) ? take(record, piece, second) : record.length;
      records.copyWithin(kept, at, at + left);
      kept += left;
    }
    this.held.push({ ...piece, words: piece.words.slice(0, piece.length) });
    piece.eventsBySlot.forEach((count, slot) => (this.context.counts.held[slot]! += count));
    return kept;
  }
}

/** Whether the record at `at` holds anything that is stamped `second` or later. */
function reaches(records: Uint32Array, at: number, second: number): boolean {
  const id = recordId(records[at]!);
  if (id !== DataId.sltEnergy) return records[at + 2]! >= second && STAMPED.includes(id);
  const end = at + recordLength(records, at);
  for (let event = at + SLT_HEAD_WORDS; event < end; event += SLT_EVENT_WORDS) {
    if (secondOfEvent(records, event) >= second) return true;
  }
  return false;
}

/** Moves a record to the piece, and returns the words that are left of it: none. */
function takeWhole(record: Uint32Array, piece: Piece): number {
  const id = recordId(record[0]!);
  const bins = id === DataId.histogram && record.subarray(HISTOGRAM_HEAD_WORDS);
  const events = bins ? bins.reduce((sum, count) => sum + count, 0) : id === DataId.hitRate ? 0 : 1;
  piece.eventsBySlot[slotOf(record[1]!)]! += events;
  piece.words.set(record, piece.length);
  piece.length += record.length;
  return 0;
}

/** Moves an SLT record's later events to a record of their own, and returns the words that are left of it. */
function takeEvents(record: Uint32Array, piece: Piece, second: number): number {
  const later = piece.words.subarray(piece.length);
  let [kept, moved] = [SLT_HEAD_WORDS, SLT_HEAD_WORDS];
  for (let at = SLT_HEAD_WORDS; at < record.length; at += SLT_EVENT_WORDS) {
    const stays = secondOfEvent(record, at) < second;
    if (!stays) piece.eventsBySlot[slotOfEvent(record, at)]!++;
    for (let i = 0; i < SLT_EVENT_WORDS; i++) {
      if (stays) record[kept++] = record[at + i]!;
      else later[moved++] = record[at + i]!;
    }
  }
  later.set([DataId.sltEnergy | moved, record[1]!]);
  piece.length += moved;
  record[0] = DataId.sltEnergy | kept;
  return kept === SLT_HEAD_WORDS ? 0 : kept;
}
