// Which way a board's data takes, and whose its losses are.
import { expect } from 'chai';
import { pathOf } from '#lib/readout/context/counts.js';
import { checkAgainstHitRates, readLossCounters } from '#lib/readout/loop/watches.js';

describe("a board's path", () => {
  it("leads through the SLT only for energies, and with a server only where the SLT's events have six words", () => {
    const paths = (readout, sltRevision) =>
      ['energy', 'trace', 'histogram'].map((mode) => pathOf({ readout, sltRevision, mode }, {})).join();
    const own = [paths('flt', 0x03010004), paths('server', 0x03010003), paths('server', 0x1214c063)];
    expect(new Set(own)).to.eql(new Set(['flt,flt,histogram']));
    expect(new Set([paths('slt', 0x03010004), paths('server', 0x03010004)])).to.eql(new Set(['slt,flt,histogram']));
  });
});

describe("the SLT's losses", () => {
  /** Two boards, whose hit rates show 3 and 4 triggers more than their events and own losses. */
  function shares(lostInSlt, strays = 0) {
    const boards = [3, 4].map((slot) => ({ board: { slot }, path: 'slt', triggers: 11 + slot, events: 10, lost: 1 }));
    checkAgainstHitRates({ counts: { boards, on: () => boards, lostInSlt, strays }, notes: { warn() {} } });
    return boards.map((own) => (own.uncounted ? 'more' : (own.lostInSlt ?? 'unknown')));
  }

  it("are a lower bound unless the board counts its own, and the SLT or the hit rates count the SLT's", () => {
    const blind = ([counted, sltCounts, allTriggersCounted]) => {
      const own = { path: 'slt', counted, allTriggersCounted, uncounted: false };
      readLossCounters({ crate: { slt: { has: () => sltCounts } }, counts: { boards: [own], on: () => [] } });
      return own.uncounted;
    };
    const cases = [[undefined, true, true], [{}, false, false], [{}, true, false], [{}, false, true]]; // prettier-ignore
    expect(cases.map(blind)).to.eql([true, true, false, false]);
  });

  it('are shared out among the boards only where the hit rates add up to them', () => {
    expect([shares(7), shares(6), shares(8), shares(6, 1)]).to.eql([
      [3, 4],
      ['more', 'more'],
      ['unknown', 'unknown'],
      ['unknown', 'unknown'],
    ]);
  });
});
