import { expect } from 'chai';
import { showSummary } from '#lib/cli/run-summary.js';
import { cli } from '../support/index.js';
import { saved } from '../support/settings.js';
import { onSim } from '../support/software.js';

describe("the commands, during another program's run", () => {
  // The run bit is on, and nothing inhibits.
  const scenario = { slt: { control: 1 << 14 }, readings: { powerUpZeros: true }, boards: [{ slot: 3 }] };

  for (const command of [['acquire'], ['rates', '--json'], ['monitor', '--port', '0']]) {
    it(`${command[0]} refuses, and ends that run with --take-over`, async () => {
      const args = [...command, '--seconds', '1', '--device', `sim:${saved(JSON.stringify(scenario))}`];
      const [refused, taken] = await Promise.all([cli(args), cli([...args, '--take-over'])]);
      expect(refused.status).to.equal(1);
      expect(refused.stderr).to.match(/Another program is taking a run.*--take-over/);
      expect(taken.status, taken.stderr).to.equal(0);
      expect(taken.stderr).to.include("Another program's run was ended.");
    });
  }
});

describe("a run's summary", () => {
  it('says which strobe the run was on, and which source inhibited it', () =>
    onSim({}, async ({ crate, sim }) => {
      const shown = async (slt) =>
        showSummary(await crate.acquire({ seconds: 2, settings: { slt, boards: [{ slot: 3 }] } }).wait(), []);
      expect(await shown({})).to.match(/Live +2 s\nStrobe +internal, so not synchronised/);
      sim.injectFault('externalInhibit', { source: 2 });
      expect(await shown({ strobe: 'external', inhibits: [2] })).to.match(
        /Live +0 s \(inhibited by source 2\)\nStrobe +external\n/,
      );
    }));
});
