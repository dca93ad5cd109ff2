import { readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { InputError } from '#lib/common/errors.js';
import { convertToFile, convertToText } from '#lib/export/convert.js';
import { parseMoment } from '#lib/export/moment.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { rejection, scratch } from '../support/index.js';
import { askPython } from '../support/python.js';
import * as R from '../support/records.js';
import { ownFile } from '../support/run-files.js';

const { T0 } = R;
const ramp = Array.from({ length: 2048 }, (_, i) => i);
const RECORDS = [
  R.energyRecord({ channel: 1, seconds: T0, subseconds: 5, energy: 10, precision: 1, flags: 1 }),
  R.waveformRecord({ channel: 2, seconds: T0 + 1, subseconds: 9_999_999, energy: 20 }, ramp.with(9, 9 | 0x8000)),
  R.sltRecord(1, [{ slot: 4, channel: 2, seconds: T0 + 1, subseconds: 10_000_000, energy: 30 }]),
  R.hitRateRecord({ second: T0 + 1, gate: 2 }, { 1: 7, 2: 70_001 }),
  R.histogramRecord({ channel: 1, second: T0 + 2, min: 100 }, R.bins({ 3: 9 })),
  R.summaryRecord({ events: 12, traces: 1, histograms: 1, lost: 12 }),
];

async function textOf(file, options) {
  let text = '';
  await convertToText(file, options, async (piece) => void (text += piece));
  return text.split('\n').slice(0, -1);
}
const jsonRows = async (file, options) =>
  (await textOf(file, { format: 'jsonl', ...options })).map((line) => JSON.parse(line));

async function csvRows(file, types) {
  const [names, ...rows] = (await textOf(file, { format: 'csv', types })).map((line) => line.split(','));
  for (const row of rows) expect(row).to.have.length(names.length);
  return rows.map((row) => Object.fromEntries(row.map((cell, i) => [names[i], cell])));
}

describe('an export', () => {
  let file;
  before(async () => (file = await openRunFile(await ownFile(RECORDS, R.runInfo({ device: '=HYPERLINK("x")' })))));

  it('as JSON Lines has a row for each event, hit rate and histogram, each marked as simulated', async () => {
    const rows = await jsonRows(file);
    expect(rows.map(({ type }) => type).join()).to.equal('event,event,event,hitRate,hitRate,histogram');
    expect(rows[0]).to.include({ crate: 1, slot: 3, channel: 1, seconds: T0, subseconds: 5, energy: 10, flags: 1 });
    expect([rows[0].samples, rows[1].samples]).to.deep.equal([undefined, ramp]);
    expect(rows[4]).to.include({ channel: 2, second: T0 + 1, gate: 2, count: 70_001, rate: 35_000.5, overflow: false });
    expect(rows[5]).to.deep.include({ channel: 1, min: 100, binExponent: 7, counts: R.bins({ 3: 9 }) });
    expect(rows.every(({ simulated }) => simulated === true)).to.equal(true);
  });

  it('as CSV is one table: of events, of the histograms of a histogram run, or of the type asked for', async () => {
    const events = await csvRows(file);
    expect(events.map(({ energy, samples, simulated }) => [energy, samples, simulated])).to.deep.equal([
      ['10', '', '1'],
      ['20', ramp.join(' '), '1'],
      ['30', '', '1'],
    ]);
    expect((await csvRows(file, ['hitRate']))[0]).to.include({ count: '7', rate: '3.5', overflow: '0' });
    const histogramRun = await openRunFile(await ownFile([RECORDS[4]], R.runInfo({ mode: 'histogram' })));
    expect((await csvRows(histogramRun))[0].counts).to.equal(R.bins({ 3: 9 }).join(' '));
    expect(await rejection(csvRows(file, ['event', 'hitRate']))).to.be.instanceOf(InputError);
  });

  it("as CSV keeps a header's text from becoming a formula", async () => {
    expect((await csvRows(file, ['settings']))[5]).to.include({ device: `"'=HYPERLINK(""x"")"`, threshold: '2505' });
  });

  it('selects by crate, slot, channel and time, to the tick', async () => {
    const pick = async (selection) => (await jsonRows(file, selection)).map((row) => row.energy ?? row.type);
    const at = (text) => parseMoment('--from', text);
    expect(await pick({ slot: [4] })).to.deep.equal([30]);
    expect(await pick({ crate: [0] })).to.deep.equal([]);
    expect(await pick({ channel: [2] })).to.deep.equal([20, 30, 'hitRate']);
    expect(await pick({ from: at('1.5') })).to.deep.equal([30, 'histogram']);
    expect(await pick({ from: at(`${T0}.00000026`), until: at('2023-11-14T23:13:21.5+01:00') })).to.deep.equal([
      20,
      'hitRate',
      'hitRate',
    ]);
    expect(await rejection(pick({ from: at('2'), until: at('1') }))).to.be.instanceOf(InputError);
    for (const text of ['soon', '-1', '2023-11-14T22:13:21', '2023-02-30T00:00Z'])
      expect(() => at(text)).to.throw(InputError);
  });

  it('as HDF5 opens in h5py, with typed, chunked datasets that have units', async function () {
    const path = join(scratch(), 'run.h5');
    await convertToFile(file, { format: 'hdf5' }, path, false);
    const { attrs, groups, timestamp } = askPython(
      this,
      path,
      `{'attrs': dict(f.attrs), 'timestamp': str(f['events/timestamp'][0]), 'groups':
      {g: {n: {'type': str(d.dtype), 'chunks': d.chunks, 'units': d.attrs['units'], 'data': d[:]} for n, d in f[g].items()} for g in f}}`,
    );
    const { events, hitRates, histograms, settings } = groups;
    expect(attrs).to.include({ format: 'fltv4', formatVersion: 1, simulated: 1, runNumber: 7, lost: 12, complete: 1 });
    expect(timestamp).to.equal('1700000000000000275');
    expect(events.energy).to.deep.include({ type: 'uint32', units: 'filter units', data: [10, 20, 30] });
    expect(events.hasTrace.data).to.deep.equal([0, 1, 0]);
    expect(events.samples).to.deep.include({
      type: 'uint16',
      units: 'ADC counts',
      data: [R.bins({}), ramp, R.bins({})],
    });
    expect(events.sampleFlags.data[1]).to.deep.equal(R.bins({ 9: 4 }));
    expect(hitRates.rate).to.deep.include({ type: 'float64', units: 'Hz', data: [3.5, 35_000.5] });
    expect(histograms.counts.data).to.deep.equal([R.bins({ 3: 9 })]);
    expect([settings.threshold.data[5], settings.enabled.data[8], settings.filter.data[0]]).to.deep.equal([
      2505,
      0,
      'trapezoid',
    ]);
    for (const dataset of Object.values(groups).flatMap(Object.values)) expect(dataset.chunks).to.be.an('array');
  });

  it('as HDF5 keeps rows together over many chunks', async function () {
    const slt = (from) =>
      R.sltRecord(
        1,
        Array.from({ length: 1000 }, (_, i) => ({ energy: from + i })),
      );
    const records = Array.from({ length: 35 }, (_, n) => [
      slt(1001 * n),
      R.waveformRecord({ energy: 1001 * n + 1000 }, ramp.with(0, n + 1)),
    ]);
    const path = join(scratch(), 'run.h5');
    await convertToFile(
      await openRunFile(R.orcaFile([...records.flat(), slt(35_035)])),
      { format: 'hdf5' },
      path,
      false,
    );
    const traced = [...Array(35).keys()];
    expect(
      askPython(
        this,
        path,
        `[list(f['events/energy'][:]) == list(range(36035)), f['events/samples'].shape,
        f['events/hasTrace'][:].nonzero()[0], f['events/samples'][1000::1001, 0], f['events/samples'][999::1001, 5].max(), f['hitRates/rate'].shape]`,
      ),
    ).to.deep.equal([true, [36_035, 2048], traced.map((n) => 1001 * n + 1000), traced.map((n) => n + 1), 0, [0]]);
  });

  for (const format of ['jsonl', 'hdf5']) {
    it(`as ${format} leaves no file, and the old one as it was, when the input is damaged or it is interrupted`, async () => {
      const folder = scratch();
      writeFileSync(join(folder, 'old'), 'old');
      const damaged = await openRunFile(R.orcaFile([RECORDS[0], [0, 0]]));
      expect((await rejection(convertToFile(damaged, { format }, join(folder, 'old'), true))).message).to.include(
        'damaged',
      );
      const interrupted = convertToFile(file, { format, signal: AbortSignal.abort() }, join(folder, 'new'), false);
      expect((await rejection(interrupted)).message).to.include('Interrupted');
      expect([readdirSync(folder), readFileSync(join(folder, 'old'), 'utf8')]).to.deep.equal([['old'], 'old']);
    });
  }

  it('replaces a file only when told to, and never the run file', async () => {
    const [old, link] = [join(scratch(), 'old'), join(scratch(), 'link')];
    writeFileSync(old, 'old');
    symlinkSync(file.path, link);
    const convert = (path, force) => convertToFile(file, { format: 'csv' }, path, force);
    expect((await rejection(convert(old, false))).message).to.include('--force');
    expect((await rejection(convert(link, true))).message).to.include('the run file itself');
    expect(await convert(old, true)).to.include({ events: 3, lost: 12 });
    expect(readFileSync(old, 'utf8')).to.match(/^crate,slot,channel,seconds,subseconds,energy,/);
  });
});
