import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import fc from 'fast-check';
import { loadSettings } from '#lib/settings/index.js';
import { InputError } from '#lib/common/errors.js';
import { root } from '../support/index.js';
import { saved } from '../support/settings.js';

function load(table, keys = {}) {
  const [warnings, unlisted] = [[], []];
  const onWarning = (text) => (text.includes('not in the table') ? unlisted : warnings).push(text);
  const settings = { table: [table].flat().map((content) => saved(content, 'map.csv')), ...keys };
  return { ...loadSettings(settings, { onWarning }), warnings, unlisted };
}
const refuses = (table, message, keys) => expect(() => load(table, keys)).to.throw(InputError, message);
const segmentsOf = ({ boards }) =>
  boards.flatMap(({ slot, channels }) =>
    channels.flatMap(({ segment, group }, n) => (segment === undefined ? [] : `${slot}/${n} ${group} ${segment}`)),
  );

const ROWS = [
  ['Slot', 'Channel', 'Pixel', 'Group', 'keV per count', 'Threshold (keV)', 'Gain', 'Enabled'],
  ['2', '0', '17', 'Süd', '0.05', '5.125', '1900', 'yes'],
  ['2', '1', '18', 'Süd', '0.0625', '4', '', 'no'],
];
const written = (delimiter, end = '\n', cell = (text) => text) =>
  ROWS.map((row) => row.map(cell).join(delimiter) + end).join('');
const PLAIN = written(',');

describe('detector tables', () => {
  it('sets up 148 pixels from a table beside five lines', () => {
    const rows = Array.from({ length: 148 }, (_, n) => [2 + Math.floor(n / 24), n % 24, n, 0.05 + n / 1e4]);
    const path = saved('table: fpd.csv\nboards:\n  - slot: 2-8\n    shaping: 1.6 us\n    threshold: 5 keV\n');
    writeFileSync(join(dirname(path), 'fpd.csv'), ['Slot,Channel,Pixel,keV per count', ...rows].join('\n'));
    const warnings = [];
    const channels = loadSettings(path, { onWarning: (text) => warnings.push(text) }).boards.flatMap((b) => b.channels);
    const expected = rows.map(([, , pixel, slope]) => [pixel, Math.round((5 / slope) * 32)]);
    expect(channels.filter((one) => one.enabled).map((one) => [one.segment, one.threshold])).to.deep.equal(expected);
    expect(warnings.join('\n')).to.match(/^Slot 8, channels 4-23: disabled.*$/);
  });

  it('suggests a heading for a misspelt one, unless the table has that column', () => {
    const { warnings } = load('Slot,Channel,Treshold (keV),Preamp channel,Note\n2,0,5,1,x');
    expect(warnings.join()).to.include('"Treshold (keV)" (did you mean Threshold?), "Preamp channel", "Note".');
  });

  it('loads the example of the docs', () => {
    const docs = readFileSync(join(root, 'docs/detector-tables.md'), 'utf8');
    const [table, settings] = [...docs.matchAll(/```\w+\n(.*?)```/gs)].map(([, text]) => text);
    const path = saved(settings);
    writeFileSync(join(dirname(path), 'fpd.csv'), table);
    expect(segmentsOf(loadSettings(path))).to.deep.equal(['2/0 FPD 0', '2/1 FPD 1', '3/0 FPD 24']);
  });

  const FORMS = {
    commas: PLAIN,
    'semicolons and decimal commas': written(';', '\r\n', (cell) => cell.replace('.', ',')),
    'semicolons and decimal points': written('; ', '\r'),
    'quoted decimal commas': written(', ', '\n', (cell) => `"${cell.replace('.', ',')}"`),
    'tabs in UTF-16': Buffer.from(`\ufeff${written('\t', '\r\n')}`, 'utf16le'),
    'a byte-order mark': `\ufeff${PLAIN}`,
    'Windows-1252': Buffer.from(PLAIN, 'latin1'),
    'a title, comments and empty rows': `sep=;\nThe 5" wafer, slot; and channel\n# channel, slot, pixel\n\n${written(';', '\n;;;\n# so\n')}`,
    'other headings': PLAIN.replace(
      /.*/,
      'FLT_SLOT,ch.,Segment No,GROUP,Gain [keV/count],threshold / keV,gain,Enabled?',
    ),
    'units in the cells': PLAIN.replace(' (keV)', '').replace('5.125', '5125 eV').replace(',4,', ',64 Counts,'),
    'units in a row of their own': PLAIN.replace(' (keV)', '').replace('\n', '\nno.,,,-,,[keV],DAC,y/n\n'),
    'a group in two spellings': PLAIN.replace('18,Süd', '18,SU\u0308D'),
    'a fenced block': `\`\`\`csv\n${PLAIN}\`\`\`\n`,
    "a spreadsheet's words": PLAIN.replace('yes', 'WAHR').replace('no\n', '0\n').replace(',,', ',--,'),
  };
  for (const [form, content] of Object.entries(FORMS)) {
    it(`reads ${form}`, () => {
      const { boards, warnings } = load(content);
      const shared = { hitRate: true, pixel: 'normal', group: 'Süd' };
      expect(boards[0].channels.slice(0, 2)).to.deep.equal([
        { ...shared, segment: 17, keVPerCount: 0.05, threshold: 102.5 * 128, gain: 1900, enabled: true },
        { ...shared, segment: 18, keVPerCount: 0.0625, threshold: 64 * 128, gain: 2048, enabled: false },
      ]);
      expect(warnings).to.have.length(form === 'Windows-1252' ? 1 : 0);
    });
  }

  it("says what a guessed code page has made of a group's name", () => {
    // "Юг" in Windows-1251.
    const { warnings } = load(Buffer.from(PLAIN.replaceAll('Süd', '\xde\xe3'), 'latin1'));
    expect(warnings.join('\n')).to.match(/^\S+map.csv .*Windows-1252.*"Þã".*UTF-8\.$/);
    expect(load(Buffer.from(`# \xde\xe3\n${PLAIN.replaceAll('Süd', 'South')}`, 'latin1')).warnings).to.eql([]);
  });

  it("lets the table win over a board's keys, and a channel's own over the table", () => {
    const board = { slot: 2, gain: 1, group: 'FPD', channels: { '0-1': { keVPerCount: 0.125 }, 1: { enabled: true } } };
    const [a, b, c] = load(PLAIN, { boards: [board] }).boards[0].channels;
    expect(a).to.include({ gain: 1900, group: 'Süd', threshold: 41 * 128 });
    expect(b).to.include({ gain: 1, enabled: true });
    expect(c).to.include({ gain: 1, group: 'FPD', enabled: true });
  });

  it('names once the enabled channels that a map of pixels lacks, unless the settings speak of them', () => {
    expect(load(PLAIN).unlisted.join('\n')).to.match(/^Slot 2, channels 2-23: .*enabled: false.*$/);
    const rough = { slot: '2-3', keVPerCount: 0.05, threshold: '5 keV' };
    expect(load(PLAIN, { boards: [rough] }).unlisted.join('\n')).to.match(/^Slot 2, channels 2-23: .*$/);
    for (const keys of [{ enabled: true }, { channels: { '2-23': { enabled: false } } }]) {
      expect(load(PLAIN, { boards: [rough, { slot: 2, ...keys }] }).unlisted).to.eql([]);
    }
    expect(load('Slot,Channel,Gain\n2,0,5').unlisted).to.eql([]);
  });

  it('asks once for the calibration that thresholds in keV need', () => {
    const table = 'Slot,Channel,Threshold [keV]\n2,0,4\n2,1,5\n3,0,6\n';
    refuses(table, /^.*row 2, column C.*slot 2, channels 0-1; slot 3, channel 0.*"keV per count".*rough guess.*$/);
  });

  it('names once what it passes over', () => {
    const table = 'Slot,Channel,Pixel,Cable,Bias\n2,0,1,a,\n2,1,2,b,\n,,3,,\n5,0,4,,\n5,1,5,,\nChecked in May\n';
    const { boards, warnings } = load(table, { boards: [{ slot: 2 }] });
    expect(boards).to.have.length(1);
    expect(warnings.join('\n')).to.match(
      /^.*columns "Cable", "Bias".*Threshold \(keV\).*\n.*rows 4, 7.\nSlot 5: in the table.*$/,
    );
  });

  it("takes the rows of the file's crate from a table of several", () => {
    const table = 'Crate,Slot,Channel,Pixel\n1,2,0,5\n2,2,0,6\n';
    expect(segmentsOf(load(table, { crate: 2 }))).to.deep.equal(['2/0 undefined 6']);
    refuses(table, 'crates 1-2, but none of crate 0');
  });

  it('refuses what is ambiguous, doubled or out of range, with its row and column', () => {
    const under = (headings, ...rows) => `Title\n\nSlot,Channel,${headings}\n${rows.join('\n')}`;
    refuses(under('Gain', '21,0,1'), /row 4, column A: "Slot" must be a whole number from 1 to 20, not "21"/);
    refuses(under('Gain', '1,0,1', '1,24,4096'), /row 5, column B: .* 0 to 23.*\n.*row 5, column C: .* 0 to 4095/);
    refuses(under('Gain', '1,0,1', ',1,1'), /row 5, column A: "Slot" is empty/);
    refuses(under('Gain', '1,0,1', '1,00,2'), /row 5, column B: .* again, after row 4/);
    refuses(under('Pixel', '1,0,7', '2,0,7'), /row 5, column C: .*segment 7 twice.*row 4, column C/);
    refuses(under('Pixel,Segment', '1,0,7,7'), /row 3, column D: .* again, after column C/);
    refuses(under('Threshold (mV)', '1,0,7'), /row 3, column C: .*unit/);
    refuses(under('Threshold', '1,0,17.000'), /row 4, column C: .*could be 17 or 17000. Write it without a separator/);
    refuses(under('Threshold (eV)', '1,0,"5,250"'), /could be 5.25 or 5250. Write 5,2500 for the first, or 5250 for/);
    refuses('Slot;Channel;Threshold (eV)\n1;0;5.250\n1;1;0,5', /row 2, column C: .*could be/);
    refuses(under('Threshold', '1,0,5.5'), /row 4, column C: .*have a unit/);
    refuses(under('Threshold (keV)', '1,0,5'), /row 4, column C: .*no keVPerCount for slot 1, channel 0/);
    refuses(under('Threshold (keV),keV per count', '1,0,900,0.1'), /row 4, column C: .* to 819.199 keV/);
    refuses(under('keV per count', '1,0,#DIV/0!', '#REF!,1,1', '1,2,-1'), /row 4, .*\n.*row 5, .*\n.*row 6, .*above 0/);
    refuses(under('Threshold (counts)', '1,0,5,5'), /row 4, column D: .*decimal commas/);
    refuses(under('Threshold (counts),Note', '1,0,5,', '1,1,5,5,'), /row 5, column E/);
    refuses(under('Threshold', ',,mV', '1,0,5'), /column C: .*unit/);
    refuses(under('Pixel', '1,0,7', '', 'Channel,Slot,Pixel', '3,4,8'), /row 6: .*differ from those of row 3/);
    refuses(under('Enabled', '1,0,perhaps'), /row 4, column C: .*yes or no/);
    refuses(under('Group', '1,0,\x1b[2J'), /row 4, column C/);
    refuses(under('Group', '1,0,"FPD', '1,1,FPD'), /row 4: column C has a quotation mark/);
    refuses([PLAIN, 'Slot,Channel,Pixel\n2,0,3'], /row 2, column C: .*segment of slot 2, channel 0 again/);
  });

  it('refuses a file that is no table, or beyond the limits', () => {
    refuses('2,0,17\n', 'no row with the headings Slot and Channel');
    refuses('Slot,Channel\n', 'no row that names');
    refuses(' \n', 'is empty');
    refuses(Buffer.from('PK\x03\x04\0\0\x09'), 'Save it as CSV');
    refuses(`Slot,Channel\n${',\n'.repeat(20_000)}1,1`, 'limit of 20000 rows');
    refuses(`Slot,Channel\n1,1${','.repeat(1024)}x`, 'limit of 1024 columns');
    expect(load(PLAIN + ',,,\n'.repeat(65_536)).boards).to.have.length(1);
  });

  it("reads ORCA's maps of the focal plane, old and new, and of the veto", () => {
    const map = (length, set) => Array.from({ length }, (_, n) => `${n},${set[n] ?? '--,--'},--,--,--,--`).join('\r');
    const both = load([`# wafer 1\r--,9,9\r${map(148, { 0: '2,3', 147: '4,23' })}`, map(40, { 0: '15,1' })]);
    expect(segmentsOf(both)).to.deep.equal(['2/3 FPD 0', '4/23 FPD 147', '15/1 veto 0']);
    expect(both.warnings).to.deep.equal([]);
    expect(segmentsOf(load('5,2,3,a,b,c,1,2,x,3,4,y,z\n'))).to.deep.equal(['2/3 FPD 5']);
    const heading = 'kSegmentNumber,kSlot,kChannel,PanelSN,VetoSumChannel,AmpBoardNum,AmpChannel\n';
    expect(segmentsOf(load(heading + map(2, { 1: '2,3' })))).to.deep.equal(['2/3 veto 1']);
    refuses(map(148, { 9: '2,24' }), /row 10, column C: "FLT channel" must be/);
  });

  it('gives settings or an InputError for any jumble', () => {
    const piece = fc.constantFrom(...'Slot Channel Pixel Threshold keV (keV) 1 2,0 , ; " . # -- - e \n \t'.split(' '));
    const table = saved('');
    const check = (headed, pieces) => {
      writeFileSync(table, (headed ? 'Slot,Channel,Threshold,keV/count\n1,' : '') + pieces.join(''));
      try {
        const [{ channels }] = loadSettings({ table }).boards;
        for (const { threshold } of channels) expect(threshold).to.be.within(0, 0xfffff);
      } catch (error) {
        expect(error).to.be.instanceOf(InputError);
      }
    };
    const numRuns = Number(process.env.FLTV4_PROPERTY_RUNS ?? 100);
    fc.assert(fc.property(fc.boolean(), fc.array(piece, { maxLength: 20 }), check), { seed: 1, numRuns });
  });
});
