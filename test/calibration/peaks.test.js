import { expect } from 'chai';
import { identify } from '#lib/calibration/energy/lines.js';
import { scaleOf } from '#lib/calibration/energy/scale.js';
import { merge } from '#lib/calibration/energy/spectrum.js';
import { falling, flat, line, spectrumOf } from './spectra.js';

const FWHM = 2.35482;
const AM = [{ keV: 59.54 }];
const BOTH = [{ keV: 59.54 }, { keV: 26.34 }];
const RUNS = Math.max(Number(process.env.FLTV4_PROPERTY_RUNS ?? 0), 40);

function fit(parts, { lines = AM, seed = 1, beyond = 0, ...binning } = {}) {
  const peaks = identify({ ...spectrumOf(seed, parts, { end: 2000, width: 1, ...binning }), beyond }, lines);
  return typeof peaks === 'string' ? peaks : scaleOf(peaks, lines, 0.002);
}

/** Pulls have a mean of 0 and a spread of 1, here to within 3.5 of their standard errors. */
function expectHonest(pulls, name) {
  const mean = pulls.reduce((a, b) => a + b) / pulls.length;
  const spread = Math.sqrt(pulls.reduce((total, pull) => total + (pull - mean) ** 2, 0) / pulls.length);
  expect(mean, `mean pull of ${name}`).to.be.closeTo(0, 0.1 + 3.5 / Math.sqrt(pulls.length));
  expect(spread, `spread of the pulls of ${name}`).to.be.closeTo(1, 0.05 + 3.5 / Math.sqrt(2 * pulls.length));
}

describe('the fit of a line', () => {
  const cases = {
    'alone, with few counts': [(at) => [line(300, at, 12)]],
    'over a falling continuum': [(at) => [line(2000, at, 12), falling(20_000, 100, 500)]],
    'over a step': [(at) => [line(2000, at, 12), flat(10_000, 100, at, 12)]],
    'in bins of two standard deviations': [(at) => [line(3000, at, 12), flat(3000, 100, 2000)], { width: 24 }],
    'just above the threshold': [(at) => [line(2000, at, 12), flat(2000, 100, 2000)], { origin: 1140 }],
  };
  for (const [name, [partsAt, binning]] of Object.entries(cases)) {
    it(`is right to 0.2%, with honest errors, ${name}`, () => {
      const [gains, widths] = [[], []];
      for (let seed = 1; seed <= RUNS; seed++) {
        const at = 1180 + ((seed * 7.3) % 24);
        const found = fit(partsAt(at), { seed, ...binning });
        expect((found.keVPerCount * at) / 59.54, `seed ${seed}`).to.be.closeTo(1, RUNS > 40 ? 0.003 : 0.002);
        gains.push((found.keVPerCount - 59.54 / at) / found.keVPerCountError);
        widths.push((found.fwhmKeV - (FWHM * 12 * 59.54) / at) / found.fwhmKeVError);
      }
      expectHonest(gains, 'the gain');
      expectHonest(widths, 'the width');
    });
  }

  it('gives the offset from two lines, with an honest error', () => {
    const parts = [line(2000, (59.54 + 2) * 20, 12), line(500, (26.34 + 2) * 20, 10), flat(1000, 100, 1000)];
    const found = Array.from({ length: RUNS }, (_, seed) => fit(parts, { seed, lines: BOTH }));
    expectHonest(
      found.map(({ keVOffset, keVOffsetError }) => (keVOffset + 2) / keVOffsetError),
      'the offset',
    );
    expectHonest(
      found.map(({ keVPerCount, keVPerCountError }) => (keVPerCount - 0.05) / keVPerCountError),
      'the gain',
    );
  });

  it("finds two of americium's lines among stronger ones, and fits neighbours together", () => {
    const all = { 13.9: 3000, 17.8: 4000, 20.8: 1200, 26.34: 600, 59.54: 9000 };
    const parts = Object.entries(all).map(([keV, counts]) => line(counts, keV * 20, 12));
    expect(fit(parts, { lines: BOTH }).keVOffset).to.be.closeTo(0, 0.15);
    const { lines } = fit(parts, { lines: [...AM, { keV: 20.8, window: [400, 440] }] });
    expect(lines[1].position).to.be.closeTo(416, 1.2);
    expect(fit(parts, { lines: [...BOTH, { keV: 22, window: [400, 440] }] })).to.match(/no straight line/);
  });

  it('takes the peak in the window, however tall the others are', () => {
    const parts = [line(1000, 1190, 12), line(20_000, 600, 10), falling(30_000, 100, 100)];
    expect(fit(parts).lines[0].position).to.be.closeTo(600, 1);
    expect(fit(parts, { lines: [{ keV: 59.54, window: [1180, 1200] }] }).lines[0].position).to.be.closeTo(1190, 1.5);
    expect(fit(parts, { lines: [{ keV: 59.54, window: [1300, 1900] }] })).to.equal(
      'no clear peak from 1300 to 1900 counts.',
    );
  });

  it('locates a line without width to its bin, and gives a limit for the width', () => {
    const { keVPerCount, fwhmKeV, fwhmKeVError } = fit([line(300, 1190.3, 0)], { width: 2 });
    expect(59.54 / keVPerCount).to.be.closeTo(1190.3, 1);
    expect(fwhmKeV).to.be.below(0.1).and.closeTo(fwhmKeVError, 0.001);
  });

  const refused = [
    ['nothing', [], /^no counts/],
    ['a handful of counts', [line(12, 1190, 12)], /^too few counts/],
    ['a peak that is too weak for 0.2%', [line(60, 1190, 20)], /^too few counts: the peak at/],
    ['a continuum', [flat(10_000, 100, 1000)], /^no clear peak/],
    ['noise above the threshold', [falling(20_000, 100, 10)], /^no clear peak/],
    ['an edge above the threshold', [falling(5000, 600, 30)], /^no clear peak/],
    ['a flat top', [flat(5000, 1100, 1300)], /^no clear peak/],
    ['a peak that the threshold cuts', [line(5000, 1190, 12)], /cut by the threshold|no clear peak/, { origin: 1172 }],
    ['two like peaks', [line(2000, 1173, 8), line(1900, 1332, 8)], /could each be the line/],
    ['a peak within one bin', [line(2000, 1190, 6)], /^the bins are too wide/, { width: 64 }],
    ['a peak that the overflow bin outdoes', [line(500, 527, 12)], /beyond the end/, { beyond: 3000 }],
    ['one peak for two lines', [line(2000, 1190, 12)], /lie as the lines do/, { lines: BOTH }],
  ];
  for (const [name, parts, problem, options] of refused) {
    it(`does not take ${name} for the line`, () => expect(fit(parts, options)).to.match(problem));
  }

  it('adds spectra of unlike bins where all have some', () => {
    const wide = { origin: 10, width: 4, bins: Float64Array.of(100, 200, 300) };
    const narrow = { origin: 13, width: 2, bins: Float64Array.of(2, 4, 6, 8, 10, 12) };
    expect(merge([narrow, wide])).to.eql({
      origin: 14,
      width: 4,
      bins: Float64Array.of(200 + 1 + 4 + 3, 300 + 3 + 8 + 5),
    });
  });
});
