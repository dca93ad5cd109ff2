// ORCA's run records: start, heartbeat, sub-run boundaries and stop.
import { DataId } from './records.js';

export const RUN_WORDS = 4;
export const HEARTBEAT_SECONDS = 30;

const WORD_1 = { start: 0x21, heartbeat: 0x8, subRunEnd: 0x10, subRunStart: 0x20, stop: 0 } as const;

export type RunRecordKind = keyof typeof WORD_1;

/** A start has the sub-run too, since OrcaRoot takes it from there and not from the header. */
export function runRecord(kind: RunRecordKind, runNumber: number, time: number, subRun = 0): Uint32Array {
  const word1 = WORD_1[kind] | (kind === 'heartbeat' ? 0 : subRun << 16);
  return Uint32Array.of(DataId.run | RUN_WORDS, word1, kind === 'heartbeat' ? HEARTBEAT_SECONDS : runNumber, time);
}

/** A start also has the bit of a sub-run's start, so the order of the tests matters. */
export function runRecordKind(word1: number): RunRecordKind {
  if (word1 & 0x8) return 'heartbeat';
  if (word1 & 0x1) return 'start';
  if (word1 & 0x10) return 'subRunEnd';
  return word1 & 0x20 ? 'subRunStart' : 'stop';
}
