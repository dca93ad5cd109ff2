import { readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { InputError } from '#lib/common/errors.js';
import { inspect } from '#lib/runfile/inspect.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { rejection, scratch, waitFor } from '../support/index.js';
import * as R from '../support/records.js';
import { ownFile, readAll } from '../support/run-files.js';

const event = (energy) => R.energyRecord({ energy });
const energiesOf = ({ events }) => events.map(({ energy }) => energy);
const ramp = Array.from({ length: 2048 }, (_, i) => i);
const opening = R.fileBytes([R.headerXml(), R.runStart]);

describe('the run file reader', () => {
  for (const bigEndian of [false, true]) {
    it(`reads every record form of a ${bigEndian ? 'big' : 'little'}-endian file, and counts what it skips`, async () => {
      const xml = R.headerXml({ ...R.decoders('Ipe'), Scope: 20 << 18, Scaler: 33 << 26 });
      const long = Buffer.concat([R.fileBytes([[20 << 18, 400_002]], { bigEndian }), Buffer.alloc(1_600_000)]);
      const foreign = [R.record(20, [1, 2]), [(33 << 26) | 12345], long];
      const found = await readAll(
        R.orcaFile([event(1), ...foreign, R.extended(event(2)), event(3)], { xml, bigEndian }),
      );
      expect(energiesOf(found)).to.deep.equal([1, 2, 3]);
      expect(found.file).to.deep.include({ skipped: { Scope: 2, Scaler: 1 }, warnings: [], complete: true });
    });
  }

  it('tells a big-endian header of 256 words from a little-endian one', async () => {
    const xml = R.headerXml({ ORKatrinV4FLTDecoderForEnergy: 2 << 18 }).padEnd(4 * 254 - 1);
    const bytes = R.fileBytes([xml, event(9)], { bigEndian: true });
    expect(bytes.readUInt32BE(0)).to.equal(256);
    expect(energiesOf(await readAll(R.saveBytes(bytes)))).to.deep.equal([9]);
  });

  it('reads the unframed files from before ORCA 6, wherever their records begin', async () => {
    for (const spaces of ['', ' ', '  ', '   ']) {
      const text = Buffer.from(R.headerXml(R.decoders(), spaces));
      expect(energiesOf(await readAll(R.saveBytes(R.fileBytes([text, event(9)], { bigEndian: true }))))).to.deep.equal([
        9,
      ]);
    }
  });

  it("takes each sub-run's ids from its own header", async () => {
    const again = R.headerXml({ ...R.decoders(), ORKatrinV4FLTDecoderForEnergy: 99 << 18 });
    const boundary = [R.record(1, [0x10, 42, 0]), again, R.record(1, [0x10020, 42, 0])];
    const found = await readAll(R.orcaFile([event(1), ...boundary, R.withId(99, event(2))]));
    expect([energiesOf(found), found.subRuns, found.file.warnings]).to.deep.equal([[1, 2], [0, 1], []]);
  });

  it('puts traces in time order, in both of the orders that ORCA stores', async () => {
    const flagged = ramp.with(1548, 1548 | 0x8000);
    const ring = ramp.map((_, i) => flagged[(i - 777 + 2048) % 2048]);
    const older = R.waveformRecord({}, ring, { start: 777, postTrigger: 500 });
    const { events, file } = await readAll(R.orcaFile([older, R.waveformRecord({}, flagged, { start: 776 })]));
    expect(events.map(({ samples }) => [...samples])).to.deep.equal([ramp, ramp]);
    expect(file.warnings).to.deep.equal([]);
    const doubtful = await readAll(R.orcaFile([R.waveformRecord({}, flagged, { start: 777, postTrigger: 500 })]));
    expect(doubtful.file.warnings[0]).to.include('may be out of order');
  });

  it('reads records across its buffers, from a plain and a compressed file, and again', async () => {
    const records = Array.from({ length: 600 }, (_, i) => R.waveformRecord({ energy: i }, ramp));
    const bytes = R.fileBytes([R.headerXml(), ...records]);
    for (const path of [R.saveBytes(bytes), R.saveBytes(gzipSync(bytes, { level: 1 }))]) {
      const found = await readAll(path);
      expect(energiesOf(found)).to.deep.equal([...records.keys()]);
      expect(found.events.every(({ samples }) => samples[2047] === 2047)).to.equal(true);
      expect(await inspect(found.file)).to.include({ events: 600, traces: 600 });
    }
  });

  it('gives every whole record of a file that is cut anywhere, and the offset of the rest', async () => {
    const bytes = Buffer.concat([opening, R.fileBytes([event(1), R.extended(event(2))])]);
    for (let size = opening.length + 29; size < bytes.length; size++) {
      const found = await readAll(R.saveBytes(bytes.subarray(0, size)));
      expect([energiesOf(found), found.error, found.file.complete]).to.deep.equal([[1], undefined, false]);
      expect(found.file.warnings).to.have.length(1);
      expect(found.file.warnings[0]).to.include(`cut short: the record at byte ${opening.length + 28} `);
    }
  });

  it('passes over an id that the header does not name with a warning, and over a note of a later release', async () => {
    const found = await readAll(await ownFile([R.record(77, [1]), R.noteRecord({ type: 'weather' }), event(1)]));
    expect([energiesOf(found), found.notes]).to.deep.equal([[1], []]);
    expect(found.file.skipped).to.deep.equal({ 'id 0x1340000': 1, 'notes of a later release': 1 });
    expect(found.file.warnings[0]).to.include('does not name');
  });

  it('says what is wrong with a file that it cannot read at all', async () => {
    const own = readFileSync(await ownFile([]), 'latin1');
    const edited = (from, to) => R.saveBytes(Buffer.from(own.replace(from, to), 'latin1'));
    const cases = [
      [R.saveBytes(''), 'is empty'],
      [R.saveBytes('slot,channel\n3,4\n'), 'not an ORCA run file'],
      [R.saveBytes('bplist00xxxxxxxx'), 'experiment document'],
      [R.saveBytes('<?xml version="1.0"?><html/>'), 'not an ORCA run file'],
      [R.saveBytes(opening.subarray(0, 100)), 'within its header'],
      [R.saveBytes(Buffer.concat([gzipSync(opening).subarray(0, 12), Buffer.alloc(99, 255)])), 'damaged gzip'],
      [edited('</array>', '</arrax>'), 'header cannot be read'],
      [edited('"shaping":6', '"shapinx":6'), 'settings in the header'],
      [edited('FormatVersion</key>\n<integer>1', 'FormatVersion</key>\n<integer>2'), 'Update fltv4'],
      [scratch(), 'not a plain file'],
      [`${scratch()}/none`, 'no such file'],
    ];
    for (const [path, text] of cases) {
      const error = await rejection(openRunFile(path));
      expect(error, text).to.be.instanceOf(InputError);
      expect(error.message).to.include(text).and.include(path);
    }
  });

  it('marks joined files as simulated if any is, and says that they are different runs', async () => {
    const joined = Buffer.concat([readFileSync(R.orcaFile([event(1)])), readFileSync(await ownFile([event(2)]))]);
    const found = await inspect(await openRunFile(R.saveBytes(joined)));
    expect(found).to.include({ events: 2, simulated: true });
    expect(found.warnings[0]).to.include('another run');
  });

  it('closes the file when the loop is left early', async () => {
    const file = await openRunFile(R.orcaFile(Array(800).fill(R.waveformRecord({}, ramp))));
    const open = () => readdirSync('/proc/self/fd').length;
    const before = open();
    for (let i = 0; i < 5; i++) for await (const batch of file) if (batch.length > 0) break;
    await waitFor(() => open() <= before);
  });

  it('takes losses from the summary, or as a lower bound from the last status or from the SLT', async () => {
    const lossesOf = async (path) => {
      const { lost, lostIsLowerBound } = await inspect(await openRunFile(path));
      return [lost, lostIsLowerBound];
    };
    const counter = (type, occasion, value) =>
      R.record(R.IDS.sltEvent, [0x350000 | (type << 4) | occasion, 0, 0, value]);
    const status = R.statusRecord(R.T0, { lost: 4 });
    expect(await lossesOf(await ownFile([status, R.summaryRecord({ lost: 6 })]))).to.deep.equal([6, false]);
    expect(await lossesOf(await ownFile([status]))).to.deep.equal([4, true]);
    expect(
      await lossesOf(R.orcaFile([counter(5, 1, 10), counter(4, 2, 999), counter(5, 2, 13), counter(6, 2, 2)])),
    ).to.deep.equal([5, true]);
    expect(await lossesOf(R.orcaFile([]))).to.deep.equal([null, true]);
  });
});
