import { TICKS_PER_SECOND } from '../data/geometry.js';

/** The words of a hit: one channel's part of an event FIFO entry. */
export const Hit = {
  /** The entry's number within its drain. */
  entry: 0,
  channel: 1,
  channelMap: 2,
  seconds: 3,
  subseconds: 4,
  precision: 5,
  page: 6,
  energy: 7,
  eventId: 8,
  /** `EventFlag` bits, for the readout to fill in. */
  flags: 9,
  /** For the readout too: where it keeps the hit's trace, or 0. */
  trace: 10,
} as const;

export const HIT_WORDS = 11;

/** False for a time outside the given seconds, and for what a word of all ones, from a read that timed out, gives. */
export function isPossible(hits: Uint32Array, row: number, firstSecond: number, lastSecond: number): boolean {
  const seconds = hits[row + Hit.seconds]!;
  const inTime = seconds >= firstSecond && seconds <= lastSecond && hits[row + Hit.subseconds]! < TICKS_PER_SECOND;
  const firstWordAllOnes = hits[row + Hit.channelMap] === 0xffffff && hits[row + Hit.eventId]! >= 0xff0;
  return inTime && !firstWordAllOnes && hits[row + Hit.energy] !== 0xfffff;
}
