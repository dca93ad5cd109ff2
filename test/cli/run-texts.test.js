import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { subRunRows } from '#lib/cli/inspection-text.js';
import { showSummary } from '#lib/cli/run-summary.js';
import { TerminalSpectrum } from '#lib/cli/spectrum.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { cli, scratch } from '../support/index.js';
import * as R from '../support/records.js';
import { ownFile, scanRecords, subRunRecord } from '../support/run-files.js';
import { onSim } from '../support/software.js';

/** A file of slot 3, whose channels have the keys that `keysOf` gives. */
function fileWith(keysOf, records) {
  const channels = R.boardSettings(3).channels.map((keys, n) => ({ ...keys, ...keysOf(n) }));
  return ownFile(records, { ...R.runInfo(), crates: [R.crateSetup({ boards: [R.boardSettings(3, { channels })] })] });
}

describe('what the terminal shows of a run', () => {
  it('inspect has what lies between sub-runs', async () => {
    const { stdout } = await cli(['inspect', await ownFile(scanRecords())]);
    expect(stdout).to.include('Between sub-runs: 2 events in 1 s live');
  });

  it('inspect has the losses between sub-runs, so that they add up', async () => {
    const totals = (lost, liveSeconds) => ({ events: 0, lost, lostIsLowerBound: false, liveSeconds });
    const records = [
      subRunRecord('end', 0, R.T0 + 1, totals(1, 1)),
      subRunRecord('start', 1, R.T0 + 2, totals(8, 2)),
      R.summaryRecord({ ...totals(10, 3), seconds: 3 }),
    ];
    const { stdout } = await cli(['inspect', await ownFile(records)]);
    expect(stdout).to.include('Between sub-runs: 0 events in 1 s live, 7 lost');
  });

  it('inspect shows that a shaping changed, and no rate for a sub-run without live time', async () => {
    const { stdout } = await cli(['inspect', await ownFile(scanRecords())]);
    expect(stdout).to.match(/trace +6, then 7 /);
    const part = { subRun: 1, startSecond: 0, seconds: null, liveSeconds: null, events: 3, lost: 0, values: {} };
    const [, row] = subRunRows({ bySubRun: [{ ...part, eventsAreInexact: true }], newSettingsIn: [] });
    expect(row.slice(4, 6)).to.deep.equal(['about 3', 'unknown']);
  });

  it('the summary and inspect name the mode that the boards had', async () => {
    const [config, out] = ['settings.json', 'run.orca'].map((name) => join(scratch(), name));
    writeFileSync(config, JSON.stringify({ boards: [{ slot: 1, mode: 'histogram' }] }));
    const { stdout } = await cli(['acquire', '--device', 'sim', '--seconds', '1', '--config', config, '--out', out]);
    expect(stdout).to.include('1 s in histogram mode');
    expect((await cli(['inspect', out])).stdout)
      .to.include(' histogram ')
      .and.not.include('energy');
  });

  it('the summary has what lies between sub-runs', () =>
    onSim({ boards: [{ slot: 3, channels: { 1: { pulses: { rate: 20, height: 700 } } } }] }, async ({ crate }) => {
      const out = join(scratch(), 'run.orca');
      const run = crate.acquire({ seconds: 6, out, settings: { boards: [{ slot: 3, threshold: '100 counts' }] } });
      const [summary] = await Promise.all([run.wait(), run.endSubRun().then(() => run.startSubRun())]);
      let between = 0;
      for await (const batch of await openRunFile(out)) if (batch.betweenSubRuns) between += batch.length;
      expect(between).to.be.above(0);
      expect(showSummary(summary, [])).to.match(new RegExp(`between sub-runs: ${between} events in \\d s live`));
    }));

  it('the spectrum is in keV if most counts are calibrated, and says what it then lacks', async () => {
    const records = [0, 0, 1, 2].map((channel) => R.energyRecord({ channel, energy: channel === 1 ? 12_800 : 6400 }));
    const draw = async (slopes) => {
      const spectrum = new TerminalSpectrum();
      const path = await fileWith((n) => slopes[n] && { keVPerCount: slopes[n] }, records);
      for await (const batch of await openRunFile(path)) spectrum.add(batch);
      return spectrum.draw();
    };
    // At shaping 6, all four are 50 keV.
    const [, height, left, end] = /^(\d+) │( *)█[^]*energy, keV +([\d.]+)$/.exec(await draw([0.5, 0.25, 0.5]));
    expect(height).to.equal('4');
    expect(((left.length + 0.5) / 64) * end).to.be.closeTo(50, 1);
    expect(await draw([0.5, 0.25])).to.match(/keV[^]*without 1 uncalibrated count/);
    expect(await draw([0, 0.25])).to.include('filter units');
  });

  it('convert takes --pixel for --segment', async () => {
    const path = await fileWith(
      (n) => ({ segment: 40 + n }),
      [0, 1].map((channel) => R.energyRecord({ channel })),
    );
    const { stdout } = await cli(['convert', path, '--to', 'jsonl', '--pixel', '41']);
    expect(JSON.parse(stdout)).to.include({ channel: 1, segment: 41 });
  });
});
