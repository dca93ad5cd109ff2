import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { calibrateEnergy } from '#lib/calibration/index.js';
import { InputError, loadSettings } from '#lib/index.js';
import { cli, rejection, scratch } from '../support/index.js';
import { saved } from '../support/settings.js';
import { onSim } from '../support/software.js';

const spectrum = [
  { height: 59.54, spread: 0.6, rate: 400 },
  { height: 26.34, spread: 0.6, rate: 150 },
  { height: 5, upTo: 70, rate: 300 },
];
const scenario = (keys) => ({
  everyBoard: {
    gainSpread: 0.1,
    widthSpread: 0.2,
    connected: 4,
    everyChannel: { hits: { countsPerKeV: 20, spectrum } },
  },
  boards: [{ slot: 3, rateFactors: { 2: 0.01, 3: 0 }, ...keys }],
});
const channels = Object.fromEntries([0, 1, 2, 3].map((n) => [n, { enabled: true, segment: 10 + n }]));
const settingsWith = (keys) => ({ boards: [{ slot: 3, enabled: false, threshold: '150 counts', channels, ...keys }] });

/** Takes a run, and gives its path and each channel's true response. */
const take = (options, { board, during } = {}) =>
  onSim(scenario(board), async ({ crate, sim }) => {
    const out = join(scratch(), 'am.orca');
    const truth = [0, 1].map((channel) => sim.response(3, channel));
    const run = crate.acquire({ seconds: 4, out, settings: settingsWith(), ...options });
    await Promise.all([run.wait(), during?.(run)]);
    return { out, truth };
  });

function expectTrue(found, truth) {
  truth.forEach(({ gain, offset, width }, channel) => {
    const { keVPerCount, keVOffset = 0, fwhmKeV, fwhmKeVError } = found[channel];
    expect(keVOffset + keVPerCount * (59.54 * 20 + offset) * gain).to.be.closeTo(59.54, 0.002 * 59.54);
    expect(fwhmKeV).to.be.closeTo(2.35482 * 0.6 * width, 4 * fwhmKeVError);
    expect(fwhmKeVError).to.be.below(0.06);
  });
}

describe('calibration of energies', () => {
  const histogram = { min: '50 counts', binExponent: 10, seconds: 1 };
  for (const [name, options] of Object.entries({
    energies: {},
    'histograms with wide bins and a full first bin': {
      mode: 'histogram',
      settings: settingsWith({ histogram: { ...histogram, min: '400 counts' } }),
    },
  })) {
    it(`finds the line in a run of ${name}, and names the channels that lack it`, async () => {
      const { out, truth } = await take(options);
      const result = await calibrateEnergy(out, { lines: [59.54] });
      expectTrue(result.channels, truth);
      expect(result).to.include({ reached: false, simulated: true });
      expect(result.channels[2].problem).to.match(/^too few counts/);
      expect(result.channels[3]).to.eql({ slot: 3, channel: 3, segment: 13, problem: 'no counts.' });
    });
  }

  it('takes no overflow bin for the line, nor the lesser line in its place', async () => {
    const { out } = await take({
      mode: 'histogram',
      settings: settingsWith({ histogram: { ...histogram, binExponent: 5, min: '300 counts' } }),
    });
    expect((await calibrateEnergy(out, { lines: [59.54] })).channels[0].problem).to.match(/beyond the end/);
    const { channels } = await calibrateEnergy(out, { lines: [{ keV: 59.54, window: [700, 1400] }] });
    expect(channels[0].problem).to.match(/^no clear peak/);
  });

  it('gives the offset from two lines, in settings that keep the map and serve the next run', async () => {
    const board = { offsetSpread: 60 };
    const { out, truth } = await take({}, { board });
    const { settings, channels } = await calibrateEnergy(out, { lines: [59.54, 26.34] });
    expectTrue(channels, truth);
    truth.forEach(({ offset }, n) =>
      expect(channels[n].keVOffset).to.be.closeTo(-offset / 20, 4 * channels[n].keVOffsetError),
    );
    await onSim(scenario(board), async ({ crate }) => {
      const near = [];
      for await (const batch of crate.acquire({ seconds: 2, settings })) {
        for (const { segment, keV } of batch) if (segment === 11 && Math.abs(keV - 59.54) < 2) near.push(keV);
      }
      expect(near.reduce((a, b) => a + b) / near.length).to.be.closeTo(59.54, 0.12);
    });
  });

  it('scales each sub-run by its own shaping, and leaves out what another gain gave', async () => {
    const during = async (run) => {
      await run.startSubRun({ settings: { boards: [{ slot: 3, shaping: 5, threshold: '200 counts' }] } });
      await run.startSubRun({ settings: { boards: [{ slot: 3, channels: { 0: { gain: 0x900 } } }] } });
    };
    const { out, truth } = await take({ seconds: 12 }, { during });
    const warnings = [];
    const { channels } = await calibrateEnergy(out, { lines: [59.54], onWarning: (text) => warnings.push(text) });
    expectTrue([channels[1]], [truth[1]]);
    expect(channels[0].keVPerCount * 20 * truth[0].gain).to.be.closeTo(1, 0.002);
    expect(channels[1].lines[0].counts).to.be.above(2 * channels[0].lines[0].counts);
    expect(warnings.join()).to.include('Slot 3, channel 0: data taken with another gain');
  });

  it('says how far thresholds have moved in keV, or keeps their keV, and which channels keep a guess', async () => {
    const { out } = await take({ settings: settingsWith({ keVPerCount: 0.06, keVOffset: 0.5, threshold: '9.5 keV' }) });
    const warnings = [];
    const moved = await calibrateEnergy(out, { lines: [59.54], onWarning: (text) => warnings.push(text) });
    const [board] = loadSettings(moved.settings).boards;
    expect(board.channels[0].threshold).to.equal(150 * 128);
    const lowest = 150 * Math.min(...moved.channels.slice(0, 2).map(({ keVPerCount }) => keVPerCount));
    expect(warnings.join()).not.to.include('--window');
    expect(warnings.join('\n')).to.match(new RegExp(`from 9.5 to ${Number(lowest.toPrecision(3))} keV.*--keep-kev`));

    const { stdout, stderr } = await cli(['calibrate', 'energy', out, '--line', '59.54', '--keep-kev']);
    expect(stderr).not.to.include('--keep-kev');
    expect(stdout)
      .to.include('threshold: 9.5 keV')
      .and.match(/^# Slot 3, channels 2-3: .*guess/m);
    for (const { threshold, keVPerCount, keVOffset } of loadSettings(saved(stdout)).boards[0].channels.slice(0, 4)) {
      expect(keVOffset + (keVPerCount * threshold) / 128).to.be.closeTo(9.5, 0.001);
    }
  });

  it("warns where the scale is far from the run's own, as when the strongest peak is another line", async () => {
    const { out } = await take({ settings: settingsWith({ keVPerCount: 0.05 }) });
    const warnings = [];
    await calibrateEnergy(out, { lines: [26.34], onWarning: (text) => warnings.push(text) });
    expect(warnings.join('\n')).to.match(/^Slot 3, channels 0-1: .*the run's own.*--window.* from 0.05 to 0.02/m);
  });

  it('refuses lines and windows that cannot be', async () => {
    for (const lines of [
      undefined,
      [],
      [0],
      ['59'],
      [5, 5],
      [{ keV: 5, window: [9, 9] }],
      [{ keV: 5, window: [1e5, 2e5] }],
    ]) {
      expect(await rejection(calibrateEnergy('none.orca', { lines })))
        .to.be.instanceOf(InputError)
        .and.not.match(/none/);
    }
  });

  it('has a command, which writes settings, prints JSON and exits with 1 for a channel that it names', async () => {
    const { out, truth } = await take({});
    const path = join(scratch(), 'calibrated.yaml');
    const args = ['calibrate', 'energy', out, '--line', '26.34', '--window', '400-700', '--tolerance', '0.4'];
    const { status, stdout, stderr } = await cli([...args, '--json', '--out', path]);
    expect(status).to.equal(1);
    expect(readFileSync(path, 'utf8')).to.match(/^# 3 +1 +11 .* 1\.\d+ ± 0\.\d+$/m);
    expect(readFileSync(path, 'utf8')).to.include('threshold: 150 counts');
    expect(stderr).to.include('Slot 3, channel 3 (segment 13): no counts.').and.include('2 of 4 simulated');
    const { keVPerCount } = JSON.parse(stdout).channels[1];
    expect(keVPerCount * 20 * truth[1].gain).to.be.closeTo(1, 0.004);
    expect(loadSettings(path).boards[0].channels[1]).to.include({ segment: 11, keVPerCount });
  });
});
