// Boards that do not behave as the software crate does, played by altering accesses on their way.
import { expect } from 'chai';
import { EventFlag } from 'fltv4';
import { readCounter } from '#lib/board/access.js';
import { rejection } from '../support/index.js';
import { oneBoard, settingsFor, take, withSim } from '../support/runs.js';
import { ignoreWrites } from '../support/tamper.js';

const source = (rate = 1000) => ({ channels: { 0: { hits: { rate, height: 500, periodic: true } } } });
const throughSlt = settingsFor({}, { readout: 'slt' });

describe('a loss that no counter shows', () => {
  it("is reported where a board's events never reach the SLT", () =>
    withSim(oneBoard(3, source()), async (crate) => {
      ignoreWrites(crate.bus, 0xa80028);
      const { summary } = await take(crate, { seconds: 2, settings: throughSlt });
      expect(summary).to.include({ events: 0, lostIsLowerBound: true });
      expect(summary.warnings.join()).to.match(/none of its events reach the SLT.*2000 triggers for 0 events/);
    }));

  it('is reported for generation 3 without loss counters, through the SLT', () =>
    withSim(oneBoard(3, { ...source(), extras: false, linkLossEvery: 10 }), async (crate) => {
      const { summary } = await take(crate, { seconds: 1, settings: throughSlt });
      expect(summary).to.include({ events: 900, lostIsLowerBound: true });
    }));

  it('is reported where a whole FIFO of events vanishes, which leaves no gap in the pages', () =>
    withSim(oneBoard(2, source()), async (crate, sim) => {
      const settings = settingsFor({ fifoOverflow: 'overwrite' });
      const { summary } = await take(crate, { seconds: 1, settings }, (n) => {
        if (n > 0) return;
        const { eventFifoStat, command } = crate.board(3).registers;
        while (!eventFifoStat.get('full')) sim.advance(1e-4);
        command.strobe('resetFifo');
      });
      expect(summary).to.include({ events: 488, lostIsLowerBound: true });
    }));
});

describe("the SLT's FIFO", () => {
  it('is read empty before a run if its reset does not work', () =>
    withSim(oneBoard(3, source()), async (crate, sim) => {
      await take(crate, { seconds: 1, settings: throughSlt });
      crate.slt.registers.control.modify({ run: true });
      await crate.board(3).setMode('run');
      await crate.slt.release();
      sim.advance(0.5);
      ignoreWrites(crate.bus, 0xe00010);
      const { events, summary } = await take(crate, { seconds: 1, settings: throughSlt });
      expect(events.map(({ seconds }) => seconds)).to.deep.equal(new Array(1000).fill(summary.startSecond));
    }));

  it('calls no second complete while a backlog may still hold a straggler from it', () =>
    withSim(oneBoard(3, source(20_000)), async (crate, sim) => {
      const readFifo = crate.bus.readFifo.bind(crate.bus);
      let start;
      crate.bus.readFifo = (address, block) => {
        readFifo(address, block);
        start ??= block[1];
        // Every block of the run's second second begins with an event of the first.
        if (block[1] === start + 1) block[1] = start;
      };
      const { events, notes } = await take(crate, { seconds: 2, settings: throughSlt }, (n) => n || sim.advance(2.1));
      const behind = notes.filter(({ type, events: sofar }) => type === 'status' && sofar > 20_000 && sofar < 38_000);
      expect(behind).to.not.be.empty;
      for (const { completeBefore, events: sofar } of behind)
        expect(events.slice(sofar).filter(({ seconds }) => seconds < completeBefore)).to.have.length(0);
    }));

  for (const words of [1, 5]) {
    it(`loses one event, not all that follow, when ${words} of its words go missing`, () =>
      withSim(oneBoard(3, source()), async (crate, sim) => {
        const { events, summary } = await take(crate, { seconds: 1, settings: throughSlt }, (n) => {
          if (n > 0) return;
          sim.advance(0.1);
          for (let i = 0; i < words; i++) crate.slt.registers.eventFifoData.read();
        });
        expect(events.filter(({ flags, energy }) => flags === 0 && energy === 8000)).to.have.length(999);
        expect(summary).to.include({ events: 999, lost: 1 });
      }));
  }
});

describe('a read that gives all ones', () => {
  for (const word of [2, 3, 4]) {
    it(`in eventFIFO${word} never makes a good event`, () =>
      withSim(oneBoard(2, source(100)), async (crate) => {
        const run = crate.bus.run.bind(crate.bus);
        let spoilt = false;
        crate.bus.run = (list, results, repeat) => {
          const count = run(list, results, repeat);
          if (list.steps[1] === 0x181800 && !spoilt) [results[word - 1], spoilt] = [0xffffffff, true];
          return count;
        };
        const { events } = await take(crate, { seconds: 1, settings: settingsFor() });
        expect(events.map(({ flags }) => flags)).to.deep.equal([EventFlag.fifoFault, ...new Array(99).fill(0)]);
      }));
  }
});

describe('the driver', () => {
  it('writes no histogram twice when the unit stands still and the readout is late', () =>
    withSim(oneBoard(3, source(), { readings: { histogramsHoldWhileInhibited: true } }), async (crate, sim) => {
      const { clock } = crate.bus;
      const state = crate.board(3).histograms.state.bind(crate.board(3).histograms);
      crate.board(3).histograms.state = () => {
        if (sim.counts().made === 3000 && crate.slt.inhibited()) clock.pause(1100);
        return state();
      };
      const settings = settingsFor({ histogram: { seconds: 1 } });
      expect(await crate.acquire({ mode: 'histogram', seconds: 3, settings }).wait()).to.include({ events: 3000 });
    }));

  it('keeps every event and most of its traces whole under overload, also with a status read per entry', () =>
    withSim(oneBoard(2, source(1300)), async (crate) => {
      const summary = await crate
        .acquire({ mode: 'trace', seconds: 1, settings: settingsFor(), statusPerEntry: true })
        .wait();
      expect(summary).to.include({ events: 1300, lost: 0 });
      expect(summary.events - summary.doubtful).to.be.above(800);
    }));

  it('gives up on an inhibit that is never released', () =>
    withSim(oneBoard(3), async (crate) => {
      ignoreWrites(crate.bus, 0xa80008);
      const error = await rejection(crate.acquire({ seconds: 1, settings: settingsFor() }).wait());
      expect(error).to.include({ code: 'timeout' });
      expect(error.message).to.match(/did not release its inhibit/);
    }));

  it("keeps the SLT's own time when asked to", () =>
    withSim(oneBoard(1, source(10)), async (crate) => {
      await crate.setClocks({ seconds: 50_000 });
      const { events, summary } = await take(crate, { seconds: 1, settings: settingsFor(), keepClock: true });
      expect(summary.startSecond).to.be.within(50_002, 50_004);
      expect(events.map(({ seconds }) => seconds)).to.deep.equal(new Array(10).fill(summary.startSecond));
    }));

  it('reads a 64-bit counter rightly while its low word carries', () => {
    for (const [words, value] of [
      [[4, 0xffffffff, 5, 1], 5 * 2 ** 32 + 1],
      [[4, 0, 5, 2], 5 * 2 ** 32 + 2],
      [[4, 0xfffffffe, 4, 0], 4 * 2 ** 32 + 0xfffffffe],
    ]) {
      const bus = { run: (_, results) => results.set(words) };
      expect(readCounter(bus, { address: 0 }, { address: 4 })).to.equal(value);
    }
  });
});
