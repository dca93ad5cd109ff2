import { expect } from 'chai';
import { germanium } from '../support/germanium.js';
import { GENERATIONS, oneBoard, settingsFor, sum, take, withSim } from '../support/runs.js';

/** The counts of a channel over a whole run. */
function total(histograms, channel) {
  const bins = new Array(2048).fill(0);
  for (const histogram of histograms)
    if (histogram.channel === channel) histogram.counts.forEach((n, i) => (bins[i] += n));
  return bins;
}

function binned(energies, min, binExponent) {
  const bins = new Array(2048).fill(0);
  for (const energy of energies) bins[Math.min(Math.max(Math.floor((energy - min) / 2 ** binExponent), 0), 2047)]++;
  return bins;
}

const MODES = ['auto', 'user'].flatMap((clear) =>
  [false, true].map((stopIfNotCleared) => ({ clear, stopIfNotCleared })),
);
const source = { channels: { 2: { hits: { rate: 2000, height: 1000, spread: 300 } } } };

describe('histograms', () => {
  for (const generation of GENERATIONS) {
    it(`of the germanium signal, and its hit rate, are as calculated on generation ${generation}`, async () => {
      const { samples, triggers, filter } = germanium();
      // The range leaves energies below the first bin and above the last.
      const settings = settingsFor({ ...filter, histogram: { min: 10_000, binExponent: 6, seconds: 1 } });
      const scenario = oneBoard(generation, { channels: { 5: { samples } } });
      const run = await withSim(scenario, (crate) => take(crate, { mode: 'histogram', seconds: 2, settings }));
      expect(total(run.histograms, 5)).to.deep.equal(
        binned(
          triggers.map(({ energy }) => energy),
          10_000,
          6,
        ),
      );
      expect(run.hitRates.filter(({ channel }) => channel === 5).map(({ count }) => count)).to.deep.equal([
        triggers.length,
        0,
      ]);
      expect(run.summary).to.deep.include({ events: triggers.length, lost: 0, lostIsLowerBound: false, warnings: [] });
    });
  }

  for (const modes of MODES) {
    for (const readings of [
      {},
      { histogramsHoldWhileInhibited: true, histogramsNeedStandby: true, unreadFifoOverflows: true },
    ]) {
      it(`have no gap and no double count with ${JSON.stringify({ ...modes, ...readings })}`, () =>
        withSim(oneBoard(3, source, { triggerLog: 100_000, readings }), async (crate, sim) => {
          // The second run finds the pages as the first left them.
          for (const [seconds, length] of [
            [2, 6],
            [1, 3],
            [4, 2],
          ]) {
            sim.forgetTriggers();
            const settings = settingsFor({ histogram: { min: 0, binExponent: 4, seconds, ...modes } });
            const { histograms, summary } = await take(crate, { mode: 'histogram', seconds: length, settings });
            const pages = histograms.filter(({ channel }) => channel === 2);
            const triggers = sim.triggers();
            let next = summary.startSecond;
            for (const { second, duration, counts, doubtful } of pages) {
              const inPage = triggers.filter(
                (trigger) => trigger.seconds >= second && trigger.seconds < second + duration,
              );
              const energies = inPage.map(({ energy }) => energy);
              expect([second, doubtful]).to.deep.equal([next, false]);
              expect(counts.join()).to.equal(binned(energies, 0, 4).join());
              next += duration;
            }
            expect(next).to.equal(summary.startSecond + length);
            if (seconds > length) expect(pages.map(({ unfinished }) => unfinished)).to.deep.equal([true]);
            expect(summary).to.deep.include({
              events: sim.counts().made,
              lost: 0,
              lostIsLowerBound: false,
              warnings: [],
            });
          }
        }));
    }

    it(`report a missed swap with ${JSON.stringify(modes)}`, () =>
      withSim(oneBoard(2, source), async (crate, sim) => {
        const settings = settingsFor({ histogram: { seconds: 1, ...modes } });
        const { summary } = await take(
          crate,
          { mode: 'histogram', seconds: 7, settings },
          (n) => n === 1 && sim.advance(2.2),
        );
        expect(summary.warnings.join()).to.match(/page swap was missed/);
        expect(summary.lostIsLowerBound).to.equal(true);
        expect(summary.events).to.be.within(sim.counts().made / 2, sim.counts().made);
      }));
  }

  it('of twenty boards are all read within a measuring time of one second', () => {
    const slots = Array.from({ length: 20 }, (_, i) => i + 1);
    const boards = slots.map((slot) => ({ slot, everyChannel: { hits: { rate: 50, height: 1000, spread: 30 } } }));
    const settings = {
      boards: slots.map((slot) => ({ slot, shaping: 4, threshold: 1000, histogram: { binExponent: 4, seconds: 1 } })),
    };
    return withSim({ boards }, async (crate, sim) => {
      const summary = await crate.acquire({ mode: 'histogram', seconds: 3, settings }).wait();
      expect(summary).to.deep.include({ events: sim.counts().made, histograms: 3 * 480, warnings: [] });
    });
  });
});

describe('hit rates', () => {
  for (const mode of ['energy', 'trace', 'histogram']) {
    it(`add up to all triggers of a run in ${mode} mode, second by second`, () =>
      withSim(
        oneBoard(3, { channels: { 2: { hits: { rate: 200, height: 900 } } } }, { triggerLog: 10_000 }),
        async (crate, sim) => {
          const { hitRates, summary } = await take(crate, { mode, seconds: 3, settings: settingsFor() });
          const expected = [0, 1, 2].map((n) => {
            const count = sim.triggers().filter(({ seconds }) => seconds === summary.startSecond + n).length;
            return {
              crate: 0,
              slot: 3,
              channel: 2,
              second: summary.startSecond + n,
              gate: 1,
              count,
              rate: count,
              overflow: false,
            };
          });
          expect(hitRates.filter(({ channel }) => channel === 2)).to.deep.equal(expected);
        },
      ));
  }

  for (const generation of GENERATIONS) {
    for (const readings of [{}, { hitRatePeriodsFollowSecTimer: true }]) {
      it(`add up over longer periods on generation ${generation}, with ${JSON.stringify(readings)}`, () => {
        const channels = { 2: { hits: { rate: 100, height: 900, periodic: true } } };
        return withSim(oneBoard(generation, { channels }, { readings }), async (crate) => {
          for (const gates of [[4, 4, 1], [4]]) {
            const seconds = sum(gates);
            const run = await take(crate, { seconds, settings: settingsFor({ hitRatePeriod: 2 }) });
            const rates = run.hitRates.filter(({ channel }) => channel === 2);
            expect(rates.map(({ gate, count, rate }) => [gate, count, rate])).to.deep.equal(
              gates.map((gate) => [gate, 100 * gate, 100]),
            );
          }
        });
      });
    }

    it(`show 70 kHz on generation ${generation} as ${generation < 3 ? 'an overflow' : 'it is'}`, () =>
      withSim(
        oneBoard(generation, { channels: { 2: { hits: { rate: 70_000, height: 900, periodic: true } } } }),
        async (crate) => {
          const { hitRates } = await take(crate, { mode: 'histogram', seconds: 1, settings: settingsFor() });
          expect(hitRates[2]).to.include(generation < 3 ? { overflow: true } : { overflow: false, count: 70_000 });
        },
      ));
  }

  it('are reported as missing where the readout was held up', () =>
    withSim(oneBoard(3), async (crate, sim) => {
      const { hitRates, summary } = await take(
        crate,
        { seconds: 5, settings: settingsFor() },
        (n) => n === 0 && sim.advance(2.1),
      );
      expect(
        hitRates.filter(({ channel }) => channel === 0).map(({ second }) => second - summary.startSecond),
      ).to.deep.equal([1, 2, 3, 4]);
      expect(summary.warnings.join()).to.match(/hit-rate periods are missing/);
    }));

  it('take a period in seconds, which every generation codes alike', async () => {
    for (const [generation, code] of [
      [1, 3],
      [3, 3],
    ]) {
      await withSim(oneBoard(generation), (crate) => {
        const { hitRates, registers } = crate.board(3);
        hitRates.set({ period: 8, channels: [1, 23] });
        expect([registers.hrControl.read(), registers.hrMeasEnable.read()]).to.deep.equal([code, 0x800002]);
        expect(() => hitRates.set({ period: 3 })).to.throw(/one of 1, 2, 4/);
      });
    }
  });
});
