import { join } from 'node:path';
import { expect } from 'chai';
import fc from 'fast-check';
import { InputError, openCrate, openRunFile } from 'fltv4';
import { Crate } from '#lib/open-crate.js';
import { openBus } from '#lib/bus/open.js';
import { startServe } from '../support/devices.js';
import { cli, rejection, scratch } from '../support/index.js';
import { FIRMWARE, oneBoard, settingsFor, sum, take, withSim } from '../support/runs.js';

const steady = (rate, height = 500) => ({ hits: { rate, height, periodic: true } });
const FIFTY_HZ = { channels: { 0: steady(50) } };
const settings = settingsFor();
const figures = ({ bySubRun, startSecond }) =>
  bySubRun.map((one) => [one.subRun, one.startSecond - startSecond, one.seconds, one.liveSeconds, one.events]);

/** Every event, hit rate and histogram, with the sub-run of its batch, which is null between sub-runs. */
async function labelled(batches, onBatch) {
  const rows = [];
  for await (const batch of batches) {
    const subRun = batch.betweenSubRuns ? null : batch.subRun;
    for (const second of batch.seconds) rows.push({ subRun, second, kind: 'event' });
    for (const { second, gate } of batch.hitRates) rows.push({ subRun, second }, { subRun, second: second - gate + 1 });
    for (const { second } of batch.histograms) rows.push({ subRun, second });
    await onBatch?.(batch);
  }
  return rows;
}

function expectSorted(rows, { bySubRun }) {
  for (const { subRun, second } of rows) {
    const own = bySubRun.find(({ startSecond, seconds }) => second >= startSecond && second < startSecond + seconds);
    if (subRun !== (own?.subRun ?? null)) expect.fail(`Second ${second} is given as sub-run ${subRun}`);
  }
}

describe('sub-runs', () => {
  it('change at a strobe, with no second lost, from beside wait()', () =>
    withSim(oneBoard(3, FIFTY_HZ), async (crate) => {
      const run = crate.acquire({ settings });
      const finished = run.wait();
      const values = { volts: 0 };
      for (values.volts of [10, 20]) {
        await run.startSubRun({ values });
        await crate.bus.clock.sleep(1500);
      }
      await run.endSubRun();
      await run.endSubRun();
      await run.startSubRun();
      run.stop();
      const summary = await finished;
      expect(figures(summary)).to.deep.equal([
        [0, 0, 0, 0, 0],
        [1, 0, 2, 2, 100],
        [2, 2, 2, 2, 100],
        [3, 6, 1, 1, 50],
      ]);
      expect(summary.bySubRun.map(({ values }) => values)).to.deep.equal([{}, { volts: 10 }, { volts: 20 }, {}]);
      expect(summary).to.deep.include({ events: 350, seconds: 7, liveSeconds: 7, warnings: [] });
    }));

  it('take calls from before the run at its first strobe, settings included', () =>
    withSim(oneBoard(3, { channels: { 0: steady(50), 1: steady(10, 900) } }), async (crate) => {
      const run = crate.acquire({ settings, seconds: 2 });
      await run.startSubRun({ values: { a: 1 }, settings: { boards: [{ slot: 3, threshold: 16 * 700 }] } });
      expect(figures(await run.wait()).at(-1)).to.deep.equal([1, 0, 2, 2, 20]);
    }));

  it('warn of a scan that was made before the run, whose steps get no time', () =>
    withSim(oneBoard(3, FIFTY_HZ), async (crate) => {
      const run = crate.acquire({ settings, seconds: 1 });
      for (const volts of [1, 2, 3]) await run.startSubRun({ values: { volts } });
      const summary = await run.wait();
      expect(summary.bySubRun.map(({ events }) => events)).to.deep.equal([0, 0, 0, 50]);
      expect(summary.warnings.join('\n')).to.match(/^A sub-run with values ended as it began.*run\.wait\(\).*$/);
    }));

  it('apply new settings under the inhibit, keep the others, and stand in the file', () =>
    withSim(oneBoard(3, { channels: { 0: steady(50), 1: steady(10, 900) } }), async (crate) => {
      const out = join(scratch(), 'run.orca');
      const { summary, events } = await take(crate, { settings, seconds: 5, out }, async (n, run) => {
        if (n === 1) await run.startSubRun({ settings: { boards: [{ slot: 3, shaping: 5, threshold: 32 * 700 }] } });
      });
      expect(figures(summary)).to.deep.equal([
        [0, 0, 2, 2, 120],
        [1, 3, 2, 2, 20],
      ]);
      expect(summary).to.deep.include({ seconds: 5, liveSeconds: 4, lost: 0, lostIsLowerBound: false, warnings: [] });
      expect(events.at(-1).energy).to.equal(32 * 900);
      expect(crate.board(3).filter.read()).to.include({ shaping: 5, gap: 5 });
      const file = await openRunFile(out);
      expectSorted(await labelled(file), summary);
      expect(file.warnings).to.deep.equal([]);
    }));

  it('refuse wrong calls, and the run goes on', () =>
    withSim(oneBoard(3, FIFTY_HZ), async (crate) => {
      const circle = {};
      circle.self = circle;
      const wrong = [
        [{ volts: 1 }, /takes \{ values, settings \}/],
        [{ values: 5 }, /no object/],
        [{ values: { volts: NaN } }, /"volts" is NaN/],
        [{ values: { n: 1n } }, /"n" is of type BigInt/],
        [{ values: circle }, /hold themselves/],
        [{ values: { text: 'x'.repeat(70_000) } }, /64 KiB/],
        [{ settings: { boards: [{ slot: 3, shaping: 99 }] } }, /shaping/],
        [{ settings: { boards: [{ slot: 3, mode: 'trace' }] } }, /mode of slot 3 cannot change/],
      ];
      const { summary } = await take(crate, { settings, seconds: 2 }, async (n, run) => {
        for (const [options, message] of n === 0 ? wrong : []) {
          const error = await rejection(run.startSubRun(options));
          expect(error).to.be.instanceOf(InputError);
          expect(error.message).to.match(message);
        }
      });
      expect(figures(summary)).to.deep.equal([[0, 0, 2, 2, 100]]);
    }));

  it('reject once the run is over, in its last second, and where it never began', () =>
    withSim(oneBoard(3, FIFTY_HZ), async (crate) => {
      const over = async (call) => expect((await rejection(call)).message).to.match(/The run is over/);
      let ended;
      await take(crate, { settings, seconds: 2 }, (n, run) => n === 1 && over((ended = run).startSubRun()));
      for (const call of ['startSubRun', 'endSubRun', 'pause', 'resume']) await over(ended[call]());
      await take(crate, { settings, seconds: 2 }, (n, run) => n === 0 && over(run.startSubRun({ settings })));
      const failing = crate.acquire({ settings: { boards: [{ slot: 9 }] } });
      await Promise.all([rejection(failing.wait()), over(failing.pause())]);
    }));

  it('get new settings while the program, awaiting them, leaves the buffer full', () =>
    withSim(oneBoard(3, { channels: { 0: steady(700) } }), async (crate) => {
      const options = { settings, mode: 'trace', seconds: 6, bufferBytes: 4 << 20 };
      const { summary, events } = await take(crate, options, async (n, run) => {
        if (n > 0 || run.asked) return;
        run.asked = true;
        for (const call of ['endSubRun', 'resume']) await run[call]();
        await run.startSubRun({ settings });
      });
      expect(summary.bySubRun.map(({ subRun }) => subRun)).to.deep.equal([0, 1]);
      expect(events).to.have.length(summary.events);
      expect(summary.events + summary.lost).to.equal(700 * summary.liveSeconds);
    }));

  it('mark a histogram that spans a boundary, and leave it with the sub-run in which it began', () =>
    withSim(oneBoard(3, FIFTY_HZ), async (crate) => {
      const run = crate.acquire({
        mode: 'histogram',
        seconds: 6,
        subRunSeconds: 3,
        settings: settingsFor({ histogram: { seconds: 2 } }),
      });
      const found = [];
      for await (const batch of run) {
        for (const one of batch.histograms)
          if (one.channel === 0) found.push([batch.subRun, one.duration, one.spansSubRuns]);
      }
      expect(found).to.deep.equal([
        [0, 2, false],
        [0, 2, true],
        [1, 2, false],
      ]);
    }));

  it('say whose counts a histogram across a boundary has spoilt, in the summary and from the file', () =>
    withSim(oneBoard(3, FIFTY_HZ), async (crate) => {
      const out = join(scratch(), 'run.orca');
      const options = { mode: 'histogram', seconds: 8, out, settings: settingsFor({ histogram: { seconds: 2 } }) };
      const { summary } = await take(crate, options, (n, run) => [1, 4].includes(n) && run.startSubRun());
      expect(summary.bySubRun.map(({ events, eventsAreInexact }) => [events, eventsAreInexact])).to.deep.equal([
        [100, undefined],
        [200, true],
        [100, true],
      ]);
      expect(summary.warnings.join()).to.match(/^A histogram spans .* histogram.seconds to 1.$/);
      const { stdout } = await cli(['inspect', out]);
      expect(stdout).to.match(/ 100 +50\S* +0\n.* about 200 +about 66.* 0\n.* about 100 +about 33/);
    }));

  it('on a board that cannot count its losses, are not given the losses of others', () =>
    withSim(oneBoard(1, { channels: { 0: steady(1000) } }), async (crate, sim) => {
      const { summary } = await take(crate, { settings, seconds: 5 }, async (n, run) => {
        if (n === 0) sim.advance(0.9);
        if (n === 1 || n === 2) void run.startSubRun();
        if (n !== 2) return;
        await crate.bus.clock.sleep(900);
        sim.advance(0.7);
      });
      for (const { seconds, events, lost } of summary.bySubRun) expect(events + lost).to.be.at.most(1000 * seconds);
    }));

  it('without hit rates, leave losses near a boundary to neither side', () =>
    withSim(oneBoard(3, { channels: { 0: steady(2000) } }), async (crate, sim) => {
      const options = { settings: settingsFor({ hitRate: false }), seconds: 2 };
      const { summary } = await take(crate, options, async (n, run) => {
        if (n > 0) return;
        void run.startSubRun();
        await crate.bus.clock.sleep(900);
        sim.advance(0.7);
      });
      expect(summary.events + summary.lost).to.equal(4000);
      for (const { events, lost, lostIsLowerBound } of summary.bySubRun) {
        expect([events + lost <= 2000, lostIsLowerBound]).to.deep.equal([true, true]);
      }
    }));

  it('come by themselves with --sub-run-seconds', async () => {
    const { stdout } = await cli(['acquire', '-d', 'sim', '-s', '5', '--sub-run-seconds', '2', '--json']);
    expect(JSON.parse(stdout).bySubRun.map(({ seconds }) => seconds)).to.deep.equal([2, 2, 1]);
  });

  const steps = async (crate) => {
    const run = crate.acquire({ settings: { boards: [{ slot: 1 }] } });
    let begun = false;
    const rows = await labelled(run, async (batch) => {
      if (begun || batch.length === 0) return;
      begun = true;
      await Promise.all([run.startSubRun({ values: { step: 1 } }), run.pause()]);
      await Promise.all([run.resume(), run.startSubRun({ settings: { boards: [{ slot: 1, gap: 1 }] } })]);
      run.stop();
    });
    const { bySubRun, events } = run.summary;
    expectSorted(rows, run.summary);
    expect(bySubRun.map(({ liveSeconds, events }) => [liveSeconds > 0, events > 0])).to.deep.equal([
      [true, true],
      [false, false],
      [true, true],
    ]);
    expect(sum(bySubRun.map(({ events }) => events))).to.equal(events);
    await crate.close();
    return bySubRun;
  };

  it('work in a replay', async () => {
    const record = join(scratch(), 'run.rec');
    const recorded = await steps(await openCrate('sim', { record }));
    expect(await steps(await openCrate(`replay:${record}`))).to.deep.equal(recorded);
  });

  it('work on the real clock, and over orca://', async function () {
    this.timeout(60_000);
    const { device, stop } = await startServe('sim');
    const real = new Crate(await openBus('sim', { realClock: true }));
    await Promise.all([steps(real), steps(await openCrate(device))]).finally(stop);
  });
});

describe('live time', () => {
  const rates = ({ hitRates }) => hitRates.filter(({ channel }) => channel === 0).map(({ gate, rate }) => [gate, rate]);

  it('leaves out a pause, and so do the hit rates and the histograms', async () => {
    for (const hold of [true, false]) {
      const readings = { hitRatesHoldWhileInhibited: hold, histogramsHoldWhileInhibited: hold };
      await withSim(oneBoard(3, FIFTY_HZ, { readings }), async (crate) => {
        const options = {
          mode: 'histogram',
          seconds: 9,
          settings: settingsFor({ hitRatePeriod: 2, histogram: { seconds: 3 } }),
        };
        const data = await take(crate, options, (n, run) => (n === 0 && run.pause()) || (n === 3 && run.resume()));
        expect(data.summary).to.deep.include({
          events: 300,
          seconds: 9,
          liveSeconds: 6,
          inhibitedBy: ['software'],
          warnings: [],
        });
        expect(rates(data)).to.deep.equal([
          [1, 50],
          [4, 50],
          [1, 50],
        ]);
        for (const { counts, duration } of data.histograms.filter(({ channel }) => channel === 0)) {
          expect(sum(counts)).to.equal(50 * duration);
        }
      });
    }
  });

  for (const countersRunWhileInhibited of [false, true]) {
    it(`is right where the program moves the inhibit itself, unwatched, with ${JSON.stringify({ countersRunWhileInhibited })}`, () =>
      withSim(oneBoard(3, FIFTY_HZ, { readings: { countersRunWhileInhibited } }), async (crate) => {
        const { summary } = await take(crate, { settings, seconds: 9 }, async (n) => {
          if (n !== 1) return;
          await crate.slt.inhibit();
          await crate.bus.clock.sleep(2100);
          await crate.slt.release();
        });
        expect(summary).to.include({ events: 300, seconds: 9, liveSeconds: 6, lostIsLowerBound: false });
      }));
  }

  it('is right where the program sets the inhibit before the first strobe, and releases it in the last second', () =>
    withSim(oneBoard(3, FIFTY_HZ), async (crate) => {
      const run = crate.acquire({ settings, seconds: 3 });
      let seen = -1;
      for await (const { notes } of run) {
        if (seen < 0) await crate.slt.inhibit().then(() => seen++);
        if (notes.some(({ type }) => type === 'status') && [0, 2].includes(seen++)) await crate.slt.release();
      }
      expect(run.summary).to.deep.include({ events: 150, seconds: 4, liveSeconds: 3, inhibitedBy: ['software'] });
      expect(run.summary.warnings).to.deep.equal(['The inhibit was released again, so the run lasted 4 s and not 3.']);
    }));

  it('is right where another source moves the inhibit, and names that source', () => {
    const faults = [{ name: 'externalInhibit', source: 2, at: 1.5, seconds: 2 }];
    return withSim(oneBoard(3, FIFTY_HZ, { faults, slt: { control: 0x140 } }), async (crate) => {
      const data = await take(crate, { settings, seconds: 6 });
      expect(data.summary).to.deep.include({ events: 200, liveSeconds: 4, inhibitedBy: ['source 2'] });
      expect(data.summary.warnings.join()).to.match(/inhibit source 2 held the crate/);
      expect(rates(data)).to.deep.equal(new Array(4).fill([1, 50]));
    });
  });
});

describe('a mode for each board', () => {
  it('takes energies through the SLT beside traces and histograms', () =>
    withSim(
      {
        boards: [{ slot: 1 }, { slot: 2 }, { slot: 3, firmware: FIRMWARE[2] }, { slot: 4 }],
        everyBoard: FIFTY_HZ,
        slt: { revision: 0x3010004 },
      },
      async (crate) => {
        const modes = [undefined, undefined, 'trace', 'histogram'];
        const boards = modes.map((mode, i) => ({ ...settings.boards[0], slot: i + 1, mode }));
        const { summary, events, histograms } = await take(crate, { seconds: 2, settings: { boards } });
        expect(summary).to.deep.include({
          readout: 'slt',
          events: 400,
          traces: 100,
          lostIsLowerBound: false,
          warnings: [],
        });
        // Only a board's own FIFO gives a channel map.
        const kinds = events.map(({ slot, channelMap, samples }) => `${slot} ${channelMap} ${samples?.length}`);
        expect(new Set(kinds)).to.deep.equal(new Set(['1 0 undefined', '2 0 undefined', '3 1 2048']));
        expect(new Set(histograms.map(({ slot }) => slot))).to.deep.equal(new Set([4]));
      },
    ));
});

describe('over random sequences of calls, stalls and modes', () => {
  const action = fc.constantFrom(
    'startSubRun',
    'startSubRun',
    'endSubRun',
    'pause',
    'resume',
    'settings',
    'stall',
    'rest',
  );
  const cases = fc.record({
    actions: fc.array(fc.tuple(action, fc.boolean()), { minLength: 3, maxLength: 9 }),
    readout: fc.constantFrom('slt', 'flt'),
    second: fc.constantFrom('energy', 'trace', 'histogram'),
    fifoOverflow: fc.constantFrom('stop', 'overwrite'),
    rollSeconds: fc.constantFrom(undefined, 2),
    seed: fc.integer({ min: 1, max: 1000 }),
  });

  it("each sub-run's events and losses are what the model made in its seconds", async function () {
    const numRuns = Number(process.env.FLTV4_PROPERTY_RUNS ?? 12);
    this.timeout(30_000 + numRuns * 5000);
    const property = fc.asyncProperty(cases, ({ actions, readout, second, fifoOverflow, rollSeconds, seed }) => {
      const boards = [3000, 40].map((rate, i) => ({ slot: 3 + i, channels: { 1: { hits: { rate, height: 500 } } } }));
      return withSim({ boards, seed, slt: { fifoEvents: 600 } }, async (crate, sim) => {
        const board = { ...settings.boards[0], fifoOverflow, histogram: { seconds: 1 } };
        const both = { readout, boards: [board, { ...board, slot: 4, mode: second }] };
        const run = crate.acquire({
          settings: both,
          out: join(scratch(), 'run.orca'),
          rollSeconds,
          bufferBytes: 8 << 20,
        });
        const [remaining, calls] = [[...actions], []];
        const rows = await labelled(run, async ({ notes }) => {
          if (!notes.some(({ type }) => type === 'status')) return;
          const [name, awaited] = remaining.shift() ?? ['stop'];
          if (name === 'stop') return run.stop();
          if (name === 'rest') return;
          if (name === 'stall') {
            // The FIFO overflows on both sides of a boundary.
            calls.push(run.startSubRun());
            await crate.bus.clock.sleep(Math.max(700 - crate.slt.time().subseconds / 2e4, 20));
            return sim.advance(0.6);
          }
          const amended = { settings: { boards: [{ slot: 3, gap: remaining.length % 8 }] } };
          calls.push(name === 'settings' ? run.startSubRun(amended) : run[name]());
          calls.at(-1).catch(() => undefined);
          if (awaited) await calls.at(-1);
        });
        await Promise.allSettled(calls);
        const { summary } = run;
        const made = sim.countsBySecond();
        for (const { startSecond, seconds, liveSeconds, events, lost, lostIsLowerBound } of summary.bySubRun) {
          const own = made.filter(({ second }) => second >= startSecond && second < startSecond + seconds);
          expect([events + lost, lostIsLowerBound]).to.deep.equal([sum(own.map(({ made }) => made)), false]);
          expect(liveSeconds).to.equal(new Set(own.map(({ second }) => second)).size);
        }
        expect(summary.events + summary.lost).to.equal(sim.counts().made);
        expectSorted(rows, summary);
        const file = await openRunFile([...run.files]);
        expect(await labelled(file))
          .to.have.length(rows.length)
          .and.satisfy((stored) => !expectSorted(stored, summary));
        expect(file.warnings).to.deep.equal([]);
      });
    });
    await fc.assert(property, { numRuns, seed: 13, endOnFailure: true });
  });
});
