// Generation 1, whose energies stand in 64 pages that later triggers overwrite.
import { expect } from 'chai';
import { range, scriptedRun } from '../../../support/scripted-boards.js';

const oldRun = (options) => scriptedRun({ generation: 1, ...options });

/** Its first hit is read, and held back for a second entry that came meanwhile. */
function holdingOne(options) {
  const run = oldRun(options);
  run.board.trigger();
  run.board.afterReading(() => run.board.trigger());
  run.source.pass();
  expect([run.written(), run.source.holdsHits]).to.eql([[], true]);
  return run;
}

describe("generation 1's energies", () => {
  it('are written in the pass that reads them, if nothing came meanwhile', () => {
    const { source, board, each } = oldRun();
    board.trigger([1, 8, 9]);
    source.pass();
    expect([each('channel'), source.holdsHits]).to.eql([[1, 9], false]);
  });

  it('are all written by the pass that empties the FIFO, without the pointers too', () => {
    const { source, board, each } = oldRun({ statusPerEntry: true });
    board.burst(60);
    for (let pass = 0; pass < 60 && board.fifo.length > 0; pass++) source.pass();
    expect(each('energy')).to.eql(range(60, 1));
  });

  it('are counted as lost where 64 later triggers came before the reading, and not for those after it', () => {
    const { board, own, drain, written } = holdingOne();
    board.burst(99);
    drain();
    expect([written(), own.lost]).to.eql([[1, ...range(64, 38)].map(String), 36]);
  });

  it('are written once the entries that came meanwhile are read, though more have come since', () => {
    const { source, board, written } = holdingOne();
    board.afterReading(() => board.trigger());
    source.pass();
    expect(written()).to.eql(['1']);
  });

  it('are written if the entry that they waited for is not there after all', () => {
    const { source, board, written } = holdingOne();
    board.fifo = [];
    source.pass();
    expect(written()).to.eql(['1']);
  });

  it('are doubtful if they were held or in the FIFO as it overflowed, and good again afterwards', () => {
    const { board, drain, written } = holdingOne({ fifoDepth: 64 });
    board.burst(63, [1, 2, 3]);
    drain();
    board.trigger();
    drain();
    expect(written()).to.eql([...range(65, 1).map((energy) => `${energy} pageUncertain`), '66']);
  });

  it('stay in the FIFO while those before them find no room', () => {
    const { source, board, buffer, drain, written } = oldRun();
    buffer.free = 0;
    for (let pass = 0; pass < 3; pass++) {
      board.trigger();
      source.pass();
    }
    expect(board.fifo).to.have.length(2);
    buffer.free = Infinity;
    drain();
    expect(written()).to.eql(['1', '2', '3']);
  });

  it('that are held when the run fails are written as doubtful', () => {
    const { source, own, written } = holdingOne();
    source.abandon();
    expect([written(), own.lost]).to.eql([['1 pageUncertain'], 0]);
  });

  it('that find no room when the run fails are counted as lost', () => {
    const { source, board, own, buffer, drain, written } = oldRun();
    board.burst(2);
    drain();
    buffer.free = 0;
    board.burst(3);
    drain();
    source.abandon();
    expect([written(), own.lost, source.holdsHits]).to.eql([['1', '2'], 3, false]);
  });
});
