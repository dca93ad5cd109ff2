import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { DeviceError, InputError, openRunFile } from 'fltv4';
import { Crate } from '#lib/open-crate.js';
import { inspect } from '#lib/runfile/inspect.js';
import { rejection, scratch } from '../support/index.js';
import { oneBoard, readBack, settingsFor, take, withSim } from '../support/runs.js';

const busy = { channels: { 0: { hits: { rate: 200, height: 500, periodic: true } } } };
const settings = settingsFor();

function expectStopped(crate) {
  expect(crate.slt.inhibited()).to.equal(true);
  expect(crate.slt.registers.control.get('run')).to.equal(false);
  for (const board of crate.boards) expect(board.registers.control.get('mode')).to.equal('standby');
}

describe('a run', () => {
  const endings = {
    'breaking out of the loop': async (run) => {
      for await (const batch of run) if (batch.length > 0) break;
    },
    'an error in the loop': async (run) => {
      const loop = async () => {
        for await (const batch of run) if (batch.length > 0) throw new Error('mine');
      };
      expect((await rejection(loop())).message).to.equal('mine');
    },
    'stop()': async (run) => {
      let events = 0;
      for await (const batch of run) if ((events += batch.length) > 0) run.stop();
      expect(events).to.equal(200);
    },
    'its signal': async (run, controller) => {
      let events = 0;
      for await (const batch of run) if ((events += batch.length) > 0) controller.abort();
      expect(events).to.equal(200);
    },
  };
  for (const [name, end] of Object.entries(endings)) {
    it(`that is ended by ${name} stops the boards, and its file is whole`, () =>
      withSim(oneBoard(3, busy), async (crate) => {
        const out = join(scratch(), 'run.orca');
        const controller = new AbortController();
        const run = crate.acquire({ settings, out, signal: controller.signal });
        await end(run, controller);
        expectStopped(crate);
        expect(run.summary).to.include({ events: 200, seconds: 1 });
        expect(await readBack(out)).to.deep.include({ events: 200, warnings: [], summary: run.summary });
      }));
  }

  it('ends in order when the crate is closed under it', () =>
    withSim(oneBoard(3, busy), async (crate) => {
      const { events, summary } = await take(crate, { settings }, (n) => n === 1 && crate.close());
      expect(events).to.have.length(400);
      expect(summary).to.not.have.property('error');
    }));

  it('that is aborted while it is prepared throws the reason, and leaves no file', () =>
    withSim(oneBoard(3, busy), async (crate) => {
      const out = join(scratch(), 'run.orca');
      const controller = new AbortController();
      const waiting = rejection(crate.acquire({ settings, out, signal: controller.signal }).wait());
      while (crate.bus.writes === 0) await new Promise(setImmediate);
      controller.abort(new Error('enough'));
      expect((await waiting).message).to.equal('enough');
      expect(existsSync(out)).to.equal(false);
      expectStopped(crate);
    }));

  it('never overwrites a file unasked, and then writes nothing to the crate', () =>
    withSim(oneBoard(3, busy), async (crate) => {
      const out = join(scratch(), 'run.orca');
      writeFileSync(out, 'precious');
      expect(await rejection(crate.acquire({ settings, out, seconds: 1 }).wait())).to.be.instanceOf(InputError);
      expect([readFileSync(out, 'utf8'), crate.bus.writes]).to.deep.equal(['precious', 0]);
      await crate.acquire({ settings, out, seconds: 1, overwrite: true }).wait();
      expect(await readBack(out)).to.include({ events: 200 });
    }));

  it('rolls over by time, and the files hold every event once', () =>
    withSim(oneBoard(3, busy), async (crate) => {
      const run = crate.acquire({ settings, out: join(scratch(), 'run.orca'), seconds: 6, rollSeconds: 2 });
      await run.wait();
      const counts = await Promise.all(run.files.map(async (file) => (await readBack(file)).events));
      expect(counts.map((count) => Math.round(count / 10) * 10)).to.deep.equal([400, 400, 400]);
      expect(counts[0] + counts[1] + counts[2]).to.equal(1200);
    }));

  it('that replaces a longer one leaves none of its files, and a missing file is noticed', () =>
    withSim(oneBoard(3, busy), async (crate) => {
      const folder = scratch();
      const options = { settings, out: join(folder, 'run.orca'), rollSeconds: 1, overwrite: true };
      await crate.acquire({ ...options, seconds: 5 }).wait();
      await crate.acquire({ ...options, seconds: 3 }).wait();
      const names = readdirSync(folder).sort();
      expect(names).to.deep.equal(['run.orca', 'run_0001.orca', 'run_0002.orca']);
      const joined = (...parts) => {
        writeFileSync(join(folder, 'joined'), Buffer.concat(parts.map((i) => readFileSync(join(folder, names[i])))));
        return readBack(join(folder, 'joined'));
      };
      expect(await joined(0, 1, 2)).to.deep.include({ events: 600, warnings: [] });
      expect((await joined(0, 2)).warnings.join()).to.match(/before it is missing/);
    }));

  it('holds the crate against a second run and against reconfiguring', () =>
    withSim(oneBoard(3, busy), (crate) =>
      take(crate, { settings, seconds: 1 }, async (n) => {
        if (n > 0) return;
        expect(await rejection(crate.acquire({ seconds: 1 }).wait())).to.include({ code: 'busy' });
        expect(await rejection(crate.board(3).analog.load({ offset: 0 }))).to.include({ code: 'busy' });
        expect(() => crate.board(3).filter.setThresholds(0)).to.throw(DeviceError, /during a run/);
      }),
    ));

  it('starts clean on a crate that was left running', () =>
    withSim(oneBoard(3, busy, { readings: { powerUpZeros: true } }), async (crate, sim) => {
      await crate.board(3).filter.set({ shaping: 4, gap: 0 });
      await crate.board(3).setMode('run');
      sim.advance(5);
      const { summary } = await take(crate, { settings, seconds: 1 });
      expect(summary).to.deep.include({ events: 200, lost: 0, warnings: [] });
    }));

  it('may be ended with its worker at any moment, and Node lives on', async () => {
    const program = `import('fltv4').then(async ({ openCrate }) => {
      const crate = await openCrate('sim');
      for await (const batch of crate.acquire({ mode: 'trace' })) require('worker_threads').parentPort.postMessage(batch.length);
    });`;
    const ended = [1, 2, 3, 5].map(async (batches) => {
      const worker = new Worker(program, { eval: true });
      while (batches-- > 0) await once(worker, 'message');
      return worker.terminate();
    });
    expect(await Promise.all(ended)).to.deep.equal([1, 1, 1, 1]);
  });

  it('names a wrong option at once', () =>
    withSim(oneBoard(3), (crate) => {
      for (const options of [
        { second: 1 },
        { seconds: 0.5 },
        { mode: 'traces' },
        { rollSeconds: 5 },
        { crateNumber: 16 },
      ]) {
        expect(() => crate.acquire(options), JSON.stringify(options)).to.throw(InputError);
      }
    }));

  it('repeats exactly with the same seed', async () => {
    const scenario = oneBoard(2, { channels: { 0: { pulses: { rate: 100, height: 500 }, noise: 3 } } }, { seed: 7 });
    const files = [join(scratch(), 'a'), join(scratch(), 'b')];
    for (const out of files)
      await withSim(scenario, (crate) => crate.acquire({ mode: 'trace', seconds: 1, settings, out }).wait());
    expect(readFileSync(files[0]).length).to.be.above(200_000);
    expect(readFileSync(files[0]).equals(readFileSync(files[1]))).to.equal(true);
  });

  it('reports faults from before it and from within it', () => {
    const faults = ['analogMismatch', { name: 'pllUnlocked', at: 0.5 }, { name: 'missedStrobe', at: 0.5, count: 1 }];
    return withSim(oneBoard(3, { faults }), async (crate) => {
      const { notes, summary } = await take(crate, { settings, seconds: 2 });
      const when = (pattern) => notes.find(({ message }) => pattern.test(message)).second - summary.startSecond;
      expect([/analog board/, /PLL 1/, /sync error/, /clock disagrees/].map(when)).to.deep.equal([-1, 1, 1, 1]);
    });
  });
});

describe('hardware that vanishes in mid-run', () => {
  const ways = [
    ['energy', 'flt'],
    ['energy', 'slt'],
    ['trace', 'flt'],
    ['histogram', 'flt'],
  ];
  const faults = [
    [{ name: 'boardPulled', slot: 3 }, /slot 3 no longer answers/, {}],
    [{ name: 'boardPulled', slot: 3 }, /slot 3 no longer answers/, { emptySlot: 0 }],
    [{ name: 'deviceGone', level: 1 }, /device sim is gone/, {}],
    [{ name: 'deviceGone', level: 0 }, /device sim is gone/, {}],
  ];
  for (const [mode, readout] of ways) {
    for (const [{ name, ...options }, message, readings] of faults) {
      it(`ends a ${mode} run through the ${readout} with an error and a whole file: ${name} ${JSON.stringify({ ...options, ...readings })}`, () =>
        withSim({ boards: [3, 4].map((slot) => ({ slot, ...busy })), readings }, async (crate, sim) => {
          const out = join(scratch(), 'run.orca');
          const both = {
            readout,
            boards: [3, 4].map((slot) => ({ ...settings.boards[0], slot, histogram: { seconds: 1 } })),
          };
          const error = await rejection(
            take(crate, { mode, settings: both, out }, (n) => n === 1 && sim.injectFault(name, options)),
          );
          expect(error).to.include({ code: 'lost' });
          expect(error.message).to.match(message);
          expect(error.summary).to.include({ error: error.message, lostIsLowerBound: true });
          expect(error.data.events.filter(({ energy, channel }) => energy !== 8000 || channel !== 0)).to.deep.equal([]);
          expect(await readBack(out)).to.deep.include({
            events: error.data.events.length,
            summary: error.summary,
            warnings: [],
          });
          if (name === 'boardPulled')
            expect(error.summary.boards[1]).to.include({ events: sim.counts(4).made, lost: 0 });

          sim.clearFault(name, { slot: options.slot });
          const again = await new Crate(crate.bus).acquire({ mode, settings: both, seconds: 1 }).wait();
          expect(again).to.include({ events: 400, lost: 0 });
        }));
    }
  }

  it('counts the time of the second in which the device went, as it does its events', () =>
    withSim(oneBoard(3, busy, { faults: [{ name: 'deviceGone', at: 1.8 }] }), async (crate) => {
      const out = join(scratch(), 'run.orca');
      const { summary } = await rejection(take(crate, { settings, out }));
      const found = await inspect(await openRunFile(out));
      for (const { seconds, events, liveSeconds } of [summary, ...summary.bySubRun, found]) {
        expect(seconds).to.equal(2);
        expect(events / liveSeconds).to.be.closeTo(200, 3);
      }
    }));
});
