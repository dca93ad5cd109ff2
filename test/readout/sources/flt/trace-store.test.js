import { expect } from 'chai';
import { EventFlag } from 'fltv4';
import { Hit } from '#lib/board/event-fifo.js';
import { TraceStore } from '#lib/readout/sources/flt/trace-store.js';
import { range, scriptedRun } from '../../../support/scripted-boards.js';

describe('the wait for 2000 post-trigger samples, which take 0.1 ms,', () => {
  /** Takes looks at the FIFO as [ms, the entry to read, the first entry not seen], and gives each wait in 0.05 ms. */
  function waits(...looks) {
    let now;
    const board = { generation: 2, bus: { clock: { now: () => now, pause: (ms) => (now += ms) } } };
    const store = new TraceStore({}, { board, settings: { postTrigger: 2000 } });
    return looks.map(([ms, entry, upTo]) => {
      store.awaitComplete(entry, upTo, (now = ms));
      return Math.floor((now - ms) / 0.05);
    });
  }

  it("is whole for a run's first entry, and for each that no earlier look has shown", () => {
    expect(waits([0, 0, 2], [1, 1, 2], [1.05, 2, 3], [2, 3, 4])).to.eql([2, 0, 2, 2]);
  });

  it('is what is left of it since the look that first showed the entry', () => {
    expect(waits([0, 0, 2], [1, 1, 4], [1.05, 2, 5])).to.eql([2, 0, 1]);
  });

  it('is none while the backlog is older than that', () => {
    expect(waits([0, 0, 2], [1, 1, 4], [2, 2, 6], [2, 3, 6], [3, 4, 6])).to.eql([2, 0, 0, 0, 0]);
  });
});

describe('the traces that wait to be judged', () => {
  it("may be as many as a board's pages, and not many more", () => {
    const { board, own, gate } = scriptedRun({ mode: 'trace' });
    const store = new TraceStore({ gate }, own);
    board.trigger();
    const kept = range(2000).filter((entry) => {
      const hit = new Uint32Array(Hit.words);
      store.fetch(hit, 0, entry, 0);
      return !(hit[Hit.flags] & EventFlag.traceLost);
    });
    expect(kept.length).to.be.within(24 * 64, 24 * 80);
  });
});
