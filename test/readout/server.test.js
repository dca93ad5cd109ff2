import { join } from 'node:path';
import { expect } from 'chai';
import { openCrate } from '#lib/open-crate.js';
import { germanium } from '../support/germanium.js';
import { rejection, scratch } from '../support/index.js';
import { identity, readBack, settingsFor, sum, take, withSim } from '../support/runs.js';
import { withStockServer } from '../support/stock-runs.js';

const through = (board, rest) => settingsFor(board, { readout: 'server', ...rest });
const oneBoard = (channels, rest) => ({ boards: [{ slot: 3, channels }], triggerLog: 100_000, ...rest });
const hits = (rate, more) => ({ 2: { hits: { rate, height: 900, spread: 100, ...more } } });
/** Its FIFO is not read, so energies come from the boards' own. */
const FIRST_SLT = { slt: { revision: 0x3010003 } };
const PATHS = {
  "the SLT's FIFO": ['energy', {}],
  "a board's FIFO": ['energy', FIRST_SLT],
  traces: ['trace', {}],
};
const onlyTwo = { enabled: false, channels: { 2: { enabled: true }, 5: { enabled: true } } };
const bins = (histograms) => sum(histograms.map(({ counts }) => sum([...counts])));

describe("a run through the buffer of ORCA's server", () => {
  for (const [name, [mode, slt]] of Object.entries({ ...PATHS, histograms: ['histogram', {}] })) {
    it(`gives the triggers of the germanium signal, by ${name}`, async () => {
      const { samples, triggers, filter } = germanium();
      const histogram = { min: 0, binExponent: 9, seconds: 1 };
      const settings = through({ ...filter, ...onlyTwo, postTrigger: 1024, histogram }, { crate: 3 });
      const { events, histograms, hitRates, summary } = await withStockServer(
        oneBoard({ 5: { samples } }, slt),
        {},
        (crate) => take(crate, { mode, seconds: 2, settings }),
      );
      expect(summary).to.include({
        readout: 'server',
        events: triggers.length,
        lost: 0,
        lostIsLowerBound: false,
        doubtful: 0,
      });
      expect(summary.serverDroppedBytes).to.equal(0);
      expect(summary.warnings.join()).to.match(
        mode === 'trace' ? /^ORCA's server does not check its traces[^,]*,[^,]*$/ : /^$/,
      );
      expect(hitRates.filter(({ channel }) => channel === 5).map(({ count }) => count)).to.eql([triggers.length, 0]);
      if (mode === 'histogram') {
        const expected = new Uint32Array(2048);
        for (const { energy } of triggers) expected[energy >> 9]++;
        const [first, second] = histograms.filter(({ channel }) => channel === 5);
        expect([first.crate, first.second, first.counts, bins([second])]).to.eql([3, summary.startSecond, expected, 0]);
        return;
      }
      expect(events.map((e) => [e.crate, e.slot, e.channel, e.subseconds, e.precision, e.energy])).to.eql(
        triggers.map(({ sample, laterHalf, energy }) => [3, 3, 5, sample, laterHalf, energy]),
      );
      if (mode === 'energy') return;
      expect(new Set(triggers.map(({ sample }) => sample % 2)).size).to.equal(2);
      triggers.forEach(({ sample }, i) =>
        expect(events[i].samples).to.eql(samples.slice(sample - 1024, sample + 1024)),
      );
    });
  }

  for (const [name, [mode, slt]] of Object.entries(PATHS)) {
    it(`keeps sub-runs, a pause and new settings exact, although blocks are late, by ${name}`, () =>
      // Each event is still in the server's hands well after its FIFO is empty and the next second has begun.
      withStockServer(
        oneBoard(hits(4, { periodic: true, phase: 0.99 }), slt),
        { commitTicks: 60 },
        async (crate, server, sim) => {
          const out = join(scratch(), 'run.orca');
          const run = crate.acquire({ mode, settings: through(), out, bufferBytes: 8 << 20 });
          const stream = [];
          const reading = (async () => {
            for await (const batch of run) stream.push({ ...batch.context, events: [...batch], notes: batch.notes });
          })();
          await run.startSubRun();
          await run.pause();
          await run.resume();
          await run.startSubRun({ settings: { boards: [{ slot: 3, shaping: 5 }] } });
          await run.startSubRun();
          run.stop();
          await reading;

          const { bySubRun, ...summary } = run.summary;
          const events = stream.flatMap(({ events }) => events);
          expect(events.map(identity)).to.eql(sim.triggers().map(identity));
          expect(bySubRun.map(({ events }) => events)).to.eql(bySubRun.map(({ liveSeconds }) => 4 * liveSeconds));
          expect(bySubRun).to.have.length(4);
          expect(summary).to.include({ lost: 0, lostIsLowerBound: false });
          let complete = 0;
          for (const { subRun, events, notes } of stream) {
            const { startSecond, seconds } = bySubRun[subRun];
            for (const event of events) {
              expect(event.seconds).to.be.within(Math.max(startSecond, complete), startSecond + seconds - 1);
              expect(event.energy / 2 ** (subRun < 2 ? 4 : 5)).to.be.within(500, 1300);
            }
            complete = Math.max(complete, ...notes.map((note) => note.completeBefore ?? 0));
          }
          expect(server.commands.filter((command) => command === 0x0a)).to.have.length(2);
          expect(await readBack(out)).to.deep.include({ events: events.length });
        },
      ));

    it(`reports the bytes that the server drops, and calls no loss exact, by ${name}`, () =>
      withStockServer(oneBoard(hits(200), slt), {}, async (crate, server, sim) => {
        const { summary } = await take(crate, { mode, seconds: 3, settings: through() }, (second) => {
          server.bufferWords = second === 1 ? 0 : 1 << 26;
        });
        expect(summary.events).to.be.within(300, sim.counts().made - 100);
        expect(summary.serverDroppedBytes).to.equal(server.numbers.dropped);
        expect(summary.lostIsLowerBound).to.equal(true);
        expect(summary.warnings.join()).to.include('has dropped data');
      }));
  }

  for (const histogramsHoldWhileInhibited of [true, false]) {
    it(`has each count in one histogram, if the inhibit ${histogramsHoldWhileInhibited ? 'holds' : 'leaves'} the timer`, () =>
      withStockServer(
        oneBoard(hits(500), { readings: { histogramsHoldWhileInhibited } }),
        {},
        async (crate, _, sim) => {
          for (const seconds of [1, 2, 3]) {
            sim.forgetTriggers();
            const settings = through({ ...onlyTwo, histogram: { seconds } });
            const { histograms, summary } = await take(
              crate,
              { mode: 'histogram', seconds: 6, settings },
              (second, run) => {
                if (second === 1) void run.pause();
                if (second === 3) void run.resume();
              },
            );
            const pages = histograms.filter(({ channel }) => channel === 2);
            const made = sim.triggers();
            pages.forEach((page, i) => {
              const inPage = ({ seconds }) => seconds >= page.second && seconds < (pages[i + 1]?.second ?? Infinity);
              expect(bins([page])).to.equal(made.filter(inPage).length);
            });
            expect(sum(pages.map(({ duration }) => duration))).to.equal(4);
            expect(summary).to.deep.include({ events: made.length, lostIsLowerBound: false, warnings: [] });
          }
        },
      ));
  }

  it('leaves out the page that a late stop sends a second time', () =>
    withStockServer(oneBoard(hits(500)), {}, async (crate, server, sim) => {
      const stop = server.stop.bind(server);
      server.stop = () => (sim.advance(1), stop());
      const settings = through({ ...onlyTwo, histogram: { seconds: 1 } });
      const { histograms, summary } = await take(crate, { mode: 'histogram', seconds: 2, settings });
      expect(server.numbers.written).to.equal(3 * (2 * 2060 + 1));
      expect([histograms.length, summary.events]).to.eql([4, sim.counts().made]);
    }));

  it('reads boards in different modes at once', () => {
    const boards = [3, 4, 5].map((slot) => ({ slot, channels: hits(50) }));
    return withStockServer({ boards }, {}, async (crate, _, sim) => {
      const settings = through();
      settings.boards = ['energy', 'trace', 'histogram'].map((mode, i) => ({
        ...settings.boards[0],
        slot: 3 + i,
        mode,
      }));
      const { summary } = await take(crate, { seconds: 2, settings });
      expect(summary.boards.map(({ events }) => events)).to.eql([3, 4, 5].map((slot) => sim.counts(slot).made));
      expect(summary.traces).to.equal(sim.counts(4).made);
    });
  });

  it('flags the traces that a run through the registers does', async () => {
    // Pairs of steps: within the post-trigger time, within a trace, far apart, and one just after the strobe.
    const at = [300, 10_000, 10_501, 20_000, 21_500, 30_001];
    const samples = Uint16Array.from({ length: 40_000 }, (_, i) => 400 + 300 * at.filter((step) => i >= step).length);
    const flagsOf = async (crate, settings) =>
      (await take(crate, { mode: 'trace', seconds: 1, settings })).events.map(({ flags }) => flags);
    const scenario = oneBoard({ 2: { samples } });
    const served = await withStockServer(scenario, {}, (crate) => flagsOf(crate, through({ postTrigger: 1024 })));
    expect(served).to.eql([4, 16, 8, 0, 8, 0]);
    expect(served).to.eql(await withSim(scenario, (crate) => flagsOf(crate, settingsFor({ postTrigger: 1024 }))));
  });

  it("counts what a board's FIFO loses while the server is held up", () =>
    withStockServer(oneBoard(hits(1000), FIRST_SLT), {}, async (crate, server, sim) => {
      const { summary } = await take(
        crate,
        { seconds: 3, settings: through() },
        (n) => void (server.stalled = n === 1),
      );
      expect(summary.lost).to.be.above(400);
      expect(summary).to.include({ events: sim.counts().made - summary.lost, lostIsLowerBound: false });
      expect(summary.warnings.join()).to.include('FIFO filled up').and.not.include('readout: server');
    }));

  it('loses nothing while the program takes no batches, as long as the server has room', () =>
    withStockServer(oneBoard(hits(600)), {}, async (crate, server, sim) => {
      const run = crate.acquire({ mode: 'trace', seconds: 4, settings: through(), bufferBytes: 4 << 20 });
      let events = 0;
      for await (const batch of run) {
        if (events === 0 && batch.length > 0) {
          // Each lets the readout go on to the next strobe.
          for (let i = 0; i < 3; i++) await run.resume();
          expect(server.waiting).to.be.above(500 * 1034);
        }
        events += batch.length;
      }
      expect([events, run.summary.traces]).to.eql([sim.counts().made, sim.counts().made]);
    }));

  it("finds the next event after the SLT's FIFO has slipped by a word", () => {
    let rest;
    const tamper = ([head, place, , , ...words]) => {
      const stream = [...(rest ?? [0x12345]), ...words];
      rest = stream.splice(words.length);
      return [head, place, 0, 0, ...stream];
    };
    return withStockServer(oneBoard(hits(100)), { tamper }, async (crate, _, sim) => {
      const { events, summary } = await take(crate, { seconds: 1, settings: through() });
      expect(events.map(identity)).to.eql(sim.triggers().slice(0, -1).map(identity));
      expect(summary.warnings.join()).to.include('a part of an event');
    });
  });

  const damage = {
    'an unknown id': (block) => block.with(0, (77 << 18) | 7),
    'a length of 0': (block) => block.with(0, 2 << 18),
    'too few words': (block) => block.slice(0, 5),
    'another board': (block) => block.with(1, 9 << 16),
    'channel 24': (block) => block.with(1, (3 << 16) | (24 << 8)),
  };
  for (const [name, spoil] of Object.entries(damage)) {
    it(`leaves out a record with ${name}, and says so`, () => {
      const tamper = (block, server) => (server.numbers.written === 16 ? spoil(block) : block);
      return withStockServer(oneBoard(hits(10, { periodic: true }), FIRST_SLT), { tamper }, async (crate) => {
        const { summary } = await take(crate, { seconds: 1, settings: through() });
        expect(summary).to.include({ events: 9, lost: 1, lostIsLowerBound: true });
        expect(summary.warnings.join()).to.include('no record of this run');
      });
    });
  }

  it("passes on the server's errors", () =>
    withStockServer(oneBoard(hits(10)), {}, async (crate, server) => {
      const { summary } = await take(crate, { seconds: 2, settings: through() }, (second) => {
        if (second === 1) server.errors.push('PBus Err: \x1b[2J');
      });
      expect(summary.lostIsLowerBound).to.equal(true);
      expect(summary.warnings.join())
        .to.match(/^The server reports: PBus Err: [ -~\ufffd]*$/)
        .and.not.include('stale');
    }));

  const failures = {
    'has stopped reading': (server) => (server.state = 0),
    'does not empty the FIFOs': (server) => (server.stalled = true),
  };
  for (const [message, fail] of Object.entries(failures)) {
    it(`fails with what it has if the server ${message}`, () =>
      withStockServer(oneBoard(hits(10, { periodic: true })), {}, async (crate, server) => {
        const error = await rejection(take(crate, { seconds: 3, settings: through() }, (n) => n === 1 && fail(server)));
        expect(error.message).to.include(message);
        expect(error.summary.events).to.be.at.least(10);
        expect(error.summary.lostIsLowerBound).to.equal(true);
      }));
  }

  it('sends no start where the configuration was not taken', () =>
    withStockServer(oneBoard({}), { configure() {} }, async (crate, server) => {
      const error = await rejection(take(crate, { seconds: 1, settings: through() }));
      expect(error.message).to.include('did not take the configuration');
      expect(server.commands).to.not.include(0x0a);
    }));

  it('waits for the readout thread, even if the run is stopped as it starts', () =>
    withStockServer(oneBoard({}), {}, async (crate, server) => {
      const run = crate.acquire({ settings: through() });
      const start = server.start.bind(server);
      server.start = () => (start(), run.stop());
      await run.wait().catch(() => {});
      expect(server.commands.filter((command) => command === 0x0a || command === 0x0b)).to.eql([0x0a, 0x0b]);
    }));

  it("keeps the server off the FIFO that Auger's SLT lacks", () =>
    withStockServer(oneBoard(hits(10), { slt: { revision: 0x1214c063 } }), {}, async (crate, _, sim) => {
      const { summary } = await take(crate, { seconds: 1, settings: through() });
      expect([summary.events, sim.tolerated()]).to.eql([sim.counts().made, []]);
    }));

  const refusals = [
    [{ firmware: '2.1.3.0' }, {}, 'needs both above 2.1.3.0'],
    [{ channelFirmware: '2.1.3.0' }, {}, 'needs both above 2.1.3.0'],
    [{ firmware: '2.1.1.4' }, {}, 'needs both above 2.1.3.0'],
    [{}, { mode: 'histogram', histogram: { clear: 'user' } }, 'clear: user'],
  ];
  for (const [board, settings, message] of refusals) {
    it(`is refused for ${JSON.stringify({ ...board, ...settings })}, with nothing written`, () =>
      withStockServer({ boards: [{ slot: 3, ...board }] }, {}, async (crate) => {
        const error = await rejection(take(crate, { seconds: 1, settings: through(settings) }));
        expect([error.name, crate.bus.writes]).to.eql(['InputError', 0]);
        expect(error.message).to.include(message);
      }));
  }

  it('is refused on a device that is no server', async () => {
    const crate = await openCrate('sim');
    const error = await rejection(take(crate, { seconds: 1, settings: { readout: 'server', boards: [{ slot: 1 }] } }));
    await crate.close();
    expect(error.message).to.include('"readout: server", but sim is no orca:// server');
  });

  it('is named by a run through the registers that loses events, where there is a server', async () => {
    const lossy = async (crate) => {
      const { summary } = await take(crate, { seconds: 2, settings: settingsFor() }, () => crate.bus.sim.advance(0.8));
      expect(summary.lost).to.be.above(0);
      return summary.warnings.join();
    };
    expect(await withStockServer(oneBoard(hits(1000)), {}, lossy)).to.include('"readout: server"');
    expect(await withSim(oneBoard(hits(1000)), lossy)).to.not.include('server');
  });
});
