import { expect } from 'chai';
import fc from 'fast-check';
import { DacSearch } from '#lib/calibration/dac-search.js';
import { RateSearch } from '#lib/calibration/rate-search.js';

describe('the search for a threshold', () => {
  const gaussian = (threshold, sigma) => 3e5 * Math.exp(-((threshold / sigma) ** 2) / 2);
  const laws = {
    'Gaussian noise': gaussian,
    'noise with long tails': (threshold, sigma) => 3e5 * Math.exp((-2 * threshold) / sigma),
    'a rate that collapses at low thresholds': (threshold, sigma) =>
      threshold < sigma ? 0 : gaussian(threshold, sigma),
    'noise above a floor of signals': (threshold, sigma, target) => gaussian(threshold, sigma) + target / 4,
  };
  for (const [name, law] of Object.entries(laws)) {
    it(`comes within 30% of the rate in 15 tries, for ${name}`, () => {
      const check = (sigma, target) => {
        const search = new RateSearch(target, 2048, 4095 * 128);
        for (let tries = 0; tries < 15 && !search.done; tries++) {
          const threshold = search.next();
          const count = Math.round(law(threshold, sigma, target));
          search.add({ threshold, rate: count > 0xffff ? Infinity : count });
        }
        expect(law(search.result().threshold, sigma, target) / target).to.be.within(0.7, 1.3);
      };
      fc.assert(fc.property(fc.integer({ min: 20, max: 2000 }), fc.constantFrom(10, 100, 5000, 50_000), check), {
        seed: 1,
      });
    });
  }

  it('says which side a channel never leaves', () => {
    for (const [rate, side] of [
      [0, 'quiet'],
      [Infinity, 'loud'],
    ]) {
      const search = new RateSearch(100, 2048, 4095 * 128);
      for (let tries = 0; tries < 15 && !search.done; tries++) search.add({ threshold: search.next(), rate });
      expect([search.done, search.result()]).to.deep.equal([true, side]);
    }
  });
});

describe('the search for a DAC code', () => {
  const laws = [
    (code) => 100 + code / 4,
    (code) => 250 * 4 ** (code / 4096),
    (code) => 2e6 / (code + 1000),
    (code) => Math.min(Math.max(code - 1500, 0), 1000),
  ];

  function search(law, start, target) {
    const dac = new DacSearch(target, 1);
    for (let tries = 0, code = start; tries < 13 && code !== undefined; tries++, code = dac.next()) {
      expect(code).to.be.within(0, 4095);
      dac.add(code, law(code));
    }
    return dac.best();
  }

  it('finds the target on any monotonic law, rising or falling, clipped or not', () => {
    const check = (rising, flip, start, target) => {
      const law = (code) => rising(flip ? 4095 - code : code);
      expect(law(search(law, start, target))).to.be.closeTo(target, 1);
    };
    const target = fc.integer({ min: 420, max: 950 });
    fc.assert(fc.property(fc.constantFrom(...laws), fc.boolean(), fc.nat(4095), target, check), {
      seed: 1,
      numRuns: 2000,
    });
  });

  it('ends at the nearer end where the target is out of reach', () => {
    expect([search(laws[0], 2048, 5000), search(laws[2], 2048, 5000)]).to.deep.equal([4095, 0]);
  });
});
