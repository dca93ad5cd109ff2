// The self-test's own accesses, held against the sequences of the hardware's description.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { openCrate, selfTest } from '#lib/index.js';
import { scratch } from '../support/index.js';
import { saved, watchWrites } from '../support/settings.js';
import { onSim } from '../support/software.js';

const SLOT_3 = 3 << 19;
const [STATUS, CONTROL, HIT_RATE_MASK, RUN_CONTROL, SEC_TIMER] = [0x00, 0x04, 0x24, 0x38, 0x44];
const [FIFO1, FIFO4, RAM, SECOND_SET, BUSY] = [0x1800, 0x180c, 0x3000, 0xb00000, 1 << 8];

/** The accesses to slot 3 during these checks and facts, none of which may go wrong. */
async function accessesOf(board, only) {
  const log = join(scratch(), 'bus.log');
  const crate = await openCrate(`sim:${saved(JSON.stringify({ boards: [{ slot: 3, ...board }] }))}`, { log });
  const { passed, facts } = await selfTest(crate, { only }).finally(() => crate.close());
  expect([passed, facts.filter(({ verdict }) => verdict !== 'holds')]).to.eql([true, []]);
  return [...readFileSync(log, 'utf8').matchAll(/(read|write) +(0x\w+) (\w+)/g)]
    .filter(([, , address]) => address >>> 19 === 3)
    .map(([, kind, address, word]) => ({ write: kind === 'write', offset: address & 0x3fff, word: Number(word) }));
}

describe("the self-test's sequences", () => {
  it('waits for busy to clear after Control and RunControl', async () => {
    const early = [];
    let busy = false;
    for (const { write, offset, word } of await accessesOf({}, ['registers', 'stopped-fifo', 'boxcar-bits'])) {
      if (write && busy) early.push(offset);
      if (write) busy = offset === CONTROL || offset === RUN_CONTROL;
      else if (offset === STATUS && !(word & BUSY)) busy = false;
    }
    expect(early).to.eql([]);
  });

  for (const [firmware, last] of Object.entries({ '2.1.1.3': FIFO4, '2.1.1.4': FIFO1, '2.1.3.1': FIFO1 })) {
    it(`reads the traces of firmware ${firmware} ${last === FIFO4 ? 'after' : 'before'} FIFO4`, async () => {
      const before = new Set();
      let latest;
      for (const { offset } of await accessesOf({ firmware }, ['traces', 'ring-restart', 'precision-bit'])) {
        if (offset === FIFO1 || offset === FIFO4) latest = offset;
        if (offset >= RAM) before.add(latest);
      }
      expect([...before]).to.eql([last]);
    });
  }

  it('never runs veto firmware with the hit rate of a channel that it lacks', async () => {
    const lacking = [5, 7, 12, 14, 21, 23].reduce((mask, channel) => mask | (1 << channel), 0);
    const held = { [CONTROL]: 0, [HIT_RATE_MASK]: 0 };
    let counted = 0;
    for (const { write, offset, word } of await accessesOf({ veto: true }, ['registers', 'hit-rates', 'energy-run'])) {
      if (write) held[offset] = word;
      if ((held[CONTROL] >>> 16) & 15) counted |= held[HIT_RATE_MASK];
    }
    expect(counted).to.equal(0xffffff & ~lacking);
  });

  it('writes clocks from 0.3 to 0.7 s into a second', () =>
    onSim({}, async ({ crate, board }) => {
      board.registers.secTimer.write(crate.slt.time().seconds + 5);
      const fractions = [];
      watchWrites(crate.bus, (address) => {
        if ([SLOT_3 | SEC_TIMER, SECOND_SET].includes(address)) fractions.push(crate.slt.time().subseconds / 2e7);
      });
      await selfTest(crate, { only: ['clocks', 'energy-run', 'second-set'] });
      expect(fractions).to.have.length.above(4);
      for (const fraction of fractions) expect(fraction).to.be.within(0.3, 0.7);
    }));
});
