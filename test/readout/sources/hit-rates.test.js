// One board's hit rates: single seconds from the board, summed into the records of their periods.
import { expect } from 'chai';
import { HitRateRecorder } from '#lib/readout/sources/hit-rates.js';
import { T0 } from '../../support/records.js';
import { address, channelsWith, scriptedContext, SLT } from '../../support/scripted-sources.js';

const MISSING = 'Slot 3: the readout was held up, so some hit-rate periods are missing.';
const OVERFLOW = 1 << 23;

/** Channel 2 counts 1 in the first second, 10 in the next, and so on, unless `words` has the registers by channel. */
function recording({ words, enabled = [2], counting = enabled, ...options } = {}) {
  const run = scriptedContext({ channels: channelsWith(enabled, counting), ...options });
  const { bus, gate } = run;
  bus.memory.set(
    address(3, 0x24),
    counting.reduce((mask, channel) => mask | (1 << channel), 0),
  );
  for (const channel of counting) {
    const word = (second) => (words ? words[channel][second] : 10 ** second);
    bus.memory.set(address(3, 0x1100, channel), () => word(gate.second - 1 - T0));
  }
  const recorder = new HitRateRecorder(run.context, run.own);
  const recordIn = (...seconds) => seconds.forEach((second) => (run.goTo(second), recorder.record()));
  /** Each as its last second, its length and its first rate times that. */
  const periods = () => run.records().map((record) => [record[2] - T0, record[3], record[5] & 0xffff]);
  return { ...run, recordIn, periods };
}

describe('a hit-rate record', () => {
  it("has ORCA's version 1: the counts in 16 bits, and then the rates", () => {
    const words = { 0: [100, 101], 2: [40_000, 40_000], 23: [0xffff, 0] };
    const { recordIn, records, counts, own, warnings } = recording({ words, enabled: [0, 2, 23], hitRatePeriod: 1 });
    recordIn(1, 2);
    const head = [(3 << 18) | 11, 0x230301, T0 + 1, 2, 72_868];
    // 80,000 is 0x13880.
    expect(records()).to.eql([Uint32Array.of(...head, 201, 0x213880, 0x170ffff, 100, 40_000, 32_767)]);
    expect([counts.hitRates, own.triggers, own.allTriggersCounted, warnings()]).to.eql([3, 145_736, true, '']);
  });

  it('marks a count that just exceeds 16 bits, which is no overflow', () => {
    const { recordIn, records, warnings } = recording({ words: { 2: [65_536] } });
    recordIn(1);
    expect([[...records()[0].slice(3)], warnings()]).to.eql([[1, 65_536, 0x210000, 65_536], '']);
  });

  it('marks a channel that overflowed in any of its seconds, and leaves it out of the sums', () => {
    const words = { 0: [OVERFLOW | 6, 2], 1: [4, OVERFLOW], 2: [30, 50] };
    const { recordIn, records, own, warnings } = recording({ words, enabled: [0, 1, 2], hitRatePeriod: 1 });
    recordIn(1, 2);
    expect([...records()[0].slice(4)]).to.eql([40, 0x10008, 0x110004, 0x200050, 0x80800004, 0x80800002, 40]);
    expect([own.triggers, own.allTriggersCounted]).to.eql([86, false]);
    expect(warnings()).to.equal('Slot 3: a hit-rate counter overflowed.');
  });

  it('that finds no room is reported, and not added to the next', () => {
    const { recordIn, periods, buffer, counts, own, warnings } = recording();
    recordIn(1);
    buffer.collect();
    buffer.free = 0;
    recordIn(2);
    buffer.free = Infinity;
    recordIn(3);
    expect(periods()).to.eql([
      [0, 1, 1],
      [2, 1, 100],
    ]);
    expect([counts.hitRates, own.triggers, own.allTriggersCounted, warnings()]).to.eql([2, 111, false, MISSING]);
  });
});

describe('a hit-rate period of four seconds', () => {
  const boundaries = (...seconds) => seconds.map((second) => ({ second: T0 + second }));
  /** The counters are read in these seconds only after the next has begun. */
  const lateIn = (run, second) =>
    run.bus.memory.set(SLT.seconds, () => run.gate.second + (run.gate.second === T0 + second));
  // prettier-ignore
  const cases = {
    'is written once it is whole': [() => {}, [-1, 0, 1, 1, 2, 3, 4, 5], [[3, 4, 1111]]],
    "ends with the run": [(run) => run.inhibit(2, Infinity), [1, 2, 3, 4], [[1, 2, 11]]],
    'ends as a pause begins': [(run) => run.inhibit(2, 3), [1, 2], [[1, 2, 11]]],
    'begins anew after a pause': [(run) => (run.inhibit(1, 2), run.inhibit(4, 9)), [1, 2, 3, 4], [[0, 1, 1], [3, 2, 1100]]],
    'misses nothing in a pause that nobody watched': [(run) => (run.inhibit(1, 3), run.inhibit(4, 9)), [1, 4], [[0, 1, 1], [3, 1, 1000]]],
    'has a second that was live in part': [(run) => run.inhibit(0.25, 9), [1], [[0, 1, 1]]],
    'ends at each boundary, and not before': [(run) => run.boundaries.push(...boundaries(2, 3, 9)), [1, 2, 3, 4], [[1, 2, 11], [2, 1, 100]]],
    'ends before a missed second': [(run) => run.inhibit(4, 9), [1, 3, 4], [[0, 1, 1], [3, 2, 1100]], MISSING],
    'begins behind a missed first second': [(run) => run.inhibit(2, 9), [2], [[1, 1, 10]], MISSING],
    'ends before a missed last second': [(run) => run.inhibit(1.5, 9), [1, 3], [[0, 1, 1]], MISSING],
    'ends before a second that was read too late': [(run) => (lateIn(run, 2), run.inhibit(4, 9)), [1, 2, 3, 4], [[0, 1, 1], [3, 2, 1100]], MISSING],
  };
  for (const [name, [prepare, seconds, periods, warning = '']] of Object.entries(cases)) {
    it(name, () => {
      const run = recording({ hitRatePeriod: 2 });
      prepare(run);
      run.recordIn(...seconds);
      expect([run.periods(), run.warnings(), run.own.allTriggersCounted]).to.eql([periods, warning, !warning]);
    });
  }
});

describe("a board's hit rates", () => {
  it('count all its triggers only if every enabled channel has them', () => {
    const all = (counting) => recording({ enabled: [2, 5], counting }).own.allTriggersCounted;
    expect([[2, 5], [2, 5, 7], [2], []].map(all)).to.eql([true, true, false, false]);
  });

  it('count no triggers for a channel that is not enabled', () => {
    const { recordIn, own } = recording({ words: { 2: [5], 7: [300] }, counting: [2, 7] });
    recordIn(1);
    expect(own.triggers).to.equal(5);
  });

  it('are not read if no channel counts, or if the board is gone', () => {
    const [none, gone] = [recording({ counting: [] }), recording()];
    gone.own.present = false;
    for (const { recordIn, bus, records, warnings } of [none, gone]) {
      recordIn(1, 3);
      expect([bus.reads, records(), warnings()]).to.eql([[], [], '']);
    }
  });
});
