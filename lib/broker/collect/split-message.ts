// Splits a message into items for the sorter.
import type { Note } from '../../common/run.js';
import { DataId, ENERGY_WORDS, SLT_EVENT_WORDS, SLT_HEAD_WORDS } from '../../runfile/orca/records.js';
import { storedNotes } from '../../runfile/orca/stored-shapes.js';
import { readNote, recordId, recordLength, walkRecords } from '../../runfile/orca/walk.js';
import { wordsOf } from '../messages.js';
import { eventRank, LAST_SECOND } from './items.js';
import type { Sorter } from './sorter.js';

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

/** One message's way into the sorter. */
export class Deal {
  /** The crate's latest `completeBefore`. */
  watermark: number;
  events = 0;
  /** Events before `written`, which the file can no longer have in their place. */
  late = 0;
  /** The highest second of any item. */
  latest = 0;
  readonly #sorter: Sorter;
  readonly #crate: number;
  readonly #written: number;
  readonly #floor: number;

  /** The file is written up to the second `written`. If the message is read `again`, it has all items before that. */
  constructor(sorter: Sorter, crate: number, watermark: number, written: number, again: boolean) {
    this.#sorter = sorter;
    this.#crate = crate;
    this.watermark = watermark;
    this.#written = written;
    this.#floor = again ? written : 0;
  }

  run({ words, notes }: Parsed): this {
    for (let at = 0, length: number; at < words.length; at += length) {
      length = recordLength(words, at);
      const id = recordId(words[at]!);
      if (id === DataId.sltEnergy) this.#addSltEvents(words, at, length);
      else if (id === DataId.energy || id === DataId.waveform) this.#addEvent(words, at, length);
      else this.#addOther(words, at, length, notes.get(at));
    }
    return this;
  }

  #admitEvent(second: number): boolean {
    this.events++;
    if (second < this.#floor) return false;
    if (second < this.#written) this.late++;
    if (second > this.latest) this.latest = second;
    return true;
  }

  #addEvent(words: Uint32Array, at: number, length: number): void {
    const second = words[at + 2]!;
    if (this.#admitEvent(second)) this.#sorter.add(second, eventRank(words[at + 3]!, this.#crate), words, at, length);
  }

  #addSltEvents(words: Uint32Array, at: number, length: number): void {
    for (let entry = at + SLT_HEAD_WORDS; entry < at + length; entry += SLT_EVENT_WORDS) {
      const second = ((words[entry]! << 29) | (words[entry + 1]! & 0x1fffffff)) >>> 0;
      if (!this.#admitEvent(second)) continue;
      this.#sorter.addSltEvent(second, eventRank(words[entry]! >>> 3, this.#crate), words[at + 1]!, words, entry);
    }
  }

  /** These go where the crate's watermark stands, so a status note's promise holds for the merged file too. */
  #addOther(words: Uint32Array, at: number, length: number, note: Note | undefined): void {
    if (note?.type === 'status') {
      this.watermark = Math.max(this.watermark, Math.min(Math.floor(note.completeBefore), LAST_SECOND));
    }
    const second = note?.type === 'summary' ? LAST_SECOND : this.watermark;
    if (second < this.#floor) return;
    this.latest = Math.max(this.latest, second);
    this.#sorter.add(second, this.#crate, words, at, length);
  }
}
