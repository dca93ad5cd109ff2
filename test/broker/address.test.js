import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { resolveAddress } from '#lib/broker/address.js';
import { InputError } from '#lib/common/errors.js';
import { scratch } from '../support/index.js';

function refusal(url, options) {
  try {
    resolveAddress(url, options);
  } catch (error) {
    expect(error).to.be.instanceOf(InputError);
    expect(error.message).not.to.include('s3cret');
    return error.message;
  }
  throw new Error(`${url} was accepted`);
}

describe("a broker's address", () => {
  it('is named without its credentials, and with the default port', () => {
    const { name, servers, credentials } = resolveAddress('nats://ann:s3c,ret%40%2F@daq');
    expect([name, servers]).to.eql(['nats://daq:4222', [{ host: 'daq:4222' }]]);
    expect(credentials).to.eql({ user: 'ann', pass: 's3c,ret@/' });
    expect(resolveAddress('s3cret@[::1]:5')).to.deep.include({
      servers: [{ host: '[::1]:5' }],
      credentials: { token: 's3cret' },
    });
    expect(resolveAddress('ann@daq', { password: 's3cret' }).credentials).to.eql({ user: 'ann', pass: 's3cret' });
  });

  it('may name several servers, with one login, and TLS for all or none', () => {
    const { name, servers, credentials } = resolveAddress('nats://s3cret@a,tls://s3cret@b:5,c');
    expect([name, credentials]).to.eql(['nats://a:4222,tls://b:5,nats://c:4222', { token: 's3cret' }]);
    expect(servers.map(({ tls }) => tls.servername)).to.eql(['a', 'b', 'c']);
    expect(refusal('nats://s3cret@a,nats://other@b')).to.include('different credentials');
  });

  it('is refused without being repeated', () => {
    const urls = [
      '',
      'http://a:s3cret@daq',
      'nats://a:s3cret/@daq',
      'nats://a:s3cret%@daq',
      'nats://a:s3cret@daq:99999',
    ];
    for (const url of [...urls, 'nats://a,', 'nats://daq?token=s3cret']) expect(refusal(url)).to.include('nats://HOST');
  });

  it('names the option whose file is missing or wrong, and shows nothing of it', () => {
    const path = join(scratch(), 'file');
    writeFileSync(path, 's3cret');
    expect(refusal('daq', { nkey: 's3cret' })).to.match(/--nkey: no such file/);
    expect(refusal('daq', { nkey: path })).to.include('--nkey holds no NATS key');
    expect(refusal('daq', { creds: path })).to.include('--creds holds no NATS key');
    expect(refusal('daq', { tlsCa: path })).to.include('PEM');
    expect(refusal('daq', { tlsCa: scratch() })).to.include('not a plain file');
    expect(refusal('daq', { tlsCert: path })).to.include('--tls-key');
    expect(refusal('s3cret@daq', { creds: path })).to.include('two ways');
    expect(refusal('daq', { stream: 'a.>' })).to.include('--stream');
  });
});
