import { CHANNELS, SLOTS } from '../../common/geometry.js';
import { ADC_MAX } from './limits.js';

/** Channel hits. Those that are neither lost nor discarded have been read, or are waiting to be. */
export interface TriggerCounts {
  made: number;
  /** To a full FIFO, a stopped histogram unit or the link between the FPGAs. */
  lost: number;
  /** By a reset or a pulled board while they were waiting, or by the pixel setting "always 0" on the way to the SLT. */
  discarded: number;
}

const FATES = ['kept', 'lost', 'discarded'] as const;

export interface LoggedTrigger {
  slot: number;
  channel: number;
  seconds: number;
  subseconds: number;
  precision: number;
  energy: number;
  page: number;
  /** Of the 2048 values that its trace has if nothing spoils it. */
  checksum: number;
  fate: (typeof FATES)[number];
}

/** The triggers that one channel made while the SLT counted one second, whatever became of them. */
export interface SecondCount {
  second: number;
  slot: number;
  channel: number;
  made: number;
}

export function countsOf(tallies: Float64Array, slot?: number, channel?: number): TriggerCounts {
  const counts = { made: 0, lost: 0, discarded: 0 };
  for (let index = 0; index < SLOTS * CHANNELS; index++) {
    if (slot !== undefined && Math.floor(index / CHANNELS) + 1 !== slot) continue;
    if (channel !== undefined && index % CHANNELS !== channel) continue;
    counts.made += tallies[3 * index]!;
    counts.lost += tallies[3 * index + 1]!;
    counts.discarded += tallies[3 * index + 2]!;
  }
  return counts;
}

export function triggersOf(rows: Float64Array): LoggedTrigger[] {
  return Array.from({ length: rows.length / 9 }, (_, index) => {
    const at = (column: number): number => rows[9 * index + column]!;
    const place = { slot: at(0), channel: at(1), seconds: at(2), subseconds: at(3), precision: at(4) };
    return { ...place, energy: at(5), page: at(6), checksum: at(7), fate: FATES[at(8)]! };
  });
}

export function secondsOf(rows: Float64Array): SecondCount[] {
  return Array.from({ length: rows.length / 4 }, (_, index) => {
    const at = (column: number): number => rows[4 * index + column]!;
    return { second: at(0), slot: at(1), channel: at(2), made: at(3) };
  });
}

/** FNV-1a, a sample at a time. */
export function checksumOf(samples: ArrayLike<number>): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < samples.length; index++) hash = Math.imul(hash ^ (samples[index]! & ADC_MAX), 0x01000193);
  return hash >>> 0;
}
