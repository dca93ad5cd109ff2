import { join } from 'node:path';
import { expect } from 'chai';
import { openRunFile } from '#lib/runfile/run-file.js';
import { scratch } from '../support/index.js';
import { gather } from '../support/run-files.js';
import { identity, withSim } from '../support/runs.js';

const byTime = (a, b) => a.seconds - b.seconds || a.subseconds - b.subseconds;
const lateIn = (events) => events.filter((event, i) => i > 0 && byTime(events[i - 1], event) > 0).length;
const channels = { 0: { hits: { rate: 120, height: 900 } }, 7: { hits: { rate: 60, height: 500 } } };
const scenario = { seed: 3, boards: [3, 4, 9].map((slot) => ({ slot, channels })) };

describe('an ordered run', () => {
  it('gives the traces of several boards in time order and in their sub-runs, as its file then does', async () => {
    const out = join(scratch(), 'run.orca');
    const options = { mode: 'trace', seconds: 4, subRunSeconds: 2, out, ordered: true };
    const live = await withSim(scenario, (crate) => gather(crate.acquire(options)));
    const [stored, ordered] = await Promise.all(
      [false, true].map(async (ordered) => gather(await openRunFile(out, { ordered }))),
    );
    const show = (event) => `${identity(event)} ${event.energy} ${event.trace?.subarray(1000, 1100).join()}`;
    const expected = stored.events.toSorted(byTime);
    expect(lateIn(stored.events)).to.be.above(100);
    for (const run of [live, ordered]) {
      expect(run.error).to.equal(undefined);
      expect(run.events.map(show)).to.eql(expected.map(show));
      expect(run.subRuns).to.eql(expected.map(({ seconds }) => (seconds - expected[0].seconds) >> 1));
      expect([run.hitRates, run.notes]).to.eql([stored.hitRates, stored.notes]);
    }
  });

  it('takes calls from inside its loop, and ends when the program leaves that', () =>
    withSim(scenario, async (crate) => {
      const run = crate.acquire({ ordered: true });
      let asked;
      for await (const batch of run) {
        if (batch.length > 0) await (asked ??= run.startSubRun());
        if (batch.length > 0 && batch.subRun === 1) break;
      }
      expect(run.summary.bySubRun.map(({ subRun, events }) => [subRun, events > 300])).to.eql([
        [0, true],
        [1, true],
      ]);
    }));
});
