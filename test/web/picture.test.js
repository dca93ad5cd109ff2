import { expect } from 'chai';
import { openRunFile } from '#lib/runfile/run-file.js';
import { gatherReport } from '#lib/web/report.js';
import * as R from '../support/records.js';
import { ownFile } from '../support/run-files.js';

const { T0 } = R;
const reportOf = async (path) => gatherReport(await openRunFile(await path));
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const filled = ({ min, width, counts }) => counts.flatMap((count, i) => (count ? [[min + i * width, count]] : []));

describe("a report's data", () => {
  it('has each event in its bin, also after the bins have widened', async () => {
    const { channels } = await reportOf(
      ownFile([100, 101, 5000, 44_800, 44_815].map((energy) => R.energyRecord({ energy }))),
    );
    expect(filled(channels['1/3/0'].spectra[0])).to.deep.equal([
      [96, 2],
      [4992, 1],
      [44_800, 2],
    ]);
  });

  it("adds up histograms, but not ORCA's sums of them, unless there are only those", async () => {
    const histogram = (channel, info, count) => R.histogramRecord({ channel, info, min: 1000 }, R.bins({ 2: count }));
    const { channels, run } = await reportOf(
      R.orcaFile([histogram(0, 0, 3), histogram(0, 1, 4), histogram(0, 2, 7), histogram(1, 2, 5)]),
    );
    expect(['1/3/0', '1/3/1'].map((key) => channels[key].spectra.map(filled))).to.deep.equal([
      [[[1256, 7]]],
      [[[1256, 5]]],
    ]);
    expect(run.crates[0].events).to.equal(12);
  });

  it('takes rates from the counters, and from the events of a channel without one', async () => {
    const events = [0, 0, 0, 3].map((second) => R.energyRecord({ channel: 1, seconds: T0 + second }));
    const rates = [
      R.hitRateRecord({ second: T0 + 1, gate: 2 }, { 0: 20 }),
      R.hitRateRecord({ second: T0 + 3, gate: 2 }, { 0: 60 }),
    ];
    const { run, channels } = await reportOf(ownFile([R.energyRecord(), ...events, ...rates]));
    const [crate] = run.crates;
    expect(crate.boards[0].channels.slice(0, 3).map(({ rate }) => rate)).to.deep.equal([20, 1, null]);
    expect(channels['1/3/1'].history).to.deep.equal({ seconds: times(4, (i) => T0 + i), rates: [3, 0, 0, 1] });
    expect([crate.history.rates, crate.duration]).to.deep.equal([[13, 10, 30, 31], 4]);
  });

  it('stays small for a long run, with the right rates and traces from all of it', async () => {
    const rates = times(5000, (i) => R.hitRateRecord({ second: T0 + i }, { 0: 50 }));
    const traces = times(100, (energy) => R.waveformRecord({ energy }, R.bins({})));
    const { history, traces: kept } = (await reportOf(R.orcaFile([...rates, ...traces]))).channels['1/3/0'];
    expect(history.seconds.length).to.be.within(300, 600);
    expect(new Set(history.rates)).to.deep.equal(new Set([50]));
    expect(kept.length).to.be.within(4, 8);
    expect(kept.at(-1).energy).to.be.above(75);
  });

  it('keeps the worst of the status notes, and when events were lost', async () => {
    const status = (second, lost, board) => [
      R.hitRateRecord({ second: T0 + second - 1 }, { 0: 1 }),
      R.statusRecord(T0 + second, { lost, boards: [{ lost, ...board }] }),
    ];
    const { run } = await reportOf(
      ownFile([...status(1, 0), ...status(2, 9, { fifoFill: 1, problems: ['no power'] }), ...status(3, 9)]),
    );
    expect(run.crates[0].boards[0]).to.deep.include({ fifoFill: 1, lost: 9, problems: ['no power'] });
    expect(run.crates[0]).to.include({ lost: 9, lostIsLowerBound: true });
    expect(run.crates[0].history.lost).to.deep.equal([0, 9, 0]);
  });

  it('tells of doubtful histograms', async () => {
    const { run } = await reportOf(ownFile([R.histogramRecord({ info: 0x200 }, R.bins({ 1: 1 }))]));
    expect(run.messages.at(-1).text).to.include('1 doubtful histograms');
  });

  it('says so when entries cannot be drawn or the run failed', async () => {
    const { run } = await reportOf(
      ownFile([R.sltRecord(1, [{ slot: 31 }]), R.summaryRecord({ error: 'The device is gone.' })]),
    );
    expect(run.state).to.equal('failed');
    expect(run.messages.map(({ text }) => text).join())
      .to.include('The device is gone.')
      .and.include('1 entries are not drawn');
  });
});
