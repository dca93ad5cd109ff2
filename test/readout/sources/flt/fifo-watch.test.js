// How full a board's FIFO was, and whether its pointers can be believed.
import { expect } from 'chai';
import { range, scriptedRun } from '../../../support/scripted-boards.js';

const FILLED_UP = 'Slot 3: the event FIFO filled up, so events may be lost.';

describe("a FIFO's fill", () => {
  function fillAfter(drains, options) {
    const { board, own, drain } = scriptedRun({ fifoDepth: 64, ...options });
    for (const entries of drains) {
      board.burst(entries);
      drain();
    }
    return own.fifoFill;
  }

  it('is the highest that the pointers have shown', () => {
    expect(fillAfter([8, 16, 4])).to.equal(1 / 4);
  });

  it('is without the pointers no more than is known: nothing, one entry, or all', () => {
    expect([0, 16, 64].map((entries) => fillAfter([entries], { statusPerEntry: true }))).to.eql([0, 1 / 64, 1]);
  });

  it('is kept as the status word before the last drain', () => {
    const { board, own, drain } = scriptedRun();
    board.readPointer = 5;
    board.trigger();
    drain();
    expect(own.fifoStatus).to.equal(0x00050006);
  });
});

describe("a FIFO's overflow", () => {
  const cases = [
    ['is not reported one entry short of full', 63, 0, false],
    ['is reported for a full FIFO', 64, 0, true],
    ['is not reported if too few came during the drain to fill it', 60, 3, false],
    ['is reported if enough came during the drain to fill it', 60, 4, true],
  ];
  for (const [title, waiting, arriving, overflowed] of cases) {
    it(title, () => {
      const { board, own, drain, written, warnings } = scriptedRun({ fifoDepth: 64 });
      board.burst(waiting);
      board.afterReading(() => board.burst(arriving));
      drain();
      expect([own.overflowed, warnings()]).to.eql([overflowed, overflowed ? FILLED_UP : '']);
      expect(written()).to.eql(range(waiting + arriving, 1).map(String));
    });
  }

  it('is reported for an almost full FIFO where the pointers are not used', () => {
    const overflowed = [60, 61].map((entries) => {
      const { board, own, drain } = scriptedRun({ fifoDepth: 64, statusPerEntry: true });
      board.burst(entries);
      drain();
      return own.overflowed;
    });
    expect(overflowed).to.eql([false, true]);
  });

  it('may move the read pointer where the oldest entries are overwritten', () => {
    const { board, drain, written, warnings } = scriptedRun({ fifoDepth: 64, fifoOverflow: 'overwrite' });
    board.burst(60);
    board.before.fifo1 = () => {
      board.before = {};
      board.burst(7);
    };
    drain();
    expect([written(), warnings()]).to.eql([range(64, 4).map(String), FILLED_UP]);
  });
});

describe("a FIFO's pointers", () => {
  for (const [fifoOverflow, entries] of [
    ['stop', 2],
    ['stop', 64],
    ['overwrite', 2],
  ]) {
    it(`are given up when the read pointer jumps, with ${entries} of 64 entries and "${fifoOverflow}"`, () => {
      const { board, drain, each, warnings } = scriptedRun({ fifoDepth: 64, fifoOverflow });
      board.burst(entries);
      board.afterReading(() => board.readPointer++);
      drain();
      expect(warnings()).to.include('Slot 3: the event FIFO is faulty: its read pointer did not move as expected');
      board.burst(3);
      board.reads = [];
      drain();
      expect(each('flags')).to.eql([...Array(entries).fill('fifoFault'), '', '', '']);
      expect(board.reads.join(' ').match(/(fifoStat|status) fifo1/g)).to.have.length(3);
    });
  }

  it('are given up before an entry is read, when they show a full FIFO and its flag does not', () => {
    const { board, own, drain, written, warnings } = scriptedRun({ fifoDepth: 64 });
    board.burst(2);
    board.skew = 62;
    drain();
    expect(warnings()).to.include('its pointers show a full FIFO, but its flag does not');
    expect([written(), own.overflowed]).to.eql([['1', '2'], false]);
  });

  it('do not tell how many triggers followed a hit, once they have misbehaved', () => {
    const { board, own, drain, each } = scriptedRun({ generation: 1 });
    board.trigger();
    board.before.fifo1 = () => {
      board.before = {};
      board.burst(64);
      board.readPointer++;
      board.skew = 512 - 63;
    };
    drain();
    expect([each('energy'), own.dropped]).to.eql([range(64, 2), 1]);
  });
});
