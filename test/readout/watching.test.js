// What the readout concludes from the crate, at moments that a whole run meets only by chance.
import { expect } from 'chai';
import { Hit } from '#lib/board/event-fifo.js';
import { FifoWatch } from '#lib/readout/sources/flt/fifo-watch.js';
import { HitCheck } from '#lib/readout/sources/flt/hit-check.js';
import { TraceStore } from '#lib/readout/sources/flt/trace-store.js';
import { TraceEventReader } from '#lib/readout/sources/flt/traces.js';
import { HistogramSource } from '#lib/readout/sources/histograms.js';

describe('a FIFO whose pointers are not trusted', () => {
  it('may have overflowed as soon as it is almost full', () => {
    const overflowed = (flags) => {
      const board = { trust: (word) => word, registers: { status: { read: () => 0, decode: () => flags } } };
      const own = { board, overflowed: false };
      new FifoWatch({ plan: { statusPerEntry: true }, notes: { warn() {} } }, own, { depth: 512 }).before(0);
      return own.overflowed;
    };
    expect([{}, { fifoAlmostFull: true }, { fifoFull: true }].map(overflowed)).to.eql([false, true, true]);
  });
});

describe('a drain that read past the end of the FIFO', () => {
  it('keeps what is newer than the last event, also after a drain that left no hit to check', () => {
    const gate = { ticksIntoRun: (seconds, ticks) => seconds * 2e7 + ticks };
    const check = new HitCheck(gate, {}, { lastSecond: 0, lastSubseconds: 500 });
    const hits = new Uint32Array(2 * Hit.words);
    check.screen({ hits, count: 0 }, true);
    [hits[Hit.subseconds], hits[Hit.words + Hit.entry], hits[Hit.words + Hit.subseconds]] = [600, 1, 400];
    check.screen({ hits, count: 2 }, false);
    expect([hits[Hit.channel], hits[Hit.words + Hit.channel]]).to.eql([0, 24]);
  });
});

describe('traces that took 0.5 ms each', () => {
  it('each count as an eighth of the next drain of 4 ms', () => {
    const store = new TraceStore({}, { board: { generation: 2 }, settings: { postTrigger: 100 } });
    store.readSincePaced = 6;
    store.pace(3);
    expect(store.share).to.equal(1 / 8);
  });
});

describe('a board with traces waiting', () => {
  it("has its FIFO's status read afresh, since more may have come while other boards were read", () => {
    const reader = { counts: { board: { registers: { eventFifoStat: { read: () => 9 } } } } };
    const empty = 1 << 28;
    expect([2, empty].map((status) => TraceEventReader.prototype.refresh.call(reader, status))).to.eql([9, empty]);
  });
});

describe('the histogram pages', () => {
  it('are looked at four times a second, for a unit that does not swap at the strobe', () => {
    let now = 0;
    const looks = [];
    const crate = { bus: { clock: { now: () => now } } };
    const source = new HistogramSource({ crate, gate: { second: 1 }, counts: { on: () => [] } });
    source.readers.push({ counts: { present: true }, hasRoom: () => true, readFinished: () => void looks.push(now) });
    for (; now < 1000; now += 50) source.pass();
    expect(looks).to.eql([0, 250, 500, 750]);
  });
});
