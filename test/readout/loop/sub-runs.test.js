// Boundaries in the stream of records, with a crate and sources that are played by hand.
import { expect } from 'chai';
import { RunCounts } from '#lib/readout/context/counts.js';
import { RunNotes } from '#lib/readout/context/notes.js';
import { RecordBuffer, Ring } from '#lib/readout/context/record-buffer.js';
import { LaterRecords } from '#lib/readout/loop/later-records.js';
import { SubRuns } from '#lib/readout/loop/sub-runs.js';
import { bins, boardSettings, crateSetup, IDS } from '../../support/records.js';
import {
  energyRecord,
  histogramRecord,
  hitRateRecord,
  noteRecord,
  sltRecord,
  waveformRecord,
} from '../../support/records.js';

/** A buffer of 256 Ki words that is emptied at once. It has room for `free` more records. */
function buffered() {
  const [ring, words] = [Ring.ofSize(1 << 20), []];
  const buffer = new RecordBuffer(ring, (chunk) => (words.push(...ring.view(chunk)), ring.release(chunk)));
  const room = buffer.room.bind(buffer);
  Object.assign(buffer, { free: Infinity, room: (...args) => buffer.free-- > 0 && room(...args) });
  function take() {
    const records = [];
    for (buffer.flush(); words.length > 0;) records.push(words.splice(0, words[0] & 0x3ffff || Infinity));
    return records;
  }
  return { buffer, take };
}

describe('records behind a boundary', () => {
  function holding(...records) {
    const { buffer, take } = buffered();
    const counts = { held: new Float64Array(32) };
    const later = new LaterRecords({ buffer, counts });
    later.holdFrom(100);
    for (const record of records) buffer.add(record);
    return { later, buffer, take, held: () => [...counts.held.slice(3, 7)] };
  }
  const unsigned = (records) => records.map((record) => record.map((word) => word >>> 0));

  it('wait, with their events uncounted, and then follow the earlier ones', () => {
    const early = [energyRecord({ seconds: 99 }), noteRecord({ second: 100 }), hitRateRecord({ second: 99 }, { 0: 9 })];
    const late = [
      energyRecord({ slot: 3, seconds: 100 }),
      hitRateRecord({ slot: 4, second: 100 }, { 0: 9 }),
      histogramRecord({ slot: 5, second: 101 }, bins({ 0: 2, 2047: 5 })),
      waveformRecord({ slot: 3, seconds: 100 }, Array(2048).fill(7)),
    ];
    const { later, buffer, take, held } = holding(late[0], early[0], late[1], early[1], early[2], late[2], late[3]);
    expect(take()).to.eql(early);
    buffer.add(late[0]);
    expect([take(), later.heldWords, held()]).to.eql([[], late.flat().length + 7, [3, 0, 7, 0]]);
    later.holdFrom(undefined);
    expect([later.catchUp(), later.heldWords, held()]).to.eql([true, 0, [0, 0, 0, 0]]);
    expect(take()).to.eql([...late, late[0]]);
  });

  it("are cut out of the SLT's records event by event, which leaves no record empty", () => {
    const [a, b, c, d] = [[3, 99], [4, 100], [5, 99], [4, 101]].map(([slot, seconds], energy) => ({ slot, seconds, energy })); // prettier-ignore
    const records = (...lists) => unsigned(lists.map((events) => sltRecord(2, events)));
    const { later, take, held } = holding(...records([a, b, c, d], [a], [b, d], [b, c]));
    expect([take(), held()]).to.eql([records([a, c], [a], [c]), [0, 5, 0, 0]]);
    later.holdFrom(101);
    later.catchUp();
    expect([take(), held()]).to.eql([records([b], [b], [b]), [0, 2, 0, 0]]);
    later.holdFrom(undefined);
    later.catchUp();
    expect(take()).to.eql(records([d], [d]));
  });

  it('stop the reading while the buffer is full, and only if there are any', () => {
    const { later, buffer, take, held } = holding(energyRecord({ seconds: 99 }));
    const withRoomFor = (free) => ((buffer.free = free), later.catchUp());
    take();
    expect(withRoomFor(0)).to.equal(true);
    buffer.free = Infinity;
    for (const slot of [3, 4]) (buffer.add(energyRecord({ slot, seconds: 100 })), take());
    expect([withRoomFor(0), withRoomFor(1)]).to.eql([false, true]);
    later.holdFrom(undefined);
    expect([withRoomFor(1), held(), withRoomFor(1), held()]).to.eql([false, [0, 1, 0, 0], true, [0, 0, 0, 0]]);
    expect(take()).to.have.length(2);
  });
});

const COUNTERS = { 1: 'announced', 4: 'run time', 8: 'sync' };

/** A run of one board that began at second 100, and is live until `liveUntil`. */
function running({ liveUntil = Infinity } = {}) {
  const setup = crateSetup({ boards: [boardSettings(3)] });
  const slt = { has: () => true, sync: () => ({}), time: () => ({}), counters: () => ({ runTime: gate.second }) };
  const crate = { slt, bus: { clock: { wall: () => 0 } }, board: (slot) => ({ slot }) };
  const between = (from, to) => Math.max(Math.min(to, liveUntil) - from, 0);
  const gate = { start: 100, runStart: 100, second: 100, live: { between } };
  const [counts, { buffer, take }, boundaries] = [new RunCounts(crate, setup), buffered(), []];
  const [own] = counts.boards;
  const board = { lost: 0, looks: 0 };
  own.readCounters = () => (board.looks++, (own.counted = { inFifo: board.lost, betweenFpgas: 0 }));
  const notes = new RunNotes(setup, counts, gate, buffer);
  const subRuns = new SubRuns({ crate, plan: { setup }, buffer, counts, notes, gate, boundaries });
  const seen = [];

  function describeRecord(record) {
    const id = record[0] >> 18;
    if (id === IDS.energy) return `event ${record[2]}`;
    if (id === IDS.sltEvent) return `${COUNTERS[(record[1] >> 4) & 15]} ${['start', 'end'][(record[1] & 15) - 3]}`;
    const note = JSON.parse(Buffer.from(Uint32Array.from(record).buffer, 8, record[1]));
    seen.push(note);
    return note.message ?? `${note.edge} ${note.subRun} at ${note.second}`;
  }

  const all = () => (notes.writeWarnings(), take().map(describeRecord));
  return {
    ...{ subRuns, gate, counts, own, board, buffer, boundaries, all },
    stream: () => all().filter((text) => !/^(announced|run time|sync)/.test(text)),
    notes: () => (all(), seen.splice(0)),
    read: (...seconds) => seconds.forEach((second) => (own.events++, buffer.add(energyRecord({ seconds: second })))),
    enter: (second) => ((gate.second = second), subRuns.eachSecond()),
    write: (completeBefore = gate.second, histogramsBefore = Infinity) =>
      subRuns.write({ completeBefore, histogramsBefore }),
  };
}

describe("a sub-run's boundary", () => {
  it("is announced at once, and written with the SLT's counters when its strobe has passed and all before it is in", () => {
    const { subRuns, read, enter, write, all, boundaries } = running();
    expect([subRuns.number, subRuns.began, subRuns.next, write()]).to.eql([0, 100, Infinity, true]);
    subRuns.start(101, {});
    expect([subRuns.number, subRuns.began, subRuns.next]).to.eql([1, 101, 101]);
    enter(100);
    read(100, 101);
    expect([write(101), all()]).to.eql([true, ['announced end', 'announced start', 'event 100']]);
    enter(101);
    read(101, 100);
    expect([write(100), all()]).to.eql([true, ['event 100']]);
    expect([write(101), subRuns.next]).to.eql([true, Infinity]);
    const edge = (name, subRun) => [`${name} ${subRun} at 101`, `run time ${name}`, `sync ${name}`];
    expect(all()).to.eql([...edge('end', 0), ...edge('start', 1), 'event 101', 'event 101']);
    expect(boundaries).to.have.length(1);
    expect(boundaries[0]).to.deep.include({ second: 101, edges: [] });
  });

  it('has the totals of the seconds before it, and what the program said of the new sub-run', () => {
    const { subRuns, read, enter, write, notes, own } = running();
    subRuns.start(102, { values: { volts: 5 }, setup: { mode: 'trace' } });
    enter(102);
    read(100, 101, 102);
    own.uncounted = true;
    write();
    const same = {
      type: 'subRun',
      crate: 1,
      second: 102,
      totals: { events: 2, lost: 0, lostIsLowerBound: true, liveSeconds: 2 },
    };
    expect(notes()).to.eql([
      { ...same, edge: 'end', subRun: 0 },
      { ...same, edge: 'start', subRun: 1, values: { volts: 5 }, setup: { mode: 'trace' } },
    ]);
  });

  it('keeps its place among others that wait, and ends a sub-run only once', () => {
    const { subRuns, read, enter, write, stream, boundaries } = running();
    for (const second of [101, 102]) subRuns.end(second);
    expect(subRuns.began).to.equal(undefined);
    subRuns.start(103, {});
    subRuns.start(103, {});
    subRuns.end(104);
    enter(104);
    read(104, 103, 102, 101, 100);
    write();
    expect(stream()).to.eql([
      ...['event 100', 'end 0 at 101', 'event 102', 'event 101'],
      ...['start 1 at 103', 'end 1 at 103', 'start 2 at 103', 'event 103', 'end 2 at 104', 'event 104'],
    ]);
    expect(boundaries.map(({ second }) => second)).to.eql([101, 103, 104]);
  });

  it('stops the reading until the buffer has room for it, and is written once, with the counts of its first try', () => {
    const { subRuns, enter, write, buffer, board, notes } = running();
    subRuns.start(101, {});
    enter(101);
    for (const free of [0, 3, 0]) {
      buffer.free = free;
      expect(write()).to.equal(false);
      board.lost++;
    }
    buffer.free = Infinity;
    expect([write(), board.looks]).to.eql([true, 1]);
    expect(notes().map(({ edge, totals }) => `${edge} ${totals.lost}`)).to.eql(['end 0', 'start 0']);
  });

  it('stops the reading while what it has held back finds no room', () => {
    const { subRuns, read, enter, write, buffer, stream } = running();
    subRuns.end(101);
    enter(101);
    read(101);
    stream();
    buffer.free = 4;
    expect([write(), stream()]).to.eql([false, ['end 0 at 101']]);
  });
});

describe('a histogram that began before a boundary', () => {
  const SPANNED =
    'A histogram spans two sub-runs, so their counts are inexact. To avoid it, set histogram.seconds to 1.';
  const WAITS = { told: [], spanned: undefined, readOn: true };

  function waiting(second, histogramsBefore, heldWords = 0) {
    const { subRuns, enter, write, buffer, stream, boundaries } = running();
    subRuns.end(101);
    const record = histogramRecord({ second: 101 }, Array(4096 - 12).fill(0));
    for (let words = 0; words < heldWords; words += 4096) buffer.add(record);
    buffer.flush();
    enter(second);
    // What is released then stays out of the buffer.
    if (heldWords > 0) buffer.free = 4;
    const readOn = write(second, histogramsBefore);
    buffer.free = Infinity;
    return { told: stream(), spanned: boundaries[0].spanned, readOn };
  }

  it('is waited for, for ten seconds', () => {
    expect(waiting(101, 101)).to.eql({ ...WAITS, told: ['end 0 at 101'] });
    expect(waiting(110, 100)).to.eql(WAITS);
    expect(waiting(111, 100)).to.deep.include({ told: ['end 0 at 101', SPANNED], spanned: true });
  });

  it('is waited for only until as much is held back as the buffer holds', () => {
    expect(waiting(101, 100, 252 * 1024)).to.eql(WAITS);
    expect(waiting(101, 100, 256 * 1024)).to.deep.include({ told: ['end 0 at 101', SPANNED], spanned: true });
  });
});

describe('the losses before a boundary', () => {
  /**
   * Each step is a sub-run of a second and 10 events. The counter shows `earlier` as its end is announced, and `later`
   * as that is written. By the hit rates, `missing` are lost so far. Gives the losses at each end and start.
   */
  function losses(steps, { lateBy = 0, spanned, ...options } = {}) {
    const { subRuns, read, enter, write, own, board, notes, boundaries } = running(options);
    for (const [i, { earlier, later, missing }] of steps.entries()) {
      board.lost = earlier;
      own.readCounters();
      subRuns.start(101 + i, {});
      boundaries[i].spanned = spanned;
      read(...Array(10).fill(100 + i));
      Object.assign(own, { triggers: own.events + missing, allTriggersCounted: missing !== undefined });
      enter(101 + i + lateBy);
      // The hit rates of a later second must not count.
      own.triggers += 1000;
      subRuns.eachSecond();
      board.lost = later;
      write();
    }
    const edges = notes().filter(({ totals }) => totals);
    return edges.map(({ totals }) => totals.lost + (totals.lostIsLowerBound ? '+' : '')).join(' ');
  }
  const near = { earlier: 2, later: 8 };

  it('are what the hit rates show, within what the counters allow', () => {
    const shown = [1, 2, 5, 8, 9].map((missing) => losses([{ ...near, missing }]));
    expect(shown).to.eql(['2+ 2+', '2 2', '5 5', '8 8', '8+ 8+']);
  });

  it('are put between the sub-runs where the hit rates cannot tell', () => {
    expect(losses([near])).to.equal('2+ 8+');
    expect(losses([{ ...near, missing: 5 }], { spanned: true })).to.equal('2+ 8+');
    expect(losses([{ ...near, missing: 5 }], { lateBy: 1 })).to.equal('2+ 8+');
    expect(losses([{ ...near, missing: 5 }], { lateBy: 1, liveUntil: 101 })).to.equal('5 5');
  });

  it('are exact without hit rates if the counter stood still', () => {
    expect([0, 3].map((lost) => losses([{ earlier: lost, later: lost }]))).to.eql(['0 0', '3 3']);
  });

  it('are never less than those before an earlier one', () => {
    expect(losses([near, { earlier: 4, later: 9 }])).to.equal('2+ 8+ 8+ 9+');
  });

  it('leave out what the hit rates showed earlier and no counter did, and stay a lower bound', () => {
    const steps = [[0, 1, 3], [1, 2, 7], [2, 20, 11]].map(([earlier, later, missing]) => ({ earlier, later, missing })); // prettier-ignore
    expect(losses(steps)).to.equal('1+ 1+ 2+ 2+ 6+ 6+');
  });
});

describe('a run that cannot go on', () => {
  function abandoned(free) {
    const { subRuns, read, gate, buffer, stream, own, board, counts } = running();
    subRuns.end(101);
    subRuns.start(102, {});
    subRuns.end(103);
    read(102, 101, 100, 103);
    const before = stream();
    [gate.second, buffer.free, own.dropped] = [102, free, 10];
    subRuns.abandon();
    const { events, lost } = counts.totals();
    return [...before, ...stream(), { events, lost, looks: board.looks }];
  }

  it('writes the boundaries that have passed and all that was held back, with no access', () => {
    const stream = ['event 100', 'end 0 at 101', 'event 101', 'start 1 at 102', 'event 102', 'event 103'];
    expect(abandoned(Infinity)).to.eql([...stream, { events: 4, lost: 10, looks: 0 }]);
  });

  it('writes what it held for a boundary whose strobe it has not seen', () => {
    const { subRuns, read, stream } = running();
    subRuns.end(101);
    read(101);
    expect([stream(), (subRuns.abandon(), stream())]).to.eql([[], ['event 101']]);
  });

  it('counts as lost what finds no room', () => {
    expect(abandoned(0)).to.eql(['event 100', { events: 1, lost: 13, looks: 0 }]);
  });
});
