import { expect } from 'chai';
import { Backlog } from '#lib/readout/sources/flt/backlog.js';

describe('the time for a trace', () => {
  /** A channel has had every `spacing`th entry for a while, and `behind` entries wait. */
  function hasTime(spacing, behind, gate = { closed: false }) {
    const backlog = new Backlog(gate, 512);
    for (let hit = 0; hit < 100; hit++) backlog.strain(5, hit * spacing, 0);
    return backlog.strain(5, 100 * spacing, behind) <= 1;
  }

  it("is there with a third of its channel's 64 pages waiting, and not with all, however many others trigger", () => {
    expect([1, 4].map((spacing) => hasTime(spacing, 21 * spacing))).to.eql([true, true]);
    expect([1, 4].map((spacing) => hasTime(spacing, 63 * spacing))).to.eql([false, false]);
  });

  it('is not there when the FIFO is about to fill up, unless the gate has closed', () => {
    expect([hasTime(24, 256), hasTime(24, 500), hasTime(24, 500, { closed: true })]).to.eql([true, false, true]);
  });

  describe('without the pointers', () => {
    /** For the first and the last of 63 entries that these channels share, and for one after the FIFO was empty. */
    function hasTimes(depth, channels) {
      const backlog = new Backlog({ closed: false }, depth);
      const hasTime = (entry) => backlog.strain(entry % channels, entry, undefined) <= 1;
      const all = Array.from({ length: 63 }, (_, entry) => hasTime(entry));
      backlog.emptied(63);
      return [all[0], all[62], hasTime(63)];
    }

    it("ends before a channel's pages or the FIFO could have come round since it was last empty", () => {
      expect(hasTimes(512, 1)).to.eql([true, false, true]);
      expect(hasTimes(64, 24)).to.eql([true, false, true]);
      expect(hasTimes(512, 24)).to.eql([true, true, true]);
    });
  });
});
