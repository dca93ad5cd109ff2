import { DataId, SLT_EVENT_WORDS, SLT_HEAD_WORDS } from './records.js';
import { recordId, recordLength } from './walk.js';

export type Piece<Side> = [side: Side, records: Uint32Array];

/** An SLT energy record with the head of the one at `at`, and the events from word `from` up to `to`. */
function partOfSltRecord(records: Uint32Array, at: number, from: number, to: number): Uint32Array {
  const part = new Uint32Array(SLT_HEAD_WORDS + to - from);
  part.set([DataId.sltEnergy | part.length, ...records.subarray(at + 1, at + SLT_HEAD_WORDS)]);
  part.set(records.subarray(from, to), SLT_HEAD_WORDS);
  return part;
}

/**
 * Cuts records, in their order, wherever `sideOf` changes. It is asked once for each record, and with `entry` for each
 * event of an SLT energy record.
 */
export function cutRecords<Side>(records: Uint32Array, sideOf: (at: number, entry?: number) => Side): Piece<Side>[] {
  const pieces: Piece<Side>[] = [];
  let from = 0;
  let side!: Side;
  for (let at = 0, end: number; at < records.length; at = end) {
    end = at + recordLength(records, at);
    const hasEntries = recordId(records[at]!) === DataId.sltEnergy && end > at + SLT_HEAD_WORDS;
    const first = sideOf(at, hasEntries ? at + SLT_HEAD_WORDS : undefined);
    if (first !== side && at > from) pieces.push([side, records.subarray(from, (from = at))]);
    side = first;
    if (!hasEntries) continue;
    let begun = at + SLT_HEAD_WORDS;
    for (let entry = begun + SLT_EVENT_WORDS; entry < end; entry += SLT_EVENT_WORDS) {
      const next = sideOf(at, entry);
      if (next === side) continue;
      if (at > from) pieces.push([side, records.subarray(from, at)]);
      pieces.push([side, partOfSltRecord(records, at, begun, entry)]);
      [side, begun, from] = [next, entry, end];
    }
    if (from === end) pieces.push([side, partOfSltRecord(records, at, begun, end)]);
  }
  if (from < records.length) pieces.push([side, records.subarray(from)]);
  return pieces;
}
