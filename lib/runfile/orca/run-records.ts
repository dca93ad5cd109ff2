// ORCA's run records: start, heartbeat, sub-run boundaries and stop.
import { DataId } from './records.js';

export const RUN_WORDS = 4;
export const HEARTBEAT_SECONDS = 30;

const WORD_1 = { start: 0x21, heartbeat: 0x8, stop: 0 } as const;

export function runRecord(kind: keyof typeof WORD_1, runNumber: number, time: number): Uint32Array {
  return Uint32Array.of(
    DataId.run | RUN_WORDS,
    WORD_1[kind],
    kind === 'heartbeat' ? HEARTBEAT_SECONDS : runNumber,
    time,
  );
}

/** A start also has the bit of a sub-run's start, so the order of the tests matters. */
export function runRecordKind(word1: number): 'heartbeat' | 'start' | 'subRunEnd' | 'subRunStart' | 'stop' {
  if (word1 & 0x8) return 'heartbeat';
  if (word1 & 0x1) return 'start';
  if (word1 & 0x10) return 'subRunEnd';
  return word1 & 0x20 ? 'subRunStart' : 'stop';
}
