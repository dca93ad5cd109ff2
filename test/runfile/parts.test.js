import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { InputError } from '#lib/common/errors.js';
import { convertToFile, convertToText } from '#lib/export/convert.js';
import { parseMoment } from '#lib/export/moment.js';
import { inspect } from '#lib/runfile/inspect.js';
import { RunFileWriter } from '#lib/runfile/write/writer.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { rejection, scratch, sharedFile } from '../support/index.js';
import * as R from '../support/records.js';
import { ownFile, readAll, scanRecords } from '../support/run-files.js';

const { T0 } = R;
const inspected = async (paths, options) => inspect(await openRunFile(paths, options));

/** The kinds of a file's headers and run records, but for heartbeats. */
function skeleton(path) {
  const bytes = readFileSync(path);
  const found = [];
  for (let at = 0; at < bytes.length; at += 4 * (bytes.readUInt32LE(at) & 0x3ffff)) {
    const [id, word1] = [bytes.readUInt32LE(at) >>> 18, bytes.readUInt32LE(at + 4)];
    if (id === 0) found.push('header');
    if (id === R.IDS.run && word1 !== 8)
      found.push({ 0x21: 'start', 0x10: 'end', 0x20: 'begin', 0: 'stop' }[word1 & 0xff]);
  }
  return found.join(' ');
}

async function toOrca(paths, selection, options) {
  const out = join(scratch(), 'one.orca');
  await convertToFile(await openRunFile(paths, options), { format: 'orca', ...selection }, out, false);
  return out;
}

describe('a run in several files', () => {
  let parts, whole;
  before(async () => {
    const writer = new RunFileWriter(join(scratch(), 'night.orca'), { rollSeconds: 2 });
    writer.open(R.runInfo());
    writer.write(R.words(...scanRecords()));
    await writer.close();
    parts = writer.paths;
    whole = await inspected(await ownFile(scanRecords()));
    expect(parts).to.have.length(3);
  });
  const figures = ({ events, hitRates, lost, lostIsLowerBound, liveSeconds, bySubRun, complete, warnings }) => {
    return { events, hitRates, lost, lostIsLowerBound, liveSeconds, bySubRun, complete, warnings };
  };

  it('reads as one, in any order or joined', async () => {
    const joined = R.saveBytes(Buffer.concat(parts.map((path) => readFileSync(path))));
    for (const paths of [parts, parts.toReversed(), joined])
      expect(figures(await inspected(paths))).to.deep.equal(figures(whole));
  });

  it('lets no part pass for the whole, and names what is missing', async () => {
    for (const [kept, text] of [
      [[0], "its run's end is missing"],
      [[0, 1], "its run's end is missing"],
      [[0, 2], 'night_0001.orca before it is missing'],
      [[2], 'night.orca to night_0001.orca before it are missing'],
    ]) {
      const paths = kept.map((i) => parts[i]);
      const found = await inspected(paths);
      expect(found, text).to.include({ complete: false, lostIsLowerBound: true });
      expect(found.warnings.join()).to.include(text);
      const result = await convertToText(await openRunFile(paths), { format: 'csv' }, async () => {});
      expect(result).to.deep.include({ complete: false, lostIsLowerBound: true, warnings: found.warnings });
    }
  });

  it('knows the sub-run, its values and its own live time in a later part', async () => {
    const [part] = (await inspected(parts[2])).bySubRun;
    expect(part).to.deep.include({
      subRun: 1,
      startSecond: T0 + 3,
      events: 2,
      liveSeconds: 1,
      values: { volts: 18_575 },
    });
  });

  it('leaves out a doubled file and names it, and finds one among joined files', async () => {
    const copy = join(scratch(), 'copy.orca');
    copyFileSync(parts[1], copy);
    const found = await inspected([...parts, copy]);
    expect(found).to.deep.include({ events: 10, warnings: [`${copy} is a copy of ${parts[1]}, and was left out.`] });
    const joined = await inspected(R.saveBytes(Buffer.concat([0, 1, 1, 2].map((i) => readFileSync(parts[i])))));
    expect([joined.complete, joined.warnings[0]]).to.satisfy(
      ([complete, text]) => !complete && text.includes('doubled'),
    );
  });

  it('takes the longer of two copies, also a compressed one', async () => {
    const bytes = readFileSync(parts[1]);
    const [short, zipped] = [R.saveBytes(bytes.subarray(0, -40)), R.saveBytes(gzipSync(bytes))];
    expect(await inspected([parts[0], short, zipped, parts[2]])).to.deep.include({
      events: 10,
      complete: true,
      warnings: [`${short} is a copy of the beginning of ${zipped}, and was left out.`],
    });
  });

  it('refuses runs of one number and time that differ in their data or their boards', async () => {
    const [one, other] = await Promise.all([1, 2].map((energy) => ownFile([R.energyRecord({ energy })])));
    const error = await rejection(openRunFile([one, other]));
    expect(error).to.be.instanceOf(InputError);
    expect(error.message).to.include(`${one} and ${other}`).and.include('differ');
    for (const setup of [{ boards: [R.boardSettings(4)] }, { boards: [R.boardSettings(3, { mode: 'energy' })] }]) {
      const first = await ownFile([], { ...R.runInfo(), crates: [R.crateSetup(setup)] });
      expect((await rejection(openRunFile([first, parts[1], parts[2]]))).message).to.include(
        'not the files of one run',
      );
    }
  });

  it('refuses the file of another run, and names it', async () => {
    for (const other of [{ runNumber: 8 }, { startTime: T0 + 60 }, { crates: [R.crateSetup({ crate: 2 })] }]) {
      const foreign = await ownFile([], { ...R.runInfo(), ...other });
      const error = await rejection(openRunFile([...parts, foreign]));
      expect(error).to.be.instanceOf(InputError);
      expect(error.message).to.include(`${foreign} is run`);
    }
  });

  it('is salvaged without a last file that a power cut left empty', async () => {
    const paths = [parts[0], parts[1], R.saveBytes('')];
    expect((await rejection(openRunFile(paths))).message).to.include('is empty');
    expect(await inspected(paths, { salvage: true })).to.include({ events: 8, complete: false });
  });

  describe('written as one run file', () => {
    it('has one start, one stop and its sub-runs, and is as whole as they were', async () => {
      const out = await toOrca(parts);
      expect(skeleton(out)).to.equal('header start end header begin stop');
      expect(figures(await inspected(out))).to.deep.equal(figures(whole));
    });

    it('never passes for the whole run as a selection, and has the time of what it holds', async () => {
      const at = (text) => parseMoment('--from', text);
      for (const [selection, events, liveSeconds, text] of [
        [{ channel: [1] }, 5, 5, 'channel 1'],
        [{ subRun: [1] }, 4, 2, 'sub-run 1'],
        [{ from: at('1'), until: at('5') }, 6, 3, `from second ${T0 + 1}`],
        [{ slot: [3] }, 10, 5, 'slot 3'],
      ]) {
        const once = await toOrca(parts, selection);
        for (const path of [once, await toOrca(once)]) {
          const found = await inspected(path);
          expect(found, text).to.include({ events, liveSeconds, complete: false, rate: events / liveSeconds });
          expect(found.warnings.join()).to.include('not its whole run').and.include(text);
          expect(found.warnings.join()).to.include('losses also covers what it leaves out');
          expect(found.skipped).to.deep.equal({});
        }
      }
    });

    it('still says what it lacks, and keeps its sub-runs apart, where a part was missing', async () => {
      const out = await toOrca([parts[0], parts[2]]);
      const found = await inspected(out);
      expect(skeleton(out)).to.equal('header start end header begin stop');
      expect([found.complete, found.bySubRun.map(({ events }) => events)]).to.deep.equal([false, [4, 2]]);
      expect(found.warnings.join()).to.include('night_0001.orca before it is missing');
    });

    it('needs no salvage once it has been salvaged, and is not called complete', async () => {
      const path = R.saveBytes(
        R.fileBytes([R.headerXml(), R.runStart, R.energyRecord({ energy: 1 }), [0, 0], R.energyRecord({ energy: 2 })], {
          bigEndian: true,
        }),
      );
      const out = await toOrca(path, {}, { salvage: true });
      const { events, error, file } = await readAll(out);
      expect([skeleton(out), events.length, error, file.complete]).to.deep.equal([
        'header start stop',
        2,
        undefined,
        false,
      ]);
      expect(file.warnings.join()).to.include('damaged at byte');
    });

    it("keeps the events, sub-runs and header values of ORCA's files", async function () {
      for (const name of [
        'sub-runs',
        'joined-in-mid-run',
        'four-word-fifo',
        'odd-crate',
        'synthetic-flt-v4-big-endian',
      ]) {
        const path = sharedFile(this, `orca/samples/${name}.orca`);
        const [before, after] = [await readAll(path), await readAll(await toOrca(path))];
        for (const key of ['events', 'subRuns', 'hitRates', 'histograms'])
          expect(after[key], name).to.deep.equal(before[key]);
        expect(after.file.header.plist.ObjectInfo).to.deep.equal(before.file.header.plist.ObjectInfo);
        expect(after.file.complete).to.equal(before.file.complete);
      }
    });

    it('is refused for two runs, and never takes the place of a part', async () => {
      const two = join(scratch(), 'two.orca');
      writeFileSync(
        two,
        Buffer.concat(
          [parts[0], await ownFile([], { ...R.runInfo(), runNumber: 8 })].map((path) => readFileSync(path)),
        ),
      );
      expect((await rejection(toOrca(two))).message).to.include('several runs');
      const over = convertToFile(await openRunFile(parts), { format: 'orca' }, parts[1], true);
      expect((await rejection(over)).message).to.include('the run file itself');
    });
  });
});
