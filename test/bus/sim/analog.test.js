import { expect } from 'chai';
import { address, BASELINE, bits, FLT, range, SLT, useCrates } from './rig.js';

const LOAD = 1 << 8;

describe("the software crate's analog board", () => {
  const open = useCrates();
  function response(rig, channel = 0) {
    rig.sim.advance(2e-3);
    rig.sim.injectPulse(3, channel, { height: 1000 });
    rig.sim.advance(2e-3);
    return rig.drain()[0].energy / 64;
  }

  it('acts on gain and offset only once the chain has loaded, 180 us after the command', async () => {
    const rig = (await open()).configure().start();
    rig.write('gain', 0, 31);
    rig.write('offset', 1000);
    expect([rig.read('gain', 23), rig.read('offset'), response(rig)]).to.deep.equal([0, 1000, 1000]);
    rig.write('command', LOAD);
    rig.sim.advance(178e-6);
    expect([bits(rig.read('status'), 8), rig.sim.dacs(3).offset]).to.deep.equal([1, 0x800]);
    expect([bits(rig.read('status'), 8), rig.sim.dacs(3)]).to.deep.equal([
      0,
      { offset: 1000, gains: Array(24).fill(0) },
    ]);
    expect(rig.capture(5)[0][0]).to.equal(Math.round(2061.9 - 0.5746 * 1000));
    expect(response(rig)).to.equal(500);
  });

  it('can load by itself, settle late, and have the gain run the other way', async () => {
    const rig = await open({}, { readings: { dacsLoadThemselves: true, dacSettling: 0.02, gainFalls: true } });
    rig.configure().start().write('gain', 0);
    rig.write('offset', 0x800);
    expect(response(rig)).to.equal(1000);
    rig.sim.advance(0.02);
    expect(response(rig)).to.equal(2000);
  });

  it('spreads the gains of its channels', async () => {
    const rig = (await open({ gainSpread: 0.1 })).configure().start();
    const responses = range(24).map((channel) => response(rig, channel));
    expect(Math.min(...responses)).to.be.within(900, 950);
    expect(Math.max(...responses)).to.be.within(1050, 1100);
    const own = await open({ channels: { 0: { gainFactor: 1.5, baselineShift: -85 } } });
    expect([response(own.configure().start()), own.capture(0)[0][0]]).to.deep.equal([1500, BASELINE - 85]);
  });

  describe('test pulser', () => {
    async function armed(pattern, timing, readings) {
      const rig = (await open({}, { readings })).configure({ control: 1 << 4 }).start();
      rig.bus.writeBlock(address(3, FLT.pattern), Uint32Array.from(pattern));
      rig.bus.writeBlock(SLT.timing, Uint32Array.from(timing));
      rig.bus.write(SLT.shape, 0x210);
      rig.bus.write(SLT.control, 0x40 | (1 << 11));
      return rig;
    }
    function fire(rig) {
      rig.bus.write(SLT.command, 1 << 3);
      rig.sim.advance(0.02);
      return rig.drain();
    }
    const channelsOf = (hits) => hits.map(({ channel }) => channel);

    it("plays ORCA's example under either reading", async () => {
      for (const testPulsesSkipWordZero of [false, true]) {
        const rig = await armed([0, 0x800004], [0x164, 0], { testPulsesSkipWordZero });
        for (const reset of [() => {}, () => rig.write('command', 1 << 4), () => rig.write('gain', 1 << 25)]) {
          reset();
          expect(fire(rig).map(({ channel, energy }) => [channel, energy])).to.eql([
            [2, 0x210 * 64],
            [23, 0x210 * 64],
          ]);
        }
        expect(fire(rig)).to.deep.equal([]);
      }
    });

    it('steps through the pattern at the times of the list, and rewinds at the repeat flag', async () => {
      const hits = fire(await armed([1, 2, 4 | (1 << 24), 8], [20_000, 30_000, 20_000, 20_000, 0]));
      expect(channelsOf(hits)).to.deep.equal([0, 1, 2, 0, 1]);
      expect(hits.map(({ subseconds }) => (subseconds - hits[0].subseconds) / 2)).to.eql([0, 20e3, 50e3, 70e3, 90e3]);
    });

    it('needs the enable of both the board and the SLT', async () => {
      const rig = await armed([1 | (1 << 24)], [0]);
      expect(channelsOf(fire(rig))).to.deep.equal([0]);
      expect(fire(rig.configure())).to.deep.equal([]);
      rig.configure({ control: 1 << 4 }).bus.write(SLT.control, 0x40);
      expect(fire(rig)).to.deep.equal([]);
    });

    it('sends the four pixel states on the link, with odd parity', async () => {
      const rig = await armed([0b0010 | (1 << 24)], [0]);
      expect(rig.sim.pixelLink(3).idle).to.equal(0x800000);
      rig.write('pixel1', 0b1010);
      rig.write('pixel2', 0b1100);
      expect(rig.sim.pixelLink(3).idle).to.equal(0x800000 + (0b1000 << 1) + 1);
      fire(rig);
      rig.sim.pixelLink(3);
      for (const channel of [0, 2]) rig.sim.injectPulse(3, channel, { height: 100 });
      rig.sim.advance(1e-3);
      expect(rig.sim.pixelLink(3)).to.deep.equal({
        idle: 0x800000 + (0b1010 << 1),
        triggered: [0x800001 + (0b1011 << 1)],
      });
      expect(channelsOf(rig.drain())).to.deep.equal([0, 2]);
    });
  });

  it('fires the enabled channels on a software trigger, unless inhibited', async () => {
    const fired = async (readings, started) => {
      const rig = (await open({}, { readings })).configure({ threshold: 0xfffff });
      rig.write('pixel2', 0xfffffc);
      (started ? rig.start() : rig).write('command', 1 << 31);
      return rig.drain().length;
    };
    expect([await fired({}, true), await fired({ softwareTriggerFiresAll: true }, true)]).to.deep.equal([2, 24]);
    expect([await fired({}, false), await fired({ softwareTriggerIgnoresInhibit: true }, false)]).to.deep.equal([0, 2]);
  });
});

describe("the software crate's ADCs", () => {
  const open = useCrates();
  const CHIPS = [0, 4, 20];
  const get = (rig, register, chip = 0) => rig.bus.read(address(3, FLT.adc + 4 * register, CHIPS[chip]));
  function set(rig, registers, chip = 0) {
    for (const [register, value] of registers) {
      rig.bus.write(address(3, FLT.adc + 4 * register, CHIPS[chip]), value);
      while (bits(rig.read('status'), 8));
    }
    return rig;
  }
  const COMMIT = [0xff, 1];
  const capturing = async (board, readings) =>
    (await open(board, { readings })).configure({ threshold: 0xfffff }).start();

  it('identifies each chip, and returns to its defaults at a soft reset', async () => {
    const rig = await open();
    const defaults = { 0: 0x18, 1: 7, 2: 0x30, 4: 0xf, 5: 0xf, 8: 0, 9: 1, 13: 0 };
    const state = (chip) => Object.fromEntries(Object.keys(defaults).map((key) => [key, get(rig, key, chip)]));
    set(
      rig,
      [
        [9, 0],
        [13, 4],
        [4, 1],
      ],
      1,
    );
    expect(range(3).map(state)).to.deep.equal([defaults, { ...defaults, 4: 1, 9: 0, 13: 4 }, defaults]);
    set(rig, [[0, 0x3c]], 1);
    expect(state(1)).to.deep.equal(defaults);
  });

  it('puts out each fixed pattern, and only after the commit', async () => {
    const rig = await capturing();
    const patterns = {
      1: [0x800],
      2: [0xfff],
      3: [0],
      4: [0xaaa, 0x555],
      7: [0xfff, 0],
      8: [0x123, 0xabc],
      9: [0xaaa],
      10: [0x3f],
      11: [0x800],
      12: [0xa33],
    };
    set(rig, [
      [0x19, 0x30],
      [0x1a, 0x12],
      [0x1b, 0xc0],
      [0x1c, 0xab],
      [0x0d, 2],
    ]);
    expect(rig.capture(0)[0][0]).to.equal(BASELINE);
    for (const [mode, words] of Object.entries(patterns)) {
      const [trace] = set(rig, [[0x0d, Number(mode)], COMMIT]).capture(0);
      expect([...new Set(trace)]).to.have.members(words);
      expect(trace.slice(2).join()).to.equal(trace.slice(0, -2).join());
    }
    expect(new Set(set(rig, [[0x0d, 0], [0x08, 1], COMMIT]).capture(0)[0])).to.deep.equal(new Set([0]));
  });

  for (const [mode, degree, tap] of [
    [5, 23, 18],
    [6, 9, 5],
  ]) {
    it(`sends PN${degree} in either polarity`, async () => {
      for (const pnInverted of [false, true]) {
        const [trace] = set(await capturing({}, { pnInverted }), [[0x0d, mode], COMMIT]).capture(0);
        const stream = trace.flatMap((word) => range(12).map((index) => bits(word, 11 - index)));
        const residues = stream.slice(degree).map((bit, n) => bit ^ stream[n] ^ stream[n + degree - tap]);
        expect(new Set(residues)).to.deep.equal(new Set([Number(pnInverted)]));
        expect(new Set(trace).size).to.be.above(500);
      }
    });
  }

  it('wires one output to each channel, as the FPGA numbers say', async () => {
    const wiringOf = async (wiring) => {
      const rig = await capturing({ wiring }, { userWordsLowAligned: true });
      for (const output of range(24)) {
        const selection = 1 << (output % 8);
        set(
          rig,
          [[4, selection >> 4], [5, selection & 15], [0x19, output], [0x1b, output], [0x0d, 8], COMMIT],
          output >> 3,
        );
      }
      const outputs = rig.capture(...range(24)).map(([value]) => value);
      return { outputs, fpgas: range(24).map((channel) => bits(rig.read('pStatus', channel), 29, 28)) };
    };
    const { outputs, fpgas } = await wiringOf('scattered');
    expect(outputs).to.have.members(range(24));
    expect(fpgas).to.deep.equal(outputs.map((output) => output >> 3));
    expect([0, 1, 2, 4, 9, 10, 20].map((channel) => fpgas[channel])).to.deep.equal([0, 1, 1, 1, 2, 2, 2]);
    expect((await wiringOf('blocks')).outputs).to.deep.equal(range(24));
    expect((await wiringOf(range(24).reverse())).outputs).to.deep.equal(range(24).reverse());
  });
});
