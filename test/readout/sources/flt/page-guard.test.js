import { expect } from 'chai';
import { EventFlag } from 'fltv4';
import { Hit } from '#lib/board/event-fifo.js';
import { PageGuard } from '#lib/readout/sources/flt/page-guard.js';

describe('the page guard', () => {
  const { traceLost, pageUncertain, staleStart, pileUp, fifoFault } = EventFlag;

  /** Takes [tick, triggers missing before it, flags] of one channel, all read before the last was in the FIFO. */
  function judge(hits, { generation = 2, traces = true, room = true, doubt = false } = {}) {
    const written = [];
    const write = (kind) => (rows, row) => written.push([kind, rows[row + Hit.flags]]);
    const counts = { dropped: 0, board: { generation }, settings: { fifoDepth: 64, postTrigger: 100 } };
    const context = { buffer: { room: () => room }, gate: { ticksIntoRun: (_, ticks) => ticks } };
    const store = traces ? { take: () => new Uint8Array(1), reportLoss() {} } : undefined;
    const guard = new PageGuard(context, counts, { waveform: write('trace'), energy: write('energy') }, store);
    hits.forEach(([tick, gap = 0, flags = 0], entry) => {
      const row = new Uint32Array(Hit.words);
      [row[Hit.subseconds], row[Hit.flags]] = [tick, flags];
      guard.admit(row, 0, entry, hits.length, gap);
    });
    if (doubt) guard.doubtAll();
    else guard.judgeUpTo(hits.length);
    if (!guard.write()) guard.discard();
    expect(guard.empty).to.equal(true);
    return { written, dropped: counts.dropped };
  }
  const flagsOf = (...args) => judge(...args).written.map(([, flags]) => flags);

  it('flags pile-up to the end of the post-trigger time, and a stale start to the length of a trace', () => {
    expect([100, 101, 2047, 2048].map((tick) => flagsOf([[0], [tick]]))).to.eql([
      [pileUp, staleStart],
      [0, staleStart],
      [0, staleStart],
      [0, 0],
    ]);
  });

  it('doubts the traces on both sides of a lost trigger', () => {
    expect(flagsOf([[0], [5000], [10_000, 1], [15_000]])).to.eql([0, pageUncertain, pageUncertain, 0]);
  });

  it('gives a trace up at the 63rd later trigger, and with it the flags that were about the trace', () => {
    const first = (later) =>
      judge([
        [0, 0, fifoFault | EventFlag.spansStrobe],
        [50, later - 1],
      ]).written[0];
    expect(first(62)).to.eql(['trace', fifoFault | EventFlag.spansStrobe | pileUp]);
    expect(first(63)).to.eql(['energy', fifoFault | traceLost]);
  });

  it("counts generation 1's energy as lost at the 64th", () => {
    const old = { generation: 1, traces: false };
    expect([63, 64].map((later) => judge([[0], [5000, later - 1]], old).dropped)).to.eql([0, 1]);
  });

  it('doubts only what came from a page, when the later triggers cannot be counted', () => {
    expect(flagsOf([[0]], { doubt: true })).to.eql([pageUncertain]);
    expect(flagsOf([[0]], { doubt: true, traces: false, generation: 1 })).to.eql([pageUncertain]);
    expect(flagsOf([[0, 0, traceLost]], { doubt: true })).to.eql([traceLost]);
  });

  it('counts what finds no room at the end as lost', () => {
    expect(judge([[0], [5000]], { room: false })).to.eql({ written: [], dropped: 2 });
  });
});
