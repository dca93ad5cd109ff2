import { expect } from 'chai';
import { DeviceError, InputError, loadSettings } from 'fltv4';
import { safeJson, safeText } from '#lib/common/safe-text.js';
import * as R from '../support/records.js';
import { ownFile, readAll } from '../support/run-files.js';
import { saved } from '../support/settings.js';

describe('the text of a message', () => {
  it('has no password or token', () => {
    for (const [text, safe] of [
      ['to nats://me:pw@host:4222.', 'to nats://***@host:4222.'],
      ['tls://token@host', 'tls://***@host'],
      ['nats://me:p@s/s@host', 'nats://***@host'],
      ['nats://a:1,nats://me:pw@b,nats://me:pw@c', 'nats://a:1,nats://***@b,nats://***@c'],
      ['--publish=me:pw@host', '--publish=***@host'],
      ['FLTV4_NATS_PASSWORD=pw x --token pw', 'FLTV4_NATS_PASSWORD=*** x --token ***'],
    ]) {
      expect([safeText(text), safeText(safe)]).to.eql([safe, safe]);
    }
  });

  it('keeps names, lines and other scripts', () => {
    const text = 'sim:scan@2kV.yaml file:///a@b me@lab.org orca://[::1]:4 pci:0000:03:00.0\n\tµs 検出器';
    expect(safeText(text)).to.equal(text);
  });

  it('cannot steer a terminal, in an error either', () => {
    const text = '\x1b]0;X\x07\r\x9b\u202e nats://me:pw@host';
    for (const { message } of [new InputError(text), new DeviceError('busy', text)]) {
      expect(message).to.equal('\\x1b]0;X\\x07\\x0d\\x9b\\u202e nats://***@host');
    }
  });

  it("cannot steer a terminal in the library's warnings of a table or a run file", async () => {
    const warnings = [];
    const table = saved('Slot,Channel,\x9b2J\n2,0,1\n', 'map.csv');
    loadSettings({ table }, { onWarning: (text) => warnings.push(text) });
    const excerpt = R.noteRecord({ type: 'excerpt', reasons: ['\x9b2J'] });
    warnings.push(...(await readAll(await ownFile([excerpt]))).file.warnings);
    expect(warnings.filter((text) => text.includes('\\x9b2J'))).to.have.length(2);
  });

  it('keeps its value in JSON', () => {
    const value = { text: '\x1b\x7f\x9b\u202e\n' };
    const json = safeJson(JSON.stringify(value, null, 2));
    expect(JSON.parse(json)).to.eql(value);
    expect(json).to.match(/^[ -~\n]+$/);
  });
});
