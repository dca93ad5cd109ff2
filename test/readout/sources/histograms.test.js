// The boards' histogram pages through a run: when they are read, how they are dated, and what a missed swap does.
import { expect } from 'chai';
import { HistogramSource } from '#lib/readout/sources/histograms.js';
import { bins, T0 } from '../../support/records.js';
import { address, channelsWith, describeHistogram, scriptedContext, SLT } from '../../support/scripted-sources.js';

const MISSED = 'Slot 3: a histogram page swap was missed, so counts are lost or misdated. Try a longer measuring time.';

/** A board's unit. The finished page has 40 counts in its first bin, and the other 7. */
class Unit {
  now = { page: 0, cycles: 10, seconds: 0 };
  counts = { finished: { 0: 40 }, unfinished: { 0: 7 } };
  doubtful = false;
  /** The pages read. */
  read = [];
  looks = 0;
  whileRead() {}

  swap(times = 1, seconds = 0) {
    this.now = { page: (this.now.page + times) % 2, cycles: (this.now.cycles + times) % 64, seconds };
  }

  state = () => (this.looks++, this.now);
  finished = (channel, page) => this.#page('finished', channel, page);
  unfinished = (channel, page) => this.#page('unfinished', channel, page);

  #page(kind, channel, page) {
    this.read.push(`${kind} ${channel} ${page}`);
    this.whileRead();
    return { counts: Uint32Array.from(bins(this.counts[kind])), doubtful: this.doubtful };
  }
}

function filling({ boards, enabled = [2], from, ...more } = {}) {
  const histogram = { min: 300, binExponent: 7, seconds: 2, clear: 'auto', stopIfNotCleared: false, ...more };
  const run = scriptedContext({ mode: 'histogram', boards, histogram, channels: channelsWith(enabled) });
  const units = run.counts.boards.map(({ board }) => {
    const value = new Unit();
    Object.assign(value.now, from);
    return Object.defineProperty(board, 'histograms', { value }).histograms;
  });
  const source = new HistogramSource(run.context);

  function drain() {
    for (let passes = 0; passes < 20; passes++) if (source.pass() === 0) return passes;
    throw new Error('The passes do not end.');
  }

  /** The pages swap so many times, last in that second, and are looked at `late` seconds after it. */
  function swapAt(second, times = 1, late = 0) {
    for (const unit of units) unit.swap(times, late);
    run.goTo(second + late);
    drain();
  }

  const endAt = (second) => (run.close(second), drain());
  const written = () => run.records().map(describeHistogram);
  return { ...run, source, units, unit: units[0], drain, swapAt, endAt, written };
}

describe('a finished page of histograms', () => {
  it("becomes ORCA's record for each enabled channel, and its counts are the board's events", () => {
    const { unit, swapAt, records, counts, own, bus, warnings } = filling({ enabled: [2, 23] });
    unit.counts.finished = { 0: 1, 2047: 20 };
    swapAt(2);
    swapAt(4);
    const record = (channel, second, cycle, page) => {
      const head = [(5 << 18) | 2060, 0x230006 | (channel << 8), T0 + second, 2, 0, 2047, 2048, 2048, 7, 300];
      return [...head, cycle, page, ...bins({ 0: 1, 2047: 20 })].join();
    };
    const expected = [record(2, 0, 11, 0), record(23, 0, 11, 0), record(2, 2, 12, 1), record(23, 2, 12, 1)];
    expect(records().map((words) => words.join())).to.eql(expected);
    expect(unit.read).to.eql(['finished 2 0', 'finished 23 0', 'finished 2 1', 'finished 23 1']);
    expect([counts.histograms, own.events, own.uncounted, bus.writes, warnings()]).to.eql([4, 84, false, [], '']);
  });

  it("is cleared once, after all channels are read, where that is the user's task", () => {
    const { unit, swapAt, bus } = filling({ enabled: [2, 5], clear: 'user' });
    unit.whileRead = () => expect(bus.writes).to.eql([]);
    swapAt(2);
    expect(bus.writes).to.eql([[address(3, 8), 1 << 17]]);
  });

  it('is marked, with a warning, if the board doubts it', () => {
    const { unit, swapAt, written, warnings } = filling();
    unit.doubtful = true;
    swapAt(2);
    expect(written()).to.eql(['0+2 =40 doubtful']);
    expect(warnings()).to.equal("Slot 3: a histogram may not be its page's own, and is marked as doubtful.");
  });

  it('is found by its page bit alone', () => {
    const { unit, goTo, drain, written } = filling();
    unit.now = { ...unit.now, page: 1 };
    goTo(2);
    drain();
    expect(written()).to.eql(['0+2 =40']);
  });

  it('is found as the cycle counter comes round', () => {
    const { swapAt, written, warnings } = filling({ from: { cycles: 63 } });
    swapAt(2);
    expect([written(), warnings()]).to.eql([['0+2 =40'], '']);
  });

  it('is dated by a second look at the unit if a strobe fell into the first', () => {
    const { unit, bus, goTo, drain, written, source } = filling({ seconds: 3 });
    const looks = unit.looks;
    unit.swap(1, 0);
    unit.state = () => ({ ...unit.now, seconds: unit.looks++ === looks ? 0 : 1 });
    bus.memory.set(SLT.seconds, () => T0 + (unit.looks === looks ? 2 : 3));
    goTo(2);
    drain();
    expect([written(), source.writtenBefore]).to.eql([['0+2 =40'], T0 + 2]);
  });
});

describe('the time of a histogram', () => {
  const empty = (run) => (run.unit.counts = { finished: {}, unfinished: {} });
  // prettier-ignore
  const cases = {
    'ends at the swap, however late that is seen': [(run) => (run.swapAt(2, 1, 1), run.swapAt(4)), '0+2 =40', '2+2 =40'],
    'is shorter if the cycle began before the run': [(run) => (run.swapAt(1), run.swapAt(3)), '0+1 =40', '1+2 =40'],
    'is never more than the measuring time': [(run) => run.swapAt(3), '0+2 =40'],
    'leaves out a pause': [(run) => (run.inhibit(1, 4), run.swapAt(2), run.swapAt(6)), '0+1 =40', '4+2 =40'],
    'counts a second that was live in part': [(run) => (run.inhibit(0.25, 2), run.swapAt(2)), '0+1 =40'],
    'is none for counts from a pause': [(run) => (run.inhibit(0, 9), run.swapAt(2)), '2+0 =40'],
    'leaves out an empty page from a pause': [(run) => (empty(run), run.inhibit(0, 2), run.swapAt(2), run.swapAt(4)), '2+2 =0'],
    'is not moved back by a swap before the run': [(run) => (empty(run), run.swapAt(-1), run.swapAt(1)), '0+1 =0'],
    'ends with the run, for the page being filled': [(run) => (run.swapAt(2), run.endAt(3)), '0+2 =40', '2+1 =7 unfinished'],
    'is whole if the last swap is the end of the run': [(run) => (empty(run), run.close(2), run.swapAt(2)), '0+2 =0'],
    'ends with the run, for a page that swapped after it': [(run) => (run.close(1), run.swapAt(2)), '0+1 =40 unfinished'],
    'may be the whole measuring time for the page being filled': [(run) => run.endAt(2), '0+2 =7 unfinished'],
  };
  for (const [name, [act, ...expected]] of Object.entries(cases)) {
    it(name, () => {
      const run = filling();
      act(run);
      expect([run.written(), run.warnings()]).to.eql([expected, '']);
    });
  }

  const boundaries = {
    'at both its ends': [[2, 4], []],
    'in it': [[1, 3, 4], [3]],
    'in it, with no live time behind': [[3], [], [3, 4]],
    'in it, with half a second behind': [[3], [3], [3.5, 4]],
  };
  for (const [name, [seconds, spanned, pause]] of Object.entries(boundaries)) {
    it(`spans ${spanned.length} of the boundaries ${name}`, () => {
      const run = filling();
      run.swapAt(2);
      run.boundaries.push(...seconds.map((second) => ({ second: T0 + second })));
      if (pause) run.inhibit(...pause);
      run.swapAt(4);
      expect(run.boundaries.filter((one) => one.spanned).map(({ second }) => second - T0)).to.eql(spanned);
      expect(run.written()[1].endsWith('spans')).to.equal(spanned.length > 0);
    });
  }
});

describe('a missed swap of the histogram pages', () => {
  const stopping = { clear: 'user', stopIfNotCleared: true };
  const swapWhileRead = (run, times) => (run.unit.whileRead = () => (run.unit.swap(times), delete run.unit.whileRead));
  // prettier-ignore
  const missed = {
    'by the cycle counter': [{}, (run) => (run.swapAt(4, 2), run.swapAt(6)), '2+2 =40', '4+2 =40'],
    'by the clock, if that counter has come round': [{}, (run) => run.swapAt(130, 65), '0+2 =40'],
    'by the clock, if the unit had stopped': [stopping, (run) => run.swapAt(3), '0+2 =40 doubtful'],
    'as the page is read': [{}, (run) => (swapWhileRead(run, 1), run.swapAt(2), run.swapAt(4, 0)), '2+2 =40'],
    'twice as the last page is read': [{ from: { cycles: 63 } }, (run) => (swapWhileRead(run, 2), run.endAt(1)), '0+1 =7 unfinished'],
    'by the clock, at the end': [{}, (run) => run.endAt(3), '0+2 =7 unfinished'],
    'and mixes two pages that the user clears': [{ clear: 'user' }, (run) => [4, 6, 8].forEach((second, i) => run.swapAt(second, i ? 1 : 2)), '2+2 =40 doubtful', '4+2 =40 doubtful', '6+2 =40'],
  };
  // prettier-ignore
  const notMissed = {
    'for a long cycle that the counter could show': [{}, (run) => run.swapAt(128), '0+2 =40'],
    'for a long cycle of a unit that does not stop': [{ clear: 'user' }, (run) => run.swapAt(3), '0+2 =40'],
    'for a long cycle of a unit that clears itself': [{ stopIfNotCleared: true }, (run) => run.swapAt(3), '0+2 =40'],
    'for a cycle that a pause drew out': [stopping, (run) => (run.inhibit(1, 4), run.swapAt(5)), '0+2 =40'],
    'for one swap as the last page is read': [{}, (run) => (swapWhileRead(run, 1), run.endAt(1)), '0+1 =7 unfinished'],
    'once the whole run is read': [{}, (run) => (run.swapAt(2), (run.unit.counts.finished = {}), run.close(2), run.swapAt(6, 2)), '0+2 =40'],
  };
  for (const [cases, warning] of [
    [missed, MISSED],
    [notMissed, ''],
  ]) {
    for (const [name, [options, act, ...expected]] of Object.entries(cases)) {
      it(`is ${warning ? 'reported' : 'not reported'} ${name}`, () => {
        const run = filling(options);
        act(run);
        expect([run.written(), run.warnings(), run.own.uncounted]).to.eql([expected, warning, warning !== '']);
      });
    }
  }

  it('as the page is read keeps the clear from wiping the other page', () => {
    const run = filling({ clear: 'user' });
    swapWhileRead(run, 1);
    run.swapAt(2);
    expect(run.bus.writes).to.eql([]);
  });
});

describe("a pass over the boards' histograms", () => {
  const boards = { 3: {}, 4: {} };

  it('looks at the units in each new second and four times within one, until the gate closes', () => {
    const { source, unit, clock, goTo, close } = filling();
    const looks = (act) => {
      const before = unit.looks;
      act();
      source.pass();
      return unit.looks - before;
    };
    const wait = (ms) => () => (clock.time += ms);
    expect([wait(0), wait(240), wait(20), wait(0), () => goTo(1), wait(0)].map(looks)).to.eql([1, 0, 1, 0, 1, 0]);
    close(1);
    expect([source.pass(), source.drained]).to.eql([Infinity, true]);
  });

  it("reads one board's page, and asks to be called again at once", () => {
    const { source, units, goTo, records } = filling({ boards });
    for (const unit of units) unit.swap();
    const pass = (second) => (goTo(second), [source.pass(), records().length, source.writtenBefore - T0]);
    expect([2, 2, 2].map(pass)).to.eql([
      [Infinity, 1, 0],
      [Infinity, 2, 2],
      [0, 2, 2],
    ]);
    expect([source.completeBefore, source.drained]).to.eql([T0 + 2, false]);
  });

  it('comes to the second board although the first always has a page', () => {
    const { source, units, goTo, records } = filling({ boards, seconds: 1 });
    units[1].swap();
    for (const second of [1, 2]) (units[0].swap(), goTo(second), source.pass());
    expect(records().map((record) => (record[1] >> 16) & 31)).to.eql([3, 4]);
  });

  it('reads nothing until there is room for all channels', () => {
    const { unit, buffer, swapAt, endAt, drain, written, source } = filling({ enabled: [2, 5] });
    buffer.free = 2 * 2060 - 1;
    swapAt(2);
    expect(unit.read).to.eql([]);
    buffer.free++;
    drain();
    expect(written()).to.have.length(2);
    endAt(3);
    expect([unit.read.length, source.drained]).to.eql([2, false]);
  });

  it('waits for room between the last finished page and the one being filled', () => {
    const { unit, buffer, close, swapAt, drain, written, source, warnings } = filling();
    buffer.free = 2060;
    close(3);
    swapAt(2, 1, 1);
    expect([unit.read, source.drained]).to.eql([['finished 2 0'], false]);
    buffer.free = 2060;
    drain();
    expect([written(), source.drained, warnings()]).to.eql([['0+2 =40', '2+1 =7 unfinished'], true, '']);
  });

  it('reads all finished pages at the end before those being filled, which belong to the next cycle', () => {
    const { source, units, endAt, records } = filling({ boards });
    units[1].swap(1, 1);
    endAt(2);
    const read = records().map((record) => [(record[1] >> 16) & 31, record[10], record[11]]);
    expect(read).to.eql([
      [4, 11, 0],
      [3, 11, 0x100],
      [4, 12, 0x101],
    ]);
    expect(units.map((unit) => unit.read)).to.eql([['unfinished 2 0'], ['finished 2 0', 'unfinished 2 1']]);
    expect([source.drained, source.writtenBefore]).to.eql([true, Infinity]);
  });

  it('reads a page that swaps during the last round as a finished one', () => {
    const { source, units, close, goTo, drain, written } = filling({ boards });
    close(1);
    source.pass();
    units[1].swap();
    goTo(2);
    drain();
    expect([written(), source.drained]).to.eql([['0+1 =7 unfinished', '0+1 =40 unfinished'], true]);
  });

  it("reads the page being filled if the last swap was the run's end, for counts that came late", () => {
    const { close, swapAt, written } = filling();
    close(2);
    swapAt(2);
    expect(written()).to.eql(['0+2 =40', '2+0 =7 unfinished']);
  });

  it('does not wait for histograms from a pause', () => {
    const { source, inhibit } = filling();
    inhibit(0, 5);
    expect(source.writtenBefore).to.equal(T0 + 5);
  });

  it('leaves a board alone that is gone', () => {
    const { source, unit, own, swapAt, endAt } = filling({ boards });
    own.present = false;
    swapAt(2);
    const writtenBefore = source.writtenBefore;
    endAt(3);
    expect([unit.read, writtenBefore, source.drained]).to.eql([[], T0 + 2, true]);
  });
});
