// What differs between firmware.
import { expect } from 'chai';
import { InputError } from 'fltv4';
import { comparePattern } from '#lib/board/adc-patterns.js';
import { rejection } from '../support/index.js';
import { onSim } from '../support/software.js';

const FIRMWARE = { 1: '2.1.1.3', 2: '2.1.1.4', 3: '2.1.3.1' };
const on = (generation, work, { readings, ...board } = {}) =>
  onSim({ boards: [{ slot: 3, firmware: FIRMWARE[generation], ...board }], readings }, work);

describe('the boxcar', () => {
  for (const [generation, longest, bits] of [
    [2, 3, 3 << 14],
    [3, 4, 4 << 28],
  ]) {
    it(`has its own bits and range in generation ${generation}`, () =>
      on(generation, async ({ board }) => {
        await board.filter.set({ shaping: 4, gap: 0, boxcar: longest });
        expect(board.registers.runControl.read() & 0x7000c000).to.equal(bits);
        expect(board.filter.read().boxcar).to.equal(longest);
        expect(await rejection(board.filter.set({ shaping: 4, gap: 0, boxcar: longest + 1 }))).to.be.instanceOf(
          InputError,
        );
      }));
  }

  it('admits the shaping 0 and 1 of the veto filter, which the trapezoid does not', () =>
    on(3, async ({ board }) => {
      expect(await rejection(board.filter.set({ shaping: 1, gap: 0 }))).to.be.instanceOf(InputError);
      await board.setMode('veto');
      await board.filter.set({ shaping: 0, gap: 0, boxcar: 2 });
      expect(board.filter.read()).to.include({ shaping: 0, boxcar: 2 });
    }));
});

describe('a board of each generation', () => {
  for (const generation of [1, 2, 3]) {
    it(`gives an unbroken trace from its first sample to its last, in generation ${generation}`, () =>
      on(generation, async ({ board }) => {
        await board.adc.setPattern('pn23');
        expect(comparePattern('pn23', (await board.capture([0])).get(0))).to.equal(undefined);
      }));

    it(`counts for 2^code seconds in generation ${generation}`, () =>
      on(generation, ({ board }) => {
        for (const [period, code] of [
          [1, 0],
          [2, 1],
          [64, 6],
        ]) {
          board.hitRates.set({ period });
          expect([board.registers.hrControl.get('period'), board.hitRates.period()]).to.eql([code, period]);
        }
      }));
  }
});

describe('a hit rate of generation 2', () => {
  const read = (readings, rate) =>
    on(
      2,
      async ({ crate, board }) => {
        await board.filter.set({ shaping: 5, gap: 4 });
        board.filter.setThresholds(1000);
        board.hitRates.set({ period: 1, channels: [0] });
        await board.setMode('run');
        await crate.slt.release();
        await crate.slt.nextSecond();
        return { ...board.hitRates.read()[0], top: board.registers.hitRate(0).read() >>> 24 };
      },
      { readings, channels: { 0: { hits: { rate, height: 100 } } } },
    );

  it("does not take the pile-ups of generation 3's word for an overflow", async () => {
    const { count, overflow, top } = await read({ gen2HitRatesAsGen3: true }, 5000);
    expect(top).to.be.above(0);
    expect(count).to.be.closeTo(5000, 400);
    expect(overflow).to.equal(false);
  });

  it('still shows an overflow in bit 31', async () => {
    expect(await read({ hitRateOverflowBit: 31 }, 120_000)).to.include({ overflow: true, top: 0x80 });
  });
});

describe('the channels', () => {
  it('are six fewer in veto mode', () =>
    on(2, async ({ board }) => {
      const missing = (channels) => [...Array(24).keys()].filter((channel) => !channels.includes(channel));
      expect([missing(board.channels()), missing(board.channels('veto'))]).to.eql([[], [5, 7, 12, 14, 21, 23]]);
      await board.setMode('veto');
      expect(board.channels()).to.have.length(18);
    }));

  it('stay disabled when all get one threshold, unless they are named', () =>
    on(3, ({ board: { filter, pixels } }) => {
      pixels.set(['off', 'off', 'normal']);
      filter.setThresholds([0xfffff, 100, 0xfffff]);
      filter.setThresholds(2500);
      expect(filter.thresholds()).to.eql([0xfffff, ...Array(23).fill(2500)]);
      filter.setThresholds({ 0: 7 });
      expect(filter.thresholds()[0]).to.equal(7);
    }));
});

describe('histogram pages', () => {
  const found = ({ counts, doubtful }) => [counts.reduce((sum, count) => sum + count, 0), doubtful];
  const made = (sim, second) => [sim.countsBySecond().find((row) => row.second === second).made, false];

  /** One line in one bin, so that both pages have the same first and last bin. */
  function filling(histogramsAtPageZero, rate, work) {
    const board = { channels: { 0: { hits: { rate, height: 700 } } }, readings: { histogramsAtPageZero } };
    return on(
      3,
      async (rig) => {
        await rig.board.filter.set({ shaping: 5, gap: 4 });
        rig.board.filter.setThresholds(1000);
        rig.board.histograms.set({ min: 0, binExponent: 12, seconds: 1, clear: 'auto' });
        await rig.board.setMode('histogram');
        await rig.crate.slt.release();
        await work({ slt: rig.crate.slt, histograms: rig.board.histograms, sim: rig.sim });
      },
      board,
    );
  }

  for (const atZero of [false, true]) {
    const where = atZero ? 'at page 0' : 'in turn';
    for (const [rate, late] of [
      [2000, 0],
      [2000, 0.5],
      [50, 0.1],
    ]) {
      it(`are found ${where}, at ${rate} Hz and ${late} s after each swap`, () =>
        filling(atZero, rate, async ({ slt, histograms, sim }) => {
          for (let swaps = 0; swaps < 4; swaps++) {
            const second = await slt.nextSecond();
            sim.advance(late);
            expect(found(histograms.finished(0))).to.eql(made(sim, second - 1));
          }
        }));
    }

    it(`are not mistaken ${where} after a swap that came during a reading`, () =>
      filling(atZero, 2000, async ({ slt, histograms, sim }) => {
        await slt.nextSecond();
        histograms.finished(0, 1);
        const second = await slt.nextSecond();
        sim.advance(0.5);
        expect(found(histograms.finished(0))).to.eql(made(sim, second - 1));
      }));

    it(`are found ${where} before the first swap, and just after it`, () =>
      filling(atZero, 2000, ({ slt, histograms, sim }) => {
        const { seconds } = slt.time();
        sim.advance(0.5);
        const [count, doubtful] = found(histograms.unfinished(0));
        expect(count).to.be.within(900, made(sim, seconds)[0]);
        expect(doubtful).to.equal(false);
        sim.advance(0.6);
        expect(found(histograms.unfinished(0, 0))).to.eql(made(sim, seconds));
      }));
  }
});

describe('a capture', () => {
  it('leaves no event in a board that runs under the inhibit', () =>
    on(
      3,
      async ({ board }) => {
        await board.filter.set({ shaping: 5, gap: 4 });
        board.filter.setThresholds(1000);
        await board.setMode('run');
        await board.capture([0]);
        expect(board.registers.status.get('fifoEmpty')).to.equal(true);
      },
      { channels: { 0: { hits: { rate: 100, height: 700 } } } },
    ));
});
