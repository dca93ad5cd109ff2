// What a record must look like. The format has no checksums, so this is all that tells data from damage.
import { CHANNELS, HISTOGRAM_BINS, SLOTS, TICKS_PER_SECOND } from '../../common/geometry.js';
import { isNumbered } from '../orca/event-columns.js';
import { HIT_RATE_HEAD_WORDS } from '../orca/measurements.js';
import {
  DataId,
  ENERGY_WORDS,
  FIFO_EVENT_WORDS,
  FileOnlyId,
  HISTOGRAM_HEAD_WORDS,
  LENGTH_MASK,
  SLT_EVENT_WORDS,
  SLT_HEAD_WORDS,
  WAVEFORM_WORDS,
} from '../orca/records.js';
import { RUN_WORDS } from '../orca/run-records.js';
import { storedNotes } from '../orca/stored-shapes.js';
import { channelOf, readNote, slotOf } from '../orca/walk.js';

/** The checks of a record's head read no more than this. */
export const HEAD_WORDS = 12;
const COUNTER_WORDS = 5;
/** Such a record still fits the long form once its events have six words. */
const MAX_FIFO_WORDS = Math.floor((LENGTH_MASK * FIFO_EVENT_WORDS) / SLT_EVENT_WORDS);
const MAX_GATE = 1 << 16;

const holdsEntries = (length: number, entry: number, max: number): boolean =>
  length >= SLT_HEAD_WORDS && length <= max && (length - SLT_HEAD_WORDS) % entry === 0;

const isChannel = (slot: number, channel: number): boolean => slot >= 1 && slot <= SLOTS && channel < CHANNELS;

/** Whether a record of this kind can be `length` words long. */
export function fitsKind(id: number, length: number): boolean {
  switch (id) {
    case DataId.energy:
      return length === ENERGY_WORDS;
    case DataId.waveform:
      return length === WAVEFORM_WORDS;
    case DataId.sltEnergy:
      return holdsEntries(length, SLT_EVENT_WORDS, LENGTH_MASK);
    case FileOnlyId.sltFifo:
      return holdsEntries(length, FIFO_EVENT_WORDS, MAX_FIFO_WORDS);
    case DataId.hitRate:
      return length >= HIT_RATE_HEAD_WORDS && length <= HIT_RATE_HEAD_WORDS + 2 * CHANNELS;
    case DataId.histogram:
      return length >= HISTOGRAM_HEAD_WORDS && length <= HISTOGRAM_HEAD_WORDS + HISTOGRAM_BINS;
    case DataId.note:
      return length > 2 && length <= LENGTH_MASK;
    default:
      return length === (id === DataId.run ? RUN_WORDS : COUNTER_WORDS);
  }
}

/** Whether an FLT's record names a channel. With `mapped`, its channel map must have that channel too. */
export function namesChannel(words: Uint32Array, at: number, mapped: boolean): boolean {
  const place = words[at + 1]!;
  return isChannel(slotOf(place), channelOf(place)) && (!mapped || ((words[at + 4]! >>> channelOf(place)) & 1) === 1);
}

/** Whether the head of a record that fits its kind agrees with itself and with its length. */
export function isConsistent(id: number, words: Uint32Array, at: number, length: number, mapped: boolean): boolean {
  const place = words[at + 1]!;
  switch (id) {
    case DataId.energy:
    case DataId.waveform:
      return namesChannel(words, at, mapped);
    case DataId.histogram:
      return namesChannel(words, at, false) && words[at + 6]! <= length - HISTOGRAM_HEAD_WORDS && words[at + 8]! < 32;
    case DataId.hitRate:
      if (!isChannel(slotOf(place), 0) || words[at + 3]! > MAX_GATE) return false;
      return (place & 1) === 0 || length === HIT_RATE_HEAD_WORDS + 2 * ((place >>> 8) & 0x1f);
    case DataId.note:
      return Math.ceil(place / 4) === length - 2;
    default:
      return true;
  }
}

/** The stricter test for a consistent head next to damage, where any words at all may pass for one. */
export function isTypical(id: number, words: Uint32Array, at: number): boolean {
  const [place, word2, word3] = [words[at + 1]!, words[at + 2]!, words[at + 3]!];
  switch (id) {
    case DataId.energy:
    case DataId.waveform:
      return word3 < TICKS_PER_SECOND && words[at + 4]! >>> CHANNELS === 0 && namesChannel(words, at, true);
    case DataId.sltEnergy:
    case FileOnlyId.sltFifo:
      return slotOf(place) > 0 && (place & 0xfe00ffff) === 0 && word2 === 0 && word3 === 0;
    case DataId.note:
      return (word2 & 0xffff) === 0x227b;
    case DataId.run:
      return (place & 0xffc0) === 0 && word3 > 0;
    default:
      return place >>> 25 === 0 && slotOf(place) > 0;
  }
}

/** Whether the events of an SLT energy record all have their words numbered 1 to 6. */
export function areNumbered(words: Uint32Array, at: number, length: number): boolean {
  for (let i = at + SLT_HEAD_WORDS; i < at + length; i += SLT_EVENT_WORDS) if (!isNumbered(words, i)) return false;
  return true;
}

/**
 * Moves the entries of an SLT record that are events to its front, and returns its new length. One wrong number is a
 * fault of the FIFO, which flags the event; so are none at all, on firmware that does not number its words.
 */
export function dropFalseEntries(id: number, words: Uint32Array, at: number, length: number): number {
  const size = id === DataId.sltEnergy ? SLT_EVENT_WORDS : FIFO_EVENT_WORDS;
  const body = words.subarray(at + SLT_HEAD_WORDS, at + length);
  const numbered = body.some((word, i) => word >>> 29 > 0 && i % size > 1);
  const isEvent = (entry: Uint32Array): boolean => {
    if (size === FIFO_EVENT_WORDS) return isChannel((entry[0]! >>> 25) & 0x1f, (entry[0]! >>> 20) & 0x1f);
    const wrong = entry.filter((word, i) => word >>> 29 !== i + 1).length;
    const named = isChannel((entry[2]! >>> 24) & 0x1f, (entry[2]! >>> 19) & 0x1f) && entry[1] !== 0;
    return wrong === 0 || (named && (numbered ? wrong === 1 && !entry.includes(0) : entry[5] !== 0));
  };
  let kept = 0;
  for (let entry = 0; entry < body.length; entry += size) {
    if (!isEvent(body.subarray(entry, entry + size))) continue;
    body.copyWithin(kept, entry, entry + size);
    kept += size;
  }
  return SLT_HEAD_WORDS + kept;
}

/** A later release may write notes of types that this one does not know. */
export function judgeNote(words: Uint32Array, at: number): 'good' | 'unknown' | 'damaged' {
  try {
    const note = readNote(words, at);
    if (!Object.hasOwn(storedNotes, note.type)) return typeof note.type === 'string' ? 'unknown' : 'damaged';
    return storedNotes[note.type].safeParse(note).success ? 'good' : 'damaged';
  } catch {
    return 'damaged';
  }
}
