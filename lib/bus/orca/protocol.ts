// The register commands of ORCA's crate protocol. The client's half is native/orca/client.cc.
export const DEFAULT_PORT = 44667;
/** The interrupt channel takes the port after the command port. */
export const LAST_PORT = 65534;

export const BYTE_ORDER_MARK = 0xdcba;
export const GENERAL_DESTINATION = 1;
export const Command = {
  read: 0x02,
  write: 0x03,
  batch: 0x15,
  delay: 0x16,
  generalRead: 0x19,
  endServer: 0xffffffff,
} as const;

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
