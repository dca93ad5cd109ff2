import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { RunFileWriter } from '#lib/runfile/write/writer.js';
import { scratch } from '../support/index.js';
import * as R from '../support/records.js';
import { readAsOrca, subRunRecord } from '../support/sub-runs.js';

const { T0 } = R;
const event = (second) => R.energyRecord({ seconds: T0 + second, energy: second });
const status = (second) => R.statusRecord(T0 + second);
const setup = R.crateSetup({ boards: [R.boardSettings(3, { gap: 2 })] });
const values = { volts: 18_575.5, note: 'Größe <&>' };
const gapOf = ({ ObjectInfo }) => ObjectInfo.Crates[0].Cards[0].gapLength;

/** An event a second: sub-run 0, a second between, sub-run 1 with new settings for two seconds, and sub-run 2. */
const scan = [
  [status(0), event(0), subRunRecord('end', 0, 1)],
  [status(1), event(1), subRunRecord('start', 1, 2, { values, setup })],
  [status(2), event(2)],
  [status(3), event(3), subRunRecord('end', 1, 4), subRunRecord('start', 2, 4)],
  [status(4), event(4), status(5), R.summaryRecord({ events: 5 })],
].flat();

async function write(records, options) {
  const writer = new RunFileWriter(join(scratch(), 'run.orca'), options);
  writer.open(R.runInfo());
  writer.write(R.words(...records));
  await writer.close();
  return writer.paths;
}

describe('sub-runs in a run file', () => {
  it("are ORCA's: an end, a complete new header and a start, with each event on its side", async () => {
    const { story, headers } = readAsOrca((await write(scan))[0]);
    expect(story).to.equal('H0 run0@0 0 end0@1 1 H1 start1@2 2 3 end1@4 H2 start2@4 4 stop2@5');
    expect(headers.map(gapOf)).to.eql([7, 2, 2]);
    expect(headers[1].dataDescription).to.eql(headers[0].dataDescription);
    expect(headers.map(({ fltv4 }) => JSON.parse(fltv4.SubRunValues ?? '{}'))).to.eql([{}, values, {}]);
    expect(JSON.parse(headers[2].fltv4.RunInfo).crates).to.eql([setup]);
  });

  it('give each rolled part the sub-run, values and settings that hold where it begins', async () => {
    const parts = (await write(scan, { rollSeconds: 1 })).map(readAsOrca);
    expect(parts.map(({ story }) => story)).to.eql([
      'H0 run0@0 0 end0@1 stop0@1',
      'H0 run0@1 end0@1 1 H1 start1@2 stop1@2',
      'H1 run1@2 2 stop1@3',
      'H1 run1@3 3 end1@4 H2 start2@4 stop2@4',
      'H2 run2@4 4 stop2@5',
    ]);
    const first = parts.map(({ headers }) => headers[0]);
    expect(first.map(gapOf)).to.eql([7, 7, 2, 2, 2]);
    expect(first.map(({ fltv4 }) => fltv4.BetweenSubRuns ?? false)).to.eql([false, true, false, false, false]);
    expect([JSON.parse(first[3].fltv4.SubRunValues), first[3].fltv4.SubRunSecond]).to.eql([values, T0 + 2]);
  });

  it('begin a new part where their header would not fit', async () => {
    const rollBytes = 2 * statSync((await write([]))[0]).size + 5000;
    const paths = await write(scan, { rollBytes });
    expect(paths.map((path) => readAsOrca(path).story)).to.eql([
      'H0 run0@0 0 end0@1 1 H1 start1@2 2 3 end1@4 stop1@3',
      'H1 run1@3 end1@4 H2 start2@4 4 stop2@5',
    ]);
    for (const path of paths) expect(statSync(path).size).to.be.at.most(rollBytes);
  });
});
