import { expect } from 'chai';
import { Pacer } from '#lib/readout/loop/pacer.js';

describe('the pacer', () => {
  it('hands up to 4 events a millisecond over within one, and none or a flood after 50', () => {
    for (const [ms, events, unhurried, due] of [
      [0.8, 1, false, false],
      [0.9, 1, false, true],
      [2, 8, false, true],
      [2, 9, false, false],
      [49.5, 0, false, false],
      [50, 0, false, true],
      [50, 9000, false, true],
      [49.5, 1, true, false],
      [50, 1, true, true],
    ]) {
      const pacer = new Pacer(0);
      expect(pacer.handsOver(0, 100, false)).to.equal(true);
      expect(pacer.handsOver(ms, 100 + events, unhurried), `${[ms, events, unhurried]}`).to.equal(due);
    }
  });

  it('counts from its latest hand-over', () => {
    const pacer = new Pacer(0);
    const looks = [[100, 0], [100.5, 1], [101, 1], [102, 1]]; // prettier-ignore
    expect(looks.map(([now, events]) => pacer.handsOver(now, events, false))).to.eql([true, false, true, false]);
  });

  it('comes back when enough has gathered, backing off by a factor of two up to a millisecond', () => {
    // The milliseconds since the pass before and those of this pass, its pressure, and the nap.
    for (const [cycle, took, pressure, nap] of [
      [10, 0, 0.1, 1],
      [1, 0.25, 2, 0.25],
      [1, 0.5, Infinity, 0],
      [0.25, 0, 0.1, 0.5],
      [0.25, 0, 0, 0.5],
      [0, 0, 0, 0.125],
    ]) {
      const [fresh, used] = [new Pacer(100), new Pacer(0)];
      used.napAfter(100, 100, 1);
      for (const pacer of [fresh, used])
        expect(pacer.napAfter(100 + cycle, 100 + cycle + took, pressure)).to.equal(nap);
    }
  });

  it('naps longer after a silent second, which the wait for the first strobe is not', () => {
    const naps = (pacer, ...passes) => passes.map(([now, pressure]) => pacer.napAfter(now, now, pressure));
    expect(naps(new Pacer(0), [2000, 0], [2001, 0], [2005, 0.1], [3005, 0], [3006, 0])).to.eql([1, 4, 1, 1, 4]);
    expect(naps(new Pacer(0, false), [2001, 0])).to.eql([10]);
  });
});
