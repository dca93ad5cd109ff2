// What a run says of its events and losses: the counts, and the notes that carry them.
import { expect } from 'chai';
import { pathOf, RunCounts } from '#lib/readout/context/counts.js';
import { RunNotes } from '#lib/readout/context/notes.js';
import { boardSettings, crateSetup } from '../../support/records.js';
import { at, scriptedBoard } from '../../support/scripted-board.js';

/** Boards from slot 3 on, in these modes. Energies go through the SLT. */
function counting(...modes) {
  const setup = crateSetup({ readout: 'slt', boards: modes.map((mode, i) => boardSettings(3 + i, { mode })) });
  const counts = new RunCounts({ board: (slot) => ({ slot }) }, setup);
  return { setup, counts, boards: counts.boards, own: counts.boards[0] };
}

describe("a board's path", () => {
  it("leads through the SLT only for energies, and with a server only where the SLT's events have six words", () => {
    const paths = (readout, sltRevision) =>
      ['energy', 'trace', 'histogram'].map((mode) => pathOf({ readout, sltRevision, mode }, {})).join();
    const own = [paths('flt', 0x03010004), paths('server', 0x03010003), paths('server', 0x1214c063)];
    expect(new Set(own)).to.eql(new Set(['flt,flt,histogram']));
    expect(new Set([paths('slt', 0x03010004), paths('server', 0x03010004)])).to.eql(new Set(['slt,flt,histogram']));
  });
});

describe('a board that joins a run', () => {
  it('is present and has given nothing, in its own mode', () => {
    const { own, setup } = counting('histogram');
    expect(own).to.include({ present: true, events: 0, mode: 'histogram', settings: setup.settings.boards[0] });
  });
});

describe("a board's losses", () => {
  const counted = { inFifo: 5, betweenFpgas: 2 };

  it("are the firmware's count or the gaps in its pages, whichever is more, and what the driver dropped", () => {
    for (const [state, lost, lostIsLowerBound] of [
      [{}, 0, false],
      [{ counted, skipped: 7, dropped: 10, overflowed: true }, 17, false],
      [{ counted, skipped: 3 }, 7, false],
      [{ counted, skipped: 8 }, 8, true],
      [{ counted, uncounted: true }, 7, true],
      [{ skipped: 1 }, 1, true],
      [{ overflowed: true }, 0, true],
    ]) {
      expect(Object.assign(counting('trace').own, state), JSON.stringify(state)).to.include({ lost, lostIsLowerBound });
    }
  });

  it('leave out the overflow of a FIFO that its events pass by', () => {
    const inFifo = (mode, ...fullAtLooks) => {
      const { board, bus } = scriptedBoard();
      const { own } = counting(mode);
      own.board = board;
      board.extras.lossCounters = true;
      bus.memory.set(board.registers.lostInFifoLow.address, 5);
      return fullAtLooks.map((full) => (bus.memory.set(at(0), full << 27), own.readCounters(), own.counted.inFifo));
    };
    expect([inFifo('trace', 0, 1), inFifo('energy', 0, 1, 0), inFifo('histogram', 0)]).to.eql([[5, 5], [5, 0, 0], [0]]);
  });

  it('are not counted by an older firmware', () => {
    const { own } = counting('histogram');
    own.board = scriptedBoard(2).board;
    own.readCounters();
    expect(own.counted).to.equal(undefined);
  });
});

describe("a run's counts", () => {
  it("add up the boards', the strays and the SLT's, without the events that wait behind a boundary", () => {
    const { counts, boards } = counting('trace', 'energy');
    Object.assign(counts, { strays: 1, countedInSlt: 200, brokenInSlt: 4000 });
    Object.assign(boards[0], { events: 20, dropped: 1 });
    Object.assign(boards[1], { events: 300, dropped: 30 });
    counts.held.set([2, 5], 3);
    expect([counts.eventsRead, counts.totals()]).to.eql([321, { events: 314, lost: 4231, lostIsLowerBound: false }]);
    boards[0].uncounted = true;
    expect(counts.totals().lostIsLowerBound).to.equal(true);
    expect(boards.map((own) => counts.totalsOf(own))).to.eql([
      { slot: 3, events: 18, lost: 1, lostIsLowerBound: true },
      { slot: 4, events: 295, lost: 4230, lostIsLowerBound: false },
    ]);
  });

  it("give each of several boards its share of the SLT's losses only where that is known", () => {
    const { counts, boards } = counting('energy', 'energy', 'trace');
    const shares = () =>
      boards.map((own) => counts.totalsOf(own)).map((one) => one.lost + (one.lostIsLowerBound ? '+' : ''));
    expect(shares()).to.eql(['0', '0', '0']);
    [counts.countedInSlt, boards[0].lostInSlt] = [9, 4];
    expect(shares()).to.eql(['4', '0+', '0']);
  });

  it('have a number of triggers only where the hit rates have seen all of them', () => {
    const triggers = (state) => {
      const { counts, boards } = counting('trace', 'energy');
      boards[0].triggers += 3;
      boards[1].triggers += 40;
      return (Object.assign(boards[1], state), counts.triggers);
    };
    const states = [{ counted: { betweenFpgas: 0 } }, { counted: { betweenFpgas: 1 } }, { allTriggersCounted: false }];
    expect([{}, ...states].map(triggers)).to.eql([43, 43, undefined, undefined]);
  });

  it('have each doubtful event once, and under each of its flags', () => {
    const { counts } = counting('trace');
    for (const flags of [1, 1, 3, 40, 63]) counts.countFlags(flags);
    expect(counts.doubtful).to.equal(5);
    expect(counts.flags()).to.eql({
      traceLost: 4,
      pageUncertain: 2,
      spansStrobe: 1,
      staleStart: 2,
      pileUp: 1,
      fifoFault: 2,
    });
  });
});

/** A run that began at second 100, and is now in 105. It was live except from 102 to 104. */
function noting(...modes) {
  const run = counting(...modes);
  const overlap = (from, to, a, b) => Math.max(Math.min(to, b) - Math.max(from, a), 0);
  const between = (from, to) => overlap(from, to, 0, 102) + overlap(from, to, 104, Infinity);
  const gate = { runStart: 100, second: 105, fraction: 0, end: Infinity, live: { between, sources: new Set() } };
  const written = [];
  const textOf = (record) => Buffer.from(record.buffer, 8, record[1]).toString();
  const add = (record) => buffer.free-- > 0 && written.push(JSON.parse(textOf(record))) > 0;
  const buffer = { free: Infinity, add, applyFilter() {}, takePeak: () => 0.25 };
  const notes = new RunNotes(run.setup, run.counts, gate, buffer);
  return { ...run, gate, buffer, notes, written, messages: () => written.map(({ message, type }) => message ?? type) };
}

describe("a run's warnings", () => {
  it('are each given once, with their second and their slot', () => {
    const { notes, gate, written } = noting('trace');
    for (const slot of [3, 3, 4]) notes.warn('it is hot.', slot);
    gate.second++;
    notes.warn('It is hot.');
    expect(written).to.eql([]);
    notes.writeWarnings();
    expect(written).to.eql([
      { type: 'warning', crate: 1, second: 105, slot: 3, message: 'Slot 3: it is hot.' },
      { type: 'warning', crate: 1, second: 105, slot: 4, message: 'Slot 4: it is hot.' },
      { type: 'warning', crate: 1, second: 106, message: 'It is hot.' },
    ]);
  });

  it('wait for room in the buffer, and keep their order', () => {
    const { notes, buffer, messages } = noting('trace');
    for (const text of 'abc') notes.warn(text);
    const withRoomFor = (free) => ((buffer.free = free), notes.writeWarnings(), messages().join(''));
    expect([1, 0, 9].map(withRoomFor)).to.eql(['a', 'a', 'abc']);
  });

  it('end at 500, with one that says so', () => {
    const { notes, messages } = noting('trace');
    for (let n = 0; n < 1200; n++) notes.warn(`${n >> 1}`, 3);
    notes.writeWarnings();
    expect(messages().slice(499)).to.eql(['Slot 3: 499', 'There were more warnings than these.']);
  });
});

describe('a status note', () => {
  it('has the running counts, and the highest fills since the one before', () => {
    const { notes, counts, own, buffer, written } = noting('energy');
    Object.assign(own, { events: 10, fifoFill: 0.5, problems: ['it is hot'] });
    counts.sltFifoWords = 60;
    buffer.applyFilter = () => (counts.held[3] = 3);
    notes.writeStatus(104);
    notes.writeStatus(105);
    const totals = { events: 7, lost: 0, lostIsLowerBound: false };
    const board = { slot: 3, ...totals, problems: ['it is hot'] };
    const same = { type: 'status', crate: 1, second: 105, bufferFill: 0.25, ...totals, liveSeconds: 3, live: true };
    expect(written).to.eql([
      { ...same, completeBefore: 104, sltFifoWords: 60, boards: [{ ...board, fifoFill: 0.5 }] },
      { ...same, completeBefore: 105, sltFifoWords: 0, boards: [{ ...board, fifoFill: 0 }] },
    ]);
  });

  it("says whether the second before it was live, and nothing of an SLT's FIFO that is not read", () => {
    const { notes, gate, written } = noting('trace');
    for (gate.second = 102; gate.second <= 105; gate.second++) notes.writeStatus(0);
    expect(written.map(({ live }) => live)).to.eql([true, false, false, true]);
    for (const note of written)
      expect([note.sltFifoWords, note.boards[0].fifoFill, note.boards[0].problems]).to.eql([undefined, 0, []]);
  });

  it('follows a warning of the first loss', () => {
    const { notes, counts, boards, messages } = noting('trace', 'energy');
    [boards[0].dropped, counts.brokenInSlt] = [1, 1];
    notes.writeStatus(0);
    expect(messages()).to.eql(['Slot 3: events were lost.', 'Events were lost in the SLT.', 'status']);
  });
});

describe("a run's summary", () => {
  const flags = { traceLost: 0, pageUncertain: 0, spansStrobe: 0, staleStart: 0, pileUp: 0, fifoFault: 0 };

  it('has its counts, its times and its warnings, also those that found no room', () => {
    const { notes, setup, own, gate } = noting('trace');
    [own.events, gate.end] = [12, 105];
    gate.live.sources.add('source 2');
    notes.warn('It is hot.');
    const totals = { events: 12, lost: 0, lostIsLowerBound: false };
    const times = { startSecond: 100, seconds: 5, liveSeconds: 3 };
    expect(notes.summarise(setup)).to.eql({
      ...{ ...totals, ...times, doubtful: 0, flags, traces: 0, histograms: 0, hitRates: 0 },
      ...{ simulated: true, mode: 'trace', readout: 'slt', externalStrobe: false, inhibitedBy: ['source 2'] },
      ...{ boards: [{ slot: 3, ...totals }], warnings: ['It is hot.'] },
      bySubRun: [{ subRun: 0, ...totals, ...times, values: {} }],
    });
  });

  it("has the SLT's counters, its strobe and the server's losses where there are such", () => {
    const { notes, setup, counts } = noting('trace');
    counts.droppedByServer = 0;
    const summary = notes.summarise({ ...setup, sltControl: 1 << 10 }, { lostEvents: 4 });
    expect(summary).to.deep.include({ slt: { lostEvents: 4 }, externalStrobe: true, serverDroppedBytes: 0 });
  });

  it('ends where the run broke off, but not before its start', () => {
    const times = (state) => {
      const { notes, setup, gate } = noting('trace');
      Object.assign(gate, state);
      const { seconds, liveSeconds } = notes.summarise(setup);
      return [seconds, liveSeconds];
    };
    expect(times({ fraction: 0.25 })).to.eql([6, 3.25]);
    expect(times({ second: 107, end: 106 })).to.eql([6, 4]);
    expect(times({ second: 98 })).to.eql([0, 0]);
  });

  it('has the sub-runs whose notes were written', () => {
    const { notes, setup, buffer } = noting('trace');
    const totals = { events: 0, lost: 0, lostIsLowerBound: false, liveSeconds: 1 };
    const write = (edge, subRun, second) => notes.write({ type: 'subRun', crate: 1, edge, subRun, second, totals });
    buffer.free = 2;
    expect([write('end', 0, 101), write('start', 1, 101), write('start', 2, 102)]).to.eql([true, true, false]);
    expect(notes.summarise(setup).bySubRun.map(({ startSecond }) => startSecond)).to.eql([100, 101]);
  });
});
