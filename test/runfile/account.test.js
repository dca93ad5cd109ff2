import { expect } from 'chai';
import { convertToText } from '#lib/export/convert.js';
import { RunAccount } from '#lib/runfile/account.js';
import { BatchDecoder } from '#lib/runfile/decoder.js';
import { inspect } from '#lib/runfile/inspect.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { gatherReport } from '#lib/web/report.js';
import * as R from '../support/records.js';
import { ownFile, scanRecords, subRunRecord } from '../support/run-files.js';

const { T0 } = R;
const inspected = async (path) => inspect(await openRunFile(await path));
const noteOf = ([, length, ...words]) => JSON.parse(Buffer.from(Uint32Array.from(words).buffer, 0, length));
const events = (count, more) => Array.from({ length: count }, (_, i) => R.energyRecord({ subseconds: i, ...more }));

/** What `scanRecords` stands for. */
const SCAN = [
  { subRun: 0, startSecond: T0, seconds: 2, liveSeconds: 2, events: 4, lost: 0, lostIsLowerBound: false, values: {} },
  {
    ...{ subRun: 1, startSecond: T0 + 3, seconds: 3, liveSeconds: 2, events: 4, lost: 5, lostIsLowerBound: false },
    values: { volts: 18_575 },
  },
];

describe("a run's account", () => {
  it('gives the same totals and sub-runs from the notes alone as from the file', async () => {
    const account = new RunAccount();
    for (const record of scanRecords()) if (record[0] >>> 18 === R.IDS.note) account.addNote(noteOf(record));
    const totals = { events: 10, lost: 5, lostIsLowerBound: false, seconds: 6, liveSeconds: 5, rate: 2 };
    expect([account.totals, account.bySubRun]).to.deep.equal([totals, SCAN]);
    const found = await inspected(ownFile(scanRecords()));
    expect(found).to.deep.include({ ...totals, bySubRun: SCAN, subRuns: 2, newSettingsIn: [1], complete: true });
  });

  it('calls a sub-run inexact if the losses at either of its ends are', () => {
    const account = new RunAccount();
    const totals = (lostIsLowerBound) => ({ events: 0, lost: 0, lostIsLowerBound, liveSeconds: 1 });
    const boundary = (subRun, inexact) => [
      subRunRecord('end', subRun - 1, T0 + subRun, totals(inexact)),
      subRunRecord('start', subRun, T0 + subRun, totals(inexact)),
    ];
    const records = [...boundary(1, true), ...boundary(2, false), R.summaryRecord({ seconds: 3, liveSeconds: 1 })];
    for (const record of records) account.addNote(noteOf(record));
    expect(account.bySubRun.map((part) => part.lostIsLowerBound)).to.deep.equal([true, true, false]);
  });

  it("takes the live time of release 1 from the SLT's counters, or does not know it", async () => {
    const liveOf = async (slt) => {
      const summary = R.summaryRecord({ seconds: 6, slt: slt && { vetoSeconds: 0, lostEvents: 0, ...slt } });
      return (await inspected(ownFile([summary]))).liveSeconds;
    };
    expect(await liveOf({ runSeconds: 4, deadSeconds: 0 })).to.equal(4);
    expect(await liveOf({ runSeconds: 7.5, deadSeconds: 3.5 })).to.equal(4);
    expect(await liveOf(undefined)).to.equal(null);
  });

  it('holds a file against its summary, and then knows no exact count of losses', async () => {
    const summary = R.summaryRecord({ events: 3, hitRates: 2 });
    const rates = R.hitRateRecord({}, { 0: 1, 1: 2 });
    for (const [records, text] of [
      [[...events(2), rates], '2 of 3 events'],
      [[...events(4), rates], '4 events in place of 3'],
      [events(3), '0 of 2 hit rates'],
    ]) {
      const found = await inspected(ownFile([...records, summary]));
      expect(found).to.include({ complete: false, lost: 0, lostIsLowerBound: true });
      expect(found.warnings.join()).to.include(text);
    }
    expect(await inspected(ownFile([...events(3), rates, summary]))).to.include({
      complete: true,
      lostIsLowerBound: false,
    });
  });

  it('calls a sub-run inexact whose file breaks off with events of a second that it has no time for', async () => {
    const marksWithout = async (records) =>
      (await inspected(ownFile(scanRecords().slice(0, -records)))).bySubRun.map((part) => part.eventsAreInexact);
    expect(await marksWithout(1)).to.deep.equal([undefined, undefined]);
    expect(await marksWithout(2)).to.deep.equal([undefined, true]);
  });

  it('calls just that sub-run inexact whose events are missing from the middle of a run', async () => {
    const records = scanRecords();
    // The first event.
    records.splice(2, 1);
    const { bySubRun } = await inspected(ownFile(records));
    expect(bySubRun.map(({ events, eventsAreInexact }) => [events, eventsAreInexact])).to.deep.equal([
      [3, true],
      [4, undefined],
    ]);
  });

  describe('of a file that ends or begins within a second', () => {
    const TICKS = 20e6;
    /** At 100 Hz, each in the middle of its 10 ms, from and until these hundredths of a second of the run. */
    const steady = (from, until) =>
      Array.from({ length: until - from }, (_, i) => from + i).map((n) =>
        R.energyRecord({ seconds: T0 + Math.floor(n / 100), subseconds: (((n % 100) + 0.5) * TICKS) / 100 }),
      );
    const status = (n) => R.statusRecord(T0 + n, { events: 100 * n, liveSeconds: n, live: n > 0 });
    const cut = [status(0), ...steady(0, 100), status(1), ...steady(100, 160)];

    it('has the live time until its last event, in inspect, convert and the report', async () => {
      const path = await ownFile(cut);
      const found = await inspected(path);
      const converted = await convertToText(await openRunFile(path), { format: 'csv' }, async () => {});
      const { run } = await gatherReport(await openRunFile(path));
      for (const { events, liveSeconds } of [found, found.bySubRun[0], converted, run.crates[0], run.bySubRun[0]]) {
        expect(events).to.equal(160);
        expect(liveSeconds).to.be.closeTo(1.6, 0.01);
      }
    });

    it('has it in the open sub-run of a run that is watched, whose totals stay those of its status', () => {
      const account = new RunAccount({ running: true });
      for (const batch of new BatchDecoder(R.runInfo()).decode(R.words(...cut))) account.add(batch);
      expect(account.totals).to.include({ events: 100, liveSeconds: 1 });
      expect(account.bySubRun[0].liveSeconds).to.be.closeTo(1.6, 0.01);
    });

    it('does not know the live time if its events go on for seconds without a status', async () => {
      const found = await inspected(ownFile([...cut, ...steady(400, 410)]));
      expect([found.liveSeconds, found.bySubRun[0].liveSeconds]).to.deep.equal([null, null]);
    });

    it('has the live time from its first event', async () => {
      const found = await inspected(ownFile([...steady(270, 300), status(3), ...steady(300, 400), status(4)]));
      expect(found.liveSeconds).to.be.closeTo(1.3, 0.01);
    });
  });

  it('knows no exact count where a merged file has a gap', async () => {
    const gap = R.noteRecord({ type: 'warning', crate: 2, second: T0, message: 'Crate 2 never began.', gap: true });
    expect(await inspected(ownFile([gap, R.summaryRecord()]))).to.include({ complete: false, lostIsLowerBound: true });
  });

  it('gives a file that begins in mid-run the time of its own seconds', async () => {
    const found = await inspected(ownFile(scanRecords().slice(-4)));
    expect(found).to.include({ events: 2, seconds: 1, liveSeconds: 1, complete: false });
  });

  it('calls no board exact while losses belong to none', async () => {
    const boards = [{ slot: 3, events: 0, lost: 0, lostIsLowerBound: false }];
    const { run } = await gatherReport(await openRunFile(await ownFile([R.summaryRecord({ lost: 9, boards })])));
    expect(run.crates[0].boards[0]).to.include({ lost: 0, lostIsLowerBound: true });
  });

  it('makes the rates of a report counts over live time, with a gap for a pause', async () => {
    const { run, channels } = await gatherReport(await openRunFile(await ownFile(scanRecords())));
    expect(run.crates[0]).to.include({ duration: 6, liveSeconds: 5, events: 10 });
    expect(run.crates[0].boards[0].channels.slice(0, 2).map(({ rate }) => rate)).to.deep.equal([1, 1]);
    expect(channels['1/3/1'].history.rates).to.deep.equal([1, 1, 1, 1, null, 1]);
    SCAN.forEach((figures, i) => expect(run.bySubRun[i]).to.deep.include(figures));
  });

  it('gives a steady rate of release 1 as it was, whatever the hit-rate period', async () => {
    // 1000 Hz for 10 s, in periods of 8 s that began 7 s before the run.
    const rates = [1000, 8000, 1000].map((count, i) =>
      R.hitRateRecord({ second: T0 + 8 * i + 7, gate: 8 }, { 0: count }),
    );
    const slt = { runSeconds: 10, deadSeconds: 0, vetoSeconds: 0, lostEvents: 0 };
    const path = await ownFile([R.statusRecord(T0), ...rates, R.summaryRecord({ seconds: 10, slt })]);
    const { run, channels } = await gatherReport(await openRunFile(path));
    expect(run.crates[0].rate).to.equal(1000);
    expect(channels['1/3/0'].history.rates.filter((rate) => rate !== null && rate !== 1000)).to.deep.equal([]);
  });

  it('plots the events of a run of release 1 that holds no whole hit-rate period', async () => {
    const rates = [14, 6].map((count, i) => R.hitRateRecord({ second: T0 + 8 * i + 7, gate: 8 }, { 0: count }));
    const steady = Array.from({ length: 10 }, (_, i) => events(2, { seconds: T0 + i, channel: 0 })).flat();
    const slt = { runSeconds: 10, deadSeconds: 0, vetoSeconds: 0, lostEvents: 0 };
    for (const [held, plotted] of [
      [steady, Array(10).fill(2)],
      [[], []],
    ]) {
      const summary = R.summaryRecord({ seconds: 10, events: held.length, slt });
      const path = await ownFile([R.statusRecord(T0), ...held, ...rates, summary]);
      const { run, channels } = await gatherReport(await openRunFile(path));
      expect(run.crates[0].rate).to.equal(2);
      for (const { history } of [run.crates[0], channels['1/3/0']]) {
        expect(history.rates.filter((rate) => rate !== null)).to.deep.equal(plotted);
      }
    }
  });
});

describe("the decoder of a run's records", () => {
  const labels = (batches) =>
    batches.flatMap((batch) => [...batch].map((event) => [event.seconds - T0, batch.subRun, batch.betweenSubRuns]));

  it('cuts batches at the boundaries, however the records come', () => {
    const expected = [0, 1, 2, 3, 5].flatMap((second) => Array(2).fill([second, Number(second > 2), second === 2]));
    for (const chunks of [[scanRecords()], scanRecords().map((record) => [record])]) {
      const decoder = new BatchDecoder(R.runInfo());
      expect(labels(chunks.flatMap((chunk) => decoder.decode(R.words(...chunk))))).to.deep.equal(expected);
    }
  });

  it('follows each crate by its own notes', () => {
    const decoder = new BatchDecoder({ ...R.runInfo(), crates: [R.crateSetup(), R.crateSetup({ crate: 2 })] });
    const totals = { events: 0, lost: 0, lostIsLowerBound: false, liveSeconds: 1 };
    const both = (seconds) => [1, 2].map((crate) => R.energyRecord({ crate, seconds }));
    const step = (crate, second) => ['end', 'start'].map((edge, n) => subRunRecord(edge, n, second, totals, { crate }));
    const batches = decoder.decode(R.words(...step(1, T0), ...both(T0), ...step(2, T0 + 1), ...both(T0 + 1)));
    expect(labels(batches).map(([, subRun]) => subRun)).to.deep.equal([1, 0, 1, 1]);
    expect(batches.at(-1)).to.have.length(2);
  });
});
