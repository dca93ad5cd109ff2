import { expect } from 'chai';
import fc from 'fast-check';
import { arm } from '#lib/board/capture.js';
import { decodeLinkWord, encodeLinkWord } from '#lib/board/pixels.js';
import { duringRun, itOnBothReadings, onSim } from '../support/software.js';

describe('the pixel link word', () => {
  it('has the start bit, the pixels from bit 1, and odd parity', () => {
    expect([[], [0], [21], [0, 8]].map(encodeLinkWord)).to.eql([0x800000, 0x800003, 0xc00001, 0x800202]);
    expect(() => encodeLinkWord([22])).to.throw('from 0 to 21');
  });

  it('decodes to its pixels, and is invalid with any one bit turned', () => {
    const property = fc.property(fc.subarray([...Array(22).keys()]), fc.nat(23), (pixels, bit) => {
      expect(decodeLinkWord(encodeLinkWord(pixels))).to.eql({ pixels, valid: true });
      expect(decodeLinkWord(encodeLinkWord(pixels) ^ (1 << bit)).valid).to.equal(false);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe('the pixel states', () => {
  itOnBothReadings('decide what the link carries', async ({ crate, board, sim }) => {
    await arm(board, [0, 1, 2, 3, 4], 1000);
    await crate.slt.release();
    board.pixels.set('normal');
    board.pixels.set({ 1: 'off', 2: 'on', 3: 'pattern', 10: 'pattern', 11: 'pattern' });
    await crate.pulser.select({ 3: [10] });
    crate.pulser.fire();
    sim.advance(0.001);
    expect(decodeLinkWord(sim.pixelLink(3).idle)).to.eql({ pixels: [2, 10], valid: true });
    for (const channel of [0, 1, 3]) sim.injectPulse(3, channel, { height: 900 });
    sim.advance(0.001);
    const { triggered } = sim.pixelLink(3);
    expect(triggered.map(decodeLinkWord)).to.eql([{ pixels: [0, 2, 10], valid: true }]);
    expect(board.pixels.linkWord({ triggered: [0, 1, 3], pattern: [10] })).to.equal(triggered[0]);
  });

  it('keep every channel off the link, or put every one on it, whatever triggers', () =>
    onSim({}, ({ board: { pixels } }) => {
      const all = [...Array(22).keys()];
      const word = (state, channels) => (
        pixels.set(state),
        pixels.linkWord({ triggered: channels, pattern: channels })
      );
      expect([word('off', all), word('on', [])]).to.eql([0x800000, 0xfffffe]);
    }));

  it('are the two bits of the manual, and read back', () =>
    onSim({}, ({ crate, board }) => {
      board.pixels.set({ 0: 'pattern', 1: 'off', 23: 'on' });
      expect([0x30, 0x34].map((offset) => crate.bus.read((3 << 19) | offset))).to.eql([0x800001, 0x800002]);
      expect(board.pixels.read()).to.eql(['pattern', 'off', ...new Array(21).fill('normal'), 'on']);
    }));

  it('refuse a bad state before any write, and any change in a run', () =>
    onSim({}, async ({ crate, board }) => {
      expect(() => board.pixels.set({ 0: 'on', 1: 'high' })).to.throw('normal, pattern, off, on');
      expect(crate.bus.writes).to.equal(0);
      await duringRun(crate, () => expect(() => board.pixels.set('off')).to.throw('during a run'));
    }));
});
