// Calls to a run at awkward moments.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { openCrate } from 'fltv4';
import { rejection, scratch, waitFor } from '../support/index.js';
import { oneBoard, readBack, settingsFor, take, withSim } from '../support/runs.js';

const steady = (rate) => ({ channels: { 0: { hits: { rate, height: 500, periodic: true } } } });
const settings = settingsFor();

describe('a call that comes too late', () => {
  it('is refused although the program, awaiting it, leaves the buffer full', () =>
    withSim(oneBoard(3, steady(200_000)), async (crate) => {
      const run = crate.acquire({ settings: settingsFor({}, { readout: 'slt' }), seconds: 1, bufferBytes: 4 << 20 });
      let refusal;
      for await (const batch of run) if (batch.notes[0]?.type === 'status') refusal ??= await rejection(run.pause());
      expect(refusal.message).to.match(/The run is over/);
      expect(run.summary).to.include({ events: 200_000, lost: 0 });
    }));

  it('does not end a program that has not awaited it', () =>
    withSim(oneBoard(3, steady(50)), async (crate) => {
      const unhandled = [];
      const listener = (error) => unhandled.push(error);
      process.on('unhandledRejection', listener);
      await take(crate, { settings, seconds: 1 }, (n, run) => void run.startSubRun());
      await sleep(1);
      process.off('unhandledRejection', listener);
      expect(unhandled).to.deep.equal([]);
    }));

  for (const [mode, seconds] of Object.entries({ energy: 2, histogram: 3 })) {
    it(`for new settings does not cut a run in ${mode} mode short`, () =>
      withSim(oneBoard(3, steady(50)), async (crate) => {
        const { summary } = await take(crate, { settings, mode, seconds }, async (n, run) => {
          if (n === 0) await rejection(run.startSubRun({ settings: { boards: [{ slot: 3, gap: 1 }] } }));
        });
        expect(summary).to.deep.include({ seconds, events: 50 * seconds, warnings: [] });
        expect(crate.board(3).filter.read()).to.include({ gap: 5 });
      }));
  }

  it('as new settings take too long says why the run is short', () =>
    withSim(oneBoard(3, steady(50)), async (crate, sim) => {
      const { summary } = await take(crate, { settings, seconds: 3 }, async (n, run) => {
        if (n > 0) return;
        void run.startSubRun({ settings });
        await crate.bus.clock.sleep(500);
        sim.advance(2);
      });
      expect(summary.warnings).to.include('New settings took until its end, so the run lasted 1 s and not 3.');
    }));
});

describe('calls beside wait(), after timers of the program', () => {
  async function scan(crate, ms) {
    const run = crate.acquire({ settings: { boards: [{ slot: 1 }] } });
    const finished = run.wait();
    for (const step of [1, 2]) {
      await run.startSubRun({ values: { step } });
      await sleep(ms);
    }
    run.stop();
    const { bySubRun } = await finished;
    await crate.close();
    return bySubRun;
  }

  it('are replayed where they were recorded, whether they come sooner or later', async () => {
    const record = join(scratch(), 'run.rec');
    const recorded = await scan(await openCrate('sim', { record }), 60);
    for (const ms of [0, 400]) expect(await scan(await openCrate(`replay:${record}`), ms)).to.deep.equal(recorded);
  });
});

describe('a logged run on the real clock', () => {
  it('goes on while the program waits for something else', async () => {
    const [log, out] = ['bus.log', 'run.orca'].map((name) => join(scratch(), name));
    const crate = await openCrate('sim', { log, realClock: true });
    try {
      for await (const batch of crate.acquire({ settings: { boards: [{ slot: 1 }] }, seconds: 1, out })) {
        if (batch.length > 0) await waitFor(async () => (await readBack(out)).summary, 10_000);
      }
    } finally {
      await crate.close();
    }
  });
});
