// The records that this package writes, which are also the form in which a run's data moves between threads.
import { TRACE_SAMPLES } from '../../common/geometry.js';
import type { Note } from '../../common/run.js';

/** Data ids as they stand in a record's first word. A file's header names them, so readers never assume these. */
export const DataId = {
  run: 1 << 18,
  energy: 2 << 18,
  hitRate: 3 << 18,
  waveform: 4 << 18,
  histogram: 5 << 18,
  sltEnergy: 6 << 18,
  sltEvent: 7 << 18,
  /** This package's own: the byte length of a `Note` as UTF-8 JSON, then that text. ORCA's tools skip it. */
  note: 8 << 18,
} as const;

/** What a reader calls the records that it hands on in another form, or not at all. */
export const FileOnlyId = { header: 0, sltFifo: 9 << 18 } as const;

export const LENGTH_MASK = 0x3ffff;
export const ENERGY_WORDS = 7;
export const WAVEFORM_HEAD_WORDS = 9;
export const WAVEFORM_WORDS = WAVEFORM_HEAD_WORDS + TRACE_SAMPLES / 2;
export const WAVEFORM_VERSION = 2;
export const HISTOGRAM_HEAD_WORDS = 12;
export const SLT_HEAD_WORDS = 4;
export const SLT_EVENT_WORDS = 6;
export const FIFO_EVENT_WORDS = 4;
export const SLT_STATION = 21;

/** Word 1 of a record, without its channel. */
export function location(crate: number, slot: number): number {
  return (crate << 21) | (slot << 16);
}

/** Spreads `EventFlag` bits over the bits of an event's word 5 that ORCA leaves unused: 31:28 and 19:18. */
export function packFlags(flags: number): number {
  return ((flags & 0xf) << 28) | ((flags & 0x30) << 14);
}

export function unpackFlags(word5: number): number {
  return (word5 >>> 28) | ((word5 >>> 14) & 0x30);
}

export function noteRecord(note: Note): Uint32Array {
  const text = Buffer.from(JSON.stringify(note));
  const record = new Uint32Array(2 + Math.ceil(text.length / 4));
  record[0] = DataId.note | record.length;
  record[1] = text.length;
  new Uint8Array(record.buffer, 8).set(text);
  return record;
}
