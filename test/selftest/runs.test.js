import { expect } from 'chai';
import { selfTest } from '#lib/index.js';
import { snapshot } from '#lib/settings/apply/snapshot.js';
import { onSim } from '../support/software.js';

const RUNS = ['energy-run', 'trace-run', 'histogram-run'];
const runsOf = async (crate, only = RUNS) =>
  (await selfTest(crate, { only })).checks.filter(({ name }) => only.includes(name));

/** Calls `spoil` in place of each firing during a run, with the way to fire and the firing's number. */
function onFiring(crate, spoil) {
  const fire = crate.pulser.fire.bind(crate.pulser);
  let count = 0;
  crate.pulser.fire = (options) => (crate.takingData ? spoil(() => fire(options), count++) : fire(options));
}

describe("the self-test's runs", () => {
  it("pass on KATRIN's first SLT, and pass on the run's warnings of faults that other checks are for", () => {
    const faults = ['pllUnlocked', 'deadChannel', 'stuckAdcBit', 'faultyFifoPointers'];
    return onSim({ slt: { revision: 0x3010003 }, boards: [{ slot: 3, faults }, { slot: 4 }] }, async ({ crate }) => {
      const before = snapshot(crate);
      const checks = await runsOf(crate);
      expect(checks.map(({ status }) => status)).to.eql(Array(6).fill('pass'));
      for (const { slot, detail } of checks) expect(detail).to.match(slot === 3 ? /PLL 1 is unlocked/ : /^$/);
      expect(snapshot(crate)).to.eql(before);
    });
  });

  for (const name of RUNS) {
    it(`fail ${name} where half of the test pulses do not arrive`, () =>
      onSim({}, async ({ crate }) => {
        onFiring(crate, (fire, count) => count % 2 || fire());
        const [{ status, detail }] = await runsOf(crate, [name]);
        expect([status, detail.split(';')[0]]).to.eql([
          'fail',
          `channels 0-23: not all of ${name === 'trace-run' ? 4 : 12} test pulses are in the run`,
        ]);
      }));
  }

  it('fail a board that loses events or stamps them wrongly, and no other', () => {
    const boards = [{ slot: 3, linkLossEvery: 50 }, { slot: 4, faults: ['missedStrobe'] }, { slot: 5 }];
    return onSim({ boards }, async ({ crate }) => {
      const checks = await runsOf(crate, ['energy-run']);
      expect(checks.map(({ status }) => status)).to.eql(['fail', 'fail', 'pass']);
      expect(checks[0].detail).to.include('events were lost');
    });
  });

  it('say so where only a second try passes', () =>
    onSim({}, async ({ crate }) => {
      onFiring(crate, (fire, count) => count < 6 || fire());
      const [{ status, detail }] = await runsOf(crate, ['energy-run']);
      expect(status).to.equal('pass');
      expect(detail).to.match(/^passed at the second try; the first found: channels 0-23: not all/);
    }));
});
