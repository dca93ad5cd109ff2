// ORCA's stock readout server on the wire, as documented, in front of plain memory: for what `fltv4 serve` does not do
// or count. It shares no code with ours. Its readout loops are in stock-runs.js.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

/** The byte address at which the mock reports a bus error. */
export const DEAD_ADDRESS = 0x280000;
/** The byte address whose reading sets off `options.trouble`. */
export const TROUBLE_ADDRESS = 0x300000;
/** Reads of this byte address, and of the SLT's FIFO window, give 1, 2, 3 and so on. */
export const COUNTER_ADDRESS = 0x181800;

const [PACKETS, TRANSFERS, LONGEST_BLOCK, ODD_BLOCKS] = [0, 1, 2, 3];

/**
 * Options: `bigEndian`, `blocksStep`, `secondPort` (late, dropsFirst, never), `trouble`, and `script`: a list of
 * exchanges, whose requests must follow the greeting byte for byte.
 */
export async function startOrcaMock(options = {}) {
  const counts = new Int32Array(new SharedArrayBuffer(16));
  const worker = new Worker(new URL(import.meta.url), { workerData: { orcaMock: options, counts } });
  const [port] = await once(worker, 'message');
  const complaints = [];
  worker.on('error', (error) => complaints.push(error.message));
  return {
    device: `orca://127.0.0.1:${port}`,
    packets: () => Atomics.exchange(counts, PACKETS, 0),
    transfers: () => Atomics.exchange(counts, TRANSFERS, 0),
    longestBlock: () => counts[LONGEST_BLOCK],
    /** Blocks that are no multiple of 8 words from such a boundary, or of 48 in the SLT's FIFO. */
    oddBlocks: () => counts[ODD_BLOCKS],
    async stop() {
      await worker.terminate();
      if (complaints.length > 0) throw new Error(`The stock server would have failed: ${complaints}`);
    },
  };
}

function makeCrate({ bigEndian, blocksStep = true }, counts) {
  const get = (bytes, at) => bytes[bigEndian ? 'readUInt32BE' : 'readUInt32LE'](at);
  const put = (bytes, at, value) => bytes[bigEndian ? 'writeUInt32BE' : 'writeUInt32LE'](value, at);
  const memory = new Uint32Array(1 << 22);
  let counter = 0;
  const inFifo = (word) => word >= 0xd00000 / 4 && word < 0xd00000 / 4 + 0x10000;
  const load = (word) => (inFifo(word) || word === COUNTER_ADDRESS / 4 ? ++counter : memory[word]);

  function resize(packet, payloadBytes) {
    const reply = Buffer.alloc(272 + payloadBytes);
    packet.copy(reply);
    put(reply, 0, reply.length);
    put(reply, 12, payloadBytes);
    return reply;
  }

  function transfer(packet) {
    const [word, count] = [get(packet, 272), get(packet, 280)];
    if (packet.length !== 284 + 4 * count) throw new Error('a transfer without room for its words');
    counts[TRANSFERS]++;
    counts[LONGEST_BLOCK] = Math.max(counts[LONGEST_BLOCK], count);
    if (count > 1 && (inFifo(word) ? count % 48 : count % 8 || word % 8)) counts[ODD_BLOCKS]++;
    const [failed, writing] = [word === DEAD_ADDRESS / 4, get(packet, 8) === 3];
    for (let i = 0; i < count && !failed; i++) {
      if (writing) memory[word + i] = get(packet, 284 + 4 * i);
      else put(packet, 284 + 4 * i, load(inFifo(word) && !blocksStep ? word : word + i));
    }
    put(packet, 276, Number(failed));
    if (failed || writing) put(packet, 280, 0);
    return failed ? resize(packet, 12) : packet;
  }

  function check(packet) {
    const payloadBytes = get(packet, 12);
    if (packet.length !== 272 + payloadBytes || payloadBytes > 2097152) throw new Error('wrong sizes');
    if (get(packet, 4) !== 1) throw new Error('wrong destination');
    // What follows the terminator of the message is arbitrary.
    packet.write('\0lost: stale text', 16);
  }

  function answer(packet) {
    check(packet);
    counts[PACKETS]++;
    const command = get(packet, 8);
    if (command === 0x02) return transfer(resize(packet, 12 + 4 * get(packet, 280)));
    if (command === 0x03) return transfer(packet);
    if (command === 0x19) return resize(packet, 8 + 4 * get(packet, 276));
    if (command !== 0x15) throw new Error(`command ${command}`);
    for (let at = 272; at < packet.length; at += get(packet, at)) {
      const inner = packet.subarray(at, at + get(packet, at));
      check(inner);
      if (![2, 3].includes(get(inner, 8))) throw new Error('a command that no batch may hold');
      transfer(inner);
    }
    return packet;
  }
  return { get, put, answer };
}

const TROUBLES = {
  silence: () => {},
  close: (socket) => socket.destroy(),
  halfReply: (socket, reply) => socket.write(reply.subarray(0, 100)),
  lateReply: (socket, reply) => setTimeout(300).then(() => socket.write(reply)),
  hugeLength: (socket) => socket.write(Buffer.alloc(300, 0xfc)),
  otherAddress: (socket, reply) => socket.write(reply.fill(7, 272, 273)),
  otherCommand: (socket, reply) => socket.write(reply.fill(3, 8, 9)),
  fewerWords: (socket, reply) => socket.write(reply.fill(0, 280, 281)),
  async trickle(socket, reply) {
    for (let i = 0; i < reply.length; i++, await setTimeout(20)) socket.write(reply.subarray(i, i + 1));
  },
};

/** Takes one connection, and stops listening. */
async function acceptOne(port, onListening = () => {}) {
  const server = createServer({ noDelay: true }).listen(port, '127.0.0.1', onListening);
  const [socket] = await once(server, 'connection');
  server.close();
  return socket.on('error', () => {});
}

async function serveClient(socket, port, crate, { secondPort, trouble, script }) {
  let unread = Buffer.alloc(0);
  let interrupts;
  for await (const chunk of socket) {
    unread = Buffer.concat([unread, chunk]);
    if (!interrupts) {
      if (crate.get(unread, 0) !== 0xdcba) throw new Error('wrong first word');
      unread = unread.subarray(4);
      if (secondPort === 'never') await once(socket, 'close');
      if (secondPort === 'late') await setTimeout(60);
      if (secondPort === 'dropsFirst') (await acceptOne(port + 1)).destroy();
      interrupts = await acceptOne(port + 1);
      socket.on('close', () => interrupts.destroy());
    }
    while (unread.length >= 4 && unread.length >= crate.get(unread, 0)) {
      const packet = Buffer.from(unread.subarray(0, crate.get(unread, 0)));
      unread = unread.subarray(packet.length);
      const troubled = trouble && crate.get(packet, 272) === TROUBLE_ADDRESS / 4;
      if (script && crate.get(packet, 8) !== 0x19) playScript(socket, packet, script.shift());
      else if (troubled) TROUBLES[trouble](socket, crate.answer(packet));
      else socket.write(crate.answer(packet));
    }
  }
}

function playScript(socket, packet, { name, request, reply }) {
  if (!packet.equals(request)) throw new Error(`a request that differs from "${name}"`);
  if (reply) socket.write(reply);
}

/** Below the range that the kernel hands out, because the mock lets go of its ports between clients. */
async function findPorts() {
  for (;;) {
    const port = 20000 + 2 * Math.floor(Math.random() * 6000);
    const servers = [port, port + 1].map((each) => createServer().listen(each, '127.0.0.1'));
    const results = await Promise.allSettled(servers.map((server) => once(server, 'listening')));
    for (const server of servers) server.close();
    if (results.every(({ status }) => status === 'fulfilled')) return port;
  }
}

if (!isMainThread && workerData?.orcaMock) {
  const crate = makeCrate(workerData.orcaMock, workerData.counts);
  const port = await findPorts();
  for (;;) {
    const socket = await acceptOne(port, () => parentPort.postMessage(port));
    await serveClient(socket, port, crate, workerData.orcaMock).catch((error) => {
      if (!error.code) throw error;
    });
    await setTimeout(10);
  }
}
