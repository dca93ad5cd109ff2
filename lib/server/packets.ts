import { Command, Header, HEADER_WORDS, MAX_PAYLOAD_WORDS } from '../bus/orca/protocol.js';
import { DeviceError, messageOf } from '../common/errors.js';

/** A client has broken the protocol, so that the rest of what it sends cannot be trusted. */
export class ProtocolError extends Error {}

export const bytesOf = (words: Uint32Array): Buffer => Buffer.from(words.buffer, words.byteOffset, words.byteLength);

export const payloadOf = (packet: Uint32Array): Uint32Array => packet.subarray(HEADER_WORDS);

/** The number of words in the packet that begins with these. */
export function checkLength(header: Uint32Array): number {
  const total = header[Header.totalBytes] ?? 0;
  const payload = header[Header.payloadBytes] ?? 0;
  if (total !== 4 * HEADER_WORDS + payload || payload % 4 !== 0 || payload > 4 * MAX_PAYLOAD_WORDS) {
    throw new ProtocolError(`it sent a packet of ${total} bytes with a payload of ${payload}`);
  }
  return total / 4;
}

/** The payload begins with `first`. */
export function makeReply(request: Uint32Array, payloadWords: number, first: ArrayLike<number> = []): Uint32Array {
  const reply = new Uint32Array(HEADER_WORDS + payloadWords);
  reply.set([reply.byteLength, request[Header.destination]!, request[Header.command]!, 4 * payloadWords]);
  reply.set(first, HEADER_WORDS);
  return reply;
}

/** With `swap`, text is turned beforehand, to come out right when the packet's words are. */
export function setText(words: Uint32Array, text: string, swap: boolean): void {
  const bytes = bytesOf(words).fill(0);
  bytes.write(text, 0, bytes.length - 1);
  if (swap) bytes.swap32();
}

export function setMessage(packet: Uint32Array, text: string, swap: boolean): Uint32Array {
  setText(packet.subarray(Header.message, HEADER_WORDS), text, swap);
  return packet;
}

/** ORCA logs such a message, and this package's client throws it. */
export function explain(packet: Uint32Array, error: unknown, swap: boolean): Uint32Array {
  const code = error instanceof DeviceError ? error.code : 'fault';
  return setMessage(packet, `${code === 'closed' ? 'lost' : code}: ${messageOf(error)}`, swap);
}

/** Checks that a request holds the words that its command needs. In a batch, a read needs room for its result. */
export function checkPayload(packet: Uint32Array, inBatch: boolean): void {
  const command = packet[Header.command];
  const payload = payloadOf(packet);
  const data = payload[2] ?? 0;
  const needs: Record<number, number> = {
    [Command.read]: inBatch ? 3 + data : 3,
    [Command.write]: 3 + data,
    [Command.delay]: 1,
    [Command.generalRead]: inBatch ? Infinity : 2,
    [Command.generalWrite]: inBatch ? Infinity : 2,
  };
  if (payload.length >= (needs[command!] ?? (inBatch ? Infinity : 0))) return;
  throw new ProtocolError(`it sent command ${command} ${inBatch ? 'in a batch ' : ''}with ${payload.length} words`);
}

/** Views on the packets inside a batch, all checked before the first is performed. */
export function splitBatch(batch: Uint32Array): Uint32Array[] {
  const packets: Uint32Array[] = [];
  for (let rest = payloadOf(batch); rest.length > 0;) {
    const length = checkLength(rest);
    if (length > rest.length) throw new ProtocolError('it sent a batch that ends inside a packet');
    const packet = rest.subarray(0, length);
    checkPayload(packet, true);
    packets.push(packet);
    rest = rest.subarray(length);
  }
  return packets;
}
