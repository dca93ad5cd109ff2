// Faulty entries and lost triggers, as each hit shows them against those before it.
import { expect } from 'chai';
import { DeviceError } from 'fltv4';
import { T0 } from '../../../support/records.js';
import { scriptedRun } from '../../../support/scripted-boards.js';

describe('a drain that read past the end of the FIFO', () => {
  for (const generation of [1, 2]) {
    it(`loses the repeated entries and flags all hits of the others, in generation ${generation}`, () => {
      const { board, own, gate, drain, events } = scriptedRun({ generation });
      board.trigger([0]);
      drain();
      const old = board.trigger([0], { subseconds: 900_000 });
      drain();
      gate.second = T0 + 1;
      board.repeat(old);
      board.trigger([1, 3, 5]);
      board.repeat(board.trigger([2, 4]));
      board.trigger([6]);
      drain();
      const hits = events().map(({ channel, flags }) => `${channel} ${flags}`.trim());
      expect(hits).to.eql(['0', '0', ...[1, 3, 5, 2, 4, 6].map((channel) => `${channel} fifoFault`)]);
      expect(own.lost).to.equal(0);
    });
  }

  it('flags also a first entry that follows its channel as it should', () => {
    const { board, drain, written } = scriptedRun();
    board.trigger();
    drain();
    board.repeat(board.trigger());
    drain();
    expect(written()).to.eql(['1', '2 fifoFault']);
  });

  it('loses several old entries that it repeats in their order', () => {
    const { board, drain, written } = scriptedRun();
    const old = [board.trigger(), board.trigger()];
    drain();
    for (const entry of old) board.repeat(entry);
    drain();
    expect(written()).to.eql(['1', '2']);
  });

  for (const [where, drains] of [
    ['in it', 0],
    ['in the drain before', 1],
  ]) {
    it(`keeps the entries that follow a stamp of all ones ${where}`, () => {
      const { source, board, drain, each } = scriptedRun();
      board.trigger([0], { seconds: 0xffffffff });
      if (drains) source.pass();
      board.trigger();
      board.repeat(board.trigger());
      drain();
      expect(each('energy')).to.eql([1, 2, 3]);
    });
  }

  for (const hits of [1, 3]) {
    it(`knows the last of ${hits} hits for a repeat while it is still held back`, () => {
      const { source, board, own, drain, each } = scriptedRun({ generation: 1 });
      board.burst(hits - 1);
      const last = board.trigger([0], { energy: 99 });
      board.afterReading(() => board.repeat(last));
      source.pass();
      drain();
      expect([each('energy'), own.lost]).to.eql([[1, 2, 99].slice(-hits), 0]);
    });
  }
});

describe('the triggers that a board lost', () => {
  it("are the gaps in each channel's page numbers, modulo 64", () => {
    const { board, own, drain } = scriptedRun();
    const lost = [0, 1, 7, 62, 5].map((page) => {
      board.pages[4] = page;
      board.trigger([4]);
      drain();
      return own.lost;
    });
    expect(lost).to.eql([0, 0, 5, 5 + 54, 5 + 54 + 6]);
  });

  it("include the pages before a channel's first hit only after an overflow", () => {
    const lost = [63, 64].map((entries) => {
      const { board, own, drain } = scriptedRun({ fifoDepth: 64 });
      board.pages[4] = 6;
      board.burst(entries, [4]);
      drain();
      return own.lost;
    });
    expect(lost).to.eql([0, 6]);
  });

  it("after each enabled channel's last event are counted once, when the gate has closed", () => {
    const { source, board, own, gate, drain } = scriptedRun({ fifoDepth: 64 });
    board.burst(64, [0, 1, 2]);
    board.burst(12, [0, 5, 8]);
    drain();
    expect(board.count('pageN')).to.equal(0);
    gate.closed = true;
    source.pass();
    source.pass();
    expect(own).to.include({ events: 64, lost: 8, lostIsLowerBound: true });
  });

  it('are not looked for at the end if the FIFO never filled up', () => {
    const { source, board, own, gate } = scriptedRun();
    [board.pages[0], gate.closed] = [9, true];
    source.pass();
    expect([own.lost, board.count('pageN')]).to.eql([0, 0]);
  });

  it('are not taken from the page numbers of a board that is gone', () => {
    const { source, board, own, gate, drain } = scriptedRun({ fifoDepth: 64 });
    board.burst(64);
    drain();
    gate.closed = true;
    board.before.pageN = () => (board.gone = true);
    expect(() => source.pass()).to.throw(DeviceError, 'no longer answers');
    expect(own.lost).to.equal(0);
  });
});
