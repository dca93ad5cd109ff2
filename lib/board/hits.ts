import { TICKS_PER_SECOND } from '../common/geometry.js';

/** The words of a hit: one channel's part of an event FIFO entry. The compiler inlines these, which the hot loops need. */
export const enum Hit {
  /** The entry's number within its drain. */
  entry,
  channel,
  channelMap,
  seconds,
  subseconds,
  precision,
  page,
  energy,
  eventId,
  /** `EventFlag` bits, for the readout to fill in. */
  flags,
  /** For the readout too: where it keeps the hit's trace, or 0. */
  trace,
  /** The length of a row. */
  words,
}

/** False for a time outside the given seconds, and for what a word of all ones, from a read that timed out, gives. */
export function isPossible(hits: Uint32Array, row: number, firstSecond: number, lastSecond: number): boolean {
  const seconds = hits[row + Hit.seconds]!;
  const inTime = seconds >= firstSecond && seconds <= lastSecond && hits[row + Hit.subseconds]! < TICKS_PER_SECOND;
  const firstWordAllOnes = hits[row + Hit.channelMap] === 0xffffff && hits[row + Hit.eventId]! >= 0xff0;
  return inTime && !firstWordAllOnes && hits[row + Hit.energy] !== 0xfffff;
}
