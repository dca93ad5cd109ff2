// What a program may ask of a run, and what it is told.
import { expect } from 'chai';
import { InputError } from 'fltv4';
import { guardAgainstExit } from '#lib/readout/run/exit-guard.js';
import { watchRates } from '#lib/readout/run/rates.js';
import { DataId } from '#lib/runfile/orca/records.js';
import { walkRecords } from '#lib/runfile/orca/walk.js';
import { rejection } from '../support/index.js';
import { oneBoard, settingsFor, take, withSim } from '../support/runs.js';
import { alterReads } from '../support/tamper.js';

describe("a run's options", () => {
  const ranges = {
    seconds: [1, 1e9],
    subRunSeconds: [1, 1e9],
    rollSeconds: [1, 1e9],
    rollBytes: [1, 2 ** 53 - 1],
    runNumber: [0, 2 ** 31 - 1],
    crateNumber: [0, 15],
    bufferBytes: [2 ** 22, 2 ** 31],
  };

  it('are taken to the ends of their ranges, and no further', () =>
    withSim(oneBoard(3), (crate) => {
      for (const [name, [min, max]] of Object.entries(ranges)) {
        const ask = (value) => () => crate.acquire({ out: 'never-written.orca', [name]: value });
        for (const value of [min, max]) expect(ask(value), name).to.not.throw();
        for (const value of [min - 1, max + 1]) expect(ask(value)).to.throw(InputError, name);
      }
      for (const options of [{ out: '' }, { settings: 5 }, { spin: 1 }, { signal: {} }, { rollSeconds: 1 }])
        expect(() => crate.acquire(options), JSON.stringify(options)).to.throw(InputError);
    }));
});

describe('a run that never begins', () => {
  it('says so, closes its sinks, and cannot be taken again', () =>
    withSim(oneBoard(3), async (crate) => {
      let closed = 0;
      const run = crate.acquire({ sinks: [{ close: () => closed++ }] });
      run.stop();
      expect((await rejection(run.wait())).message).to.equal('The run was stopped before it began.');
      expect((await rejection(run.wait())).message).to.match(/only once/);
      expect([closed, crate.bus.writes]).to.eql([1, 0]);
    }));
});

describe("a run's records", () => {
  const scenario = oneBoard(3, { channels: { 0: { hits: { rate: 4, height: 500, periodic: true } } } });

  it('say of each second whether it was live', () =>
    withSim(scenario, async (crate) => {
      const calls = ['pause', 'resume'];
      const { notes } = await take(crate, { seconds: 3, settings: settingsFor() }, (n, run) => run[calls[n]]?.());
      const statuses = notes.filter(({ type }) => type === 'status');
      expect(statuses.map(({ live, liveSeconds }) => `${live} ${liveSeconds}`).join()).to.equal(
        'false 0,true 1,false 1,true 2',
      );
    }));

  it("carry the board's event ids with the traces", () =>
    withSim(scenario, async (crate) => {
      const { events } = await take(crate, { mode: 'trace', seconds: 1, settings: settingsFor() });
      expect(events.map(({ eventId }) => eventId - events[0].eventId)).to.eql([0, 1, 2, 3]);
    }));

  it('flag a hit rate beyond 16 bits in the narrow word', () =>
    withSim(scenario, async (crate) => {
      const counts = [0xffff, 0x10000];
      alterReads(crate.bus, 0x181100, () => counts.shift());
      const narrow = [];
      for await (const { records } of crate.acquire({ seconds: 2, settings: settingsFor() }))
        walkRecords(records, (id, at) => id === DataId.hitRate && narrow.push(records[at + 5]));
      expect(narrow).to.eql([0xffff, 0x10000]);
    }));

  it('name the two histogram pages in turn, with no other bit set', () =>
    withSim(scenario, async (crate) => {
      const settings = settingsFor({ enabled: false, channels: { 0: { enabled: true } }, histogram: { seconds: 1 } });
      const infos = [];
      for await (const { records } of crate.acquire({ mode: 'histogram', seconds: 3, settings }))
        walkRecords(records, (id, at) => id === DataId.histogram && infos.push(records[at + 11]));
      expect(infos.join('')).to.be.oneOf(['010', '101']);
    }));
});

describe('a call from before a run on the real clock', () => {
  it('reaches its thread, with no later call to bring it along', () =>
    withSim(oneBoard(3, {}, { clock: 'real', clocksSet: true }), async (crate) => {
      const run = crate.acquire({ seconds: 1, settings: settingsFor(), bufferBytes: 4 << 20 });
      await run.startSubRun({ values: { volts: 5 } });
      expect((await run.wait()).bySubRun.at(-1).values).to.eql({ volts: 5 });
    }));
});

describe('the guard against exit', () => {
  it('halts the runs that are open, and listens only while there is one', () => {
    const [before, halted] = [process.listeners('exit'), []];
    const ends = [0, 1, 2].map((n) => guardAgainstExit({ halt: () => halted.push(n) }));
    ends[1]();
    ends[0]();
    for (const listener of process.listeners('exit')) if (!before.includes(listener)) listener();
    ends.forEach((end) => end());
    expect([halted, process.listeners('exit')]).to.eql([[2], before]);
  });
});

describe('watching the rates', () => {
  async function watch(crate, options) {
    const [tables, warnings] = [[], []];
    const common = { seconds: 2, signal: new AbortController().signal, warn: (text) => warnings.push(text) };
    for await (const table of watchRates(crate, { ...common, ...options })) tables.push(table);
    return { tables, warnings };
  }

  it('gives one whole table a second', () =>
    withSim(oneBoard(3, { channels: { 23: { hits: { rate: 40, height: 500, periodic: true } } } }), async (crate) => {
      const { tables, warnings } = await watch(crate, { settings: settingsFor() });
      const last = { slot: 3, gate: 1, channel: 23, count: 40, rate: 40, overflow: false };
      expect(tables.map(({ second, rates }) => [second - tables[0].second, rates.length, rates.at(-1)])).to.eql([
        [0, 24, last],
        [1, 24, last],
      ]);
      expect(warnings).to.eql([]);
    }));

  it('passively writes nothing, and says that an inhibited crate stands still', () =>
    withSim(oneBoard(3), async (crate) => {
      await crate.slt.inhibit();
      const [{ seconds }, { writes }] = [crate.slt.time(), crate.bus];
      const { tables, warnings } = await watch(crate, { passive: true });
      expect([tables.map(({ second }) => second - seconds), crate.bus.writes]).to.eql([[0, 1], writes]);
      expect(warnings.join()).to.match(/inhibited/);
    }));
});
