// Checks a record from a file, and brings what ORCA writes in several ways into the one form of records.ts.
import { CHANNELS, HISTOGRAM_BINS, TRACE_SAMPLES } from '../../common/geometry.js';
import { HIT_RATE_HEAD_WORDS } from './measurements.js';
import {
  DataId,
  ENERGY_WORDS,
  HISTOGRAM_HEAD_WORDS,
  LENGTH_MASK,
  SLT_EVENT_WORDS,
  SLT_HEAD_WORDS,
  WAVEFORM_HEAD_WORDS,
  WAVEFORM_WORDS,
} from './records.js';
import { RUN_WORDS } from './run-records.js';
import { storedNotes } from './stored-shapes.js';
import { readNote } from './walk.js';

const COUNTER_WORDS = 5;
/** How far the trigger flag may lie from where the post-trigger time puts it. */
const TRIGGER_SLACK = 32;

/** Whether a record of this kind can be `length` words long. */
export function fitsKind(id: number, length: number): boolean {
  switch (id) {
    case DataId.energy:
      return length === ENERGY_WORDS;
    case DataId.waveform:
      return length === WAVEFORM_WORDS;
    case DataId.sltEnergy:
      return length >= SLT_HEAD_WORDS && length <= LENGTH_MASK && (length - SLT_HEAD_WORDS) % SLT_EVENT_WORDS === 0;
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

/** Whether the counts within a record agree with its length. */
export function isConsistent(id: number, words: Uint32Array, at: number, length: number): boolean {
  if (id === DataId.histogram) return words[at + 6]! <= length - HISTOGRAM_HEAD_WORDS && words[at + 8]! < 32;
  if (id !== DataId.hitRate || (words[at + 1]! & 1) === 0) return true;
  return length === HIT_RATE_HEAD_WORDS + 2 * ((words[at + 1]! >>> 8) & 0x1f);
}

/** A later release may write notes of types that this one does not know. */
export function judgeNote(words: Uint32Array, at: number, length: number): 'good' | 'unknown' | 'damaged' {
  try {
    if (words[at + 1]! > 4 * (length - 2)) return 'damaged';
    const note = readNote(words, at);
    if (!Object.hasOwn(storedNotes, note.type)) return typeof note.type === 'string' ? 'unknown' : 'damaged';
    return storedNotes[note.type].safeParse(note).success ? 'good' : 'damaged';
  } catch {
    return 'damaged';
  }
}

function hasTriggerNear(samples: Uint16Array, place: number): boolean {
  for (let i = place - TRIGGER_SLACK; i <= place + TRIGGER_SLACK; i++) {
    if (samples[i & (TRACE_SAMPLES - 1)]! & 0x8000) return true;
  }
  return false;
}

/**
 * Puts the samples of a waveform record in time order. ORCA's older writers store the ring as it is, and are known by
 * the post-trigger time in word 8. Returns false if the trigger flag speaks against the result.
 */
export function orderSamples(words: Uint32Array, at: number): boolean {
  const postTrigger = words[at + 8]!;
  if (postTrigger === 0) return true;
  const samples = new Uint16Array(words.buffer, words.byteOffset + 4 * (at + WAVEFORM_HEAD_WORDS), TRACE_SAMPLES);
  const start = (words[at + 7]! >>> 8) & (TRACE_SAMPLES - 1);
  const newest = samples.slice(0, start);
  samples.copyWithin(0, start).set(newest, TRACE_SAMPLES - start);
  words[at + 7]! &= 0xff;
  words[at + 8] = 0;
  return hasTriggerNear(samples, TRACE_SAMPLES - (postTrigger % TRACE_SAMPLES)) || samples.every((s) => s < 0x8000);
}
