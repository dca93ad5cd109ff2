import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import { InputError } from '#lib/common/errors.js';
import { readRunHeader } from '#lib/runfile/read/header.js';
import { RunFileWriter } from '#lib/runfile/write/writer.js';
import { root, scratch, start } from '../support/index.js';
import * as R from '../support/records.js';
import { ownFile, readAll } from '../support/run-files.js';

const { T0 } = R;
const newPath = () => join(scratch(), 'run.orca');
const energies = (count, from = 0) => Array.from({ length: count }, (_, i) => R.energyRecord({ energy: from + i }));

/** The file's run records, without their first word. */
function runRecords(path) {
  const bytes = readFileSync(path);
  const found = [];
  for (let at = 0; at < bytes.length; at += 4 * (bytes.readUInt32LE(at) & 0x3ffff)) {
    if (bytes.readUInt32LE(at) >>> 18 === R.IDS.run) found.push([4, 8, 12].map((i) => bytes.readUInt32LE(at + i)));
  }
  return found;
}

async function writeRun(path, options, ...pieces) {
  const writer = new RunFileWriter(path, options);
  writer.open(R.runInfo());
  for (const piece of pieces) typeof piece === 'function' ? piece() : writer.write(R.words(...piece));
  await writer.close();
  return writer.paths;
}

describe('the run file writer', () => {
  it("writes a header by the rules of ORCA's readers, whatever text it holds", async () => {
    const info = R.runInfo({ device: 'sim:Größe <&> \u0001 😀.yaml' });
    const path = await ownFile([], info);
    const bytes = readFileSync(path);
    const xml = bytes.toString('latin1', 8, 8 + bytes.readUInt32LE(4));
    expect(4 * bytes.readUInt32LE(0)).to.equal(8 + xml.length);
    expect(xml).to.match(/^<\?xml version="1.0" encoding="UTF-8"\?>\n<!DOCTYPE plist [\n -~]*<\/plist>\n+$/);
    const element = /^(<\/?(dict|array)>|<(true|false)\/>|<(key|string|integer|real)>[^<]+<\/\4>)$/;
    for (const line of xml.trimEnd().split('\n').slice(3, -1)) expect(line).to.match(element);
    for (const [, number] of xml.matchAll(/<integer>(.*)</g)) expect(Number(number) | 0).to.equal(Number(number));
    expect(await readRunHeader(path)).to.deep.include({ info, simulated: true, runNumber: 7, startTime: T0, part: 0 });
  });

  it("gives the run and the settings under ORCA's keys", async () => {
    const boards = [R.boardSettings(3, { filter: 'bipolar', fifoDepth: 64, energyOffset: -5 })];
    const { ObjectInfo, dataDescription } = (await readRunHeader(await ownFile([], R.runInfo({ boards })))).plist;
    const control = { 'Class Name': 'ORRunModel', RunNumber: 7, runType: 0, startTime: T0, quickStart: false };
    expect(ObjectInfo.DataChain[0]['Run Control']).to.include(control);
    expect(ObjectInfo.Crates[0]).to.include({ ClassName: 'ORIpeV4CrateModel', CrateNumber: 1, FirstSlot: 0 });
    const [card] = ObjectInfo.Crates[0].Cards;
    expect(card).to.include({ 'Class Name': 'ORKatrinV4FLTModel', Card: 3, runMode: 9, triggerEnabledMask: 0xfffeff });
    expect(card).to.include({
      filterShapingLength: 6,
      filterLength: 64,
      gapLength: 7,
      FifoLength64: 1,
      energyOffset: -5,
    });
    expect(card.thresholds[23]).to.equal(2523);
    const energy = { dataId: 524288, decoder: 'ORKatrinV4FLTDecoderForEnergy', length: 7, variable: false };
    expect(dataDescription.ORKatrinV4FLTModel.KatrinV4FLTEnergy).to.deep.equal(energy);
  });

  it("gives each board's own mode, and the SLT's Control word", async () => {
    const boards = [undefined, 'trace', 'histogram'].map((mode, i) => R.boardSettings(i + 1, { mode }));
    const info = R.runInfo({ boards, mode: 'energy', sltControl: 0x8000_0141 });
    const { Cards } = (await readRunHeader(await ownFile([], info))).plist.ObjectInfo.Crates[0];
    expect(Cards.slice(0, 3).map((card) => [card.runMode, card.fifoBehaviour])).to.eql([
      [0, 1],
      [1, 1],
      [2, 0],
    ]);
    expect(Cards[3]).to.include({ 'Class Name': 'ORKatrinV4SLTModel', ControlReg: 0x141 - 2 ** 31 });
  });

  it('fits the settings of sixteen full crates into a header', async () => {
    const channelsOf = (seed) =>
      R.boardSettings(1).channels.map((channel, n) => ({
        ...channel,
        threshold: (seed * 24 + n) ** 3 % 1_000_003,
        gain: (seed * 24 + n) ** 2 % 4093,
      }));
    const boardsOf = (crate) =>
      Array.from({ length: 20 }, (_, i) => R.boardSettings(i + 1, { channels: channelsOf(20 * crate + i) }));
    const crates = Array.from({ length: 16 }, (_, crate) => R.crateSetup({ crate, boards: boardsOf(crate) }));
    const header = await readRunHeader(await ownFile([], { ...R.runInfo(), crates }));
    expect(header.info.crates).to.deep.equal(crates);
  });

  it("frames the run with a start, a heartbeat every 30 s of the crate's clock, and a stop", async () => {
    const [path] = await writeRun(
      newPath(),
      {},
      Array.from({ length: 66 }, (_, i) => R.statusRecord(T0 + i)),
    );
    const heartbeats = [0, 30, 60].map((second) => [8, 30, T0 + second]);
    expect(runRecords(path)).to.deep.equal([[0x21, 7, T0], ...heartbeats, [0, 7, T0 + 65]]);
  });

  it('has records in the file as soon as it has taken them', async () => {
    const writer = new RunFileWriter(newPath());
    writer.open(R.runInfo());
    writer.write(R.words(...energies(3)));
    const { events, file } = await readAll(writer.paths[0]);
    await writer.close();
    expect([events.length, file.complete]).to.deep.equal([3, false]);
    expect(file.warnings[0]).to.include('no stop record');
  });

  it('refuses a path that it cannot or may not write, before the run', () => {
    const path = newPath();
    writeFileSync(path, 'old');
    expect(() => new RunFileWriter(path)).to.throw(InputError, '--force');
    expect(() => new RunFileWriter(join(scratch(), 'no/run.orca'))).to.throw(InputError, 'no such file or directory');
    expect(() => new RunFileWriter(join(path, 'run.orca'))).to.throw(InputError, 'not a directory');
    expect(() => new RunFileWriter(scratch(), { overwrite: true })).to.throw(InputError, 'is a folder');
    expect(() => new RunFileWriter(newPath(), { rollSeconds: 0 })).to.throw(InputError, 'whole number');
  });

  it('touches nothing if the run fails before it begins', async () => {
    const [fresh, old] = [newPath(), newPath()];
    writeFileSync(old, 'old');
    await new RunFileWriter(fresh).close();
    await new RunFileWriter(old, { overwrite: true }).close();
    expect([existsSync(fresh), readFileSync(old, 'utf8')]).to.deep.equal([false, 'old']);
  });

  it('spares a file that appeared after the check', () => {
    const path = newPath();
    const writer = new RunFileWriter(path);
    writeFileSync(path, 'other');
    expect(() => writer.open(R.runInfo())).to.throw(InputError, 'already exists');
    expect(readFileSync(path, 'utf8')).to.equal('other');
  });

  it('rolls over by size into files that each stand alone', async () => {
    const paths = await writeRun(newPath(), { rollBytes: 20_000 }, energies(700), energies(800, 700));
    const parts = await Promise.all(paths.map(readAll));
    expect(paths.slice(0, 3).map((path) => basename(path))).to.deep.equal([
      'run.orca',
      'run_0001.orca',
      'run_0002.orca',
    ]);
    for (const path of paths.slice(0, -1)) expect(statSync(path).size).to.be.within(19_900, 20_000);
    expect(parts.map(({ file }) => file.header.part)).to.deep.equal([...paths.keys()]);
    expect(parts.flatMap(({ file }) => file.warnings).join()).not.to.match(/no (start|stop) record/);
    expect(parts.flatMap(({ events }) => events.map((event) => event.energy))).to.deep.equal([...Array(1500).keys()]);
  });

  it('rolls over by time, and makes no last file for the summary alone', async () => {
    const seconds = [0, 1, 2, 3].flatMap((i) => [R.energyRecord({ seconds: T0 + i }), R.statusRecord(T0 + i + 1)]);
    const paths = await writeRun(newPath(), { rollSeconds: 2 }, [R.statusRecord(T0), ...seconds, R.summaryRecord()]);
    const parts = await Promise.all(paths.map(readAll));
    expect(parts.map(({ events }) => events.map((event) => event.seconds - T0))).to.deep.equal([
      [0, 1],
      [2, 3],
    ]);
    expect(runRecords(paths[1])[0]).to.deep.equal([0x21, 7, T0 + 2]);
  });

  it('never rolls over a file unasked', async () => {
    const folder = scratch();
    const taken = join(folder, 'run_0001.orca');
    const paths = await writeRun(
      join(folder, 'run.orca'),
      { rollBytes: 1 },
      () => writeFileSync(taken, 'other'),
      energies(2),
    );
    expect(paths.map((path) => basename(path))).to.deep.equal(['run.orca', 'run_0002.orca']);
    expect(readFileSync(taken, 'utf8')).to.equal('other');
    writeFileSync(join(folder, 'next_0007.orca'), '');
    expect(() => new RunFileWriter(join(folder, 'next.orca'), { rollSeconds: 5 })).to.throw(InputError, 'next_0007');
  });

  it('stops with a clear error on a full disk, and leaves whole records or no file', async () => {
    const folder = scratch();
    const script = `
      import { RunFileWriter } from '#lib/runfile/write/writer.js';
      import * as R from './test/support/records.js';
      const boards = Array.from({ length: 20 }, (_, i) => R.boardSettings(i + 1));
      for (const [name, info] of [['data', R.runInfo()], ['header', R.runInfo({ boards })]]) {
        const writer = new RunFileWriter(process.argv[1] + '/' + name);
        try {
          writer.open(info);
          for (;;) writer.write(R.words(...Array(100).fill(R.energyRecord())));
        } catch (error) {
          console.log(error.message);
        }
        await writer.close();
        console.log(name, 'holds', writer.events);
      }`;
    const limited = [
      '-c',
      'ulimit -f 40; exec "$@"',
      'bash',
      process.execPath,
      '--input-type=module',
      '-e',
      script,
      folder,
    ];
    const { stdout, status } = await start('bash', limited, { cwd: root }).done;
    expect([status, stdout.match(/Cannot write .*Free some space/g).length]).to.deep.equal([0, 2]);
    expect(readdirSync(folder)).to.deep.equal(['data']);
    const { events, file } = await readAll(join(folder, 'data'));
    expect(statSync(file.path).size).to.be.above(40 * 1024 - 28);
    expect(events.length).to.be.above(1000);
    expect(stdout).to.include(`data holds ${events.length}\n`).and.include('header holds 0');
    expect(file.warnings.join()).to.include('no stop record').and.not.include('cut short');
  });
});
