import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadSettings } from '#lib/settings/index.js';
import { withThresholdsInCounts } from '#lib/settings/write/compact.js';
import { settingsJsonSchema } from '#lib/settings/read/schema.js';
import { InputError } from '#lib/common/errors.js';
import { root } from '../support/index.js';
import { saved } from '../support/settings.js';

const board = (keys, options) => loadSettings({ boards: [{ slot: 3, ...keys }] }, options).boards[0];
const refuses = (keys, message) => expect(() => board(keys)).to.throw(InputError, message);
const warningsOf = (settings) => {
  const warnings = [];
  loadSettings(settings, { onWarning: (text) => warnings.push(text) });
  return warnings;
};
const docs = readFileSync(join(root, 'docs/settings.md'), 'utf8');

describe('loading settings', () => {
  it("fills in ORCA's defaults", () => {
    const { channels, histogram, ...rest } = board({});
    expect(rest).to.include({ shaping: 7, gap: 0, postTrigger: 1024, offset: 0x800, hitRatePeriod: 0 });
    expect(histogram).to.include({ seconds: 5, min: 0, binExponent: 8 });
    const channel = { enabled: true, threshold: 17000, gain: 0x800, hitRate: true, pixel: 'normal' };
    expect(channels).to.deep.equal(Array(24).fill(channel));
    expect(board({ shaping: 5 }).channels[0].threshold).to.equal(17000 / 4);
  });

  it('lets a channel win over its range, and that over the board', () => {
    const { channels } = board({
      gain: 1,
      threshold: 9,
      channels: { 5: { gain: 3 }, '4-6': { gain: 2, threshold: 8 } },
    });
    const pairs = channels.slice(3, 8).map(({ gain, threshold }) => `${gain} ${threshold}`);
    expect(pairs).to.deep.equal(['1 9', '2 8', '3 8', '2 8', '1 9']);
  });

  it('points to segment where pixel is given a number', () => {
    const file = (pixel) => saved(`readout: flt\nboards:\n  - slot: 3\n    channels: {9: {pixel: ${pixel}}}\n`);
    expect(loadSettings(file(0)).boards[0].channels[9].pixel).to.equal('off');
    expect(warningsOf(file(0)).join()).to.match(/line 4: .*channels\.9\.pixel is 0, .* off\..*"segment"/);
    expect(warningsOf(file(1)).join()).to.match(/pixel is 1, .* on\..*"segment"/);
    expect(() => loadSettings(file(17))).to.throw(InputError, /"segment".*not 17/);
    for (const word of ['off', 'false']) expect(warningsOf(file(word))).to.deep.equal([]);
  });

  it('warns of an enabled channel whose link is off, unless its events bypass the SLT', () => {
    const channels = { 9: { pixel: 'off' }, 10: { pixel: 'off', enabled: false } };
    const warnings = (top, keys) => warningsOf({ ...top, boards: [{ slot: 3, channels, ...keys }] });
    for (const readout of [undefined, 'slt', 'server'])
      expect(warnings({ readout }).join()).to.match(/^Slot 3, channel 9: .*SLT.*readout: flt/);
    expect([...warnings({ readout: 'flt' }), ...warnings({}, { mode: 'trace' })]).to.deep.equal([]);
  });

  it('says where a detector table belongs that is given as the settings', () => {
    const table = saved('Slot;Channel\n2;0\n', 'pixel.CSV');
    expect(() => loadSettings(table)).to.throw(InputError, /"table: pixel.CSV"/);
    expect(loadSettings(saved('boards: [{slot: 3}]', 'odd.csv')).boards).to.have.length(1);
  });

  it('reads thresholds that were put in counts back exactly, and keeps their level at another shaping', () => {
    const thresholds = [0, 1, 255, 2462, 17001, 0xffffe, 0xfffff];
    const channels = thresholds.map((threshold) => ({ threshold }));
    for (const shaping of [2, 5, 8]) {
      for (const filter of ['trapezoid', 'veto']) {
        const [written] = withThresholdsInCounts({ boards: [{ slot: 3, shaping, filter, channels }] }).boards;
        expect(
          board(written)
            .channels.slice(0, 7)
            .map(({ threshold }) => threshold),
        ).to.deep.equal(thresholds);
      }
    }
    const [written] = withThresholdsInCounts({ boards: [{ slot: 3, shaping: 5, threshold: 2462 }] }).boards;
    expect(board({ ...written, shaping: 7 }).channels[0].threshold).to.be.closeTo(4 * 2462, 2);
  });

  it('takes its own result as input', () => {
    const settings = loadSettings({
      crate: 2,
      readout: 'server',
      slt: { inhibits: [2] },
      boards: [
        { slot: 9, mode: 'trace', channels: [{ segment: 1 }] },
        { slot: 2, enabled: false },
      ],
    });
    expect(settings.boards.map(({ slot }) => slot)).to.deep.equal([2, 9]);
    expect(loadSettings(settings)).to.deep.equal(settings);
  });

  it('keeps a level in ADC counts when the shaping changes', () => {
    expect(board({ shaping: 4, threshold: '1200 counts' }).channels[0].threshold).to.equal(19200);
    expect(board({ shaping: 8, threshold: '1200 ADC' }).channels[0].threshold).to.equal(307200);
    expect(board({ filter: 'veto', boxcar: 2, threshold: '10 counts' }).channels[0].threshold).to.equal(40);
    const other = board({ shaping: 3, energyOffset: '-2.5 counts', histogram: { min: '4counts' } });
    expect([other.energyOffset, other.histogram.min]).to.deep.equal([-20, 32]);
  });

  it('takes times with units', () => {
    const times = {
      shaping: '3.2 µs',
      gap: '350ns',
      postTrigger: '0.01 MS',
      boxcar: '4 samples',
      hitRatePeriod: '8 s',
    };
    const found = board({ ...times, histogram: { seconds: '2 min' } }, { onWarning: expect.fail });
    expect(found).to.include({ shaping: 6, gap: 7, postTrigger: 200, boxcar: 2, hitRatePeriod: 3 });
    expect(found.histogram.seconds).to.equal(120);
  });

  it("rounds to the register's step without a word", () => {
    const found = board({ postTrigger: '1.02 us', threshold: '75.4717 counts' }, { onWarning: expect.fail });
    expect([found.postTrigger, found.channels[0].threshold]).to.deep.equal([20, 9660]);
  });

  it('questions a threshold under 2 counts or beyond every signal, once for all alike, by slot', () => {
    const boards = [
      { slot: '8-13', threshold: 80 },
      { slot: 14, threshold: 90, channels: { 3: { threshold: '2 counts' } } },
      { slot: 15, shaping: 2, channels: { 1: { threshold: 17000 }, 2: { threshold: 0, enabled: false } } },
    ];
    const [low, high, ...others] = warningsOf({ boards });
    expect(low).to.match(/^Slots 8-13, channels 0-23; slot 14, channels 0-2, 4-23: .*under 2 ADC counts.*80 is 0.625/);
    expect(high).to.match(/^Slot 15, channel 1: .*no signal can exceed.*17000 is 4250 counts/);
    expect(others).to.deep.equal([]);
  });

  it('gives keys once for a range of slots, under those of a single slot', () => {
    const { boards } = loadSettings(
      saved(`boards:
        - { slot: 3, gain: 7, histogram: { seconds: 9 } }
        - { slot: '2-4, 9', gain: 5, gap: 2, histogram: { min: 4 }, channels: { 1: { gain: 6 } } }
        - { slot: [11, 12] }`),
    );
    expect(
      boards.map(({ slot, gap, channels }) => [slot, gap, channels[0].gain, channels[1].gain].join()),
    ).to.deep.equal(['2,2,5,6', '3,2,7,6', '4,2,5,6', '9,2,5,6', '11,0,2048,2048', '12,0,2048,2048']);
    expect(boards[1].histogram).to.include({ min: 4, seconds: 9 });
    expect(() => loadSettings({ boards: [{ slot: '2-5' }, { slot: '5-6' }] })).to.throw('names slot 5 again');
    refuses({ slot: '5-2' }, 'Write 2-5');
    refuses({ slot: '19-21' }, 'from 1 to 20, or slots such as 2-9');
  });

  it("takes levels in keV, by each channel's calibration", () => {
    const channels = { 1: { keVPerCount: 0.1, keVOffset: 1 }, 2: { threshold: '500 eV' } };
    const keys = { shaping: 4, keVPerCount: 0.05, threshold: '5 keV', channels };
    const found = board({ ...keys, histogram: { min: '2 keV' } }, { onWarning: expect.fail });
    expect(found.channels.slice(0, 3).map(({ threshold }) => threshold / 16)).to.deep.equal([100, 40, 10]);
    expect(found.histogram.min / 16).to.equal(10);
    expect(board({ shaping: 4, keVPerCount: 0.05, energyOffset: '-1 KEV' }).energyOffset).to.equal(-320);
    refuses({ threshold: '5 keV', channels }, 'no keVPerCount for slot 3, channels 0, 2-23');
    refuses({ histogram: { min: '5 keV' } }, 'needs a calibration');
    refuses({ keVPerCount: 0.5, threshold: '5 MeV' }, 'from 0 keV to 4096 keV');
    refuses({ keVPerCount: 0 }, 'above 0');
  });

  it('refuses a segment that two channels of a group have', () => {
    const channels = { 0: { segment: 4 }, 1: { segment: 4, group: 'veto' } };
    expect(board({ group: 'FPD', channels }).channels[0]).to.include({ segment: 4, group: 'FPD' });
    refuses({ group: 'Veto', channels }, 'segment 4 of Veto twice: to slot 3, channels 0-1');
  });

  it("takes the pole-zero step from the preamplifier's decay time", () => {
    // What is left after 6.4 us, times 128: 111.6, 125.3 and 95.2.
    expect(['50 us', '300 us', '25 us'].map((poleZero) => board({ poleZero }).poleZero)).to.deep.equal([6, 1, 13]);
    expect(board({ shaping: 5, poleZero: '50 us' }).poleZero).to.equal(1);
    expect(warningsOf({ boards: [{ slot: 1, poleZero: '10 us' }] }).join()).to.include('too weak');
    refuses({ poleZero: '50 ns' }, 'above the shaping time of 6.4 us');
  });

  it('switches off the channels that veto firmware lacks', () => {
    const { channels } = board({ filter: 'veto' }, { onWarning: expect.fail });
    const off = channels.flatMap(({ enabled, hitRate }, channel) => (enabled || hitRate ? [] : channel));
    expect(off).to.deep.equal([5, 7, 12, 14, 21, 23]);
    const mapped = { slot: 1, filter: 'veto', channels: { 4: { segment: 0 }, 5: { segment: 1 } } };
    expect(warningsOf({ boards: [mapped] }).join()).to.match(/^Slot 1, channel 5: disabled/);
  });

  it('refuses what the hardware cannot do', () => {
    refuses({ shaping: 9 }, 'from 2 to 8');
    refuses({ shaping: '3 us' }, '200 ns, 400 ns, 800 ns, 1.6 us, 3.2 us, 6.4 us or 12.8 us, not 3 us');
    refuses({ postTrigger: '1 ms' }, 'from 300 ns to 102.35 us');
    refuses({ threshold: '9000 counts' }, 'from 0 counts to 8191.99 counts');
    refuses({ threshold: '5 us' }, 'a level such as 40 counts');
    refuses({ gain: 4096 }, 'from 0 to 4095');
    refuses({ fifoDepth: 128 }, '512 or 64');
    refuses({ channels: { '9-4': {} } }, 'Write 4-9');
    refuses({ channels: { '1-4': {}, '4-6': {} } }, 'overlaps 1-4');
    refuses({ channels: Array(25).fill({}) }, 'a board has 24');
    expect(() => loadSettings({ boards: [] })).to.throw(InputError, 'at least one board');
    expect(() => loadSettings({ version: 2, boards: [] })).to.throw(InputError, 'a later fltv4');
  });

  it('gives the line of a conflict between keys', () => {
    const path = saved('boards:\n  - slot: 3\n    shaping: 8\n    gap: 2\n  - slot: 3\n');
    expect(() => loadSettings(path)).to.throw(/line 5: .* is 3 again.*\n.*line 4: boards\[0\].gap must be 0/);
  });

  it('has a published schema that is current', () => {
    const published = JSON.parse(readFileSync(join(root, 'schemas/settings.schema.json'), 'utf8'));
    expect(published, 'Run node scripts/schemas.js').to.deep.equal(settingsJsonSchema());
  });

  it('has every key in the docs, whose example loads', () => {
    const { slt, boards, $schema, ...top } = settingsJsonSchema().properties;
    const { histogram, ...rest } = boards.items.properties;
    expect($schema).to.be.an('object');
    for (const key of Object.keys({ ...top, ...slt.properties, ...rest, ...histogram.properties, segment: 0 }))
      expect(docs).to.match(RegExp(`[.\`]${key}\``));
    const [first] = loadSettings(saved(/```yaml\n(.*?)```/s.exec(docs)[1])).boards;
    expect(first.channels[7]).to.include({ threshold: 4000, gain: 1900 });
  });
});
