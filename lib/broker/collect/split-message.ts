// Splits a message into items for the sorter.
import type { Note, SubRunNote } from '../../common/run.js';
import { DataId, ENERGY_WORDS, SLT_EVENT_WORDS, SLT_HEAD_WORDS } from '../../runfile/orca/records.js';
import { storedNotes } from '../../runfile/orca/stored-shapes.js';
import { eventsIn, readNote, recordId, recordLength, walkRecords } from '../../runfile/orca/walk.js';
import { wordsOf } from '../messages.js';
import { completeBefore, EARLY_STEPS, LAST_SECOND } from '../../runfile/order/items.js';
import type { Sorter } from '../../runfile/order/sorter.js';
import type { Cursor } from './progress.js';

export interface Parsed {
  words: Uint32Array;
  /** By the place of their record. Notes of kinds unknown to this release are not here, but are carried along. */
  notes: Map<number, Note>;
}

function isWellFormed(id: number, length: number): boolean {
  if (id === DataId.sltEnergy) return length >= SLT_HEAD_WORDS && (length - SLT_HEAD_WORDS) % SLT_EVENT_WORDS === 0;
  if (id === DataId.energy || id === DataId.waveform) return length >= ENERGY_WORDS;
  return id > DataId.run;
}

/** Undefined if the message is damaged. */
export function parseMessage(data: Uint8Array): Parsed | undefined {
  const parsed: Parsed = { words: wordsOf(data), notes: new Map() };
  try {
    walkRecords(parsed.words, (id, at, length) => {
      if (!isWellFormed(id, length)) throw new Error('Malformed record');
      if (id !== DataId.note) return;
      if (!(parsed.words[at + 1]! <= 4 * (length - 2))) throw new Error('Overlong note');
      const note = readNote(parsed.words, at);
      if (Object.hasOwn(storedNotes, note.type)) parsed.notes.set(at, storedNotes[note.type].parse(note));
    });
  } catch {
    return undefined;
  }
  return data.length % 4 === 0 ? parsed : undefined;
}

/**
 * Within a second, all crates pass a boundary together: first comes what precedes it, then the ends of sub-runs, what
 * follows those, the starts, and what follows those.
 */
const STEP_OF: Record<SubRunNote['edge'], number> = { end: 1, start: 3 };
const STEPS_PER_BOUNDARY = 4;

/** One message's way into the sorter. It moves the crate's cursor on. */
export class Splitter {
  /** Events before `written`, which the file can no longer have in their place. */
  late = 0;
  /** The highest second of any item. */
  latest = 0;
  readonly #sorter: Sorter;
  readonly #crate: number;
  readonly #cursor: Cursor;
  readonly #written: number;
  readonly #floor: number;

  /** The file is written up to the second `written`. If the message is read `again`, it has all items before that. */
  constructor(sorter: Sorter, crate: number, cursor: Cursor, written: number, again: boolean) {
    this.#sorter = sorter;
    this.#crate = crate;
    this.#cursor = cursor;
    this.#written = written;
    this.#floor = again ? written : 0;
  }

  run({ words, notes }: Parsed): this {
    for (let at = 0, length: number; at < words.length; at += length) {
      length = recordLength(words, at);
      if (eventsIn(recordId(words[at]!), length) > 0) this.#sorter.addEvents(words, at, length, this.#admitEvent);
      else this.#addOther(words, at, length, notes.get(at));
    }
    return this;
  }

  readonly #admitEvent = (second: number): boolean => {
    if (second > this.#cursor.lastEvent) this.#cursor.lastEvent = second;
    if (second < this.#floor) return false;
    if (second < this.#written) this.late++;
    if (second > this.latest) this.latest = second;
    return true;
  };

  /** These go where the crate's watermark stands, so a note's promise holds for the merged file too. */
  #addOther(words: Uint32Array, at: number, length: number, note: Note | undefined): void {
    const cursor = this.#cursor;
    const watermark = Math.min(Math.floor(completeBefore(note)), LAST_SECOND);
    if (watermark > cursor.watermark) Object.assign(cursor, { watermark, step: 0 });
    if (note?.type === 'subRun') while (cursor.step % STEPS_PER_BOUNDARY !== STEP_OF[note.edge]) cursor.step++;
    const step = note?.type === 'summary' ? 0 : Math.min(cursor.step, EARLY_STEPS - 1);
    if (note?.type === 'subRun') cursor.step++;
    const second = note?.type === 'summary' ? LAST_SECOND : cursor.watermark;
    if (second < this.#floor) return;
    this.latest = Math.max(this.latest, second);
    this.#sorter.add(second, (step << 4) | this.#crate, words, at, length);
  }
}
