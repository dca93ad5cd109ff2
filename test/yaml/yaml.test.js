import { writeFileSync } from 'node:fs';
import { expect } from 'chai';
import fc from 'fast-check';
import { z } from 'zod';
import { InputError } from '#lib/common/errors.js';
import { channelKey } from '#lib/yaml/keys.js';
import { readLocatedFile, readLocatedValue } from '#lib/yaml/read.js';
import { scratch } from '../support/index.js';
import { saved } from '../support/settings.js';

const readYamlFile = (...args) => readLocatedFile(...args).value;
const readYamlValue = (...args) => readLocatedValue(...args).value;

const schema = z.object({
  name: z.string().optional(),
  postTrigger: z.int().min(-5).max(5000).optional(),
  rate: z.number().positive().optional(),
  led: z.boolean().optional(),
  pixel: z.enum(['normal', 'off', 'testPattern']).optional(),
  tags: z.array(z.string()).optional(),
  channels: z.record(channelKey, z.object({ gain: z.int(), noise: z.number().optional() })).optional(),
});
const read = (content) => readYamlFile(saved(content, 'a.yaml'), schema);
const refuses = (content, message) => expect(() => read(content)).to.throw(InputError, message);

describe('reading a YAML file', () => {
  const text = '# für µ\nname: Süd\nchannels:\n  7:\n    gain: 3\n';
  const utf32 = Buffer.from(Uint32Array.from(`\ufeff${text}`, (letter) => letter.codePointAt(0)).buffer);
  for (const [how, content] of Object.entries({
    'with a byte-order mark': `\ufeff${text}`,
    'as UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le'),
    'as big-endian UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'as UTF-16 without a mark': Buffer.from(text, 'utf16le'),
    'as UTF-32': utf32,
    'in a Windows code page': Buffer.from(text, 'latin1'),
    'with Windows line ends and an end-of-file mark': `${text.replaceAll('\n', '\r\n')}\x1a`,
    'with old Mac line ends': text.replaceAll('\n', '\r'),
    'with no-break spaces': text.replaceAll(' ', '\u00a0'),
    'indented with tabs': text.replaceAll('  ', '\t'),
    'in a code fence': `\`\`\`yaml\n${text}\`\`\`\n`,
    'between document marks': `---\n${text}---\n`,
    'as JSON with a comment': '// hello\n{"$schema": "x", "name": "Süd", "channels": {"7": {"gain": 3}}}',
  })) {
    it(`reads it ${how}`, () => expect(read(content)).to.deep.equal({ name: 'Süd', channels: { 7: { gain: 3 } } }));
  }

  it('takes numbers as a person means them', () => {
    const forms = { '010': 10, '08': 8, '0x800': 2048, '0X1f': 31, '0b11': 3, '"12"': 12, '“12”': 12, '+4': 4 };
    Object.assign(forms, { '−3': -3, '1e3': 1000, '2500.0': 2500, '1_000': 1000, '1 000': 1000, '１２': 12 });
    for (const [form, value] of Object.entries(forms)) expect(read(`postTrigger: ${form}`).postTrigger).to.equal(value);
    expect(read('channels: {08: {gain:1}, 0x10: {gain: 2}}').channels).to.deep.equal({
      8: { gain: 1 },
      16: { gain: 2 },
    });
  });

  it('does not guess at a separator that has two meanings', () => {
    for (const form of ['1,000', '1.000', '2,5']) refuses(`postTrigger: ${form}`, /line 1.*thousands separators/);
    expect(read('rate: 1.500').rate).to.equal(1.5);
  });

  it('keeps text as text, and off as a word or a truth value by its key', () => {
    for (const name of ['2.1.1.4', '2.10', '007', 'off', '0x10']) expect(read(`name: ${name}`).name).to.equal(name);
    expect(read('led: Off\npixel: OFF')).to.deep.equal({ led: false, pixel: 'off' });
    expect(read('led: yes\npixel: false')).to.deep.equal({ led: true, pixel: 'off' });
  });

  it('takes keys and words in any case, and one item for a list', () => {
    const expected = { postTrigger: 1, pixel: 'testPattern', tags: ['a'] };
    expect(read('POST_TRIGGER: 1\nPixel: test-pattern\ntags: a')).to.deep.equal(expected);
  });

  it('follows aliases and merges, where its own keys win', () => {
    const { channels } = read('channels:\n  1: &a {gain: 1, noise: 2}\n  2: {Gain: 5, <<: *a}\n  3: *a');
    expect(channels).to.deep.equal({ 1: { gain: 1, noise: 2 }, 2: { gain: 5, noise: 2 }, 3: { gain: 1, noise: 2 } });
  });

  it('names the file, line, key and cure of each mistake', () => {
    refuses('\npostTrigger: 9000', 'a.yaml, line 2: postTrigger must be a whole number from -5 to 5000, not 9000.');
    refuses('rate: 0', 'rate must be a number above 0, not 0.');
    refuses('led: on\npostTriger: 1', /line 2: .*"postTriger". Did you mean postTrigger\?/);
    refuses('pixel: nromal', /normal, off or testPattern, not "nromal". Did you mean normal\?/);
    refuses('gain: 1', 'It belongs under channels');
    refuses('colour: 1', 'Use name, postTrigger, rate');
    refuses('channels:\n  24: {gain: 1}', /line 2: .*a channel from 0 to 23/);
    refuses('channels:\n  1: {noise: 1}', 'line 2: channels.1 lacks the key gain.');
    refuses('rate:\nled: 7', /line 1: rate .* has no value.\n.*line 2: led must be true or false/);
    refuses('led:on\nrate: 1', /line 1: write a colon and a space/);
    refuses('channels:\n\t1:\n    gain: 1', /line 2: .*tabs and spaces/);
    refuses('led: on\n---\nled: off', /line 2: a second document/);
    refuses('rate: *none', /line 1: .*no anchor/);
  });

  it('refuses a key given twice, in whatever spelling', () => {
    refuses('led: on\nrate: 1\nLED: off', 'line 3: led is given twice, first on line 1.');
    refuses('channels:\n  8: {gain: 1}\n  08: {gain: 2}', 'line 3: channels.8 is given twice');
  });

  it('says why a file cannot be read', () => {
    expect(() => readYamlFile(`${scratch()}/none.yaml`, schema)).to.throw(InputError, 'no such file');
    expect(() => readYamlFile(scratch(), schema)).to.throw(InputError, 'is a folder');
    refuses('# nothing\n', 'is empty');
    refuses(Buffer.from([0x50, 0x4b, 3, 4, 0, 0, 9]), 'not a text file');
  });

  it('has limits on size, nesting and aliases', () => {
    refuses(`# ${'x'.repeat(1 << 20)}`, 'limit of 1 MiB');
    expect(() => readYamlFile('/dev/zero', schema)).to.throw(InputError, 'limit of 1 MiB');
    for (const text of ['['.repeat(1e5), '- '.repeat(1e5), 'tags: &a [*a]']) refuses(text, 'limit of 32 levels');
    refuses(`name: ${'x'.repeat(5000)}`, 'limit of 4096 characters');
    refuses('\n'.repeat(300_000), 'limit of 200000 words and signs');
    const bomb = Array.from({ length: 12 }, (_, i) => `a${i + 1}: &a${i + 1} [${`*a${i},`.repeat(9)}]`);
    refuses(`a0: &a0 x\n${bomb.join('\n')}`, 'limit of 50000 values');
  });

  it('gives a value or an InputError for any jumble', () => {
    const words = ['name', 'channels', 'gain', '__proto__', 'constructor', '1', '&a', '*a', '<<', '!!set', '!x', '~'];
    const piece = fc.constantFrom(...words, ...': |- |? |\n|\n  |[|]|{|}|, |"|#| |>|---|%'.split('|'));
    const path = saved('');
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 16 }), (pieces) => {
        writeFileSync(path, pieces.join(''));
        try {
          expect(schema.safeParse(readYamlFile(path, schema)).success).to.equal(true);
        } catch (error) {
          expect(error).to.be.instanceOf(InputError);
        }
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  it('checks an object from code in the same way', () => {
    expect(readYamlValue({ LED: 'off', rate: undefined }, schema, 'Mine')).to.deep.equal({ led: false });
    expect(() => readYamlValue({ rate: NaN }, schema, 'Mine')).to.throw(InputError, 'Mine: rate must be a number');
    expect(() => readYamlValue({ channels: new Map() }, schema, 'Mine')).to.throw(InputError, 'a group of keys');
    const loop = {};
    loop.channels = loop;
    expect(() => readYamlValue(loop, schema, 'Mine')).to.throw(InputError, 'limit of 32 levels');
  });
});
