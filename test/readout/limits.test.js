// What a run does where it can take no more: of sub-runs, of words after its end, of room on the disk.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { DeviceError, InputError } from 'fltv4';
import { Orders } from '#lib/readout/loop/orders.js';
import { SltSource } from '#lib/readout/sources/slt-fifo.js';
import { rejection, scratch } from '../support/index.js';
import { oneBoard, readBack, settingsFor, take, withSim } from '../support/runs.js';

describe("a sub-run's number, which has 16 bits in ORCA's records,", () => {
  const refusal = "A run's last sub-run is number 65535. Begin another run.";

  /** One look at the orders in sub-run `number`, which has lasted a second. */
  function look(number, plan, ...queue) {
    const seen = { starts: 0, warnings: [], errors: [] };
    const gate = { second: 1, end: Infinity, plannedEnd: Infinity, nextStrobe: () => 2 };
    const notes = { warn: (message) => seen.warnings.push(message) };
    const subRuns = { number, began: 0, start: () => seen.starts++, end() {} };
    const line = { nextOrder: () => queue.shift(), answer: (_, error) => seen.errors.push(error) };
    new Orders({ gate, plan, notes }, subRuns, line).take();
    return seen;
  }
  const started = { starts: 1, warnings: [], errors: [] };

  it('ends at 65535 for a program, which may still end that sub-run', () => {
    expect(look(65_534, {}, { kind: 'startSubRun' })).to.eql(started);
    const { errors, ...rest } = look(65_535, {}, { kind: 'startSubRun' }, { kind: 'endSubRun' });
    expect(rest).to.eql({ starts: 0, warnings: [refusal] });
    expect(errors.map((error) => [error.constructor, error.message])).to.eql([[InputError, refusal]]);
  });

  it('ends at 65535 for sub-runs by the clock, with a warning', () => {
    expect(look(65_534, { subRunSeconds: 1 })).to.eql(started);
    expect(look(65_535, { subRunSeconds: 1 })).to.eql({ starts: 0, warnings: [refusal], errors: [] });
  });
});

describe("an SLT's FIFO that never empties", () => {
  it('fails the run once it has given twice its 4 Mi words after the end, and not before', () => {
    const capacity = 2 ** 22;
    let words = 0;
    const eventFifoFill = { read: () => 48_000, decode: (word) => ({ words: word }) };
    const bus = { readFifo: (_, block) => (words += block.length), run: (_, block) => (words += block.length) };
    const crate = { bus, slt: { registers: { eventFifoFill, eventFifoData: { address: 0xd00000 } } } };
    const gate = { start: 0, second: 0, closed: false };
    const buffer = { room: () => true, words: new Uint32Array(9000), at: 0 };
    const source = new SltSource({ crate, gate, buffer, counts: {} });
    source.writer.write = () => {};
    const readMuch = () => {
      for (words = 0; words < 3 * capacity;) source.pass();
    };
    readMuch();
    gate.closed = true;
    expect(readMuch).to.throw(DeviceError, "The SLT's event FIFO does not empty after the run.");
    expect(words).to.be.within(2 * capacity, 2 * capacity + 8160);
  });
});

describe("a run's summary", () => {
  /** Takes 3 s at 100 Hz to a disk that is full from second `fullFrom` on. */
  async function store(out, fullFrom) {
    const { writeSync } = fs;
    const fill = (second) => {
      if (second !== fullFrom) return;
      fs.writeSync = (fd, ...rest) => {
        if (fs.fstatSync(fd).ino !== fs.statSync(out).ino) return writeSync(fd, ...rest);
        throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
      };
      syncBuiltinESMExports();
    };
    const scenario = oneBoard(3, { channels: { 0: { hits: { rate: 100, height: 500, periodic: true } } } });
    try {
      return await withSim(scenario, (crate) => take(crate, { seconds: 3, settings: settingsFor(), out }, fill));
    } finally {
      fs.writeSync = writeSync;
      syncBuiltinESMExports();
    }
  }

  it('says how many events reached the file, but only where a full disk kept some from it', async () => {
    const [whole, cut] = ['whole.orca', 'cut.orca'].map((name) => join(scratch(), name));
    expect((await store(whole)).summary)
      .to.include({ events: 300 })
      .and.not.have.property('storedEvents');
    const { summary } = await rejection(store(cut, 1));
    const { events } = await readBack(cut);
    expect(events).to.be.within(1, summary.events - 1);
    expect(summary.storedEvents).to.equal(events);
  });
});
