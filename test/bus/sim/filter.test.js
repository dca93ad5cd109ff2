import { expect } from 'chai';
import fc from 'fast-check';
import { germanium } from '../../support/germanium.js';
import { BASELINE, bits, expectedTriggers, range, SECOND, useCrates, values } from './rig.js';

const essence = ({ subseconds, energy, precision }) => ({ subseconds, energy, precision });
const step = (height) => Uint16Array.from(range(400), (n) => (n < 150 ? 100 : 100 + height));

describe("the software crate's filter", () => {
  const open = useCrates();

  for (const generation of [1, 2, 3]) {
    it(`finds the germanium triggers and their traces on generation ${generation}`, async () => {
      const { path, samples, triggers, filter } = germanium();
      for (const fifo1Releases of [false, true]) {
        const rig = await open({ generation, channels: { 5: { samples: path } } }, { readings: { fifo1Releases } });
        rig.configure(filter).start().stop();
        const hits = rig.drain();
        expect(hits.map((hit) => [hit.subseconds, hit.energy, hit.precision])).to.deep.equal(
          triggers.map(({ sample, energy, laterHalf }) => [sample, energy, laterHalf]),
        );
        const before = generation === 3 ? 1024 : 1023;
        for (const hit of hits) {
          expect(values(rig.trace(hit)).join()).to.equal(
            samples.slice(hit.subseconds - before, hit.subseconds - before + 2048).join(),
          );
        }
      }
    });
  }

  it("follows the manual's example", async () => {
    const rig = await open({ channels: { 0: { samples: step(1400) }, 1: { samples: step(1200) } } });
    rig.configure({ shaping: 4, gap: 5, threshold: 19200 }).start().stop();
    expect(rig.drain().map(({ channel, energy }) => [channel, energy])).to.deep.equal([[0, 22400]]);
    expect(rig.read('energy', 0)).to.equal(22400);
  });

  it('agrees with plain sums on any signal and setting, on both paths', async () => {
    const signal = fc.array(fc.tuple(fc.nat(4095), fc.integer({ min: 1, max: 120 })), { minLength: 2, maxLength: 40 });
    const setting = fc.record({ shaping: fc.integer({ min: 2, max: 8 }), gap: fc.nat(7), threshold: fc.nat(3000) });
    const property = fc.asyncProperty(signal, setting, fc.boolean(), async (levels, settings, portable) => {
      if (settings.shaping === 8) settings.gap = 0;
      // The flat start puts the signal across the end of the model's first block of samples.
      const samples = Uint16Array.from([[9, 7000], ...levels].flatMap(([level, count]) => Array(count).fill(level)));
      const rig = await open({ channels: { 0: { samples } } }, { portable });
      rig.configure(settings).start().stop();
      const expected = expectedTriggers(samples.subarray(6999), settings);
      expect(rig.drain().map((hit) => ({ ...essence(hit), subseconds: hit.subseconds - 6999 }))).to.deep.equal(
        expected,
      );
    });
    await fc.assert(property, { numRuns: 25, seed: 9 });
  });

  it('triggers at most every 6 samples', async () => {
    const samples = Uint16Array.from(range(600), (n) => (n % 5 === 4 ? 900 : 100) + 8 * n * (n < 400));
    const settings = { shaping: 2, gap: 0, threshold: 0 };
    const rig = await open({ channels: { 0: { samples } } });
    const hits = rig.configure(settings).start().stop().drain();
    expect(hits.map(essence)).to.deep.equal(expectedTriggers(samples, settings));
    expect(hits[11].subseconds - hits[10].subseconds).to.equal(10);
  });

  it('plays a recording again at each release, with no trigger from the jump back', async () => {
    const rig = await open({ channels: { 0: { samples: Uint16Array.from([900, ...step(700)].reverse()) } } });
    rig.configure({ shaping: 2, threshold: 100 });
    const [first, second] = [rig.start().stop().drain(), rig.start().stop().drain()];
    expect(first).to.have.length(1);
    expect(second.map(essence)).to.deep.equal(first.map(essence));
    expect(values(rig.trace(second[0]))[0]).to.equal(800);
  });

  it('refuses a gap at shaping 8', async () => {
    const rig = (await open()).configure({ shaping: 8, gap: 3 });
    expect([bits(rig.read('runControl'), 7, 4), bits(rig.read('pStatus'), 2), bits(rig.read('status'), 19)]).to.eql([
      0, 1, 1,
    ]);
    expect(bits(rig.configure({ shaping: 7, gap: 3 }).read('pStatus'), 2)).to.equal(0);
  });

  it('takes no trigger while inhibited, in standby, or without the run bits', async () => {
    const rig = await open({ channels: { 0: { pulses: { rate: 100, height: 500, periodic: true } } } });
    const madeIn = (prepare) => {
      rig.configure().sim.forgetTriggers();
      prepare();
      rig.sim.advance(0.1);
      return rig.sim.counts().made;
    };
    expect(madeIn(() => {})).to.equal(0);
    expect(madeIn(() => rig.start())).to.equal(10);
    expect(madeIn(() => rig.write('control', 0))).to.equal(0);
    expect(madeIn(() => rig.write('control', 0x10001))).to.equal(0);
    for (const bit of [2, 4, 8]) expect(madeIn(() => rig.write('runControl', 0x60f - bit))).to.equal(0);
  });

  describe('on pulses and noise', () => {
    const busy = {
      0: { pulses: { rate: 20_000, height: 300, spread: 100, rise: 1e-6 }, noise: 5 },
      1: { pulses: { rate: 900, height: 3000 }, noise: 2 },
      2: { noise: 20 },
    };
    async function logOf(scenario, pass) {
      const rig = await open({ channels: busy }, { triggerLog: 10_000, ...scenario });
      pass(rig.configure({ shaping: 5, gap: 3, threshold: 600 }).start());
      return rig.sim
        .triggers()
        .slice(0, 300)
        .map((trigger) => ({ ...trigger, fate: undefined }));
    }
    const atOnce = (rig) => rig.sim.advance(0.03);

    it('gives identical triggers and samples on the vector and the portable path', async () => {
      const vector = await logOf({}, atOnce);
      expect(new Set(vector.map(({ channel }) => channel)).size).to.equal(3);
      expect(await logOf({ portable: true }, atOnce)).to.deep.equal(vector);
    });

    it('finds the same noise triggers on both paths at every shaping', async () => {
      for (const shaping of [2, 3, 4, 5, 6, 7, 8]) {
        const logs = [];
        for (const portable of [false, true]) {
          const rig = await open({ channels: { 0: { noise: 10 }, 1: { noise: 100 } } }, { portable, triggerLog: 300 });
          const threshold = Math.round(20 * Math.sqrt(2 ** (shaping + 1)));
          rig
            .start()
            .configure({ shaping, gap: 8 - shaping, threshold })
            .sim.advance(2 ** shaping * 50e-6);
          logs.push(rig.sim.triggers());
        }
        expect(logs[0]).to.have.length(300);
        expect(logs[0]).to.deep.equal(logs[1]);
      }
    });

    it('repeats a seed however it is accessed, and differs with another', async () => {
      const inSteps = (rig) =>
        range(300).forEach((n) => (rig.sim.advance(1e-4), rig.write('threshold', 600 + (n % 2), 9)));
      expect(await logOf({}, inSteps)).to.deep.equal(await logOf({}, atOnce));
      expect(await logOf({ seed: 2 }, atOnce)).not.to.deep.equal(await logOf({}, atOnce));
    });

    it('triggers on the very samples that its traces show', async () => {
      const settings = { shaping: 6, gap: 4, threshold: 4000 };
      const rig = await open({
        channels: { 0: { pulses: { rate: 50, height: 400, spread: 50, rise: 5e-7 }, noise: 6 } },
      });
      rig.configure(settings).start().sim.advance(0.2);
      const hits = rig.drain();
      expect(hits.length).to.be.above(4);
      for (const hit of hits) {
        const found = expectedTriggers(values(rig.trace(hit)), settings);
        expect(found).to.deep.equal([{ ...essence(hit), subseconds: 1024 }]);
      }
    });

    it('shapes a pulse with its rise and decay', async () => {
      const pulses = { rate: 10, periodic: true, height: 1000, rise: 1e-6, decay: 20e-6 };
      const rig = await open({ channels: { 0: { pulses } } });
      rig.configure().start().sim.advance(0.06);
      const [hit] = rig.drain();
      const trace = values(rig.trace(hit));
      const at = (ticks) => trace[1024 + 0.05 * SECOND - hit.subseconds + ticks] - BASELINE;
      expect([at(-1), at(20)]).to.deep.equal([0, 1000]);
      expect(at(9)).to.be.closeTo(500, 30);
      for (const ticks of [400, 800]) expect(at(20 + ticks)).to.be.closeTo(1000 * Math.exp(-ticks / 400), 1);
    });

    it('adds noise of the stated size', async () => {
      const rig = await open({ channels: { 0: { noise: 10 } } });
      const [trace] = rig.configure({ threshold: 0xfffff }).start().capture(0);
      const mean = trace.reduce((sum, value) => sum + value) / 2048;
      expect(mean).to.be.closeTo(BASELINE, 1);
      expect(Math.sqrt(trace.reduce((sum, value) => sum + (value - mean) ** 2, 0) / 2048)).to.be.closeTo(10, 0.5);
    });

    it('lets the noise rate fall smoothly with the threshold, much the same with and without samples', async () => {
      const sigmas = [2, 2.5, 3, 3.5, 4];
      const sources = sigmas.flatMap(() => [{ noise: 8 }, { noise: 8, hits: { rate: 0, height: 0 } }]);
      const rig = (await open({ channels: { ...sources } })).configure({ shaping: 5 });
      sources.forEach((_, channel) => rig.write('threshold', sigmas[channel >> 1] * 8 * Math.sqrt(2 * 32), channel));
      rig.start().sim.advance(0.5);
      const made = range(10).map((channel) => rig.sim.counts(3, channel).made);
      for (const index of range(4)) {
        const gaussian = Math.exp((sigmas[index + 1] ** 2 - sigmas[index] ** 2) / 2);
        expect(made[2 * index] / made[2 * index + 2] / gaussian).to.be.within(0.65, 1.5);
        expect(made[2 * index + 1] / made[2 * index]).to.be.within(0.65, 1.5);
      }
    });
  });
});
