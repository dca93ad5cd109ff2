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
