import { expect } from 'chai';
import { openRunFile } from '#lib/runfile/run-file.js';
import { sumInKeV } from '#lib/web/kev.js';
import { startMonitor } from '#lib/web/monitor.js';
import { viewSubRuns } from '#lib/web/picture/sub-runs.js';
import { gatherReport } from '#lib/web/report.js';
import * as R from '../support/records.js';
import { ownFile, scanRecords, subRunRecord } from '../support/run-files.js';

const { T0 } = R;
const reportOf = async (...args) => gatherReport(await openRunFile(await ownFile(...args)));
const step = (subRun, values, more) => ({ subRun, values, events: 100, liveSeconds: 2, lost: 0, ...more });

describe("the page's sub-runs", () => {
  it('have their rates, new settings and pauses, and a spectrum for each energy scale', async () => {
    const { run, channels } = await reportOf(scanRecords());
    expect(run.bySubRun.map(({ rate, changed }) => [rate, changed])).to.eql([
      [2, undefined],
      [2, ['shaping']],
    ]);
    expect(run.betweenSubRuns).to.eql({ events: 2, liveSeconds: 1 });
    expect(run.scans[0]).to.deep.include({
      name: 'volts',
      points: [{ value: 18_575, rate: 2, error: 1, doubtful: true }],
    });
    expect(run.crates[0].history.pauses).to.eql([[T0 + 4, T0 + 5, 1]]);
    expect(channels['1/3/0'].spectra.map(({ source, perCount, counts }) => [source, perCount, ...counts])).to.eql([
      ['events, as set in sub-run 1', 128, 2],
      ['events, as set in sub-run 0', 64, 3],
    ]);
  });

  it('on the monitor show a pause, and that the open one is not yet exact', async () => {
    const monitor = await startMonitor({ port: 0 });
    try {
      monitor.open(R.runInfo());
      monitor.write(R.words(...scanRecords().slice(0, -5)));
      const { crates, bySubRun } = await (await fetch(`${monitor.url}api/run`)).json();
      expect([crates[0].paused, crates[0].history.pauses]).to.eql([true, [[T0 + 4, T0 + 5, 1]]]);
      expect(bySubRun.map(({ eventsAreInexact }) => eventsAreInexact)).to.eql([undefined, true]);
    } finally {
      await monitor.close();
    }
  });

  it('keep every count in keV, however often the calibration changes, and each trace its filter', async () => {
    const setupOf = (n) => {
      const channels = R.boardSettings(3).channels.map((keys) => ({ ...keys, keVPerCount: 1 / (n + 1) }));
      return { boards: [R.boardSettings(3, { channels, gap: n % 8 })] };
    };
    const totals = { events: 0, lost: 0, lostIsLowerBound: false, liveSeconds: 0 };
    const records = Array.from({ length: 8 }, (_, n) => [
      subRunRecord('end', n, T0 + n, totals),
      subRunRecord('start', n + 1, T0 + n, totals, { setup: R.crateSetup(setupOf(n)) }),
      R.waveformRecord({ seconds: T0 + n, energy: 64 * 30 * (n + 1) }, R.bins({})),
    ]);
    const { spectra, earlier, traces } = (await reportOf(records.flat())).channels['1/3/0'];
    const { min, width, counts } = sumInKeV([...spectra, earlier]);
    expect([spectra.length, counts.reduce((a, b) => a + b)]).to.eql([6, 8]);
    for (const edge of [min, min + width * counts.length]) expect(edge).to.be.closeTo(30, 0.05);
    expect(traces.map(({ settings }) => settings.gap)).to.eql([0, 1, 2, 3, 4, 5, 6, 7]);
  });

  it('make one point of each value, over the live time of all its visits', () => {
    const steps = [step(1, { hv: { volts: 7 } }), step(2, { hv: { volts: 5 } }, { events: 0 })];
    steps.push(
      step(3, { hv: { volts: 7 } }, { events: 300, liveSeconds: 8 }),
      step(4, { hv: { volts: 9 } }, { liveSeconds: 0 }),
    );
    const [{ name, points }] = viewSubRuns(steps, new Map()).scans;
    expect([name, ...points.map(({ value, rate, error }) => [value, rate, error])]).to.eql([
      'hv.volts',
      [5, 0, 0.5],
      [7, 40, 2],
    ]);
  });

  it('stay small for 65,535 of them with long values', () => {
    const text = 'x'.repeat(60_000);
    const steps = Array.from({ length: 65_535 }, (_, n) => step(n, { volts: n / 10, text }));
    const view = viewSubRuns(steps, new Map());
    expect([view.subRunCount, view.bySubRun.at(-1).subRun]).to.eql([65_535, 65_534]);
    expect(JSON.stringify(view).length).to.be.below(500_000);
    expect(view.scans[0].points.map(({ rate }) => rate)).to.eql(Array(500).fill(50));
  });
});
