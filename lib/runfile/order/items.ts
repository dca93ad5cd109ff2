// What the sorter moves: a second, a rank within that second, a tag for its owner's use, and a record.
import type { Note } from '../../common/run.js';
import { DataId, LENGTH_MASK, SLT_EVENT_WORDS } from '../orca/records.js';

export const KEY_WORDS = 3;
/** An SLT event travels as the first two words of its record, and its own six. */
export const SLT_ITEM_WORD_0 = DataId.sltEnergy | (2 + SLT_EVENT_WORDS);
/** The second of what belongs at the end of the file. */
export const LAST_SECOND = 0xffffffff;

/** Ranks below this many times 16 precede every event of their second. */
export const EARLY_STEPS = 64;
export const LAST_RANK = 0xffffffff;

/** Takes the item at `at`, which is valid only during the call. True asks for a pause, where one can be made. */
export type Emit = (words: Uint32Array, at: number) => boolean | void;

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

/** Events of one tick go by crate. */
export function eventRank(subseconds: number, crate: number): number {
  return (((subseconds & 0x1ffffff) + EARLY_STEPS) << 4) | crate;
}

/** All events of its crate from before this second precede a note. 0 if it does not say. */
export function completeBefore(note: Note | undefined): number {
  return note?.type === 'status' ? note.completeBefore : note?.type === 'subRun' ? note.second : 0;
}

/** For a few words, a loop is several times faster than making a view. */
export function copyWords(from: Uint32Array, at: number, length: number, to: Uint32Array, place: number): void {
  if (length > 32) to.set(from.subarray(at, at + length), place);
  else for (let i = 0; i < length; i++) to[place + i] = from[at + i]!;
}
