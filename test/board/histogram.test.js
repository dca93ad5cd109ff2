import { expect } from 'chai';
import { at, scriptedBoard } from '../support/scripted-board.js';

const [STATUS, REC_TIME, CYCLES, RANGE] = [at(0), at(0x50), at(0x54), at(0x2044)];

/** The bins that have counts. */
function filled(counts) {
  const bins = {};
  counts.forEach((count, bin) => count && (bins[bin] = count));
  return bins;
}

/** `show` puts counts by bin into RAM pages 0 and 1 and into 2 and 3, and sets HistLastFirst and the page being filled. */
function unit() {
  const { board, bus } = scriptedBoard();
  const show = (places, [first, last], filling) => {
    bus.ram = (_, page, i) => places[page >> 1][(page & 1) * 1024 + i] ?? 0;
    bus.memory.set(RANGE, (last << 16) | first).set(STATUS, filling << 28);
    bus.ramReads = 0;
  };
  const plain = ({ counts, doubtful }) => [filled(counts), doubtful];
  const { histograms } = board;
  const [finished, unfinished] = ['finished', 'unfinished'].map((name) => () => plain(histograms[name](0)));
  return { histograms, bus, show, finished, unfinished };
}

const EMPTY = [1, 0];

describe("the histogram unit's state", () => {
  it('counts cycles modulo 64', () => {
    const { histograms, bus } = unit();
    bus.memory.set(CYCLES, 130).set(STATUS, 1 << 28);
    bus.memory.set(REC_TIME, 4);
    expect(histograms.state()).to.eql({ page: 1, cycles: 2, seconds: 4 });
  });

  it('is from before a swap or from after it, whichever read the swap comes at', () => {
    const [before, after] = [
      { page: 0, cycles: 6, seconds: 9 },
      { page: 1, cycles: 7, seconds: 0 },
    ];
    for (let swapAt = 0; swapAt < 10; swapAt++) {
      const { histograms, bus } = unit();
      const now = () => (bus.log.length > swapAt ? after : before);
      bus.memory.set(CYCLES, () => now().cycles).set(STATUS, () => now().page << 28);
      bus.memory.set(REC_TIME, () => now().seconds);
      expect([before, after], `read ${swapAt}`).to.deep.include(histograms.state());
    }
  });
});

describe('a stretch of histogram bins', () => {
  it('is read exactly, on either side of the border between two RAM pages', () => {
    const { histograms, bus } = unit();
    bus.ram = (_, page, i) => page * 1024 + i;
    for (const [first, last] of [
      [0, 0],
      [5, 7],
      [1022, 1023],
      [1023, 1024],
      [1024, 1025],
      [2047, 2047],
    ]) {
      bus.log.length = 0;
      const bins = Array.from({ length: last - first + 1 }, (_, i) => first + i);
      expect(filled(histograms.read(0, 1, { first, last }))).to.eql(Object.fromEntries(bins.map((n) => [n, 2048 + n])));
      expect(bus.written.map(([, page]) => page)).to.eql([...new Set(bins.map((n) => 0x102 + (n >> 10)))]);
    }
  });

  it('must lie in one of two pages of 2048 bins, which is checked before any access', () => {
    const { histograms, bus } = unit();
    expect(() => histograms.read(0, 0, { first: 2048 })).to.throw(/first bin .* 0 to 2047/);
    expect(() => histograms.finished(0, 2)).to.throw(/page .* 0 to 1/);
    expect(() => histograms.unfinished(0, 2)).to.throw(/page .* 0 to 1/);
    expect(bus.log).to.eql([]);
  });
});

describe('a finished histogram', () => {
  /** A unit whose HistLastFirst has been seen to agree with a page. */
  function proven() {
    const rig = unit();
    rig.show([{ 5: 1 }, {}], [5, 5], 1);
    expect(rig.finished()).to.eql([{ 5: 1 }, false]);
    return rig;
  }

  it('is doubtful if either end differs from HistLastFirst, and is not sought elsewhere when it is page 0', () => {
    for (const range of [[4, 9], [5, 8], EMPTY]) {
      const { show, finished } = unit();
      show(
        [
          { 5: 1, 9: 2 },
          { [range[0]]: 3, [range[1]]: 3 },
        ],
        range,
        1,
      );
      expect(finished()).to.eql([{ 5: 1, 9: 2 }, true]);
    }
  });

  it('is read only around its range, once that has proved right', () => {
    const { show, finished, bus } = proven();
    for (const [bins, range] of [
      [{ 0: 1, 3: 2 }, [0, 3]],
      [{ 1020: 1, 1030: 2 }, [1020, 1030]],
      [{ 2047: 3 }, [2047, 2047]],
      [{}, EMPTY],
    ]) {
      show([bins, {}], range, 1);
      expect(finished()).to.eql([bins, false]);
      expect(bus.ramReads).to.be.below(32);
    }
  });

  it('is whole and doubtful where a range that had proved right is a bin too narrow, or outside the page', () => {
    for (const [bins, range] of [
      [{ 0: 1, 1: 2 }, [1, 1]],
      [{ 2046: 1, 2047: 2 }, [2046, 2046]],
      [{ 7: 1 }, [0xffff, 0xffff]],
    ]) {
      const { show, finished } = proven();
      show([bins, {}], range, 1);
      expect(finished()).to.eql([bins, true]);
    }
  });

  it('is read whole after only empty pages, and for ever after a range was wrong', () => {
    const [fresh, misled] = [unit(), proven()];
    fresh.show([{}, {}], EMPTY, 1);
    fresh.finished();
    for (const last of [6, 5]) {
      misled.show([{ 5: 1 }, {}], [5, last], 1);
      misled.finished();
    }
    for (const { show, finished } of [fresh, misled]) {
      show([{ 5: 1, 900: 2 }, {}], [5, 5], 1);
      expect(finished()).to.eql([{ 5: 1, 900: 2 }, true]);
    }
  });

  it('is taken from the place that page 1 was found at, although the other fits the range too', () => {
    for (const place of [0, 1]) {
      const { show, finished } = unit();
      const arranged = (done, other) => (place === 0 ? [done, other] : [other, done]);
      show(arranged({ 5: 1 }, { 8: 1 }), [5, 5], 0);
      expect(finished()).to.eql([{ 5: 1 }, false]);
      show(arranged({ 5: 1 }, {}), [5, 6], 0);
      expect(finished()).to.eql([{ 5: 1 }, true]);
      show(arranged({ 5: 10 }, { 5: 11 }), [5, 5], 0);
      expect(finished()).to.eql([{ 5: 10 }, false]);
    }
  });

  it('is the far fuller of two that fit and stand still, but only just after the swap', () => {
    const choice = (atZero, atTwo, seconds) => {
      const { show, finished, bus } = unit();
      show([{ 5: atZero }, { 5: atTwo }], [5, 5], 0);
      bus.memory.set(REC_TIME, seconds);
      const [bins, doubtful] = finished();
      return doubtful ? 'doubtful' : bins[5];
    };
    const found = [choice(5, 2, 0), choice(1, 3, 0), choice(20, 10, 0), choice(10, 12, 0), choice(50, 2, 1)];
    expect(found).to.eql([5, 3, 'doubtful', 'doubtful', 'doubtful']);
  });
});

describe('the histogram being filled', () => {
  it('is not doubted for a bad finished page, if it is page 1 or the places are known', () => {
    const { show, finished, unfinished } = unit();
    show([{ 5: 1 }, { 8: 2 }], [6, 6], 1);
    expect(unfinished()).to.eql([{ 8: 2 }, false]);
    show([{ 5: 1 }, { 8: 2 }], [8, 8], 0);
    finished();
    show([{ 5: 1 }, { 8: 2 }], [6, 6], 0);
    expect(unfinished()).to.eql([{ 5: 1 }, false]);
  });
});
