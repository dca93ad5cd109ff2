// ORCA's crate protocol as bytes, and a client that sends them as they are.
import { once } from 'node:events';
import { connect } from 'node:net';

export const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
export const frame = (command, payload, destination = 1) =>
  Buffer.concat([words(272 + payload.length, destination, command, payload.length), Buffer.alloc(256), payload]);
export const packet = (command, ...payload) => frame(command, words(...payload));
export const batch = (...packets) => frame(0x15, Buffer.concat(packets));
export const payloadOf = (reply) => [...new Uint32Array(Uint8Array.from(reply.subarray(272)).buffer)];

export function connectClient(port, first = words(0xdcba)) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
  const closed = new Promise((resolve) => socket.on('close', resolve));
  let unread = Buffer.alloc(0);
  socket.on('data', (chunk) => (unread = Buffer.concat([unread, chunk]))).write(first);
  async function ask(request, lengthOf = (bytes) => bytes.readUInt32LE(0)) {
    socket.write(request);
    while (unread.length < 4 || unread.length < lengthOf(unread)) await once(socket, 'data');
    const reply = unread.subarray(0, lengthOf(unread));
    unread = unread.subarray(reply.length);
    return reply;
  }
  return { socket, closed, ask };
}
