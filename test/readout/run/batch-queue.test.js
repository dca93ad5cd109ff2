import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { Ring } from '#lib/readout/context/record-buffer.js';
import { BatchQueue } from '#lib/readout/run/batch-queue.js';
import { Overflow } from '#lib/readout/run/overflow.js';
import { drain, EVENT_WORDS, feeder } from '../../support/handover.js';
import { scratch } from '../../support/index.js';
import { runInfo } from '../../support/records.js';

/** A queue whose ring and overflow take two events each. `add` says whether the ring had room. */
function queued() {
  const ring = Ring.ofSize(4 * 2 * EVENT_WORDS);
  const overflow = Overflow.create(2 * EVENT_WORDS, join(scratch(), 'absent'));
  const [queue, feed] = [new BatchQueue(ring, overflow), feeder(ring)];
  queue.open(runInfo());
  const add = (energy) => {
    const chunk = feed(energy);
    if (chunk) queue.add(chunk);
    return chunk !== undefined;
  };
  return { queue, add, overflowIsEmpty: () => overflow.tryPack(new Uint32Array(2 * EVENT_WORDS)) !== undefined };
}

describe('the queue of batches', () => {
  it('frees the ring only as the program takes them, and a batch that is kept stays as it was', async () => {
    const { queue, add } = queued();
    queue.setPolicy('wait');
    expect([1, 2, 3].map(add)).to.eql([true, true, false]);
    queue.setPolicy('wait');
    expect(add(3)).to.equal(false);
    const first = await queue.next();
    expect(add(3)).to.equal(true);
    expect([...first.energy, ...(await drain(queue))]).to.eql([1, 2, 3]);
  });

  it('frees the ring at once when it copies, and the copies as they are taken', async () => {
    const { queue, add, overflowIsEmpty } = queued();
    [1, 2].forEach(add);
    queue.setPolicy('copy');
    expect([3, 4, 5].map(add)).to.eql([true, true, true]);
    expect(await drain(queue)).to.eql([1, 2, 3, 4, 5]);
    expect(overflowIsEmpty()).to.equal(true);
  });

  it('frees all that waits or comes once the program has left, for good', async () => {
    const { queue, add, overflowIsEmpty } = queued();
    queue.setPolicy('copy');
    add(1);
    queue.setPolicy('wait');
    [2, 3].forEach(add);
    queue.setPolicy('drop');
    queue.setPolicy('wait');
    expect([4, 5, 6].map(add)).to.eql([true, true, true]);
    expect([await drain(queue), overflowIsEmpty()]).to.eql([[], true]);
  });

  it('wakes the readout when the program asks, and wants no more once that has its answer', async () => {
    const { queue, add } = queued();
    let woken = false;
    queue.untilChanged().then(() => (woken = true));
    const batch = queue.next();
    await nextTurn();
    expect([woken, queue.wanted]).to.eql([true, true]);
    add(1);
    expect([[...(await batch).energy], queue.wanted]).to.eql([[1], false]);
  });
});
