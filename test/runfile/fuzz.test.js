import { readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'chai';
import fc from 'fast-check';
import { InputError } from '#lib/common/errors.js';
import { convertToText } from '#lib/export/convert.js';
import { inspect } from '#lib/runfile/inspect.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { gatherReport } from '#lib/web/report.js';
import * as R from '../support/records.js';
import { ownFile } from '../support/run-files.js';

// FUZZ_RUNS=20000 FUZZ_SEED=2 npx mocha --timeout 0 FILE searches further.
const SEARCH = { numRuns: Number(process.env.FUZZ_RUNS ?? 60), seed: Number(process.env.FUZZ_SEED ?? 1) };
const MAX_GROWTH = 100e6;

const RECORDS = [
  R.energyRecord({ energy: 5 }),
  R.sltRecord(1, [{}, { channel: 5 }]),
  R.hitRateRecord({ gate: 2 }, { 0: 5, 1: 70_000 }),
  R.hitRateRecord({ version: 0 }, { 3: 5 }),
  R.histogramRecord({ first: 3 }, [1, 2, 3]),
  R.record(R.IDS.sltEvent, [0x350052, 0, 0, 9]),
];
const NOTES = [R.statusRecord(R.T0), R.summaryRecord()];

const word = fc.oneof(
  fc.integer({ min: 0, max: 2 ** 32 - 1 }),
  fc.constantFrom(0, 1, 2, 2048, 0x3ffff, 0x7fffffff, 0x80000000, 0xffffffff),
  fc.tuple(fc.nat(9), fc.nat(20)).map(([id, length]) => (id << 18) | length),
);
const fraction = fc.nat(99_999).map((n) => n / 100_000);

describe('a file of any content', () => {
  const path = R.saveBytes('');

  /** Whatever reads a file ends, in a result or in an input error, and takes little memory. */
  async function survive(bytes) {
    writeFileSync(path, bytes);
    const before = process.memoryUsage().arrayBuffers;
    try {
      const file = await openRunFile(path);
      const { events } = await inspect(file);
      expect(events).to.be.at.most(bytes.length / 24);
      expect(JSON.stringify(await gatherReport(file)).length).to.be.below(10e6);
      let text = '';
      await convertToText(file, { format: 'jsonl' }, async (piece) => void (text += piece));
      expect(text.split('\n').filter((line) => line && JSON.parse(line).type === 'event')).to.have.length(events);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
    expect(process.memoryUsage().arrayBuffers - before).to.be.below(MAX_GROWTH);
  }

  it('is survived with any words in its records, in either byte order', () => {
    const trace = R.waveformRecord({}, Array(2048).fill(0x8001), { start: 5, postTrigger: 9 });
    const edits = fc.array(fc.tuple(fraction, word), { minLength: 1, maxLength: 6 });
    const property = fc.asyncProperty(edits, fc.boolean(), (changes, bigEndian) => {
      const data = [R.runStart, ...RECORDS, R.extended(RECORDS[0]), trace].flat();
      for (const [where, value] of changes) data[Math.floor(where * (data.length - 1020))] = value;
      return survive(R.fileBytes([R.headerXml(), data, R.headerXml(), ...RECORDS, R.runStop], { bigEndian }));
    });
    return fc.assert(property, SEARCH);
  });

  it('is survived with bytes changed, cut out or cut off anywhere', async () => {
    const whole = readFileSync(await ownFile([...RECORDS, ...NOTES]));
    const edit = fc.tuple(
      fraction,
      fc.nat(3),
      fc.oneof(fc.uint8Array({ maxLength: 3 }), fc.stringMatching(/^[-\d.e]$/)),
    );
    const property = fc.asyncProperty(
      fc.array(edit, { maxLength: 2 }),
      fc.option(fraction, { freq: 2 }),
      (edits, keep) => {
        let bytes = whole;
        for (const [where, removed, added] of edits) {
          const at = Math.floor(where * bytes.length);
          const after = at + (removed === 0 ? 5 : added.length);
          bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(added), bytes.subarray(after)]);
        }
        return survive(bytes.subarray(0, Math.ceil((keep ?? 1) * bytes.length)));
      },
    );
    return fc.assert(property, SEARCH);
  });

  it('is survived with values of any type in its header', () => {
    const value = fc.constantFrom(
      ...[
        '<integer>-1</integer>',
        '<integer>99999999999999999999</integer>',
        '<integer>3</integer>',
        '<real>nan</real>',
      ],
      ...[
        '<string>__proto__</string>',
        '<array/>',
        '<dict/>',
        '<true/>',
        '<data>AAAA</data>',
        '<date>2020-01-01T00:00:00Z</date>',
      ],
    );
    const dict = (entries) =>
      `<dict>${Object.entries(entries)
        .map(([key, xml]) => `<key>${key}</key>${xml}`)
        .join('')}</dict>`;
    const keys = [
      'runMode',
      'thresholds',
      'triggerEnabledMask',
      'filterShapingLength',
      'startTime',
      'RunNumber',
      'CFPGAFirmwareVersion',
    ];
    const property = fc.asyncProperty(fc.dictionary(fc.constantFrom('Card', 'CrateNumber', ...keys), value), (odd) => {
      const card = dict({ 'Class Name': '<string>ORKatrinV4FLTModel</string>', Card: '<integer>3</integer>', ...odd });
      const Crates = `<array>${dict({ Cards: `<array>${card}</array>`, ...odd })}</array>`;
      const info = dict({ Crates, DataChain: `<array>${dict({ 'Run Control': dict(odd) })}</array>` });
      return survive(R.fileBytes([R.headerXml(R.decoders(), `<key>ObjectInfo</key>${info}`), ...RECORDS]));
    });
    return fc.assert(property, { ...SEARCH, numRuns: SEARCH.numRuns / 2 });
  });

  it('is survived with a header that nests deeply or defines entities', async () => {
    const deep = `<key>a</key>${'<array>'.repeat(20_000)}${'</array>'.repeat(20_000)}`;
    await survive(R.fileBytes([R.headerXml(R.decoders(), deep)]));
    const entities = Array.from({ length: 9 }, (_, i) => `<!ENTITY e${i + 1} "${`&e${i};`.repeat(20)}">`).join('');
    const xml = R.headerXml(R.decoders(), '<key>a</key><string>&e9;</string>');
    await survive(R.fileBytes([xml.replace('<plist', `<!DOCTYPE plist [<!ENTITY e0 "x">${entities}]><plist`)]));
  });
});
