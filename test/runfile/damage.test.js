import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import fc from 'fast-check';
import { InputError } from '#lib/common/errors.js';
import { convertToFile, convertToText } from '#lib/export/convert.js';
import { inspect } from '#lib/runfile/inspect.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { gatherReport } from '#lib/web/report.js';
import { rejection, scratch } from '../support/index.js';
import * as R from '../support/records.js';
import { gather, ownFile, readAll } from '../support/run-files.js';
import { identity, oneBoard, settingsFor, sum, take, withSim } from '../support/runs.js';

const SEARCH = { numRuns: Number(process.env.FLTV4_PROPERTY_RUNS ?? 25), seed: Number(process.env.FUZZ_SEED ?? 1) };
const event = (energy) => R.energyRecord({ energy });
const opening = R.fileBytes([R.headerXml(), R.runStart]);

async function read(path, salvage) {
  const file = await openRunFile(path, { salvage });
  const found = await gather(file);
  return { ...found, file, energies: found.events.map(({ energy }) => energy) };
}

describe('a damaged file', () => {
  const framed = {
    'an event of the wrong length': R.record(R.IDS.energy, [1, 2, 3]),
    'an event of no channel': R.energyRecord({ slot: 0 }),
    'a histogram with more bins than words': R.histogramRecord({}, [1]).with(6, 2048),
    'a hit rate with more channels than words': R.hitRateRecord({}, { 0: 1 }).with(1, 0x230501),
    'a note of the wrong shape': R.noteRecord({ type: 'status', boards: 5 }),
    'a broken header': R.record(0, [4, 0x3c3c3c3c]),
  };
  for (const [name, damage] of Object.entries(framed)) {
    it(`is read past ${name}, with a warning`, async () => {
      const { energies, error, file } = await read(R.orcaFile([event(1), damage, event(2)]));
      expect([energies, error, file.complete]).to.deep.equal([[1, 2], undefined, false]);
      expect(file.warnings.join()).to.include(`bad record at byte ${opening.length + 28},`);
    });
  }

  const unframed = {
    zeros: [0, 0, 0, 0],
    'a length of gigabytes': [R.IDS.sltEnergy << 18, 0xffff_fffe],
    'a length beyond the end': R.sltRecord(1, []).with(0, (R.IDS.sltEnergy << 18) | 604),
    garbage: [0x7b00_9999, 5, 6],
    'three stray bytes': Buffer.of(1, 2, 3),
  };
  for (const [name, damage] of Object.entries(unframed)) {
    it(`gives the records before ${name}, then an error whose cure gives the rest`, async () => {
      const path = R.orcaFile([event(1), damage, event(2)]);
      const found = await read(path);
      expect([found.energies, found.error]).to.satisfy(
        ([got, error]) => `${got}` === '1' && error instanceof InputError,
      );
      expect(found.error.message)
        .to.include(`damaged at byte ${opening.length + 28}:`)
        .and.include('--salvage');
      const { energies, error, file } = await read(path, true);
      expect([energies, error, file.complete]).to.deep.equal([[1, 2], undefined, false]);
      expect(file.warnings.join()).to.include(`${R.fileBytes([damage]).length} bytes were skipped`);
    });
  }

  it("makes no event of one record's head and another's tail", async () => {
    const rates = R.hitRateRecord({}, Object.fromEntries([...Array(24).keys()].map((channel) => [channel, 1])));
    for (let kept = 2; kept <= 4; kept++) {
      for (let from = 1; from < 40; from++) {
        const { energies } = await read(
          R.orcaFile([event(1), event(2).slice(0, kept), rates.slice(from), event(3)]),
          true,
        );
        expect(energies, `${kept} words and those from ${from}`).to.deep.equal([1, 3]);
      }
    }
  });

  it("makes no events of zeros within an SLT record, but keeps one with a FIFO's fault", async () => {
    const record = R.sltRecord(
      1,
      [1, 2, 3, 4].map((energy) => ({ energy })),
    );
    const zeroed = await read(R.orcaFile([record.with(27, record[27] - 2 ** 29).fill(0, 12, 20)]));
    expect([zeroed.energies, zeroed.events[1].flags, zeroed.file.complete]).to.deep.equal([[1, 4], 32, false]);
    const unnumbered = await read(R.orcaFile([record.map((word, i) => (i < 4 ? word : word % 2 ** 29))]));
    expect([unnumbered.energies, unnumbered.file.complete]).to.deep.equal([[1, 2, 3, 4], true]);
  });

  it("is salvaged without its header if it is this package's", async () => {
    const bytes = readFileSync(
      await ownFile([event(1), R.statusRecord(R.T0), event(2), R.summaryRecord({ events: 2 })]),
    );
    for (const path of [
      bytes.toString('latin1').replace('</array>', '</arrax>'),
      '\0'.repeat(4096) + bytes.toString('latin1', 4096),
    ].map((text) => R.saveBytes(Buffer.from(text, 'latin1')))) {
      expect((await rejection(openRunFile(path))).message).to.include('--salvage');
      const { energies, file } = await read(path, true);
      expect([energies, file.complete, file.simulated]).to.deep.equal([[1, 2], false, true]);
      const copy = join(scratch(), 'copy.orca');
      await convertToFile(file, { format: 'orca' }, copy, false);
      expect((await openRunFile(copy)).header).to.include({ runNumber: 7, startTime: R.T0, simulated: true });
    }
  });

  it('is salvaged up to the damage in its compression', async () => {
    const path = R.saveBytes(
      Buffer.concat([gzipSync(Buffer.concat([opening, R.fileBytes([event(1)])])), gzipSync('x').fill(255, 10)]),
    );
    const errorOf = async (salvage) => (await read(path, salvage).catch((error) => ({ error }))).error;
    const { message } = await errorOf(false);
    expect(message).to.include('damaged gzip');
    expect((await errorOf(true)) === undefined).to.equal(message.includes('--salvage'));
  });

  it('is refused at once if its header nests too deeply or has attributes', async () => {
    const nest = (tag, depth) => `<key>a</key>${`<${tag}>`.repeat(depth)}${'</array>'.repeat(depth)}`;
    const open = (more) => openRunFile(R.saveBytes(R.fileBytes([R.headerXml({}, more)])));
    for (const more of [
      nest('array', 64),
      nest('array xmlns:a="x"', 2),
      `<!-- ${'</a>'.repeat(9)} -->${nest('array', 64)}`,
    ]) {
      expect((await rejection(open(more))).message).to.include('header cannot be read');
    }
    expect((await open(`<!-- <a b> -->${nest('array', 63)}`)).header.plist).to.have.property('a');
  });
});

describe('a run file that is cut, flipped, zeroed, or has parts dropped or doubled', () => {
  const HITS = { hits: { rate: 12, height: 700, spread: 50 } };
  const CHANGES = {
    cut: (bytes, at) => bytes.subarray(0, at),
    flip: (bytes, at, size) => Buffer.from(bytes.with(at, bytes[at] ^ (1 << (size % 8)))),
    zero: (bytes, at, size) => Buffer.from(bytes).fill(0, at, Math.min(at + size, bytes.length)),
    drop: (bytes, at, size) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + size)]),
    double: (bytes, at, size) => Buffer.concat([bytes.subarray(0, at + size), bytes.subarray(at)]),
  };
  const countsOf = ({ events, hitRates, histograms }) => [events.length, hitRates.length, histograms.length];
  const binsOf = ({ histograms }) => sum(histograms.map(({ counts }) => sum(counts)));

  /** Where its records begin, and where it ends. */
  function startsOf(bytes) {
    const starts = [0];
    while (starts.at(-1) < bytes.length) starts.push(starts.at(-1) + 4 * (bytes.readUInt32LE(starts.at(-1)) & 0x3ffff));
    return starts;
  }

  /** A stretch of bytes, of words or of whole records, mostly among the data. */
  const stretches = (starts) => {
    const record = fc.nat(starts.length - 2);
    const anywhere = fc.tuple(record, fc.nat(9999)).map(([i, n]) => starts[i] + (n % (starts[i + 1] - starts[i])));
    const size = fc.oneof(fc.integer({ min: 1, max: 64 }), fc.integer({ min: 1, max: 9000 }));
    return fc.oneof(
      fc.tuple(anywhere, size),
      fc.tuple(anywhere, size).map(([at, bytes]) => [at & ~3, 4 * bytes]),
      fc.tuple(record, fc.nat(3), fc.nat(31)).map(([i, byte, bytes]) => [starts[i] + byte, bytes + 1]),
      fc.tuple(record, fc.nat(4)).map(([i, n]) => [starts[i], (starts[i + n + 1] ?? starts.at(-1)) - starts[i]]),
    );
  };

  for (const [mode, readout, hasSubRuns] of [
    ['energy', 'flt'],
    ['energy', 'slt'],
    ['trace', 'flt'],
    ['histogram', 'flt'],
    ['energy', 'slt', true],
  ]) {
    it(`never gives a false event or passes for whole, in ${mode} mode through the ${readout.toUpperCase()}${hasSubRuns ? ', with sub-runs' : ''}`, async () => {
      const [path, copy] = ['run.orca', 'copy.orca'].map((name) => join(scratch(), name));
      const settings = settingsFor(
        { enabled: false, channels: { 2: { enabled: true }, 5: { enabled: true } }, histogram: { seconds: 1 } },
        { readout },
      );
      const step = (second, run) => hasSubRuns && second < 3 && (second === 1 ? run.endSubRun() : run.startSubRun());
      await withSim(oneBoard(3, { channels: { 2: HITS, 5: HITS } }), (crate) =>
        take(crate, { mode, seconds: hasSubRuns ? 6 : 2, settings, out: path }, step),
      );
      const bytes = readFileSync(path);
      const truth = await readAll(path);
      const known = new Set(truth.events.map(identity));
      const starts = startsOf(bytes);
      expect(truth.subRuns.includes(2)).to.equal(hasSubRuns === true);
      expect([truth.file.complete, truth.events.length + binsOf(truth) > 20]).to.deep.equal([true, true]);

      async function check(change, [at, size], salvage) {
        writeFileSync(path, CHANGES[change](bytes, at, size));
        const file = await openRunFile(path, { salvage }).catch(
          (error) => void expect(error).to.be.instanceOf(InputError),
        );
        if (!file) return;
        const found = await gather(file);
        // The stated exception: a value changes within a record that keeps its place and its length.
        const next = starts.find((start) => start > at);
        const first = change === 'zero' ? bytes.findIndex((byte, i) => i >= at && byte !== 0) : at;
        const changesValues =
          !starts.includes(first & ~3) && (change === 'flip' || (change === 'zero' && at + size <= next));
        // So it is where a whole number of records is lost or gained from within one, whose tail is then another's.
        const phase = (place) => place - starts.findLast((start) => start <= place);
        const splices = ['drop', 'double'].includes(change) && phase(at) > 0 && starts.includes(at + size + next - at);
        const unknown = found.events.filter((one) => !known.has(identity(one)));
        expect(unknown.length).to.be.at.most(changesValues || splices ? 1 : 0);
        if (change !== 'double' && !changesValues && !splices) expect(binsOf(found)).to.be.at.most(binsOf(truth));
        if (found.error) {
          expect([found.error instanceof InputError, salvage, file.complete]).to.deep.equal([true, false, false]);
          return;
        }
        const { complete } = file;
        if (complete) expect([...countsOf(found), binsOf(found)]).to.deep.equal([...countsOf(truth), binsOf(truth)]);
        else expect(file.warnings).not.to.deep.equal([]);
        if (complete && !changesValues) expect(found.subRuns).to.deep.equal(truth.subRuns);
        if (change === 'cut') expect(complete).to.equal(false);
        const inspection = await inspect(file);
        const exported = await convertToText(file, { format: 'csv', types: ['event'] }, async () => {});
        for (const told of [inspection, exported]) {
          expect(told).to.include({
            complete,
            events: found.events.length,
            ...(!complete && { lostIsLowerBound: true }),
          });
        }
        expect((await gatherReport(file)).run.state === 'ended').to.equal(complete);
        await convertToFile(file, { format: 'orca' }, copy, true);
        const again = await readAll(copy);
        expect([again.error, again.file.complete, countsOf(again)]).to.deep.equal([
          undefined,
          complete,
          countsOf(found),
        ]);
      }
      await fc.assert(
        fc.asyncProperty(fc.constantFrom(...Object.keys(CHANGES)), stretches(starts), fc.boolean(), check),
        SEARCH,
      );
    });
  }
});
