import { expect } from 'chai';
import { openRunFile } from '#lib/runfile/run-file.js';
import { sectorOf } from '#lib/web/disc.js';
import { sumInKeV } from '#lib/web/kev.js';
import { startMonitor } from '#lib/web/monitor.js';
import { judgePixels } from '#lib/web/picture/focal-plane.js';
import { gatherReport } from '#lib/web/report.js';
import { sharedFile, waitFor } from '../support/index.js';
import * as R from '../support/records.js';
import { ownFile } from '../support/run-files.js';

const each = (length, make) => Array.from({ length }, (_, i) => make(i));
const filled = ({ min, width, counts }) => counts.flatMap((n, i) => (n ? [[min + (i + 0.5) * width, n]] : []));
const infoWith = (keysOf, more) => {
  const channels = R.boardSettings(3).channels.map((keys, n) => ({ ...keys, ...keysOf(n) }));
  return R.runInfo({ boards: [R.boardSettings(3, { channels, ...more })] });
};

describe('the focal plane', () => {
  const odd = (countsOf) =>
    [...judgePixels(each(148, (segment) => ({ segment, counts: countsOf(segment), seconds: 10 })))].map(
      ([{ segment }, state]) => `${state} ${segment}`,
    );

  it('has 148 pixels of equal area, anticlockwise, with the odd rings turned back by 15 degrees', () => {
    for (const { inner, outer, from, to } of each(148, sectorOf)) {
      expect(((outer ** 2 - inner ** 2) * (to - from)) / 360).to.be.closeTo(1 / 148, 1e-12);
    }
    expect([0, 3, 4, 15, 16, 28, 147].map((n) => sectorOf(n).from)).to.deep.equal([0, 270, -15, 315, 0, -15, 330]);
    expect(sectorOf(136).outer).to.equal(1);
  });

  it('names hot and dead pixels, and a dead board, but no ring that is merely dim or bright', () => {
    expect(odd((n) => ({ 5: 500, 9: 0, 30: 3, 31: 250, 32: 30 })[n] ?? 100)).to.eql(['hot 5', 'dead 9', 'dead 30']);
    expect(odd((n) => (n >= 16 && n < 40 ? 0 : 100))).to.eql(each(24, (i) => `dead ${16 + i}`));
    expect(odd((n) => (n >= 136 ? 20 : n < 4 ? 9000 : 1000))).to.eql([]);
  });

  it('takes no Poisson noise for either', () => {
    let seed = 1;
    const random = () => (seed = (seed * 48_271) % 0x7fffffff) / 0x7fffffff;
    const poisson = (mean, time = -Math.log(random())) => (time > mean ? 0 : 1 + poisson(mean - time));
    for (const mean of [0.05, 0.5, 2, 5, 10, 30]) {
      expect(each(10, () => odd(() => poisson(mean))).flat(), `a mean of ${mean}`).to.eql([]);
    }
    expect(odd((n) => (n === 7 ? 40 : 0))).to.eql(['hot 7']);
  });

  it('on the monitor shows a pixel that has just died, and one that is off', async () => {
    const monitor = await startMonitor({ port: 0 });
    try {
      monitor.open(infoWith((n) => ({ segment: n })));
      for (let i = 0; i < 40; i++) {
        const counts = each(24, (n) => (n === 2 && i >= 30 ? 0 : 20));
        monitor.write(R.words(R.hitRateRecord({ second: R.T0 + i }, counts)));
      }
      const { focalPlane } = await waitFor(async () => (await fetch(`${monitor.url}api/run`)).json());
      expect([focalPlane.window, focalPlane.pixels[0].rate]).to.deep.equal([10, 20]);
      expect(focalPlane.pixels.flatMap(({ segment, state }) => (state ? state + segment : []))).to.eql([
        'dead2',
        'off8',
      ]);
    } finally {
      await monitor.close();
    }
  });

  it("is drawn for ORCA's files with a map, and for no run without one", async function () {
    expect((await gatherReport(await openRunFile(await ownFile([])))).run.focalPlane).to.equal(undefined);
    const { run } = await gatherReport(await openRunFile(sharedFile(this, 'orca/samples/odd-crate.orca')));
    expect(run.focalPlane.pixels[0]).to.include({ segment: 17, channel: 0 });
  });
});

describe('spectra in keV', () => {
  it('add up events and histograms by group, each channel by its own calibration', async () => {
    const keys = [
      { segment: 0, keVPerCount: 0.5 },
      { segment: 1, keVPerCount: 0.25, keVOffset: 10 },
      { segment: 2 },
      { group: 'veto', keVPerCount: 1 },
    ];
    // With shaping 6, an ADC count is 64 units.
    const records = [
      R.energyRecord({ channel: 0, energy: 64 * 100 }),
      R.histogramRecord({ channel: 1, binExponent: 3 }, R.bins({ [(64 * 160) / 8]: 9 })),
      R.energyRecord({ channel: 2, energy: 1 }),
      R.energyRecord({ channel: 3, energy: 64 * 20 }),
    ];
    const info = infoWith((n) => keys[n]);
    const { groups } = await gatherReport(await openRunFile(await ownFile(records, info)));
    const near = (group, keV) => filled(group).reduce((sum, [x, n]) => (Math.abs(x - keV) < 0.05 ? sum + n : sum), 0);
    expect(groups.map((group) => [group.source, group.uncalibrated, near(group, 50), near(group, 20)])).to.deep.equal([
      ['focal plane', 1, 10, 0],
      ['veto', 0, 0, 1],
      ['all channels', 1, 10, 1],
    ]);
  });

  it('stay flat where unlike bins are added, and keep every count', () => {
    const flat = (slope) => ({ min: 0, width: 1, counts: Array(1000).fill(1000), calibration: { offset: 0, slope } });
    const { counts, width } = sumInKeV([flat(0.1), flat(0.11)]);
    expect(counts.reduce((a, b) => a + b)).to.equal(2e6);
    for (const count of counts.slice(2, 90 / width)) expect(count).to.be.closeTo(1000 * width * (10 + 1 / 0.11), 1);
  });
});
