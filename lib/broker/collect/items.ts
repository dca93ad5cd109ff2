// What the sorter moves: a second, a rank within that second, and a record.
import { DataId, LENGTH_MASK, SLT_EVENT_WORDS } from '../../runfile/orca/records.js';

export const KEY_WORDS = 2;
/** An SLT event travels as the first two words of its record, and its own six. */
export const SLT_ITEM_WORD_0 = DataId.sltEnergy | (2 + SLT_EVENT_WORDS);
/** The second of what belongs at the end of the file. */
export const LAST_SECOND = 0xffffffff;

/** Takes the item at `at`, which is valid only during the call. */
export type Emit = (words: Uint32Array, at: number) => void;

/** Sorted items, of which the first is at `at`. */
export interface Source {
  words: Uint32Array;
  at: number;
  /** Moves to the next item, and returns false if there is none. */
  advance(): boolean;
}

export function itemLength(words: Uint32Array, at: number): number {
  return KEY_WORDS + (words[at + KEY_WORDS]! & LENGTH_MASK);
}

/** Events of one tick go by crate. A record that is no event has the crate alone as its rank, and so precedes them. */
export function eventRank(subseconds: number, crate: number): number {
  return (((subseconds & 0x1ffffff) + 1) << 4) | crate;
}

/** For a few words, a loop is several times faster than making a view. */
export function copyWords(from: Uint32Array, at: number, length: number, to: Uint32Array, place: number): void {
  if (length > 32) to.set(from.subarray(at, at + length), place);
  else for (let i = 0; i < length; i++) to[place + i] = from[at + i]!;
}
