import { expect } from 'chai';
import fc from 'fast-check';
import { SWITCHES } from '#lib/bus/sim/readings.js';
import { FIRMWARE, identity, sum, take, withSim } from '../support/runs.js';

const among = (...values) => fc.constantFrom(...values);
const cases = fc.record({
  readings: fc.record(Object.fromEntries(Object.entries(SWITCHES).map(([name, values]) => [name, among(...values)]))),
  board: among({ firmware: FIRMWARE[1] }, { firmware: FIRMWARE[2] }, {}, {}, { extras: false }),
  slt: among({}, { revision: 0x1214c063 }, { revision: 0x03010003 }, { revision: 0x03010004, lostCounter: false }),
  mode: among('energy', 'trace', 'histogram'),
  hitRatePeriod: among(0, 1, 2),
  histogramSeconds: among(1, 2, 5),
  seconds: among(1, 3, 4),
  seed: fc.integer({ min: 1, max: 1000 }),
});

describe("with any mixture of the model's switches, on every generation, SLT and mode", () => {
  it('a default run is right, and raises no false alarm', async function () {
    const numRuns = Number(process.env.FLTV4_PROPERTY_RUNS ?? 30);
    this.timeout(30_000 + numRuns * 3000);
    const property = fc.asyncProperty(cases, ({ readings, board, slt, mode, seconds, seed, ...keys }) => {
      // More than a FIFO holds, and traces no faster than a bus carries them.
      const hits = { rate: mode === 'trace' ? 60 : 300, height: 900, spread: 50 };
      const boards = [{ slot: 3, ...board, channels: { 2: { hits }, 21: { hits } } }];
      return withSim({ boards, slt, readings, seed, triggerLog: 10_000 }, async (crate, sim) => {
        const histogram = { binExponent: 4, seconds: keys.histogramSeconds };
        const settings = {
          boards: [{ slot: 3, shaping: 4, threshold: 1000, hitRatePeriod: keys.hitRatePeriod, histogram }],
        };
        const { summary, events, hitRates, histograms } = await take(crate, { mode, seconds, settings });
        const { startSecond } = summary;
        // On some readings the crate runs from power-up.
        const truth = sim.triggers().filter((trigger) => trigger.seconds >= startSecond);
        const madeIn = (channel, from, length) =>
          truth.filter((one) => one.channel === channel && one.seconds >= from && one.seconds < from + length);

        // The notes ask for this one warning, and a board without counters cannot vouch for its way to the SLT.
        const throughSlt = summary.readout === 'slt';
        expect(summary.warnings.join()).to.match(
          throughSlt && readings.sltWordsUnnumbered ? /^Words[^,]*, flagged fifoFault.$/ : /^$/,
        );
        expect(summary).to.include({
          events: truth.length,
          lost: 0,
          lostIsLowerBound: throughSlt && board.extras === false,
        });
        expect(summary).to.include({ seconds, liveSeconds: seconds });
        const told = (list) => list.map((one) => `${identity(one)} ${one.energy}`).sort();
        if (mode !== 'histogram') expect(told(events)).to.deep.equal(told(truth));
        for (const { channel, second, gate, count } of hitRates) {
          expect(count).to.equal(madeIn(channel, second - gate + 1, gate).length);
        }
        expect(sum(hitRates.map(({ gate }) => gate))).to.equal(24 * seconds);
        for (const { channel, second, duration, counts, doubtful } of histograms) {
          const bins = new Uint32Array(2048);
          for (const { energy } of madeIn(channel, second, duration)) bins[energy >> 4]++;
          expect([doubtful, Buffer.from(bins.buffer).equals(Buffer.from(counts.slice().buffer))]).to.deep.equal([
            false,
            true,
          ]);
        }
      });
    });
    await fc.assert(property, { numRuns, seed: 11, endOnFailure: true });
  });
});
