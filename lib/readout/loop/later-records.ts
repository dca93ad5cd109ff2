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
    const piece = { words: new Uint32Array(records.length), length: 0, eventsBySlot: new Float64Array(32) };
    let kept = 0;
    for (let at = 0; at < records.length;) {
      const record = records.subarray(at, (at += recordLength(records, at)));
      const id = recordId(record[0]!);
      if (STAMPED.includes(id) && record[2]! >= second) {
        takeWhole(record, piece);
      } else {
        const length = id === DataId.sltEnergy ? takeEvents(record, second, piece) : record.length;
        records.copyWithin(kept, at - record.length, at - record.length + length);
        kept += length;
      }
    }
    if (piece.length > 0) this.held.push({ ...piece, words: piece.words.slice(0, piece.length) });
    piece.eventsBySlot.forEach((count, slot) => (this.context.counts.held[slot]! += count));
    return kept;
  }
}

function takeWhole(record: Uint32Array, piece: Piece): void {
  const id = recordId(record[0]!);
  const bins = id === DataId.histogram && record.subarray(HISTOGRAM_HEAD_WORDS);
  const events = bins ? bins.reduce((sum, count) => sum + count, 0) : id === DataId.hitRate ? 0 : 1;
  piece.eventsBySlot[slotOf(record[1]!)]! += events;
  piece.words.set(record, piece.length);
  piece.length += record.length;
}

/** Moves an SLT record's later events to a record of their own, and returns the words that are left of it. */
function takeEvents(record: Uint32Array, second: number, piece: Piece): number {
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
  if (moved === SLT_HEAD_WORDS) return record.length;
  later.set([DataId.sltEnergy | moved, record[1]!]);
  piece.length += moved;
  record[0] = DataId.sltEnergy | kept;
  return kept === SLT_HEAD_WORDS ? 0 : kept;
}
