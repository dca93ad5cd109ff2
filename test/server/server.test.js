import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { connect } from 'node:net';
import { expect } from 'chai';
import fc from 'fast-check';
import { openBus } from '#lib/bus/open.js';
import { CrateServer } from '#lib/server/server.js';
import { plainFile, startWorker } from '../support/devices.js';
import { rejection, waitFor } from '../support/index.js';
import { batch, connectClient, frame, packet, payloadOf, words } from '../support/packets.js';

describe('the crate server', () => {
  let path, bus, server, warnings;
  async function listen(options) {
    server?.close();
    server = await CrateServer.listen(bus, { port: 0, onWarning: (text) => warnings.push(text), ...options });
  }
  beforeEach(async () => {
    path = plainFile();
    bus = await openBus(`file:${path}`);
    warnings = [];
    await listen();
  });
  afterEach(() => {
    server.close();
    bus.close();
  });

  const client = (first) => connectClient(server.address.port, first);
  const expectService = async () =>
    expect(await client().ask(packet(2, 9, 0, 1))).to.eql(packet(2, 9, 0, 1, bus.read(36)));

  it('binds loopback, on two ports in a row', async () => {
    expect(server.address.address).to.equal('127.0.0.1');
    await once(
      connect(server.address.port + 1, '127.0.0.1').on('error', () => {}),
      'connect',
    );
    const error = await rejection(CrateServer.listen(bus, { port: server.address.port }));
    expect(error.message).to.include('is in use');
  });

  it('answers writes, reads, delays and general reads byte for byte as the stock server does', async () => {
    const { ask } = client();
    expect(await ask(packet(3, 4, 0, 2, 11, 0xffffffff))).to.eql(packet(3, 4, 0, 0, 11, 0xffffffff));
    expect(bus.read(16)).to.equal(11);
    expect(await ask(packet(2, 4, 0, 2))).to.eql(packet(2, 4, 0, 2, 11, 0xffffffff));
    expect(await ask(packet(0x16, 1))).to.eql(packet(0x16, 1, ...Array(9).fill(0)));
    expect(await ask(packet(0x19, 1, 1))).to.eql(packet(0x19, 1, 1, 3));
    expect(await ask(packet(0x19, 77, 2))).to.eql(packet(0x19, 77, 2, 0, 0));
    expect(payloadOf(await ask(packet(2, 0, 0, 0x7fffffff)))).to.eql([0, 0xffffffff, 0x7fffffff]);
    for (const address of [1 << 22, 1 << 30])
      expect(payloadOf(await ask(packet(2, address, 0, 1)))).to.eql([address, 1, 0]);
    expect(payloadOf(await ask(packet(3, (1 << 22) - 1, 0, 2, 5, 5)))).to.eql([(1 << 22) - 1, 1, 0]);
  });

  it('fills in a batch in place, and goes on after a failure in it', async () => {
    const parts = [packet(3, 1, 0, 1, 42), packet(0x16, 1), packet(2, 1 << 22, 0, 1, 0), packet(2, 0, 0, 2, 0, 0)];
    const reply = await client().ask(batch(...parts));
    expect(reply.length).to.equal(batch(...parts).length);
    expect(payloadOf(reply.subarray(-292 - 288, -292))).to.eql([1 << 22, 1, 0, 0]);
    expect(reply.subarray(-292)).to.eql(packet(2, 0, 0, 2, 0, 42));
  });

  it('serves a big-endian client', async () => {
    bus.write(8, 0x01020304);
    const reply = await client(words(0xdcba).swap32()).ask(packet(2, 2, 0, 1).swap32(), (bytes) =>
      bytes.readUInt32BE(0),
    );
    expect(reply).to.eql(packet(2, 2, 0, 1, 0x01020304).swap32());
  });

  it('takes packets in pieces, and leaves unknown commands unanswered', async () => {
    const { socket, ask } = client();
    const request = Buffer.concat([packet(0x23, 0), frame(2, words(0, 0, 1), 6), packet(2, 3, 0, 1)]);
    for (let at = 0; at < request.length; at += 3, await new Promise(setImmediate))
      socket.write(request.subarray(at, at + 3));
    expect(await ask('')).to.eql(packet(2, 3, 0, 1, 0));
  });

  it("passes on the device's error", async () => {
    truncateSync(path, 0);
    const reply = await client().ask(packet(2, 0, 0, 1));
    expect(payloadOf(reply)).to.eql([0, 1, 0]);
    expect(reply.toString('latin1', 16, 272)).to.match(/^lost: Bus error/);
  });

  it('lets one client write at a time, and all read', async () => {
    const [first, second] = [client(), client()];
    await first.ask(packet(3, 0, 0, 1, 1));
    expect((await second.ask(packet(3, 0, 0, 1, 2))).toString('latin1', 16)).to.match(/^busy: .* 127.0.0.1:/);
    expect(await second.ask(packet(2, 0, 0, 1))).to.eql(packet(2, 0, 0, 1, 1));
    first.socket.end();
    await first.closed;
    expect(await second.ask(packet(3, 0, 0, 1, 2))).to.eql(packet(3, 0, 0, 0, 2));
  });

  const message = (reply) => reply.toString('latin1', 16, 272);
  const popFifo = packet(2, 0xd00000 / 4, 0, 6);

  it('lets a client that only looks change nothing, by writing or by reading', async () => {
    const { ask } = client();
    await ask(packet(0x19, 0x464c5452, 1));
    for (const request of [popFifo, packet(2, 0x1817fc / 4, 0, 2), packet(3, 0, 0, 1, 1)]) {
      expect(message(await ask(request))).to.match(/^denied: /);
    }
    expect(message((await ask(batch(packet(2, 0xd00000 / 4, 0, 1, 0)))).subarray(272))).to.match(/^denied: /);
    expect([bus.reads, bus.writes]).to.eql([0, 0]);
  });

  it('takes a read with an effect for a write', async () => {
    const [first, second] = [client(), client()];
    expect(payloadOf(await first.ask(popFifo))[1]).to.equal(0);
    expect(message(await second.ask(popFifo))).to.match(/^busy: /);
    expect(bus.reads).to.equal(6);
  });

  it('gives the claim of a silent writer to the next, and drops it', async () => {
    await listen({ stallMs: 300 });
    const [dead, next] = [client(), client()];
    await dead.ask(packet(3, 0, 0, 1, 1));
    await waitFor(async () => payloadOf(await next.ask(packet(3, 0, 0, 1, 2)))[1] === 0);
    await dead.closed;
    expect(bus.read(0)).to.equal(2);
    expect(await waitFor(() => warnings[0])).to.include('it was silent');
  });

  it('hears from a writer whose program is busy', async () => {
    const program = `const bus = await openBus('orca://127.0.0.1:${server.address.port}');
      post('open');
      Atomics.wait(data, 0, 0);
      bus.close();`;
    const gate = new Int32Array(new SharedArrayBuffer(4));
    const worker = startWorker(program, gate);
    try {
      await once(worker, 'message');
      const [socket] = server.clients.keys();
      const before = socket.bytesRead;
      await waitFor(() => socket.bytesRead > before);
      expect([bus.reads, bus.writes, warnings]).to.eql([0, 0, []]);
    } finally {
      await worker.terminate();
    }
  });

  const write = packet(3, 0, 0, 1, 99);
  const malformed = {
    'a length of zero': words(0, 1, 2, 0),
    'a length of 4 GiB': words(0xfffffffc, 1, 2, 0xfffffffc - 272),
    'lengths that disagree': words(284, 1, 2, 16),
    'half a word': words(274, 1, 2, 2),
    'a read without its count': packet(2, 0),
    'a write with too few words': packet(3, 0, 0, 2, 99),
    'a batch whose read has no room': batch(write, packet(2, 0, 0, 1)),
    'a batch in a batch': batch(write, batch(write)),
    'a batch that ends inside a packet': batch(write, write.subarray(0, 280)),
    'a batch with an empty packet': batch(write, Buffer.alloc(272)),
    'a delay of a day': batch(write, packet(0x16, 86_400_000)),
    'an endless general read': packet(0x19, 1, 0xffffffff),
  };
  for (const [name, bytes] of Object.entries(malformed)) {
    it(`drops a client that sends ${name}, with nothing written`, async () => {
      await client(Buffer.concat([words(0xdcba), bytes])).closed;
      expect([bus.writes, warnings.length]).to.eql([0, 1]);
      await expectService();
    });
  }

  it('outlives another protocol, and the command to end the server', async () => {
    await client('GET / HTTP/1.1\r\n\r\n').closed;
    await client(Buffer.concat([words(0xdcba), packet(0xffffffff)])).closed;
    await expectService();
  });

  it('outlives packets with any word changed', async () => {
    const good = batch(packet(3, 1, 0, 1, 42), packet(2, 0, 0, 2, 0, 0));
    const places = fc.constantFrom(0, 4, 8, 12, 272, 276, 280, 284, 544, 552, 560, 568, 572, 832, 840);
    const values = fc.oneof(fc.nat(900), fc.nat(0xffffffff));
    const survives = async (place, value) => {
      const bad = Buffer.from(good);
      bad.writeUInt32LE(value, place);
      const { socket, closed } = client();
      socket.end(bad);
      await closed;
    };
    await fc.assert(fc.asyncProperty(places, values, survives), { seed: 4, numRuns: 100 });
    await expectService();
  });

  it('serves others while clients stall, and drops those in time', async () => {
    await listen({ stallMs: 400 });
    const idle = client();
    const stalled = [client(''), client(words(0xdcba, 284))];
    const deaf = client();
    deaf.socket.pause().write(Buffer.concat(Array(100).fill(packet(2, 0, 0, 500_000))));
    await expectService();
    await Promise.all(stalled.map(({ closed }) => closed));
    await waitFor(() => warnings.length === 3);
    deaf.socket.destroy();
    expect(warnings.filter((text) => text.includes('stalled'))).to.have.length(3);
    expect(bus.reads).to.be.below(20 * 500_000);
    expect(await idle.ask(packet(2, 0, 0, 1))).to.eql(packet(2, 0, 0, 1, 0));
  });

  it('makes room for a new client among many idle ones, but keeps the writer', async () => {
    const writer = client();
    await writer.ask(write);
    const idle = Array.from({ length: 70 }, () => client());
    await idle[0].closed;
    await expectService();
    expect(payloadOf(await writer.ask(write))[1]).to.equal(0);
  });
});
