import { expect } from 'chai';
import fc from 'fast-check';
import { BASELINE, bits, FLT, address, periodic, range, SECOND, SLT, useCrates, values } from './rig.js';

const STOP_WHEN_FULL = 1 << 24;
const flagged = (trace, bit) => range(2048).filter((index) => bits(trace[index], bit));

describe("the software crate's event FIFO", () => {
  const open = useCrates();
  /** A run with `count` events, 100 us apart, that nobody has read. */
  async function backlog(count, { control = 0, generation, readings } = {}) {
    const rig = await open({ generation, channels: { 0: periodic(10_000) } }, { readings, triggerLog: 1000 });
    rig
      .configure({ control })
      .start()
      .sim.advance(count * 100e-6);
    rig.write('control', control);
    return rig;
  }
  const ordinal = ({ subseconds }) => (subseconds - 1000) / 2000;

  for (const generation of [1, 2, 3]) {
    it(`gives simultaneous triggers one entry on generation ${generation}`, async () => {
      const rig = await open({ generation, channels: { 2: periodic(1, 100), 23: periodic(1, 4000) } });
      rig.configure().write('secTimer', 0x8001_2344);
      rig.start().stop();
      const common = { seconds: generation === 1 ? 0x345 : 0x8001_2345, subseconds: SECOND / 2, page: 0 };
      const [low, high] = rig.entry();
      expect(low).to.include({ ...common, channel: 2, energy: 6400 });
      expect(high).to.include({ ...common, channel: 23 });
      expect(high.energy / 64).to.be.closeTo(4095 - BASELINE, 1);
      expect(rig.drain()).to.deep.equal([]);
    });
  }

  it('releases an entry at FIFO4, or at FIFO1', async () => {
    for (const fifo1Releases of [false, true]) {
      const rig = await backlog(3, { readings: { fifo1Releases } });
      const after = (name) => (rig.read(name), bits(rig.read('fifoStatus'), 25, 16));
      expect(['fifo1', 'fifo2', 'fifo3', 'fifo4', 'fifo4'].map(after)).to.eql(
        fifo1Releases ? [1, 1, 1, 1, 1] : [0, 0, 0, 1, 1],
      );
    }
  });

  it('shows its fill in pointers and flags, with equal pointers when full', async () => {
    const shown = async (count, options) => {
      const rig = await backlog(count, options);
      const word = rig.read('fifoStatus');
      expect(bits(word, 29, 28) + 4 * bits(word, 13, 12)).to.equal(bits(rig.read('status'), 27, 24));
      return [bits(word, 9, 0), bits(word, 25, 16), bits(rig.read('status'), 27, 24)];
    };
    expect(await shown(0)).to.deep.equal([0, 0, 0b0011]);
    expect(await shown(200)).to.deep.equal([200, 0, 0]);
    expect(await shown(500)).to.deep.equal([500, 0, 0b0100]);
    expect(await shown(512)).to.deep.equal([0, 0, 0b1100]);
    expect(await shown(512, { readings: { wideFifoPointers: true } })).to.deep.equal([512, 0, 0b1100]);
    expect(await shown(70, { control: 1 << 25 })).to.deep.equal([6, 6, 0b1100]);
  });

  it('keeps the oldest entries when it stops, the newest when it overwrites, and counts the rest', async () => {
    for (const [control, first] of [
      [STOP_WHEN_FULL, 0],
      [0, 8],
    ]) {
      const rig = await backlog(520, { control });
      const hits = rig.drain();
      expect(hits.map(ordinal)).to.deep.equal(range(512).map((index) => first + index));
      expect(hits.map(({ id }) => id)).to.deep.equal(hits.map(ordinal));
      expect(rig.sim.counts()).to.deep.equal({ made: 520, lost: 8, discarded: 0 });
      expect(
        rig.sim
          .triggers()
          .filter(({ fate }) => fate === 'kept')
          .map(ordinal),
      ).to.deep.equal(hits.map(ordinal));
      expect(rig.read('lostInFifo')).to.equal(8);
      rig.write('lostInFifo', 1);
      expect(rig.read('lostInFifo')).to.equal(0);
    }
  });

  it('can spend event ids on what it turns away', async () => {
    const rig = await backlog(520, { control: STOP_WHEN_FULL, readings: { eventIdsCountLost: true } });
    rig.drain();
    rig.configure().write('command', 1 << 31);
    expect(rig.entry()[0].id).to.equal(520);
  });

  it('discards its entries at a pointer reset', async () => {
    const rig = await backlog(5);
    rig.entry();
    rig.write('command', 1 << 16);
    expect(rig.drain()).to.deep.equal([]);
    expect(rig.sim.counts(3, 0)).to.deep.equal({ made: 5, lost: 0, discarded: 4 });
  });

  it("gives a later trigger's energy after 64 pages on generation 1 only", async () => {
    for (const generation of [1, 2]) {
      const rig = (await open({ generation })).configure().start();
      for (const index of range(65)) rig.sim.injectPulse(3, 0, { height: 100 + index, delay: 2e-3 * index });
      const energies = rig
        .stop()
        .drain()
        .map(({ energy }) => energy / 64);
      expect(energies).to.deep.equal(range(65).map((index) => (index === 0 && generation === 1 ? 164 : 100 + index)));
    }
  });

  it('accounts for every hit, whatever the rates, the overflow mode and the stalls', async () => {
    const stalls = fc.array(fc.tuple(fc.nat(30), fc.nat(200)), { maxLength: 8 });
    const property = fc.asyncProperty(
      fc.nat(),
      fc.nat(3),
      fc.boolean(),
      stalls,
      async (seed, mode, fifo1Releases, plan) => {
        const channels = {
          0: periodic(9000),
          1: periodic(3000),
          7: { hits: { rate: 150_000, height: 90, spread: 40 } },
        };
        const rig = await open(
          { channels, linkLossEvery: 50 },
          { seed, readings: { fifo1Releases }, triggerLog: 50_000 },
        );
        rig.configure({ control: mode << 24 }).start();
        const read = [];
        for (const [ms, entries] of plan) {
          rig.sim.advance(ms / 10_000);
          for (let left = entries; left > 0 && !bits(rig.read('fifoStatus'), 28); left--) read.push(...rig.entry());
        }
        rig.write('control', mode << 24);
        read.push(...rig.drain());
        const key = ({ channel, subseconds, energy, page }) => [channel, subseconds, energy, page].join();
        expect(read.map(key)).to.deep.equal(
          rig.sim
            .triggers()
            .filter(({ fate }) => fate === 'kept')
            .map(key),
        );
        expect(read.length + rig.read('lostInFifo') + rig.read('lostOnLink')).to.equal(rig.sim.counts().made);
      },
    );
    await fc.assert(property, { numRuns: 25, seed: 4 });
  });
});

describe("the software crate's trace pages", () => {
  const open = useCrates();
  const sources = {
    pulses: (rate) => ({ pulses: { rate, height: 500, periodic: true }, noise: 3 }),
    hits: periodic,
  };
  const isOwn = (rig, hit, index) => rig.sim.checksum(rig.trace(hit)) === rig.sim.triggers()[index].checksum;

  for (const [kind, source] of Object.entries(sources)) {
    it(`holds stale samples until the post-trigger time has passed (${kind})`, async () => {
      const rig = await open({ channels: { 0: source(1) } }, { triggerLog: 1 });
      rig
        .configure({ post: 2000 })
        .start()
        .sim.advance(0.5 + 6e-6);
      const [hit] = rig.entry();
      const latest = () => {
        rig.bus.write(SLT.pageSelect, 0x100);
        const position = (hit.subseconds + 1800) % 2048;
        return bits(rig.bus.read(address(3, FLT.ram + 4 * (position >> 1))), 11, 0);
      };
      expect(latest()).to.be.below(BASELINE + 100);
      rig.sim.advance(100e-6);
      expect(latest()).to.be.above(BASELINE + 150);
      expect(isOwn(rig, hit, 0)).to.equal(true);
      expect(flagged(rig.trace(hit), 15)).to.deep.equal([48]);
    });

    it(`overwrites a page when its turn comes again (${kind})`, async () => {
      const rig = await open({ channels: { 0: source(1000) } }, { triggerLog: 100 });
      rig.configure().start().sim.advance(0.07);
      rig.write('threshold', 0xfffff);
      rig.sim.advance(1e-3);
      expect(rig.read('page')).to.equal(70 - 64);
      const hits = rig.drain();
      expect(hits.map(({ page }) => page)).to.deep.equal(range(70).map((index) => index % 64));
      expect(hits.map((hit, index) => isOwn(rig, hit, index))).to.deep.equal(range(70).map((index) => index > 6));
      expect(new Set(rig.sim.triggers().map(({ checksum }) => checksum)).size).to.equal(70);
    });
  }

  it('moves on at once at a pile-up, and sets the append flag', async () => {
    for (const appendFlagOnBothPages of [false, true]) {
      const rig = await open({}, { readings: { appendFlagOnBothPages } });
      rig.configure().start().sim.advance(0.01);
      for (const delay of [0, 15e-6]) rig.sim.injectPulse(3, 0, { height: 200, delay });
      rig.sim.advance(1e-3);
      const [first, second] = rig.drain().map((hit) => rig.trace(hit));
      expect(values(first).slice(1323, 1325)).to.deep.equal([BASELINE + 400, BASELINE]);
      expect(flagged(first, 13)).to.deep.equal(appendFlagOnBothPages ? [1323] : []);
      expect(flagged(second, 13)).to.deep.equal(range(1024).map((index) => 1024 + index));
      expect(values(second).slice(1023, 1025)).to.deep.equal([0, BASELINE + 400]);
    }
  });

  it('restarts the ring at the second strobe, and flags inhibited samples', async () => {
    const ramp = Uint16Array.from(range(3000), (n) => 1000 + (n >> 2) + (n >= 100 ? 500 : 0));
    const rig = await open({ channels: { 0: { samples: ramp } } });
    const [hit] = rig.configure({ threshold: 20_000 }).start().stop().drain();
    const ring = [...new Uint16Array(rig.ram(0, hit.page).buffer)];
    const written = hit.subseconds + 1024;
    expect(values(ring.slice(0, written))).to.deep.equal([...ramp.subarray(0, written)]);
    expect(ring.slice(written)).to.deep.equal(Array(2048 - written).fill(0x4000 + 1000));
  });

  for (const [generation, oldest] of [
    [1, 101],
    [2, 101],
    [3, 100],
  ]) {
    it(`has the oldest sample at subseconds + ${oldest} for post-trigger 100 on generation ${generation}`, async () => {
      const rig = (await open({ generation })).configure({ post: 100 }).start();
      rig.sim.advance(0.01);
      rig.sim.injectPulse(3, 0, { height: 200 });
      const [{ page, subseconds }] = rig.stop().entry();
      const ring = new Uint16Array(rig.ram(0, page).buffer);
      const around = [oldest - 1, oldest].map((offset) => ring[(subseconds + offset) % 2048]);
      expect(values(around)).to.deep.equal([BASELINE + 200, BASELINE]);
    });
  }

  it('can shift the trigger flag and the end of the trace', async () => {
    const rig = (await open({}, { readings: { triggerFlagOffset: -3, traceEndOffset: 1 } }))
      .configure({ post: 100 })
      .start();
    rig.sim.advance(0.01);
    rig.sim.injectPulse(3, 0, { height: 200 });
    const trace = rig.trace(rig.stop().entry()[0]);
    expect(flagged(trace, 15)).to.deep.equal([2048 - 100 - 3]);
    expect(values(trace).slice(0, 2)).to.deep.equal([BASELINE + 200, BASELINE]);
  });

  it("shows the latched entry's page for PageSelect 0, and starts over at a page reset", async () => {
    const rig = await open({ channels: { 0: periodic(100) } });
    rig.configure().start().sim.advance(0.03);
    const [, [hit]] = [rig.entry(), rig.entry()];
    const chosen = rig.ram(0, hit.page);
    rig.bus.write(SLT.pageSelect, 0);
    expect(range(50).map((index) => rig.bus.read(address(3, FLT.ram + 4 * index)))).to.eql([...chosen.subarray(0, 50)]);
    rig.write('command', 1 << 17);
    expect(rig.read('page')).to.equal(0);
  });

  it('keeps traces and checksums right through many injections and settings', async () => {
    const rig = (await open({}, { triggerLog: 400 })).configure().start();
    const checksums = range(400).map((index) => {
      rig.sim.advance(2e-3);
      if (index % 2) rig.sim.injectPulse(3, 0, { height: 100 + index });
      else rig.sim.injectWaveform(3, 0, [index, index + 300]);
      rig.sim.advance(1e-3);
      return rig.sim.checksum(rig.trace(rig.entry()[0]));
    });
    expect(rig.sim.triggers().map(({ checksum }) => checksum)).to.deep.equal(checksums);
    expect(rig.sim.triggers().map(({ energy }) => energy / 64)).to.eql(range(400).map((n) => (n % 2 ? 100 + n : 300)));
  });
});
