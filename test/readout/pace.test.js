// On the virtual clock, so that these are counts of the model's time and not of this machine's.
import { expect } from 'chai';
import { sumUpBySlot } from '#lib/settings/remarks.js';
import { oneBoard, settingsFor, take, withSim } from '../support/runs.js';

const source = (rate) => ({ channels: { 0: { hits: { rate, height: 500 } } } });

describe('batches', () => {
  const delaysAt = (rate) =>
    withSim(oneBoard(3, source(rate)), async (crate) => {
      const delays = [];
      let batches = 0;
      for await (const batch of crate.acquire({ seconds: 1, settings: settingsFor() })) {
        const now = crate.bus.clock.wall();
        for (const { seconds, subseconds } of batch) delays.push(now - seconds * 1000 - subseconds / 2e4);
        batches++;
      }
      return { median: delays.sort((a, b) => a - b)[delays.length >> 1], batches };
    });

  it('come within 2 ms of their triggers at 1 kHz', async () => {
    expect((await delaysAt(1000)).median).to.be.within(0, 2);
  });

  it('stay large at a high rate, and few on a silent crate', async () => {
    expect((await delaysAt(50_000)).batches).to.be.below(40);
    expect((await delaysAt(0)).batches).to.be.below(6);
  });
});

describe('a run that follows another', () => {
  const gap = (mode, between) =>
    withSim(oneBoard(3, source(100)), async (crate, sim) => {
      const options = { mode, seconds: 1, settings: settingsFor({ hitRatePeriod: 2 }) };
      const first = await crate.acquire(options).wait();
      await between?.(crate);
      sim.forgetTriggers();
      const { summary } = await take(crate, options);
      expect(summary).to.deep.include({ events: sim.counts().made, warnings: [] });
      return summary.startSecond - first.startSecond - 1;
    });

  it('begins a second after its end', async () => {
    expect([await gap('energy'), await gap('trace')]).to.deep.equal([1, 1]);
  });

  it("takes a second more for the histogram unit's strobe in standby, or to set a clock that is wrong", async () => {
    expect(await gap('histogram')).to.equal(2);
    expect(await gap('energy', (crate) => crate.board(3).registers.secTimer.write(5))).to.equal(2);
  });
});

describe("a run's like warnings", () => {
  it('are shown as one', () => {
    const warnings = ['Slot 1: events were lost.', 'SLT: a fan failed.', 'Slot 2: events were lost.', 'Slot 3: other.'];
    expect(sumUpBySlot(warnings)).to.deep.equal([
      'Slots 1-2: events were lost.',
      'SLT: a fan failed.',
      'Slot 3: other.',
    ]);
  });
});

describe('a wait for the strobe', () => {
  it('sleeps until just before it, and ends within 2 ms after it', () =>
    withSim(oneBoard(3), async ({ slt, bus }) => {
      const { reads } = bus;
      await slt.nextSecond();
      expect(bus.reads - reads).to.be.below(300);
      expect(slt.time().subseconds).to.be.below(40_000);
    }));
});
