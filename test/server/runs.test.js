import { expect } from 'chai';
import { openSim } from '#lib/bus/sim/index.js';
import { DeviceError } from '#lib/common/errors.js';
import { CrateServer } from '#lib/server/server.js';
import { captured, CAPTURED_CRATE } from '../support/captures.js';
import { germanium } from '../support/germanium.js';
import { waitFor } from '../support/index.js';
import { configuration, configure, Id, messageOf, options, Orca, RunMode } from '../support/orca-client.js';
import { connectClient, frame, packet, payloadOf, words } from '../support/packets.js';
import { sum } from '../support/runs.js';

const OWN_FIFO = 0x200000;
const hits = (rate) => ({ hits: { rate, height: 900, periodic: true } });

describe('the crate server, driven as ORCA drives it', () => {
  let bus, server, orca, warnings;
  const connect = () => new Orca(connectClient(server.address.port), (ms) => bus.clock.sleep(ms));
  async function serve(scenario, more) {
    bus = await openSim(scenario);
    warnings = [];
    server = await CrateServer.listen(bus, { port: 0, onWarning: (text) => warnings.push(text), ...more });
    orca = connect();
  }
  afterEach(async () => {
    await server?.close();
    bus?.close();
    server = bus = undefined;
  });

  async function begin(boards, { pixelBus, ...crate } = {}) {
    await orca.prepare(boards, { pixelBus });
    await orca.start(configuration(boards, crate));
    return orca.release();
  }

  it('answers the captured register commands byte for byte', async function () {
    const exchanges = captured(this, 'registers');
    await serve(CAPTURED_CRATE);
    for (const method of ['read', 'write', 'readBlock']) {
      const perform = bus[method].bind(bus);
      bus[method] = (address, ...rest) => {
        if (address === 0x80070) throw new DeviceError('fault', 'Bus error.');
        return perform(address, ...rest);
      };
    }
    const differing = [];
    for (const { name, request, reply } of exchanges) {
      const answer = Buffer.from(await orca.ask(request));
      // Ours adds the cause of a bus error, and has no stale memory.
      for (let at; (at = answer.indexOf('fault: Bus error.')) >= 0;) answer.fill(0, at, at + 256);
      reply.fill(0, reply.indexOf(0, 16), 272);
      if (name === 'delay') reply.fill(0, 276);
      if (!answer.equals(reply)) differing.push(name);
    }
    // Ours tells what it is, and has no vendor's library.
    expect(differing).to.eql(['greeting', 'general read 2']);
  });

  it('answers the captured connection and its three runs byte for byte, but for times and noise', async function () {
    const files = ['connect', 'run-energy', 'run-slt', 'run-trace'].map((name) => [name, captured(this, name)]);
    await serve(CAPTURED_CRATE);
    let start;
    const before = {
      'status, running': async () => ((start = await orca.release()), await bus.clock.sleep(400)),
      'hit rates': async () => (await orca.inhibit(true), await bus.clock.sleep(20)),
    };
    const now = () => Math.floor(bus.clock.wall() / 1000);
    const copy = (ours, theirs, ...places) => places.forEach((at) => (theirs[at] = ours[at]));
    /** Puts our times into their payload. */
    function adopt(name, ours, theirs) {
      if (name.endsWith('time')) theirs[0] = now();
      if (name === 'fine time' || name.startsWith('status')) copy(ours, theirs, 1);
      if (name === 'hit rates') (theirs.splice(2, 2, start + 1, ours[3]), (ours[4] &= 0xffffff));
      for (let at = 0; name === 'fetch' && at < theirs.length; at += theirs[at] & 0x3ffff) {
        const slt = theirs[at] >>> 18 === 17;
        if (slt) theirs[at + 5] = (2 << 29) | (start & 0x1fffffff);
        else theirs[at + 2] = start;
        // The half of the tick is a matter of chance.
        for (const record of [ours, theirs]) record[at + (slt ? 4 : 5)] |= slt ? 1 << 28 : 1 << 16;
        if (theirs[at] >>> 18 !== 12) continue;
        // Of a sample, only the flags and the side of the step.
        for (const record of [ours, theirs]) {
          const coarse = (sample) => (sample & 0xf000) | Number((sample & 0xfff) > 1300);
          for (let i = at + 9; i < at + 1033; i++) record[i] = [coarse(record[i]), coarse(record[i] >>> 16)].join();
        }
      }
    }
    for (const [file, exchanges] of files) {
      const board = { slot: 1, channels: 1, mode: file === 'run-trace' ? RunMode.trace : RunMode.energy };
      if (file !== 'connect') await orca.prepare([board], { pixelBus: Number(file === 'run-slt') });
      for (const { name, request, reply } of exchanges) {
        await before[name]?.();
        if (!reply) orca.socket.write(request);
        if (!reply) continue;
        const answer = await orca.ask(request);
        const [ours, theirs] = [payloadOf(answer), payloadOf(reply)];
        adopt(name, ours, theirs);
        const where = `${file}: ${name}`;
        expect([answer.subarray(0, 16), messageOf(answer)], where).to.eql([reply.subarray(0, 16), '']);
        expect(ours, where).to.eql(theirs);
      }
    }
    expect([bus.sim.violations(), warnings]).to.eql([[], []]);
  });

  const ways = {
    "the SLT's FIFO": { mode: RunMode.energy, pixelBus: 4 },
    "the board's FIFO": { mode: RunMode.energy, flags: OWN_FIFO },
    "the board's FIFO, unasked, on generation 1": { mode: RunMode.energy, pixelBus: 4, firmware: '2.1.1.3' },
    traces: { mode: RunMode.trace },
    'traces of generation 2': { mode: RunMode.trace, firmware: '2.1.1.4' },
    histograms: { mode: RunMode.histogram },
  };
  for (const [name, { firmware, pixelBus, ...way }] of Object.entries(ways)) {
    it(`gives the triggers of the germanium signal, by ${name}`, async () => {
      const { samples, triggers, filter } = germanium();
      await serve({ boards: [{ slot: 3, firmware, channels: { 5: { samples } } }] });
      const revision = bus.read(0xa80020);
      const start = await begin([{ slot: 3, channels: 1 << 5, ...filter, ...way }], { pixelBus, crate: 3, revision });
      const records = await orca.stop();
      expect([bus.sim.violations(), warnings]).to.eql([[], []]);
      const place = (2 << 21) | (3 << 16) | (5 << 8) | 6;
      if (way.mode === RunMode.histogram) {
        const bins = Array(2048).fill(0);
        for (const { energy } of triggers) bins[energy >> 9]++;
        const head = [Id.histogram | 2060, place, start, 1, 0, 2047, 2048, 2048, 9, 0, 1, 0];
        return expect(records).to.eql([[...head, ...bins]]);
      }
      if (name === "the SLT's FIFO") {
        expect(new Set(records.map((record) => [record[0] >>> 18, record[1]].join()))).to.eql(
          new Set([`17,${0x4b0000}`]),
        );
        const all = records.flatMap((record) => record.slice(4));
        const events = triggers.map((_, i) => [(all[6 * i] >>> 3) & 0x1ffffff, all[6 * i + 5] & 0xfffff]);
        return expect([all.length, events]).to.eql([
          6 * triggers.length,
          triggers.map(({ sample, energy }) => [sample, energy]),
        ]);
      }
      const head = way.mode === RunMode.trace ? Id.waveform | 1033 : Id.energy | 7;
      expect(records.map((w) => [...w.slice(0, 5), w[5] >>> 24, w[5] & 0x3ff, w[6] & 0xfffff])).to.eql(
        triggers.map(({ sample, energy }, i) => [head, place, start, sample, 1 << 5, 1, i, energy]),
      );
      if (way.mode !== RunMode.trace) return;
      triggers.forEach(({ sample }, i) => {
        const first = sample - 1024 + (firmware ? 1 : 0);
        const inOrder = [...samples.slice(first, first + 2048)];
        const found = records[i].slice(9).flatMap((word) => [word & 0xfff, (word >>> 16) & 0xfff]);
        expect(records[i].slice(7, 9)).to.eql([((first % 2048) << 8) | 2, 0]);
        expect(found).to.eql(first % 2 === 0 ? inOrder : [inOrder.at(-1), ...inOrder.slice(0, -1)]);
      });
    });
  }

  for (const flags of [0x40000, 0x400000]) {
    it(`adds the page being filled, and the sums, at the stop, with flags ${flags.toString(16)}`, async () => {
      await serve({ boards: [{ slot: 2, channels: { 7: hits(10) } }] });
      const start = await begin([{ slot: 2, mode: RunMode.histogram, channels: 1 << 7, seconds: 2, flags }]);
      await bus.clock.sleep(2500);
      const found = (await orca.stop()).map((w) => [w[2] - start, w[3], w[10], w[11], sum(w.slice(12))]);
      const pages = [[0, 2, 1, 0, 20], [2, 1, 1, 1, 10]]; // prettier-ignore
      expect(found).to.eql([...(flags === 0x40000 ? pages : []), [0, 3, 207, 2, 30]]);
    });
  }

  it('writes nothing but PageSelect, and keeps its cycle count moving', async () => {
    await serve({ boards: [{ slot: 1, channels: { 0: hits(10) } }] });
    const boards = [{ slot: 1, mode: RunMode.energy, channels: 1, flags: OWN_FIFO }];
    await orca.prepare(boards);
    const { writes } = bus;
    await orca.start(configuration(boards));
    const cycles = (await orca.status())[1];
    await bus.clock.sleep(1500);
    expect((await orca.status())[1]).to.be.above(cycles);
    await orca.order(0x0b);
    expect([bus.writes, (bus.read(0xa80004) >>> 23) & 1]).to.eql([writes, 1]);
  });

  it('stops only the reading in a pause, and keeps to the limits on polling and on a fetch', async () => {
    await serve({ boards: [{ slot: 1, channels: { 0: hits(100) } }] });
    await begin([{ slot: 1, mode: RunMode.energy, channels: 1, flags: OWN_FIFO }]);
    await orca.order(0x17);
    const paused = await orca.status();
    await bus.clock.sleep(500);
    expect((await orca.status())[6]).to.equal(paused[6]);
    await orca.order(0x21, 20);
    await orca.order(0x18);
    const [began, [, cycles]] = [bus.clock.now(), await orca.status()];
    await bus.clock.sleep(1000);
    const status = await orca.status();
    expect([status[0], status[1] - cycles <= (bus.clock.now() - began) / 50 + 1]).to.eql([2, true]);
    await orca.order(0x12, 4);
    const [first, second] = [await orca.words(packet(0x0c)), await orca.words(packet(0x0c))];
    expect((await orca.status())[7]).to.equal(2);
    await orca.order(0x12, 0);
    expect((first.length + second.length) / 7 + (await orca.stop()).length).to.equal(bus.sim.counts().made);
  });

  it('drops and counts what its buffer cannot hold, and goes on round it', async () => {
    await serve({ boards: [{ slot: 1, channels: { 0: hits(200) } }] }, { bufferMiB: 1 });
    await begin([{ slot: 1, mode: RunMode.trace, channels: 1 }]);
    await bus.clock.sleep(1500);
    await orca.order(0x12, 0);
    const early = (await orca.words(packet(0x0c))).length / 1033;
    await bus.clock.sleep(700);
    const records = await orca.stop();
    const status = await orca.status();
    expect([status[2], early, status[8] > 0]).to.eql([1 << 18, Math.floor((1 << 18) / 1034), true]);
    expect(early + records.length + status[5] / 4132).to.equal(bus.sim.counts().made);
    expect(records.every((record) => record[0] === (Id.waveform | 1033) && record[8] === 0)).to.equal(true);
    expect(warnings).to.eql(['The buffer is full, so records are being dropped.']);
  });

  it('reports a board that is pulled, and reads the others on', async () => {
    await serve({ boards: [1, 2].map((slot) => ({ slot, channels: { 0: hits(10) } })) });
    await begin([1, 2].map((slot) => ({ slot, mode: RunMode.energy, channels: 1, flags: OWN_FIFO })));
    bus.sim.injectFault('boardPulled', { slot: 1 });
    const records = await orca.stop();
    expect(records.filter((record) => record[1] >>> 16 === 2)).to.have.length(10);
    const status = await orca.ask(packet(0x05));
    expect(status.toString('latin1', 272 + 60)).to.match(/^Slot 1: the board no longer answers\.\0/);
    expect([payloadOf(status)[10], (await orca.words(packet(0x22)))[13 + 1]]).to.eql([1, 1]);
  });

  it('stops the run of a client that vanishes, and serves the next afresh', async () => {
    await serve({ boards: [{ slot: 1, channels: { 0: hits(10) } }] });
    const boards = [{ slot: 1, mode: RunMode.energy, channels: 1, flags: OWN_FIFO }];
    await begin(boards);
    await bus.clock.sleep(300);
    orca.socket.resetAndDestroy();
    await waitFor(() => !server.claim.holder);
    expect(warnings.join()).to.include('ended in mid-run');
    const { reads } = bus;
    await bus.clock.sleep(100);
    orca = connect();
    expect([bus.reads, sum(await orca.status())]).to.eql([reads, 0]);
    await begin(boards);
    expect(await orca.stop()).to.have.length(10);
  });

  it("lets other clients see a run's status and hit rates, and neither take nor disturb anything", async () => {
    await serve({ boards: [{ slot: 1, channels: { 0: hits(10) } }] });
    const boards = [{ slot: 1, mode: RunMode.energy, channels: 1, flags: OWN_FIFO }];
    const [reader, rival] = [connect(), connect()];
    await reader.ask(packet(0x19, 0x464c5452, 1));
    const refusals = async (client) => {
      client.socket.write(configure(configuration([])));
      const requests = [0x0a, 0x0b, 0x17, 0x18, 0x12, 0x21].map((command) => options(command, 7));
      const found = [];
      for (const request of [...requests, packet(0x0c), packet(0x20, 5, 2, 0, 0)]) {
        const reply = await client.ask(request);
        found.push([messageOf(reply).split(':')[0], payloadOf(reply)[0]]);
      }
      return found;
    };
    const expected = (code) => [0, 1, 1, 1, 0, 0, undefined, 5].map((first) => [code, first]);
    expect(await refusals(reader)).to.eql(expected('denied'));
    await begin(boards);
    await bus.clock.sleep(1100);
    expect([await refusals(reader), await refusals(rival)]).to.eql([expected('denied'), expected('busy')]);
    expect((await reader.status())[0]).to.equal(3);
    expect((await reader.words(frame(1, words(1, 1, ...Array(27).fill(9)), 6))).slice(5, 7)).to.eql([10, 0]);
    expect(await orca.stop()).to.have.length(bus.sim.counts().made);
  });

  it('refuses a second start, a start without a configuration, and the clocks in a run; and takes a second stop', async () => {
    await serve(CAPTURED_CRATE);
    const refusal = async (request) => messageOf(await orca.ask(request));
    expect(await refusal(options(0x0a))).to.include('No configuration');
    await orca.start(configuration([]));
    expect(await refusal(options(0x0a))).to.include('A run is going on');
    expect(await refusal(packet(0x20, 5, 2, 0, 0))).to.include('during a run');
    expect([await orca.order(0x0b), await orca.order(0x0b)]).to.eql([0, 0]);
    expect(await refusal(options(0x0a))).to.include('No configuration');
    expect(await refusal(frame(1, words(21, 1), 6))).to.include('A station must be');
  });

  const good = () => configuration([1, 2].map((slot) => ({ slot, mode: RunMode.trace, channels: 1 })));
  const changed = (at, word) => good().fill(word, at, at + 1);
  const malformed = {
    '5797 words': good().slice(1),
    'number of cards': changed(1, 22),
    'Card 0 is no SLT': changed(2, 2),
    "A board's card": changed(2 + 273, 3),
    'Card 1 is no FLT': changed(278, 0),
    'Station 1 comes twice': changed(554 + 271, 1),
    'A station': changed(278 + 11, 21),
    'A crate number': changed(278 + 12, 16),
    'unknown run mode 7': changed(278 + 20, 7),
    'A post-trigger time': changed(278 + 15, 2048),
    'A record id': changed(278 + 2, 12),
    'no board in slot 2': good(),
  };
  it('refuses a malformed configuration at the start, with its cause, and keeps no earlier one', async () => {
    await serve(CAPTURED_CRATE);
    for (const [cause, all] of Object.entries(malformed)) {
      orca.socket.write(Buffer.concat([configure(configuration([])), configure(all)]));
      const reply = await orca.ask(options(0x0a));
      expect([payloadOf(reply)[0], (await orca.status())[0] & 2], cause).to.eql([0, 0]);
      expect(messageOf(reply)).to.include(cause);
    }
    expect(bus.writes).to.equal(0);
  });
});
