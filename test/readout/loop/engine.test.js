// The engine on the software crate, stepped by hand. Times are seconds since the run's start.
import { expect } from 'chai';
import { Ring } from '#lib/readout/context/record-buffer.js';
import { Engine } from '#lib/readout/loop/engine.js';
import { planRun } from '#lib/readout/run/planning.js';
import { prepareCrate } from '#lib/readout/run/preparation.js';
import { IDS } from '../../support/records.js';
import { withSim } from '../../support/runs.js';
import { alterReads, interceptWrites } from '../../support/tamper.js';

const SLT = { status: 0xa80004, command: 0xa80008, seconds: 0xb00004 };

/** Boards with 10 events a second. `orders` wait from before the run. */
function running({ slots = [3], rate = 10, readout = 'flt', orders = [], warnings = [], before, ...options }, test) {
  const channels = rate ? { 0: { hits: { rate, phase: 0.5, height: 500, periodic: true } } } : {};
  return withSim({ boards: slots.map((slot) => ({ slot, channels })), clocksSet: true }, async (crate, sim) => {
    const boards = slots.map((slot) => ({ slot, shaping: 4, gap: 5, threshold: 1000 }));
    const plan = planRun(crate, { settings: { readout, boards }, ...options });
    await prepareCrate(crate, plan, {});
    plan.warnings = warnings;
    const [ring, records, answers, start] = [Ring.ofSize(1 << 20), [], [], crate.slt.time().seconds + 1];
    const run = { crate, sim, plan, ring, records, answers, orders, stop: false, taking: true };
    const now = () => crate.bus.clock.wall() / 1000 - start;
    function handOver(chunk) {
      for (let at = chunk.start; at < chunk.end;) records.push(ring.words.slice(at, (at += ring.words[at] & 0x3ffff)));
      if (run.taking) ring.release(chunk);
    }
    before?.(run);
    const engine = new Engine(crate, plan, {
      ...{ ring, handOver, stopRequested: () => run.stop, nextOrder: () => orders.shift() },
      answer: ({ kind }, error) => answers.push(error ?? `${kind} ${Math.floor(now())}`),
    });

    /** Steps at least `ms` apart until that time, or to the end. Gives the naps that were asked for. */
    async function until(time = 20, ms = 40) {
      const naps = [];
      while (!engine.outcome && now() < time && naps.length < 2000) {
        naps.push(await engine.step());
        sim.advance(Math.max(naps.at(-1) ?? 0, ms) / 1000);
      }
      return naps;
    }

    const ofKind = (id) => records.filter((record) => record[0] >> 18 === id);
    const notes = () => ofKind(IDS.note).map((record) => JSON.parse(Buffer.from(record.buffer, 8, record[1])));
    const inWords = ({ type, second, message, completeBefore, events, edge, subRun }) =>
      message ??
      (type === 'status'
        ? `${second - start}: ${events} before ${completeBefore - start}`
        : `${second - start}: ${edge} ${subRun}`);
    const end = async () => (await until(), { ...engine.outcome.summary, error: engine.outcome.error });
    const newSettings = () => ({
      kind: 'startSubRun',
      settings: {
        ...plan.setup.settings,
        boards: plan.setup.settings.boards.map((board) => ({ ...board, shaping: 5 })),
      },
    });
    return test(
      Object.assign(run, { engine, start, until, end, ofKind, newSettings, story: () => notes().map(inWords) }),
    );
  });
}

describe('the engine', () => {
  it("writes a run's events, hit rates and counters, with a status for each second", () =>
    running({ seconds: 2, warnings: ['Planned.'] }, async ({ end, story, ofKind, start }) => {
      const outcome = await end();
      expect(outcome).to.deep.include({
        startSecond: start,
        seconds: 2,
        events: 20,
        lostIsLowerBound: false,
        error: undefined,
      });
      expect(outcome.slt).to.include({ lostEvents: 0 });
      expect(story()).to.eql(['Planned.', '0: 0 before 0', '1: 10 before 1', '2: 20 before 2']);
      expect([ofKind(IDS.energy).length, ofKind(IDS.hitRate).length]).to.eql([20, 2]);
      // The counter "second", at the run's start and at its stop.
      const seconds = ofKind(IDS.sltEvent).filter((record) => (record[1] & 0xf0) === 0x10);
      expect(seconds.map((record) => [record[1] & 15, record[3] - start])).to.eql([[1, 0], [2, 2]]); // prettier-ignore
    }));

  it('stops at the next strobe when it is asked to, and does not warn of that', () =>
    running({ seconds: 5 }, async (run) => {
      await run.until(1.5);
      run.stop = true;
      expect(await run.end()).to.deep.include({ seconds: 2, events: 20, warnings: [], error: undefined });
    }));

  it('does not blame the run for an access that timed out before it', () => {
    let latched = 1 << 15;
    function before({ crate }) {
      alterReads(crate.bus, SLT.status, (word) => word | latched);
      interceptWrites(
        crate.bus,
        (address, value, write) => (address === SLT.status && (latched &= ~value), write(address, value)),
      );
    }
    return running({ seconds: 1, before }, async ({ end }) => expect((await end()).warnings).to.eql([]));
  });

  it('does not blame the SLT for an inhibit that the program has set', () =>
    running({ seconds: 1 }, async ({ crate, ring, end }) => {
      crate.slt.registers.command.strobe('setInhibit');
      ring.noteInhibit();
      expect(await end()).to.include({ liveSeconds: 0, error: undefined });
    }));

  it("watches the crate's health in each second, and holds the finished run against its hit rates", () =>
    running({ seconds: 2 }, async ({ crate, sim, until, end, story }) => {
      sim.injectFault('powerFail', { slot: 3, seconds: 1.5 });
      alterReads(crate.bus, 0x181100, (count) => count + 1);
      await until(1.5);
      expect(story()[0]).to.equal('Slot 3: power has failed.');
      expect((await end()).warnings[1]).to.match(/hit rates show 22 triggers for 20 events/);
    }));

  it('looks at the crate once more when a backlog has outlasted the end', () =>
    running({ seconds: 1, rate: 300 }, async ({ sim, until, end, engine }) => {
      await until(0.1);
      sim.advance(0.95);
      engine.step();
      sim.injectFault('powerFail', { slot: 3 });
      expect(await end()).to.deep.include({ events: 300, warnings: ['Slot 3: power has failed.'] });
    }));

  it('says why a run lasted longer than planned', async () => {
    const warningsAfter = (time, trouble) =>
      running({ seconds: 2 }, async (run) => (await run.until(time), trouble(run), (await run.end()).warnings));
    const stall = ({ sim }) => sim.advance(2);
    const release = ({ crate }) => crate.slt.registers.command.strobe('releaseInhibit');
    expect(await warningsAfter(0.5, stall)).to.include('The readout was held up, so the run lasted 3 s and not 2.');
    expect(await warningsAfter(1.5, release)).to.eql([
      'The inhibit was released again, so the run lasted 3 s and not 2.',
    ]);
  });

  it("takes the SLT's dead time in a stall for an inhibit, unless its FIFO is read and has lost events", async () => {
    const liveSeconds = (readout) =>
      running({ seconds: 4, readout }, async ({ crate, sim, until, end }) => {
        await until(0.5);
        const counters = crate.slt.counters.bind(crate.slt);
        crate.slt.counters = () => ({ ...counters(), deadTime: counters().deadTime + 1e7, lostEvents: 1 });
        sim.advance(2);
        return (await end()).liveSeconds;
      });
    expect([await liveSeconds('slt'), await liveSeconds('flt')]).to.eql([4, 3]);
  });
});

describe("the engine's orders", () => {
  it('meet the first strobe if they are from before the run, however late the first step is', () =>
    running({ seconds: 1, orders: [{ kind: 'startSubRun' }] }, async ({ sim, end, answers }) => {
      sim.advance(1);
      expect((await end()).bySubRun.at(-1)).to.include({ subRun: 1, events: 10 });
      expect(answers).to.eql(['startSubRun 0']);
    }));

  it('end a sub-run behind its last event, and no status says that more is complete', () =>
    running({ seconds: 4 }, async ({ orders, sim, until, end, story }) => {
      await until(0.5);
      orders.push({ kind: 'endSubRun' });
      await until(0.9);
      sim.advance(1.2);
      await end();
      const told = story().filter((text) => !text.startsWith('Slot'));
      expect(told).to.eql(['0: 0 before 0', '2: 10 before 1', '1: end 0', '3: 30 before 3', '4: 40 before 4']);
    }));

  it('are written before the run ends, also where one stall has passed their strobe and the end', () =>
    running({}, async (run) => {
      await run.until(0.5);
      run.orders.push({ kind: 'endSubRun' });
      run.stop = true;
      await run.end();
      expect(run.story()).to.eql(['0: 0 before 0', '1: end 0', '1: 10 before 1']);
    }));

  it('have their warnings handed over before the next status', () =>
    running({}, async ({ orders, until, story }) => {
      await until(0.5);
      orders.push({ kind: 'endSubRun', warnings: ['Odd.'] });
      await until(0.7);
      expect(story().at(-1)).to.equal('Odd.');
    }));

  it('stop the reading, with naps, while a boundary finds no room', () =>
    running({ readout: 'slt', spin: true }, async (run) => {
      await run.until(0.5);
      run.orders.push({ kind: 'endSubRun' });
      await run.until(0.99);
      run.engine.step();
      run.crate.bus.clock.virtual = run.taking = false;
      run.ring.release({ position: 2 ** 32 - 256 * 1024 });
      expect((await run.until(1.3)).at(-1)).to.equal(1);
      expect(run.crate.slt.registers.eventFifoFill.get('words')).to.equal(3 * 6);
    }));

  it('apply new settings in an inhibited second, with all earlier records handed over', () =>
    running({ seconds: 3 }, async ({ engine, sim, orders, newSettings, until, end, story, ofKind, answers, plan }) => {
      const { setup } = plan;
      await until(0.5);
      orders.push(newSettings());
      await until(0.95, 10);
      let work;
      for (let n = 0; n < 100 && typeof (work = engine.step()) === 'number'; n++) sim.advance(0.01);
      expect(story()).to.eql(['0: 0 before 0', '1: 10 before 1', '1: end 0']);
      await work;
      expect(await end()).to.deep.include({ seconds: 3, liveSeconds: 2, warnings: [] });
      expect(story().slice(3)).to.eql(['2: 10 before 2', '2: start 1', '3: 20 before 3']);
      const energies = ofKind(IDS.energy).map((record) => Math.round((record[6] & 0xfffff) / 500));
      expect([energies.join(), answers]).to.eql([
        [...Array(10).fill(16), ...Array(10).fill(32)].join(),
        ['startSubRun 2'],
      ]);
      expect(plan.setup).to.equal(setup);
    }));

  /** New settings are asked for in the first second. `meanwhile` is called as the board is given them. */
  const changing = (seconds, meanwhile, test) =>
    running({ seconds }, async (run) => {
      await run.until(0.5);
      run.orders.push(run.newSettings());
      let calls = 0;
      interceptWrites(run.crate.bus, (address, value, write) => {
        if (address >> 19 === 3 && calls++ === 0) meanwhile(run);
        write(address, value);
      });
      return test(run);
    });

  it('do not open the gate again where new settings took until the end', () =>
    changing(
      3,
      ({ sim }) => sim.advance(1),
      async ({ end, story }) => {
        expect(await end()).to.include({ seconds: 1, events: 10 });
        expect(story()).to.include('New settings took until its end, so the run lasted 1 s and not 3.');
        expect(story().at(-1)).to.equal('2: 10 before 1');
      },
    ));

  it('count no live time while new settings are given, also where a stall follows', () =>
    changing(
      9,
      ({ sim }) => sim.advance(1),
      async (run) => {
        const { crate, sim } = run;
        await run.until(2);
        sim.advance(1.4);
        crate.slt.registers.command.strobe('setInhibit');
        sim.advance(1);
        run.stop = true;
        expect((await run.end()).bySubRun[1]).to.include({ events: 10, liveSeconds: 1 });
      },
    ));

  it('do not apply new settings to a run that is stopping', () =>
    changing(
      9,
      () => expect.fail('The board is left alone'),
      async (run) => {
        await run.until(0.9);
        run.stop = true;
        expect(await run.end()).to.deep.include({ seconds: 1, warnings: [], error: undefined });
      },
    ));

  it('end the run in good order where new settings fail', () => {
    const error = new Error('Refused.');
    const refuse = () => {
      throw error;
    };
    return changing(9, refuse, async ({ end }) => {
      expect(await end()).to.include({ seconds: 1, events: 10, lostIsLowerBound: false, error });
    });
  });
});

describe('an engine that fails', () => {
  it('reads the other boards to the next strobe if one is gone', () =>
    running({ slots: [3, 5] }, async ({ sim, until, end, engine }) => {
      await until(0.5, 10);
      sim.injectFault('boardPulled', { slot: 3 });
      expect(engine.step()).to.equal(0);
      const { error, boards, warnings } = await end();
      expect(boards.map(({ events, lostIsLowerBound }) => `${events} ${lostIsLowerBound}`)).to.eql([
        '5 true',
        '10 false',
      ]);
      expect([error.code, warnings]).to.eql(['lost', ['Slot 3: the board no longer answers, which ends the run.']]);
    }));

  it('keeps its first error, and writes its last warning', () =>
    running({ slots: [3, 5] }, async ({ sim, until, engine, story }) => {
      await until(0.5);
      for (const fault of [['boardPulled', { slot: 3 }], ['deviceGone']]) (sim.injectFault(...fault), engine.step());
      await until();
      expect(engine.outcome.error.message).to.match(/slot 3/);
      expect(story().at(-1)).to.match(/no longer answers/);
    }));

  it('ends at once if the crate is gone, and hands over all that it holds', () =>
    running({ mode: 'trace', rate: 100 }, async ({ crate, sim, orders, until, engine, ofKind, story }) => {
      await until(0.5);
      orders.push({ kind: 'endSubRun' });
      await until(0.94);
      sim.advance(0.2);
      engine.step();
      // The FIFO's read pointer.
      const read = (crate.bus.read(0x18002c) >> 16) & 0x3ff;
      sim.injectFault('deviceGone');
      engine.step();
      const { summary, error } = engine.outcome;
      expect([error.code, summary.lostIsLowerBound, summary.slt]).to.eql(['lost', true, undefined]);
      const written = ofKind(IDS.waveform).length + ofKind(IDS.energy).length;
      expect([summary.events, written, story().includes('1: end 0')]).to.eql([read, read, true]);
    }));
});

describe("the engine's pace", () => {
  it('lets a silent crate be for 4 ms, or for 10 where only the SLT is read', async () => {
    const lastNap = (options) => running({ rate: 0, ...options }, async ({ until }) => (await until(1.5)).at(-1));
    expect([await lastNap({}), await lastNap({ readout: 'slt' }), await lastNap({ spin: true })]).to.eql([4, 10, 4]);
  });

  it('spins only on a real clock, and not on a full buffer', () =>
    running({ spin: true, readout: 'slt' }, async (run) => {
      run.crate.bus.clock.virtual = false;
      expect(new Set(await run.until(0.5))).to.eql(new Set([0]));
      run.taking = false;
      run.ring.release({ position: 2 ** 32 - 200 * 1024 });
      expect((await run.until(0.9)).at(-1)).to.equal(1);
      run.ring.desert();
      expect(new Set(await run.until(1.2))).to.eql(new Set([0]));
    }));

  it('takes orders every 10 ms', () =>
    running({}, ({ crate, engine, orders }) => {
      const taken = (ms) => {
        crate.bus.clock.now = () => 1000 + ms;
        orders[0] = { kind: 'resume' };
        return (engine.step(), orders.length === 0);
      };
      expect([0, 9.5, 10, 19.5].map(taken)).to.eql([true, false, true, false]);
    }));

  it('hands events over at once, unless nobody waits for them', async () => {
    const handOvers = (unhurried) =>
      running({ rate: 200 }, async ({ ring, until, records }) => {
        ring.unhurried = unhurried;
        await until(0.1);
        const lengths = new Set();
        for (let ms = 0; ms < 200; ms += 10) (await until(0.2 + ms / 1000, 5), lengths.add(records.length));
        return lengths.size;
      });
    expect(await handOvers(false)).to.equal(20);
    expect(await handOvers(true)).to.be.within(4, 5);
  });
});
