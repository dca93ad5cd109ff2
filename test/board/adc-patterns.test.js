import { expect } from 'chai';
import { comparePattern, distance, recognise } from '#lib/board/adc-patterns.js';
import { patternsSent } from '#lib/board/adc-watch.js';
import { PAGE_SELECT, pnWords, scriptedBoard } from '../support/scripted-board.js';

const repeated = (words, length = 32) => Uint16Array.from({ length }, (_, i) => words[i % words.length]);
const spoiled = (samples, ...places) => samples.map((sample, i) => (places.includes(i) ? sample ^ 0x010 : sample));

/** From the datasheet. */
const FIXED = {
  midscale: [0x800],
  fullScale: [0xfff],
  zero: [0x000],
  checkerboard: [0xaaa, 0x555],
  wordToggle: [0xfff, 0x000],
  bitToggle: [0xaaa],
  sync: [0x03f],
  oneBitHigh: [0x800],
  mixedFrequency: [0xa33],
};
const SEQUENCES = { pn9: [9, 5], pn23: [23, 18] };

describe('a fixed ADC pattern', () => {
  it("is the datasheet's words, in either phase", () => {
    for (const [name, words] of Object.entries(FIXED))
      for (const phase of [words, words.toReversed()]) {
        expect(comparePattern(name, repeated(phase)), name).to.equal(undefined);
        expect(recognise(repeated(phase))).to.equal(name === 'oneBitHigh' ? 'midscale' : name);
      }
  });

  it('is wrong in just the samples and bits that differ', () => {
    expect(comparePattern('checkerboard', spoiled(repeated([0x555, 0xaaa]), 0, 30))).to.eql({
      wrong: 2,
      bits: [{ bit: 4, reads: 'low' }],
    });
    expect(distance(Uint16Array.of(0xfff, 0, 1), Uint16Array.of(0x0ff, 0, 2))).to.equal(6);
  });

  it('of user words may be their upper or their lower 12 bits', () => {
    const compare = (...sent) => comparePattern('user', repeated(sent), [0x1234, 0xfedc]);
    expect([compare(0x123, 0xfed), compare(0xedc, 0x234)]).to.eql([undefined, undefined]);
  });

  it('is told from a baseline, which is flat or nearly so', () => {
    const baselines = [[885], [885, 887], [885, 885, 886], [0x800, 0x800, 0x801]];
    for (const words of baselines) expect(recognise(repeated(words)), `${words}`).to.equal(undefined);
    expect(recognise(repeated([0x123, 0xfed]))).to.equal('user');
    expect(recognise(repeated([0xaaa, 0x123]))).to.equal('user');
  });
});

for (const [name, taps] of Object.entries(SEQUENCES)) {
  describe(`the sequence ${name}`, () => {
    it('is followed back to its first bit from a seed behind a bad one', () => {
      for (let skip = 0; skip < 6; skip++) {
        const samples = pnWords(...taps, 77, 100)
          .subarray(skip)
          .map((word) => (skip % 2 ? word ^ 0xfff : word));
        const reads = samples[0] & 0x010 ? 'low' : 'high';
        expect(comparePattern(name, spoiled(samples, 0))).to.eql({ wrong: 1, bits: [{ bit: 4, reads }] });
        samples[0] ^= 0x800;
        expect(comparePattern(name, samples).bits.map(({ bit }) => bit)).to.eql([11]);
      }
    });

    it('is found under a bit that is stuck', () => {
      const samples = pnWords(...taps, 77).map((word) => word | 1);
      expect(comparePattern(name, samples).bits).to.eql([{ bit: 0, reads: 'high' }]);
    });

    it('is not found in the last few samples of something else', () => {
      expect(comparePattern(name, pnWords(17, 14, 77, 100))).to.eql({ wrong: 100, bits: [] });
    });

    it('is recognised in either polarity, if one half of the samples is whole', () => {
      for (const invert of [0, 0xfff]) {
        const samples = pnWords(...taps, 77, 32).map((word) => word ^ invert);
        const found = [[], [0, 15], [16, 31], [15, 16], [0, 31]].map((bad) => recognise(spoiled(samples, ...bad)));
        expect(found).to.eql([name, name, name, undefined, undefined]);
      }
    });
  });
}

describe('a look at the pages being written', () => {
  const INHIBIT = 0x4000;

  function showing(samples) {
    const rig = scriptedBoard();
    rig.bus.ram = (channel, page, i) =>
      page === 0 ? samples[channel][2 * i] | (samples[channel][2 * i + 1] << 16) : 0;
    return rig;
  }

  it("names each channel's pattern, unless its samples are from before the inhibit, and leaves PageSelect", () => {
    const fresh = (samples) => samples.map((sample) => sample | INHIBIT);
    const { board, bus } = showing({
      2: fresh(repeated([0xaaa, 0x555])),
      5: fresh(repeated([885])),
      7: fresh(pnWords(9, 5, 1, 32)),
      9: fresh(repeated([0x03f])).fill(0x03f, 31),
      23: fresh(repeated([0xa33])),
    });
    bus.memory.set(PAGE_SELECT, 0x105);
    const found = patternsSent(board, [2, 5, 7, 9, 23]);
    expect(Object.fromEntries(found)).to.eql({ 2: 'checkerboard', 7: 'pn9', 23: 'mixedFrequency' });
    expect(bus.read(PAGE_SELECT)).to.equal(0x105);
  });

  it('does not take the ones of a missing board for a pattern', () => {
    const { board, pull } = showing([repeated([0xffff])]);
    pull();
    expect(() => patternsSent(board, [0])).to.throw('no longer answers');
  });
});
