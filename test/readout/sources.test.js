// The sources of records by themselves: the words that they write, and what they do while the buffer is full.
import { expect } from 'chai';
import { RunCounts } from '#lib/readout/context/counts.js';
import { LaterRecords } from '#lib/readout/loop/later-records.js';
import { EnergyReader } from '#lib/readout/sources/flt/energies.js';
import { EventWriter } from '#lib/readout/sources/flt/event-writer.js';
import { HistogramWriter } from '#lib/readout/sources/histogram-writer.js';
import { HitRateRecorder } from '#lib/readout/sources/hit-rates.js';
import { recordStop } from '#lib/readout/sources/slt-counters.js';
import { SltEventWriter } from '#lib/readout/sources/slt-events.js';
import { SltSource } from '#lib/readout/sources/slt-fifo.js';
import { energyRecord, sltRecord, T0 } from '../support/records.js';

const plan = { setup: { settings: { crate: 0 } } };

describe("the SLT's events", () => {
  const fullBuffer = { room: () => false };

  it('are neither complete nor drained while they wait in its FIFO for room', () => {
    let words = 0;
    const crate = { slt: { registers: { eventFifoFill: { read: () => words, decode: () => ({ words }) } } } };
    const gate = { start: T0, second: T0 + 1, closed: false };
    const source = new SltSource({ crate, gate, buffer: fullBuffer, counts: {} });
    source.pass();
    [words, gate.second, gate.closed] = [12, T0 + 2, true];
    expect([source.pass(), source.completeBefore, source.drained]).to.eql([0, T0 + 1, false]);
  });

  it('are left with the server where there is no room', () => {
    const writer = new SltEventWriter({ gate: {}, buffer: fullBuffer });
    expect(writer.copy(Uint32Array.from(sltRecord(0, [{}]).slice(4)))).to.equal(false);
  });

  it('before a boundary leave no empty record behind it', () => {
    const buffer = {};
    const later = new LaterRecords({ buffer, counts: { held: new Float64Array(32) } });
    later.holdFrom(T0 + 1);
    expect([buffer.sieve(Uint32Array.from(sltRecord(0, [{}, {}]))), later.heldWords]).to.eql([4 + 2 * 6, 0]);
  });
});

describe("a board's events", () => {
  it('that wait behind a boundary count neither for it nor for the run', () => {
    const counts = new RunCounts({ board: (slot) => ({ slot }) }, { settings: { boards: [{ slot: 3 }] } });
    const [own] = counts.boards;
    [own.events, counts.held[3]] = [10, 4];
    expect([counts.totalsOf(own).events, counts.totals().events]).to.eql([6, 6]);
  });

  it('take the short cut with one channel, but not with two whose fourth word looks like the second', () => {
    const taken = (channelMap) =>
      EnergyReader.prototype.writePlainEntries.call({
        enabled: 0xffffff,
        fifo: { raw: Uint32Array.of(channelMap << 8, 0, 5000, 5000), entries: 1 },
        check: { expected: new Uint8Array(24) },
        context: { gate: { start: 4990, second: 5000 } },
        writer: { buffer: { words: [], at: 0 }, wrote() {} },
      });
    expect([0b100, 0b101].map(taken)).to.eql([1, 0]);
  });

  it('leave the time of the last, by which repeated entries are told, also when written by the short cut', () => {
    const records = [energyRecord({}), energyRecord({ seconds: T0 + 1, subseconds: 777 })];
    const buffer = { words: Uint32Array.from(records.flat()), at: 0 };
    const writer = new EventWriter({ buffer, plan }, { settings: { slot: 3 }, events: 0 });
    writer.wrote(2);
    expect(writer).to.include({ lastSecond: T0 + 1, lastSubseconds: 777 });
  });
});

describe('a hit-rate record', () => {
  it('ends with the counts of its period in 16 bits, and then the rates with both overflow bits', () => {
    const written = [];
    const rates = [100, 40_000, 6].map((count, channel) => ({ channel, count, overflow: channel === 2 }));
    const gate = { start: T0, live: { between: (from, to) => to - from } };
    const crate = { slt: { time: () => ({ seconds: gate.second }) } };
    const buffer = { add: (record) => written.push(...Uint32Array.from(record)) };
    const settings = { hitRatePeriod: 1, channels: Array(3).fill({ enabled: true, hitRate: true }) };
    const recorder = new HitRateRecorder(
      { gate, crate, buffer, plan, boundaries: [], counts: {}, notes: { warn() {} } },
      { present: true, settings, board: { slot: 3, hitRates: { read: () => rates } } },
    );
    for (gate.second of [T0 + 1, T0 + 2]) recorder.record();
    // 80,000 is 0x13880.
    expect(written.slice(5)).to.eql([200, 0x113880, 0x21000c, 100, 40_000, 0x80800006]);
  });
});

describe('a page of histograms', () => {
  it('asks for room for 12 words and 2048 bins from each enabled channel', () => {
    const channels = Array.from({ length: 24 }, (_, channel) => ({ enabled: channel < 3 }));
    const asked = [];
    new HistogramWriter(
      { gate: {}, buffer: { room: (words) => asked.push(words) } },
      { settings: { channels } },
    ).hasRoom();
    expect(asked).to.eql([6180]);
  });
});

describe("the records of a run's stop", () => {
  it("have the SLT's lost events, as type 6, only where it counts them", () => {
    const lost = (hasCounter) => {
      const written = [];
      const counters = () => ({ veto: 1, deadTime: 2, runTime: 3, lostEvents: 2 ** 32 + 9 });
      const slt = { counters, has: () => hasCounter, sync: () => ({}), time: () => ({ seconds: 0, subseconds: 0 }) };
      const [crate, buffer] = [{ slt, bus: { clock: { wall: () => 0 } } }, { add: (record) => written.push(record) }];
      recordStop({ crate, buffer, plan, gate: { end: T0 }, counts: { boards: [] } });
      return written.filter((record) => (record[1] & 0xff) === 0x62).map((record) => [...record.slice(3)]);
    };
    expect([lost(true), lost(false)]).to.eql([[[1, 9]], []]);
  });
});
