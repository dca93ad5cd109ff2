// The words of an event and of a trace, at the edges that a run on the software crate does not meet.
import { expect } from 'chai';
import { EventFifo, fillOf, Hit, isPossible } from '#lib/board/event-fifo.js';
import { readLosses } from '#lib/board/loss-counters.js';
import { TraceReader } from '#lib/board/traces.js';
import { oneBoard, withSim } from '../support/runs.js';
import { alterReads } from '../support/tamper.js';

function rowOf(values) {
  const row = new Uint32Array(Hit.words);
  for (const [name, value] of Object.entries(values)) row[Hit[name]] = value;
  return row;
}

describe("an event's words", () => {
  it('are possible only within their seconds, and never as a word of all ones', () => {
    const possible = (values) => isPossible(rowOf({ seconds: 10, channelMap: 1, ...values }), 0, 10, 12);
    const good = [{}, { seconds: 12 }, { subseconds: 19_999_999 }, { energy: 0xffffe }, { eventId: 0xfff }];
    good.push({ channelMap: 0xffffff, eventId: 0xfef });
    const bad = [{ seconds: 9 }, { seconds: 13 }, { subseconds: 20_000_000 }, { energy: 0xfffff }];
    bad.push({ channelMap: 0xffffff, eventId: 0xff0 });
    expect([good.filter((values) => !possible(values)), bad.filter(possible)]).to.eql([[], []]);
  });

  it('are decoded by the layout of their generation', async () => {
    const common = { entry: 0, channelMap: 0x800002, subseconds: 0x1234567, precision: 2 };
    const second = (0x1234567 << 2) | 2;
    const cases = [
      [1, [0x800002ab, (0x15 << 27) | second, 0x2a, 0xfedcb, 0x15, 0x12345], { seconds: 0xab * 32 + 0x15 }],
      [2, [0x800002ab, (0xc << 28) | second, 0x2a0fedcb, 0x15012345, 2 ** 31], { seconds: 2 ** 31, eventId: 0xabc }],
    ];
    for (const [generation, words, own] of cases) {
      await withSim(oneBoard(generation), (crate) => {
        const fifo = new EventFifo(crate.board(3), 512);
        fifo.hits.fill(7);
        fifo.raw.set(words);
        fifo.decode(0, words.length);
        expect([fifo.entries, fifo.count]).to.eql([1, 2]);
        expect([...fifo.hits.subarray(0, 2 * Hit.words)]).to.eql([
          ...rowOf({ ...common, ...own, channel: 1, page: 0x2a, energy: 0xfedcb }),
          ...rowOf({ ...common, ...own, channel: 23, page: 0x15, energy: 0x12345 }),
        ]);
      });
    }
  });

  it('wait in a FIFO whose fill is its pointers apart, and full where they meet without the empty flag', () => {
    const status = (write, read, empty = 0) => write | (read << 16) | (empty << 28);
    expect([status(5, 2), status(2, 510), status(7, 7), status(7, 7, 1)].map((word) => fillOf(word, 512))).to.eql([
      3, 4, 512, 0,
    ]);
    expect([status(2, 62), status(7, 7)].map((word) => fillOf(word, 64))).to.eql([4, 64]);
  });
});

describe('the loss counters', () => {
  it('each have a high word of their own', () =>
    withSim(oneBoard(3), (crate) => {
      for (const n of [0, 1, 2, 3]) alterReads(crate.bus, 0x180060 + 4 * n, () => n + 1);
      expect(readLosses(crate.board(3))).to.eql({ inFifo: 2 * 2 ** 32 + 1, betweenFpgas: 4 * 2 ** 32 + 3 });
    }));
});

describe('a trace of 2048 samples, 100 of them after the trigger', () => {
  const reader = () => new TraceReader({ generation: 2 }, 100);

  it('spans a strobe unless its first and last sample lie in the same second', () => {
    const stamps = [1946, 1947, 19_999_899, 19_999_900];
    expect(stamps.map((stamp) => reader().spansStrobe(stamp))).to.eql([true, false, false, true]);
  });

  it('shows its trigger only within 16 samples of sample 1947', () => {
    const shows = (at) => {
      const trace = reader();
      trace.samples.fill(0x7fff)[at] = 0x8000;
      return trace.showsTrigger();
    };
    expect([1930, 1931, 1947, 1963, 1964].map(shows)).to.eql([false, true, true, true, false]);
  });

  it('is complete no sooner than 5 us after its event shows', () => {
    expect(reader().completeAfterMs).to.be.within(0.0051, 0.02);
  });
});
