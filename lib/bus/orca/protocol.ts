// ORCA's crate protocol. The client's packets are made in native/orca/client.cc.
export const DEFAULT_PORT = 44667;
/** The interrupt channel takes the port after the command port. */
export const LAST_PORT = 65534;

export const BYTE_ORDER_MARK = 0xdcba;
export const GENERAL_DESTINATION = 1;
export const Command = {
  read: 0x02,
  write: 0x03,
  configure: 0x04,
  status: 0x05,
  /** The reply to `fetch`. */
  records: 0x08,
  start: 0x0a,
  stop: 0x0b,
  fetch: 0x0c,
  limitFetch: 0x12,
  batch: 0x15,
  delay: 0x16,
  pause: 0x17,
  resume: 0x18,
  generalRead: 0x19,
  generalWrite: 0x20,
  limitPolling: 0x21,
  errorCounters: 0x22,
  macAddress: 0x24,
  time: 0x25,
  fineTime: 0x26,
  endServer: 0xffffffff,
} as const;
/** KATRIN's one command has a destination of its own. */
export const HitRateRequest = { destination: 6, command: 1, words: 29 } as const;
/** The payload of most run commands and their replies. Only the first word counts. */
export const OPTION_WORDS = 10;

/** Words of a status. The last 8 errors follow them, and then the last 8 messages. */
export const Status = {
  state: 0,
  cycles: 1,
  bufferWords: 2,
  readIndex: 3,
  writeIndex: 4,
  droppedBytes: 5,
  waitingWords: 6,
  blocksFetched: 7,
  wraps: 8,
  busErrors: 9,
  errors: 10,
  messages: 11,
  nextError: 12,
  nextMessage: 13,
  pollingLimit: 14,
  texts: 15,
} as const;
export const State = { configured: 1, running: 2, paused: 4 } as const;
export const TEXTS_KEPT = 8;
export const TEXT_BYTES = 64;
export const STATUS_WORDS = Status.texts + (2 * TEXTS_KEPT * TEXT_BYTES) / 4;

/** Words of a packet's header. */
export const Header = { totalBytes: 0, destination: 1, command: 2, payloadBytes: 3, message: 4 } as const;
export const HEADER_WORDS = 68;
export const MAX_PAYLOAD_WORDS = 1 << 19;

/**
 * Our client begins with one of these general reads ("FLTR", "FLTW"), which a stock server answers with zero.
 * `fltv4 serve` answers with the signature, plus 1 for a simulated device. A writer then shows that it lives by
 * a packet that gets no reply, with the command "FLTA", every two seconds.
 */
export const Hello = { reader: 0x464c5452, writer: 0x464c5457, signature: 0x464c5400 } as const;
