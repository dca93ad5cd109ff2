// Walks records in the form of records.ts: this package's data ids, the long form, and the host's byte order.
import type { Note } from '../../common/run.js';
import { DataId, LENGTH_MASK, SLT_EVENT_WORDS, SLT_HEAD_WORDS } from './records.js';

export function recordId(word0: number): number {
  return word0 & ~LENGTH_MASK;
}

/** The length in words of the record at `at`. It throws rather than let a walk stall or overrun. */
export function recordLength(records: Uint32Array, at: number): number {
  const length = records[at]! & LENGTH_MASK;
  if (length === 0 || at + length > records.length) throw new Error(`The record at word ${at} is not whole.`);
  return length;
}

/** Calls `visit` with each record's `DataId`, the index of its first word, and its length in words. */
export function walkRecords(records: Uint32Array, visit: (id: number, at: number, length: number) => void): void {
  for (let at = 0; at < records.length;) {
    const length = recordLength(records, at);
    visit(recordId(records[at]!), at, length);
    at += length;
  }
}

/** How many events a record holds. */
export function eventsIn(id: number, length: number): number {
  if (id === DataId.sltEnergy) return Math.floor((length - SLT_HEAD_WORDS) / SLT_EVENT_WORDS);
  return id === DataId.energy || id === DataId.waveform ? 1 : 0;
}

export function crateOf(word1: number): number {
  return (word1 >>> 21) & 0xf;
}

export function slotOf(word1: number): number {
  return (word1 >>> 16) & 0x1f;
}

export function channelOf(word1: number): number {
  return (word1 >>> 8) & 0xff;
}

export function readNote(records: Uint32Array, at: number): Note {
  return JSON.parse(Buffer.from(records.buffer, records.byteOffset + 4 * at + 8, records[at + 1]).toString()) as Note;
}
