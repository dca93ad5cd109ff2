import { join } from 'node:path';
import { expect } from 'chai';
import { Overflow } from '#lib/readout/run/overflow.js';
import { recall } from '#lib/settings/apply/remembered.js';
import { rejection, scratch } from '../../support/index.js';
import { oneBoard, readBack, settingsFor, take, withSim } from '../../support/runs.js';

const steady = { channels: { 0: { hits: { rate: 20, height: 500, periodic: true } } } };
const SMALL = { settings: settingsFor({}, { readout: 'slt' }), bufferBytes: 4 << 20 };

/** On the real clock, which is hurried along so that a strobe need not be waited for. */
const inWorker = (test) =>
  withSim(oneBoard(3, steady, { clock: 'real', clocksSet: true }), async (crate, sim) => {
    const hurry = setInterval(() => sim.advance(0.05), 4);
    await test(crate, sim).finally(() => clearInterval(hurry));
  });

describe('a readout in its own thread', () => {
  for (const stored of [false, true]) {
    it(`answers calls, and gives every event to the program${stored ? ' and the file' : ''}`, () =>
      inWorker(async (crate, sim) => {
        const out = stored ? join(scratch(), 'run.orca') : undefined;
        const run = crate.acquire({ ...SMALL, out });
        await run.startSubRun({ values: { step: 1 } });
        const { reads, writes } = crate.bus;
        const settings = { boards: [{ slot: 3, threshold: 2000 }] };
        let [events, call] = [0];
        for await (const batch of run) {
          events += batch.length;
          if (events > 0) call ??= run.startSubRun({ values: { step: 2 }, settings }).finally(() => run.stop());
        }
        await call;
        const { summary } = run;
        expect([events, summary.events]).to.eql([sim.counts().made, sim.counts().made]);
        expect(summary.bySubRun.map(({ values }) => values.step)).to.eql([undefined, 1, 2]);
        expect(summary.busReads).to.be.above(crate.bus.reads - reads);
        expect(summary.busWrites).to.be.above(crate.bus.writes - writes);
        expect(summary).to.not.have.any.keys('storedEvents', 'error');
        expect(recall(crate).boards[3].channels[0].threshold).to.equal(2000);
        if (stored) expect(await readBack(out)).to.deep.include({ events, summary, warnings: [] });
      }));
  }

  it('ends, with all for the program, although the overflow has no room', () =>
    inWorker(async (crate) => {
      const { create } = Overflow;
      Overflow.create = (_, folder) => create(0, join(folder, 'absent'));
      const options = { ...SMALL, seconds: 1, out: join(scratch(), 'run.orca') };
      const { events } = await take(crate, options).finally(() => (Overflow.create = create));
      expect(events).to.have.length(20);
    }));

  it('fails the run if the thread ends without a word', () =>
    inWorker(async (crate) => {
      process.once('worker', (worker) => worker.terminate());
      const { message } = await rejection(crate.acquire(SMALL).wait());
      expect(message).to.equal('The readout worker ended before the run did.');
    }));

  it('fails the run if it cannot reach the device', () =>
    inWorker(async (crate) => {
      crate.bus.share = () => ({ backend: 'native', id: 0x7fffffff, ownClock: true });
      const run = crate.acquire(SMALL);
      expect(await rejection(run.wait())).to.have.property('name', 'DeviceError');
      expect(run.summary).to.equal(undefined);
    }));
});

describe("a readout in the program's thread", () => {
  it('lets the virtual clock stand while the program is busy with a batch', () =>
    withSim(oneBoard(3, steady, { clocksSet: true }), async (crate) => {
      const turns = async () => {
        for (let i = 0; i < 5; i++) await new Promise(setImmediate);
        return crate.bus.clock.now();
      };
      for await (const batch of crate.acquire(SMALL)) {
        if (batch.length === 0) continue;
        expect(await turns()).to.equal(await turns());
        break;
      }
    }));
});
