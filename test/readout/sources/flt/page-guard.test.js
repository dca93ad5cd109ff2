import { expect } from 'chai';
import { EventFlag } from 'fltv4';
import { Hit } from '#lib/board/event-fifo.js';
import { PageGuard } from '#lib/readout/sources/flt/page-guard.js';

describe('the page guard', () => {
  const { traceLost, pageUncertain, staleStart, pileUp, fifoFault } = EventFlag;

  /** Takes [tick, triggers missing before it, flags] of one channel, all read before the last was in the FIFO. */
  function judge(hits, { generation = 2, traces = true, room = true, doubt = false, dropped = 0 } = {}) {
    const written = [];
    const write = (kind) => (rows, row) => written.push([kind, rows[row + Hit.flags]]);
    const counts = { dropped, board: { generation }, settings: { fifoDepth: 64, postTrigger: 100 } };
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

  it('adds its flags to those that a hit has', () => {
    const faulty = (tick, gap) => [tick, gap, fifoFault];
    const added = flagsOf([faulty(0), faulty(1000), faulty(9000, 1)]).map((flags) => flags ^ fifoFault);
    expect(added).to.eql([0, staleStart | pageUncertain, pageUncertain]);
  });

  it("does not doubt generation 1's energies for a lost trigger, and leaves them their flags", () => {
    const hits = [[0], [5000, 1, fifoFault], [10_000, 0, traceLost]];
    expect(flagsOf(hits, { generation: 1, traces: false })).to.eql([0, fifoFault, traceLost]);
  });

  it('flags no other hit in place of one that was written long ago', () => {
    const [flags, hit] = [new Set(), new Uint32Array(Hit.words)];
    const counts = { board: { generation: 2 }, settings: { fifoDepth: 1, postTrigger: 100 } };
    const context = { buffer: { room: () => true }, gate: { ticksIntoRun: (_, ticks) => ticks } };
    const writer = { waveform: (rows, row) => rows[row + Hit.channel] === 1 && flags.add(rows[row + Hit.flags]) };
    let entry = 0;
    // However many of channel 1 lie between, the last of them is held as channel 0 shows a lost trigger.
    const guard = new PageGuard(context, counts, writer, { take: () => new Uint8Array(1) });
    for (let between = 1; between < 100; between++) {
      for (const channel of [0, ...Array(between).fill(1)]) {
        [hit[Hit.channel], hit[Hit.subseconds]] = [channel, 5000 * ++entry];
        guard.admit(hit, 0, entry, entry + 1, channel === 0 ? 1 : 0);
        guard.write();
      }
    }
    expect([...flags]).to.eql([0]);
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
    expect(judge([[0], [5000]], { room: false, dropped: 5 })).to.eql({ written: [], dropped: 7 });
  });
});
