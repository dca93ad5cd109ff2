import { expect } from 'chai';
import { arm, takeHits } from '#lib/board/capture.js';
import { ALL_CHANNELS } from '#lib/common/geometry.js';
import { rejection } from '../support/index.js';
import { duringRun, itOnBothReadings, onSim } from '../support/software.js';

const boards = [{ slot: 3 }, { slot: 8, firmware: '2.1.1.3' }];

async function listen(crate) {
  for (const board of crate.boards) {
    await board.filter.set({ shaping: 5, gap: 4 });
    await arm(board, ALL_CHANNELS, 1000);
  }
  await crate.slt.release();
}

const channelsHit = (board) => takeHits(board).map(({ channel }) => channel);

describe('the test pulser', () => {
  itOnBothReadings(
    'pulses the chosen channels of the chosen boards once each, and no others',
    async ({ crate }) => {
      await listen(crate);
      await crate.pulser.pulse({ 3: [0, 23], 8: [7] });
      expect(crate.boards.map(channelsHit)).to.eql([[0, 23], [7]]);
      await crate.pulser.pulse({ 8: [1] }, { count: 3 });
      expect(crate.boards.map(channelsHit)).to.eql([[], [1, 1, 1]]);
    },
    { boards },
  );

  itOnBothReadings('gives an energy of height times filter length', async ({ crate, board }) => {
    await listen(crate);
    await crate.pulser.pulse({ 3: [4] }, { height: 300 });
    expect(takeHits(board).map(({ energy }) => energy)).to.eql([300 * 32]);
  });

  itOnBothReadings(
    'steps through the pattern, rewinds at the repeat flag, and on request',
    async ({ crate, board }) => {
      const play = async (options) => {
        crate.pulser.fire(options);
        await crate.bus.clock.sleep(5);
        return channelsHit(board);
      };
      await listen(crate);
      board.pulser.load([[0], [1], [2]], { repeat: true });
      await board.pulser.setEnabled(true);
      crate.pulser.set({ shape: 500, timing: new Array(6).fill(2000) });
      const first = await play();
      const both = [...first, ...(await play({ rewind: false }))];
      expect(first.length).to.be.within(6, 7);
      expect(both).to.eql(both.map((_, i) => (first[0] + i) % 3));
      expect(await play()).to.eql(first);
      await board.pulser.setEnabled(false);
      expect(await play()).to.eql([]);
    },
  );

  it('reads its pattern back, with nothing left of a longer one', () =>
    onSim({}, ({ board: { pulser } }) => {
      pulser.load(
        Array.from({ length: 128 }, (_, i) => [i % 24]),
        { repeat: true },
      );
      expect(pulser.read().words).to.have.length(128);
      pulser.load([[], [3, 5]]);
      expect(pulser.read()).to.eql({ words: [[], [3, 5]], repeat: false });
    }));

  it('sets the SLT as ORCA does, and a shape word by word', () =>
    onSim({}, async ({ crate, sim }) => {
      const words = (...addresses) => addresses.map((address) => crate.bus.read(address));
      await crate.pulser.select({ 3: [1] });
      expect(words(0xc81000, 0xc80000, 0xc80004)).to.eql([0x210, 0x164, 0]);
      expect(crate.bus.read(0xa80000) & 0x3800).to.equal(0x0800);
      crate.pulser.set({ shape: [9, 8, 7] });
      crate.pulser.set({ shape: [1, 2] });
      expect(words(0xc81000, 0xc81004, 0xc81008)).to.eql([1, 2, 0]);
      expect(sim.unmodelled()).to.eql(['shapedTestPulse']);
    }));

  it('is off after an abort', () =>
    onSim({}, async ({ crate, board }) => {
      const signal = AbortSignal.timeout(20);
      expect(await rejection(crate.pulser.pulse({ 3: [0] }, { count: 1e6, signal }))).to.equal(signal.reason);
      expect([board.pulser.enabled(), crate.slt.registers.control.get('testPulseSource')]).to.eql([false, 0]);
    }));

  it('refuses bad input before any write', () =>
    onSim({}, async ({ crate, board }) => {
      const calls = [
        () => crate.pulser.pulse({}),
        () => crate.pulser.pulse({ 3: 5 }),
        () => crate.pulser.pulse({ 3: [24] }),
        () => crate.pulser.pulse({ 3: [0] }, { height: -1 }),
        async () => crate.pulser.set({ shape: 1, timing: [5, 0, 5] }),
        async () => board.pulser.load(new Array(129).fill([])),
        () => board.pulser.setEnabled('yes'),
      ];
      for (const call of calls) expect(await rejection(call()), String(call)).to.include({ name: 'InputError' });
      expect(await rejection(crate.pulser.pulse({ 3: [0], 4: [0] }))).to.include({ code: 'missing' });
      expect(crate.bus.writes).to.equal(0);
    }));

  it('can be fired in a run, but not set up', () =>
    onSim({}, async ({ crate, board, sim }) => {
      board.filter.setThresholds(100);
      await crate.pulser.select({ 3: [6] });
      await duringRun(crate, async () => {
        const calls = [
          () => crate.pulser.pulse({ 3: [0] }),
          () => crate.pulser.off(),
          async () => crate.pulser.set({ shape: 1 }),
          async () => board.pulser.load([[0]]),
          () => board.pulser.setEnabled(false),
        ];
        for (const call of calls) expect(await rejection(call())).to.include({ code: 'busy' });
        crate.pulser.fire();
      });
      expect([sim.counts(3, 6).made, sim.counts().made]).to.eql([1, 1]);
    }));
});
