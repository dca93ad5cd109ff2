import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadSettings } from '#lib/settings/index.js';
import { settingsJsonSchema } from '#lib/settings/schema.js';
import { InputError } from '#lib/common/errors.js';
import { root } from '../support/index.js';
import { saved } from '../support/settings.js';

const board = (keys, options) => loadSettings({ boards: [{ slot: 3, ...keys }] }, options).boards[0];
const refuses = (keys, message) => expect(() => board(keys)).to.throw(InputError, message);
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

  it('takes its own result as input', () => {
    const settings = loadSettings({ crate: 2, readout: 'slt', boards: [{ slot: 9 }, { slot: 2, enabled: false }] });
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

  it('says what it rounded, and which threshold can never trigger', () => {
    const warnings = [];
    const keys = {
      shaping: 2,
      postTrigger: '1.02 us',
      threshold: '10.1 counts',
      channels: { 1: { threshold: 17000 } },
    };
    expect(board(keys, { onWarning: (text) => warnings.push(text) }).postTrigger).to.equal(20);
    expect(warnings).to.have.length(3);
    expect(warnings.join()).to.match(/1.02 us is rounded to 1 us.*rounded to 10 counts.*1.threshold is 4250 counts/);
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
    expect(() => loadSettings(path)).to.throw(/line 4: boards\[0\].gap must be 0 .*\n.*line 5: .* is 3 again/);
  });

  it('has a published schema that is current', () => {
    const published = JSON.parse(readFileSync(join(root, 'schemas/settings.schema.json'), 'utf8'));
    expect(published, 'Run node scripts/schemas.js').to.deep.equal(settingsJsonSchema());
  });

  it('has every key in the docs, whose example loads', () => {
    const { histogram, channels, ...rest } = board({});
    for (const key of Object.keys({ ...rest, ...histogram, ...channels[0] }))
      expect(docs).to.match(RegExp(`[.\`]${key}\``));
    const [first] = loadSettings(saved(/```yaml\n(.*?)```/s.exec(docs)[1])).boards;
    expect(first.channels[7]).to.include({ threshold: 4000, gain: 1900 });
  });
});
