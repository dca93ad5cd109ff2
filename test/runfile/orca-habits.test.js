import { expect } from 'chai';
import { build } from 'plist';
import { convertToText } from '#lib/export/convert.js';
import { inspect } from '#lib/runfile/inspect.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { sharedFile } from '../support/index.js';
import * as R from '../support/records.js';
import { readAll } from '../support/run-files.js';

const { T0 } = R;
const counter = (type, occasion, high, low = 0) =>
  R.record(R.IDS.sltEvent, [0x2b0000 | (type << 4) | occasion, 0, high, low]);

/** A header with a board in slot 3 of each crate. */
function headerOf(card = {}, crates = [1]) {
  const Cards = [{ 'Class Name': 'ORKatrinV4FLTModel', Card: 3, ...card }];
  const xml = build({ ObjectInfo: { Crates: crates.map((CrateNumber) => ({ CrateNumber, Cards })) } });
  return R.headerXml(R.decoders(), xml.slice(xml.indexOf('<key>'), xml.lastIndexOf('</dict>')));
}

async function rowsOf(path, options) {
  let text = '';
  await convertToText(await openRunFile(path), { format: 'jsonl', ...options }, async (piece) => void (text += piece));
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

describe("the habits of ORCA's writers", () => {
  const sample = (context, name) => sharedFile(context, `orca/samples/${name}.orca`);
  const inspected = async (context, name) => inspect(await openRunFile(sample(context, name)));

  it('a pile-up count is no overflow', async function () {
    const { hitRates } = await readAll(sample(this, 'pile-up-counter'));
    expect(hitRates.map(({ count, overflow }) => [count, overflow])).to.deep.equal(Array(2).fill([1000, false]));
  });

  it('an odd crate is one crate', async function () {
    const { channels } = await inspected(this, 'odd-crate');
    expect(channels).to.have.length(1);
    expect(channels[0]).to.include({ crate: 1, slot: 2, channel: 0, events: 5, hits: 5, segment: 17, group: 'FPD' });
  });

  it('an odd crate beside its even one cannot be told apart, which is said', async () => {
    const { events, file } = await readAll(R.orcaFile([R.energyRecord({ crate: 0 })], { xml: headerOf({}, [0, 1]) }));
    expect([events[0].crate, file.warnings[0].includes('events of crate 1 under crate 0')]).to.deep.equal([0, true]);
  });

  it('sums count where they are all that a file has', async function () {
    const found = await inspected(this, 'sums-only');
    expect([found.histogramCounts, found.channels.map((entry) => entry.histogramCounts)]).to.deep.equal([1000, [1000]]);
  });

  it("an event's time decides its sub-run, which has its own live time and settings", async function () {
    const { bySubRun, liveSeconds } = await inspected(this, 'sub-runs');
    const times = bySubRun.map((part) => [
      part.subRun,
      part.startSecond - 1.6e9,
      part.seconds,
      part.liveSeconds,
      part.events,
    ]);
    expect([times, liveSeconds]).to.deep.equal([
      [
        [0, 0, 2, 2, 2],
        [1, 4, 6, 6, 2],
      ],
      10,
    ]);
    const events = await rowsOf(sample(this, 'sub-runs'));
    expect(events.map((row) => `${row.subRun}${row.betweenSubRuns ? '+' : ''}`).join()).to.equal('0,0,0+,1,1');
    const settings = await rowsOf(sample(this, 'sub-runs'), { types: ['settings'], channel: [0] });
    expect(settings.map(({ subRun, threshold }) => [subRun, threshold])).to.deep.equal([
      [0, 17_000],
      [1, 9000],
    ]);
  });

  it("events that come before their sub-run's header get its settings, also from within one SLT record", async () => {
    const slt = R.sltRecord(
      1,
      [1, 2, 3, 1, 3].map((second) => ({ seconds: T0 + second })),
    );
    const boundary = [R.record(1, [0x10, 42, T0 + 9]), headerOf({ gapLength: 5 }), R.record(1, [0x10020, 42, T0 + 9])];
    const path = R.orcaFile([counter(1, 4, T0 + 2), counter(1, 3, T0 + 3), slt, ...boundary], {
      xml: headerOf({ gapLength: 4 }),
    });
    const found = [];
    for await (const { length, subRun, betweenSubRuns, context } of await openRunFile(path)) {
      found.push(...Array(length).fill(`${subRun}${betweenSubRuns ? '+' : ''}:${context.sheets[0].settings.gap}`));
    }
    expect(found.join(' ')).to.equal('0:4 0+:4 1:5 0:4 1:5');
  });

  it('a file joined in mid-run has the sub-run of its header, and is not complete', async function () {
    const { subRuns, file } = await readAll(sample(this, 'joined-in-mid-run'));
    expect([subRuns, file.complete]).to.deep.equal([[3, 3, 4], false]);
    expect(await inspected(this, 'joined-in-mid-run')).to.include({ liveSeconds: null, rate: null, subRuns: 2 });
  });

  it('the four-word FIFO gives events', async function () {
    const { events, file } = await readAll(sample(this, 'four-word-fifo'));
    expect([events.length, file.complete]).to.deep.equal([1, true]);
    expect(events[0]).to.include({ slot: 2, channel: 3, seconds: 1.6e9, subseconds: 1000, energy: 50_000, flags: 0 });
  });

  it("the 13 bits of an old firmware's second are made whole, across their wrap", async () => {
    const seconds = [0, 3000, 6000, 9000, 8999, 12_000].map((n) => T0 + n);
    const records = seconds.map((second) => R.energyRecord({ seconds: second % 8192 }));
    const read = (version) => readAll(R.orcaFile(records, { xml: headerOf({ CFPGAFirmwareVersion: version }) }));
    expect((await read(0x20010103)).events.map((event) => event.seconds)).to.deep.equal(seconds);
    expect((await read(0x20010104)).events[0].seconds).to.equal(T0 % 8192);
  });

  it("the SLT's word on its clock is passed on", async () => {
    const found = await inspect(await openRunFile(R.orcaFile([counter(8, 2, 0b010, 7)])));
    expect(found.runWarnings).to.deep.equal(['The SLT of crate 1 had a PPS error.']);
  });
});
