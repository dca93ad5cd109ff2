// The passes over the boards' FIFOs: whose turn it is, what is complete, and when all is drained.
import { expect } from 'chai';
import { DeviceError } from 'fltv4';
import { T0 } from '../../../support/records.js';
import { range, scriptedRun } from '../../../support/scripted-boards.js';

describe("a pass over the boards' FIFOs", () => {
  it('reads only the status of an empty one, and finds no pressure', () => {
    const { source, board } = scriptedRun({ mode: 'trace' });
    expect([source.pass(), source.pass(), board.reads]).to.eql([0, 0, ['fifoStat', 'fifoStat']]);
  });

  it('finds one entry not worth coming for, and half a FIFO on any board more than that', () => {
    const { source, boards } = scriptedRun({ slots: [3, 4], fifoDepth: 64 });
    boards[0].trigger();
    expect(source.pass()).to.be.above(0).and.below(1);
    boards[1].burst(32);
    expect(source.pass()).to.be.within(1.5, 32);
  });

  for (const generation of [1, 2]) {
    it(`takes all that the pointers show in one list of accesses, in generation ${generation}`, () => {
      const { source, board, bus, each } = scriptedRun({ generation });
      board.burst(40);
      source.pass();
      expect([each('energy'), board.count('fifoStat'), bus.lists]).to.eql([range(40, 1), 2, 2]);
    });

    it(`reads the status before every entry with statusPerEntry, in generation ${generation}`, () => {
      const { source, board, written, warnings } = scriptedRun({ generation, statusPerEntry: true });
      board.burst(3);
      expect(source.pass()).to.be.below(1);
      const entry = ['fifoStat', 'fifo1', 'fifo2', 'fifo3', 'fifo4'];
      expect(board.reads.filter((name) => name.startsWith('fifo'))).to.eql([...entry, ...entry, ...entry, 'fifoStat']);
      expect([written(), warnings()]).to.eql([['1', '2', '3'], '']);
    });
  }

  it('leaves what comes during a drain to its next turn, with no hurry', () => {
    const { source, board } = scriptedRun();
    board.trigger();
    board.afterReading(() => board.trigger());
    expect(source.pass()).to.be.below(1);
  });

  it('takes a share of a long backlog entry by entry, and asks to be called again at once', () => {
    const { source, board, drain, each } = scriptedRun({ statusPerEntry: true });
    board.burst(300);
    expect(source.pass()).to.equal(Infinity);
    expect(board.fifo).not.to.have.length(0);
    drain();
    expect(each('energy')).to.eql(range(300, 1));
  });

  for (const slots of [range(2, 3), range(3, 3)]) {
    it(`gives each of ${slots.length} boards its turn where the buffer has room for only one`, () => {
      const { source, boards, buffer, each } = scriptedRun({ slots });
      for (let pass = 0; pass < 2 * slots.length; pass++) {
        for (const board of boards) if (board.fifo.length === 0) board.trigger();
        buffer.free = 24 * 7;
        source.pass();
        buffer.collect();
      }
      expect(each('slot')).to.have.members([...slots, ...slots]);
    });
  }
});

describe("the second before which the boards' events are complete", () => {
  it('follows the clock while the FIFOs are empty, or are emptied', () => {
    const { source, board, gate } = scriptedRun();
    const seen = range(4, 1).map((second) => {
      if (second > 2) board.trigger();
      gate.second = T0 + second;
      source.pass();
      return source.completeBefore - T0;
    });
    expect(seen).to.eql([1, 2, 3, 4]);
  });

  it('stays with the board whose events find no room', () => {
    const { source, boards, buffer, gate } = scriptedRun({ slots: [3, 4] });
    boards[1].trigger();
    [buffer.free, gate.second] = [0, T0 + 2];
    expect([source.pass(), source.completeBefore]).to.eql([0, T0]);
  });

  it('is that of the last event written, while a backlog is left', () => {
    const { source, board, gate, drain } = scriptedRun({ statusPerEntry: true });
    board.burst(300, [0], { seconds: T0 + 1 });
    gate.second = T0 + 3;
    source.pass();
    expect(source.completeBefore).to.equal(T0 + 1);
    drain();
    expect(source.completeBefore).to.equal(T0 + 3);
  });

  it('waits for hits that are read but not yet written', () => {
    const { source, board, gate, drain } = scriptedRun({ generation: 1 });
    board.trigger();
    gate.second = T0 + 2;
    board.afterReading(() => board.trigger());
    source.pass();
    expect([source.holdsHits, source.completeBefore]).to.eql([true, T0]);
    drain();
    expect([source.holdsHits, source.completeBefore]).to.eql([false, T0 + 2]);
  });

  it('is not moved by an entry without an enabled channel', () => {
    const { source, board } = scriptedRun();
    board.trigger([8]);
    source.pass();
    expect(source.completeBefore).to.equal(T0);
  });

  it('is not moved by a stamp that cannot be', () => {
    const { source, board, buffer, gate } = scriptedRun();
    board.trigger([0], { seconds: 0xffffffff });
    source.pass();
    board.trigger();
    [buffer.free, gate.second] = [0, T0 + 2];
    source.pass();
    expect(source.completeBefore).to.equal(T0);
  });
});

describe("the boards' FIFOs at the end of a run", () => {
  it('are drained once each was found empty behind the closed gate', () => {
    const { source, boards, gate } = scriptedRun({ slots: [3, 4], fifoDepth: 64 });
    const drained = [source.drained];
    const pass = () => drained.push((source.pass(), source.drained));
    pass();
    boards[1].burst(64);
    gate.closed = true;
    pass();
    pass();
    expect(drained).to.eql([false, false, false, true]);
  });

  it('are not drained while hits wait for room, even if the status is as it was before them', () => {
    const { source, board, buffer, gate, events } = scriptedRun({ generation: 1 });
    source.pass();
    board.trigger();
    buffer.free = 0;
    source.pass();
    board.readPointer = 0;
    buffer.free = Infinity;
    source.pass();
    expect(events()).to.have.length(1);
    board.trigger();
    [buffer.free, gate.closed] = [0, true];
    expect([source.pass() > 0, source.pass(), source.drained]).to.eql([true, 0, false]);
  });

  it('end it with an error if one goes on giving entries', () => {
    const { source, board, gate } = scriptedRun({ fifoDepth: 64 });
    const goOn = () => range(20).forEach(() => (board.burst(50), source.pass()));
    goOn();
    gate.closed = true;
    expect(goOn).to.throw(DeviceError, 'The event FIFO of slot 3 does not empty after the run.');
  });

  it('are given up without an access when it cannot go on', () => {
    const { source, board, gate } = scriptedRun({ generation: 1 });
    board.trigger();
    gate.second = T0 + 2;
    source.abandon();
    expect([source.drained, source.completeBefore, board.reads]).to.eql([true, T0 + 2, []]);
  });
});

describe('a board that stops answering', () => {
  it('gives an error, and nothing of the drain in which it went', () => {
    const { source, board, events } = scriptedRun();
    board.burst(2);
    board.afterReading(() => (board.gone = true));
    expect(() => source.pass()).to.throw(DeviceError, 'slot 3 no longer answers');
    expect(events()).to.eql([]);
  });

  it('is then left alone, with its held hits written as doubtful, while the others are read', () => {
    const { source, boards, own, written } = scriptedRun({ generation: 1, slots: [3, 4] });
    const [gone, other] = boards;
    gone.trigger();
    gone.afterReading(() => gone.trigger());
    source.pass();
    [own.present, gone.reads] = [false, []];
    other.trigger([0], { energy: 77 });
    source.pass();
    expect([written(), gone.reads]).to.eql([['1 pageUncertain', '77'], []]);
  });

  it('leaves nothing to do if it was the last', () => {
    const { source, own, bus } = scriptedRun();
    own.present = false;
    expect([source.pass(), source.drained, bus.lists]).to.eql([0, true, 0]);
  });
});
