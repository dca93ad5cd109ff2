import { expect } from 'chai';
import { groupRuns } from '#lib/broker/collect/runs.js';

/** An id is a letter for the run and a digit for the crate. Times are seconds; the broker has each message at once unless `sent` says when. */
function feed(id, began, alive, { run = 1, collected, sent = [began, alive] } = {}) {
  return {
    id,
    run,
    crate: Number(id[1]),
    began: 1000 * began,
    alive: 1000 * alive,
    first: sent[0],
    latest: sent[1],
    collected,
  };
}

/** A run whose crates did not run at the same time gets a question mark. */
const grouped = (...feeds) =>
  groupRuns(feeds).map((run) => run.feeds.map(({ id }) => id).join(' ') + (run.simultaneous ? '' : '?'));

describe('telling runs apart', () => {
  it('parts two runs of one number, however closely they follow each other', () => {
    const feeds = [feed('a0', 0, 10), feed('a1', 2, 12), feed('b1', 12.1, 20), feed('b0', 13, 20)];
    expect(grouped(...feeds)).to.eql(['a0 a1', 'b1 b0']);
  });

  it("does not fill a missing crate's place from the run before", () => {
    expect(grouped(feed('a0', 0, 10), feed('a1', 1, 11), feed('b0', 10.5, 20))).to.eql(['a0 a1', 'b0']);
  });

  it("prefers the partner that ran at the same time to a crate's earlier try", () => {
    expect(grouped(feed('x1', 0, 1), feed('b0', 2, 9), feed('b1', 4, 9))).to.eql(['x1', 'b0 b1']);
  });

  it('joins crates that ran one after the other, but with a doubt', () => {
    const feeds = [feed('a0', 0, 1), feed('a1', 3, 4), feed('b0', 4.5, 5), feed('b1', 8, 9)];
    expect(grouped(...feeds)).to.eql(['a0 a1?', 'b0 b1?']);
  });

  it('never joins feeds with different numbers, or more than a minute apart', () => {
    expect(grouped(feed('a0', 0, 9), feed('b1', 1, 9, { run: 2 }))).to.eql(['a0', 'b1']);
    expect(grouped(feed('a0', 0, 9), feed('b1', 70, 80))).to.eql(['a0', 'b1']);
  });

  it("joins a feed that came late from its spool to the run that it was in, by the crates' clocks", () => {
    const late = feed('a0', 0, 10, { sent: [15, 16] });
    expect(grouped(late, feed('a1', 1, 11), feed('b0', 10.5, 20), feed('b1', 12, 20))).to.eql(['a0 a1', 'b0 b1']);
  });

  it("goes by the broker's order where the clocks were put back, or one is wrong", () => {
    const again = [feed('b0', 0.5, 10, { sent: [20, 30] }), feed('b1', 2, 10, { sent: [21, 30] })];
    expect(grouped(feed('a0', 0, 10), feed('a1', 1, 10), ...again)).to.eql(['a0 a1', 'b0 b1']);
    expect(grouped(feed('a0', 0, 10), feed('a1', 3601, 3610, { sent: [1, 10] }))).to.eql(['a0 a1']);
  });

  it('joins a feed to one that was collected only if the broker had it by then', () => {
    expect(grouped(feed('a0', 0, 1, { collected: 2 }), feed('b1', 3, 4))).to.eql(['a0', 'b1']);
    expect(grouped(feed('a0', 0, 1, { collected: 9 }), feed('a1', 3, 4))).to.eql(['a0 a1?']);
  });
});
