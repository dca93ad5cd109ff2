import { expect } from 'chai';
import { address, bits, FLT, periodic, range, SLT, useCrates } from './rig.js';

describe("the software crate's hit rates", () => {
  const open = useCrates();
  const eachSecond = (rig, count) => range(count).map(() => rig.toStrobe().read('hitRate'));

  it('counts the enabled channels of each whole second of a run', async () => {
    const rig = (await open({ everyChannel: periodic(30) })).configure();
    rig.write('hitRateEnable', 1);
    expect(rig.start().read('hitRate')).to.equal(0);
    expect([rig.toStrobe().read('hitRate'), rig.read('hitRate', 1)]).to.deep.equal([30, 0]);
    expect([rig.stop().read('hitRate'), ...eachSecond(rig, 1)]).to.deep.equal([30, 0]);
  });

  it('can keep the last count while inhibited', async () => {
    const rig = await open({ everyChannel: periodic(30) }, { readings: { hitRatesHoldWhileInhibited: true } });
    expect(eachSecond(rig.configure().start().stop(), 2)).to.deep.equal([30, 30]);
  });

  for (const [generation, code, seconds, readings] of [
    [1, 1, 2],
    [1, 2, 4],
    [1, 1, 1, { gen1PeriodsAsOrca: false }],
    [1, 2, 2, { gen1PeriodsAsOrca: false }],
    [1, 3, 4, { gen1PeriodsAsOrca: false }],
    [2, 1, 2],
    [3, 3, 8],
  ]) {
    it(`takes ${seconds} s for period code ${code} on generation ${generation}`, async () => {
      const rig = (await open({ generation, channels: { 0: periodic(5, 500, 0.9) } }, { readings }))
        .configure()
        .start();
      rig.write('hitRateControl', code);
      expect(eachSecond(rig, seconds)).to.deep.equal([...Array(seconds - 1).fill(0), 5 * seconds]);
    });
  }

  it('can end its periods by SecTimer', async () => {
    const rig = await open({ channels: { 0: periodic(5) } }, { readings: { hitRatePeriodsFollowSecTimer: true } });
    rig.configure().start().write('hitRateControl', 2);
    rig.write('secTimer', 102);
    expect(eachSecond(rig, 6)).to.deep.equal([0, 10, 10, 10, 10, 20]);
  });

  it("overflows in each generation's way", async () => {
    const after = async (generation, rate, readings) => {
      const rig = await open({ generation, channels: { 0: periodic(rate) } }, { readings });
      return [rig.configure().start().stop().read('hitRate'), bits(rig.read('intRequest'), 2)];
    };
    expect(await after(2, 65_535)).to.deep.equal([0xffff, 0]);
    expect(await after(1, 70_000)).to.deep.equal([0x1ffff, 1]);
    expect(await after(2, 70_000, { hitRateOverflowBit: 31 })).to.deep.equal([0x8000ffff, 1]);
    expect(await after(2, 70_000, { gen2HitRatesAsGen3: true })).to.deep.equal([0xff000000 + 70_000, 0]);
    expect(await after(3, 70_000)).to.deep.equal([0xff000000 + 70_000, 0]);

    const rig = (await open({ channels: { 0: periodic(2_500_000) } })).configure().start();
    rig.write('hitRateControl', 2);
    rig.sim.advance(4);
    expect(bits(rig.read('hitRate'), 23, 0)).to.equal(0xffffff);
  });
});

describe("the software crate's histograms", () => {
  const open = useCrates();
  const [STOP, BY_USER] = [1 << 28, 1 << 29];
  const binsOf = (rig, page, channel = 0) => [...rig.ram(channel, 2 * page), ...rig.ram(channel, 2 * page + 1)];
  const filled = (bins) => Object.fromEntries(Object.entries(bins).filter(([, count]) => count > 0));
  const finished = (rig) => 1 - bits(rig.read('status'), 28);
  /** Ten hits a second in bin 250, from the start of a page. */
  async function running(settings, { readings, control, rate = 10, ...board } = {}) {
    const rig = (await open({ ...board, channels: { 0: periodic(rate, 500, 0.9) } }, { readings })).start();
    rig.write('histogram', (7 << 20) | settings);
    return rig.configure({ mode: 2, control });
  }
  const nextCount = (rig) => binsOf(rig.toStrobe(), finished(rig))[250];

  it('bins from E_Min, clamps at both ends, and names the first and last bin', async () => {
    const rig = (await open()).start();
    rig.write('histogram', (4 << 20) | 6400);
    rig.configure({ mode: 2 });
    [50, 100, 101, 101, 400, 3000].forEach((height, index) =>
      rig.sim.injectPulse(3, 9, { height, delay: 0.01 * index }),
    );
    rig.sim.injectPulse(3, 1, { height: 110 });
    rig.toStrobe();
    expect(filled(binsOf(rig, 0, 9))).to.deep.equal({ 0: 2, 4: 2, 1200: 1, 2047: 1 });
    expect([9, 1].map((channel) => rig.read('lastFirst', channel))).to.deep.equal([2047 << 16, (40 << 16) | 40]);
    expect(bits(rig.read('lastFirst', 2), 31, 16)).to.be.below(bits(rig.read('lastFirst', 2), 15, 0));
    expect([0, 4, 20].map((channel) => bits(rig.read('pStatus', channel), 19, 12))).to.deep.equal([0, 0b1, 0b10]);
  });

  it('swaps pages every HistMeasTime, with no gap, and shows the unfinished page in standby', async () => {
    const rig = await running(0);
    rig.write('measTime', 2);
    const state = () => [bits(rig.toStrobe().read('status'), 28), rig.read('recTime'), rig.read('cycles')];
    expect(range(5).map(state)).to.deep.equal([
      [0, 1, 0],
      [1, 0, 1],
      [1, 1, 1],
      [0, 0, 2],
      [0, 1, 2],
    ]);
    rig.write('control', 0);
    expect([0, 1].map((page) => filled(binsOf(rig, page)))).to.deep.equal([{ 250: 10 }, { 250: 20 }]);
  });

  it('clears by itself whatever the stop bit says', async () => {
    for (const rig of [await running(0), await running(STOP)])
      expect(range(4).map(() => nextCount(rig))).to.eql([10, 10, 10, 10]);
  });

  it('adds to a page that the user has not cleared', async () => {
    const rig = await running(BY_USER);
    expect(range(3).map(() => nextCount(rig))).to.deep.equal([10, 10, 20]);
    expect(bits(rig.read('status'), 29)).to.equal(0);
    rig.write('command', 1 << 17);
    expect(bits(rig.read('status'), 29)).to.equal(1);
    expect(range(2).map(() => nextCount(rig))).to.deep.equal([20, 10]);
  });

  it('stops until the user has cleared, and loses the hits meanwhile', async () => {
    const rig = await running(BY_USER | STOP);
    expect(range(3).map(() => rig.toStrobe().read('cycles'))).to.deep.equal([1, 1, 1]);
    rig.write('command', 1 << 17);
    expect([nextCount(rig), rig.read('cycles')]).to.deep.equal([10, 2]);
    expect(rig.sim.counts()).to.include({ made: 40, lost: 20 });
  });

  it('restarts when a mode bit changes, but not when the binning does', async () => {
    const rig = (await running(0)).toStrobe();
    rig.write('histogram', 6 << 20);
    expect(rig.read('cycles')).to.equal(1);
    rig.write('histogram', BY_USER);
    expect([rig.read('cycles'), filled(binsOf(rig, 0))]).to.deep.equal([0, {}]);
  });

  it('goes on past a FIFO that overwrites, whose loss counter may count', async () => {
    for (const [readings, counted] of [
      [{}, 488],
      [{ unreadFifoOverflows: false }, 0],
    ]) {
      const rig = await running(0, { rate: 1000, readings });
      expect([nextCount(rig.stop()), rig.read('lostInFifo'), rig.sim.counts().lost]).to.deep.equal([1000, counted, 0]);
    }
  });

  it('stops after some seconds with Control bit 24 set', async () => {
    const rig = await running(0, { rate: 200, control: 1 << 24 });
    expect(range(4).map(() => nextCount(rig))).to.deep.equal([200, 200, 112, 0]);
  });

  it('holds its timer while inhibited, or swaps on', async () => {
    for (const [readings, expected] of [
      [{}, [10, 1]],
      [{ histogramsHoldWhileInhibited: false }, [0, 2]],
    ]) {
      const rig = (await running(0, { readings })).stop();
      expect([nextCount(rig), rig.read('cycles')]).to.deep.equal(expected);
    }
  });

  for (const [firmware, options, atZero] of [
    ['generation 1', { generation: 1 }, true],
    ['generation 2', { generation: 2 }, true],
    ['generation 3 without the extras', { extras: false }, true],
    ['generation 3', {}, false],
    ['generation 3, if told so', { readings: { histogramsAtPageZero: true } }, true],
    ['generation 2, if told so', { generation: 2, readings: { histogramsAtPageZero: false } }, false],
    ['generation 2, by its age', { generation: 2, readings: { histogramsAtPageZero: 'old' } }, true],
  ]) {
    it(`shows the finished page 1 at RAM page ${atZero ? 0 : 2} on ${firmware}`, async () => {
      const rig = (await running(0, options)).toStrobe().toStrobe();
      rig.sim.advance(0.35);
      const counts = [0, 2].map((page) => rig.ram(0, page)[250]);
      expect([finished(rig), counts]).to.deep.equal([1, atZero ? [10, 3] : [3, 10]]);
      rig.bus.write(SLT.pageSelect, 0);
      expect(rig.bus.read(address(3, FLT.ram + 4 * 250))).to.equal(10);
    });
  }

  it('can count its cycles in 6 bits', async () => {
    for (const histogramCyclesWrap of [false, true]) {
      const rig = await running(0, { readings: { histogramCyclesWrap } });
      rig.sim.advance(70);
      expect(rig.read('cycles')).to.equal(histogramCyclesWrap ? 6 : 70);
    }
  });

  it('can insist on a strobe in standby before it starts afresh', async () => {
    const rig = (await running(0, { readings: { histogramsNeedStandby: true } })).stop();
    rig.write('control', 0);
    expect(binsOf(rig.configure({ mode: 2 }), 0)[250]).to.equal(10);
    rig.write('control', 0);
    expect(binsOf(rig.toStrobe().configure({ mode: 2 }), 0)[250]).to.equal(0);
  });
});

describe("the software crate's interrupts", () => {
  const open = useCrates();
  /** With the sources "settings conflict" and 7 raised. */
  async function raised(readings) {
    const rig = (await open({}, { readings })).configure({ shaping: 8, gap: 1 });
    rig.write('command', 1);
    return rig;
  }

  it('drives each line from its own unmasked sources', async () => {
    const rig = await raised();
    const under = (mask) => (
      rig.write('intMask', mask),
      { ...rig.sim.interruptLines(3), irq: bits(rig.read('status'), 31) }
    );
    expect(under(0)).to.deep.equal({ error: true, action: true, irq: 1 });
    expect(under(0x08)).to.deep.equal({ error: false, action: true, irq: 1 });
    expect(under(0x88)).to.deep.equal({ error: false, action: false, irq: 0 });
    expect(bits(rig.read('status'), 23, 16)).to.equal(0x88);
  });

  it('clears just the sources written, or all on a read', async () => {
    for (const interruptsClearOnRead of [false, true]) {
      const rig = await raised({ interruptsClearOnRead });
      rig.write('intRequest', 0x80);
      const expected = interruptsClearOnRead ? [0x03000088, 0x03000000] : [0x03000008, 0x03000008];
      expect([rig.read('intRequest'), rig.read('intRequest')]).to.deep.equal(expected);
    }
  });
});
