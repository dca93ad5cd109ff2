import { expect } from 'chai';
import { calibrateGains, calibrateOffset, calibrateThresholds } from '#lib/calibration/index.js';
import { applySettings, loadSettings } from '#lib/settings/index.js';
import { InputError } from '#lib/common/errors.js';
import { rejection } from '../support/index.js';
import { FIRMWARE, rawState, useSimCrates, watchWrites } from '../support/settings.js';

const noisy = (noise, more) => ({ hits: { rate: 0, height: 0 }, noise, ...more });
const mixed = (keys) => [1, 2, 3].map((slot) => ({ slot, firmware: FIRMWARE[slot], ...keys }));
const problemsOf = ({ channels }) =>
  Object.fromEntries(channels.filter(({ problem }) => problem).map(({ channel, problem }) => [channel, problem]));
const some = (range, keys) => ({
  boards: [{ slot: 3, enabled: false, channels: { [range]: { enabled: true } }, ...keys }],
});

describe('calibration', () => {
  const open = useSimCrates();

  /** By the model's own count of the triggers in a run. */
  async function ratesIn({ crate, sim }, { settings, channels }, seconds) {
    await applySettings(crate, settings);
    for (const board of crate.boards) await board.setMode('run');
    await crate.slt.release();
    sim.forgetTriggers();
    sim.advance(seconds);
    return channels.map(({ slot, channel }) => sim.counts(slot, channel).made / seconds);
  }

  describe('of thresholds', () => {
    it('brings all channels of three generations to the rate, within 15 seconds of measuring', async () => {
      const rig = await open({ boards: mixed({ everyChannel: noisy(4), channels: { 0: noisy(1.5), 1: noisy(60) } }) });
      const settings = { boards: [1, 2, 3].map((slot) => ({ slot, shaping: 5 + slot, hitRatePeriod: 3 })) };
      const [start, progress] = [rig.bus.clock.now(), []];
      const result = await calibrateThresholds(rig.crate, { settings, onProgress: ({ done }) => progress.push(done) });
      // Each measured second follows an inhibited one.
      expect(rig.bus.clock.now() - start).to.be.below((2 * result.measurements + 1) * 1000);
      expect(result.measurements).to.be.at.most(15);
      expect(progress).to.deep.equal([...Array(result.measurements + 1).keys()]);
      expect(result).to.include({ reached: true, simulated: true });
      expect(result.settings.boards[0]).to.include({ hitRatePeriod: 3 });
      const rates = await ratesIn(rig, result, 10);
      expect(rates).to.have.length(72);
      for (const rate of rates) expect(rate).to.be.within(70, 135);
    });

    it('switches on no hit rate of a channel that veto firmware lacks', async () => {
      const { crate, bus } = await open({ boards: [{ slot: 3, veto: true, everyChannel: noisy(4) }] });
      let counted = 0;
      watchWrites(bus, (address, word) => address === 0x180024 && (counted |= word));
      await calibrateThresholds(crate, { settings: { boards: [{ slot: 3, filter: 'veto', hitRate: false }] } });
      // All but 5, 7, 12, 14, 21 and 23.
      expect(counted).to.equal(0x5faf5f);
    });

    it('does so on sampled noise', async () => {
      const rig = await open({ boards: [{ slot: 3, channels: { 0: { noise: 8 } } }] });
      const result = await calibrateThresholds(rig.crate, { settings: some('0'), rate: 1000 });
      expect((await ratesIn(rig, result, 1))[0]).to.be.within(800, 1200);
    });

    it('reaches a rate of a few hertz, and one near the overflow of a 16-bit counter', async () => {
      const readings = { hitRateOverflowBit: 31, hitRatesHoldWhileInhibited: true, powerUpZeros: true };
      for (const [rate, seconds, factor] of [
        [5, 40, 2],
        [40_000, 0.5, 1.2],
      ]) {
        const rig = await open({ readings, boards: [{ slot: 3, firmware: FIRMWARE[1], everyChannel: noisy(9) }] });
        const result = await calibrateThresholds(rig.crate, { settings: some('0-2', { shaping: 5 }), rate });
        expect(rig.crate.board(3).interrupts.pending()).not.to.include('hitRateOverflow');
        for (const found of await ratesIn(rig, result, seconds))
          expect(found).to.be.within(rate / factor, rate * factor);
      }
    });

    it('drops counts that it read a second late, and gives up if that goes on', async () => {
      for (const stalls of [1, Infinity]) {
        const rig = await open({ boards: [{ slot: 3, channels: { 0: noisy(4) } }] });
        const { hitRates } = rig.crate.board(3);
        const read = hitRates.read.bind(hitRates);
        let left = stalls;
        // The next strobe has cleared the counts by then.
        hitRates.read = () => (read()[0].count > 0 && left-- > 0 && rig.sim.advance(1), read());
        const calibration = calibrateThresholds(rig.crate, { settings: some('0') });
        if (stalls === 1) expect((await ratesIn(rig, await calibration, 10))[0]).to.be.within(70, 135);
        else expect((await rejection(calibration)).message).to.include('missed their second');
      }
    });

    it('names a silent channel, which keeps its threshold, and is not misled by a stall', async () => {
      const rig = await open({ boards: [{ slot: 3, channels: { 0: noisy(4) } }] });
      const onProgress = ({ done }) => done === 3 && rig.sim.advance(0.97);
      const result = await calibrateThresholds(rig.crate, { settings: some('0-1', { threshold: 777 }), onProgress });
      expect(result.reached).to.equal(false);
      expect(problemsOf(result)).to.have.keys('1');
      expect(loadSettings(result.settings).boards[0].channels[1].threshold).to.equal(777);
      expect((await ratesIn(rig, result, 10))[0]).to.be.within(70, 135);
    });
  });

  describe('of offsets', () => {
    it("brings each board's baseline to the target, also from a clipped start and among pulses", async () => {
      const channels = { 0: { pulses: { rate: 1000, height: 900 }, noise: 3 } };
      const boards = mixed({}).map((board) => ({
        ...board,
        everyChannel: { noise: 3, baselineShift: 40 * board.slot },
      }));
      Object.assign(boards[0], { channels });
      const { crate } = await open({ boards });
      const settings = { boards: [0, 2048, 4095].map((offset, i) => ({ slot: i + 1, offset })) };
      const result = await calibrateOffset(crate, { settings, baseline: 600 });
      expect(result.reached).to.equal(true);
      for (const { slot, offset } of result.settings.boards) {
        expect(2061.9 - 0.5746 * offset + 40 * slot).to.be.closeTo(600, 1.5);
      }
    });

    it('names a channel far from its board, and a target out of reach', async () => {
      const { crate } = await open({
        boards: [{ slot: 3, channels: { 5: { baselineShift: 300 }, 6: { baselineShift: -900 } } }],
      });
      const problems = problemsOf(await calibrateOffset(crate));
      expect(problems).to.have.keys('5', '6');
      expect(problems[5] + problems[6]).to.match(/baseline is 700 counts.*end of the ADC's range/);
      const result = await calibrateOffset(crate, { baseline: 3000 });
      expect(result.settings.boards[0].offset).to.equal(0);
      expect(problemsOf(result)[0]).to.include('is 2062');
    });
  });

  describe('of gains', () => {
    const factors = Array.from({ length: 24 }, (_, channel) => 0.9 + (0.2 * ((channel * 7) % 24)) / 23);
    for (const gainFalls of [false, true]) {
      it(`equalises channels that differ by 10% to within 1%, with a ${gainFalls ? 'falling' : 'rising'} law`, async () => {
        const channels = { ...factors.map((gainFactor) => ({ gainFactor, noise: 4 })) };
        channels[3].pulses = { rate: 1000, height: 300 };
        const readings = { gainFalls, testPulsesSkipWordZero: gainFalls, fifo1Releases: gainFalls, dacSettling: 0.02 };
        const { crate, sim } = await open({ readings, boards: mixed({ channels }) });
        const result = await calibrateGains(crate);
        expect(result.reached).to.equal(true);
        await applySettings(crate, result.settings);
        const gains = [1, 2, 3].flatMap((slot) =>
          sim.dacs(slot).gains.map((code, i) => factors[i] * 2 ** ((gainFalls ? -1 : 1) * (code / 2048 - 1))),
        );
        expect(Math.max(...gains) / Math.min(...gains)).to.be.below(1.01);
      });
    }

    it('names a dead channel, a weak one and a clipped one', async () => {
      const channels = { 1: { gainFactor: 0.3 }, 2: { baselineShift: 2680 } };
      const { crate } = await open({ boards: [{ slot: 3, channels, faults: [{ name: 'deadChannel', channel: 0 }] }] });
      const result = await calibrateGains(crate, { response: 500, settings: some('0-4', { gain: 2000 }) });
      expect(Object.values(problemsOf(result)).join()).to.match(/at no gain.*nearest response to 500 .* 31\d.*clips/);
      expect(result.channels.map(({ value }) => value).slice(0, 3)).to.deep.equal([2000, 4095, 2000]);
      expect(result.channels[3].measured).to.be.closeTo(500, 5);
    });

    it('says so when no channel answers', async () => {
      const { crate } = await open({ boards: [{ slot: 3 }] });
      expect((await rejection(calibrateGains(crate, { height: 10 }))).message).to.include('Raise its height');
    });
  });

  it('warns that new gains outdate a calibration in keV', async () => {
    const { crate } = await open({ boards: [{ slot: 3 }] });
    const warnings = [];
    const settings = some('0-1', { gain: 100, keVPerCount: 0.05 });
    await calibrateGains(crate, { response: 500, settings, onWarning: (text) => warnings.push(text) });
    expect(warnings.join()).to.match(/^Slot 3, channels 0-1: keVPerCount belongs to the earlier gain/);
  });

  for (const calibrate of [calibrateThresholds, calibrateOffset, calibrateGains]) {
    it(`${calibrate.name} leaves the crate as it was, whether finished or aborted`, async () => {
      const rig = await open({ boards: [{ slot: 3, gainSpread: 0.1, everyChannel: noisy(4) }] });
      await applySettings(rig.crate, some('2-5', { gap: 4, offset: 1900 }));
      const before = rawState(rig);
      await calibrate(rig.crate);
      expect(rawState(rig)).to.deep.equal(before);
      for (const step of [0, 1]) {
        const controller = new AbortController();
        const onProgress = ({ done }) => done === step && controller.abort(new Error('Enough'));
        const error = await rejection(calibrate(rig.crate, { signal: controller.signal, onProgress }));
        expect(error.message).to.equal('Enough');
        rig.sim.advance(2);
        expect(rawState(rig)).to.deep.equal(before);
      }
      expect((rig.word(3, 0x2c) >>> 28) & 1, 'FIFO empty').to.equal(1);
    });
  }

  it('checks its options before any write, and holds the crate meanwhile', async () => {
    const { crate, bus } = await open({ boards: [{ slot: 3 }] });
    for (const attempt of [
      calibrateThresholds(crate, { rate: 0 }),
      calibrateOffset(crate, { baseline: 5000 }),
      calibrateGains(crate, { tolerance: NaN }),
      calibrateGains(crate, { settings: { boards: [{ slot: 3, enabled: false }] } }),
    ]) {
      expect(await rejection(attempt)).to.be.instanceOf(InputError);
    }
    expect(bus.writes).to.equal(0);
    const running = calibrateOffset(crate);
    expect((await rejection(calibrateGains(crate))).code).to.equal('busy');
    await running;
  });
});
