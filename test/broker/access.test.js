import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nkeys } from '@nats-io/transport-node';
import { expect } from 'chai';
import { manage, openFeed, summary } from '../support/feeds.js';
import { cli, scratch } from '../support/index.js';
import { NatsServer } from '../support/nats-server.js';

/** An empty run's report. */
async function publish(url, options) {
  const feed = await openFeed(url, 0, { timeoutSeconds: 3, ...options });
  feed.put(summary(0, 0));
  await feed.sink.close();
  return { ...feed.sink.report(), warnings: feed.warnings };
}

function save(text) {
  const path = join(scratch(), 'file');
  writeFileSync(path, text);
  return path;
}

function signedJwt(issuer, subject, nats) {
  const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const claims = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), iat: 1, nats: { ...nats, version: 2 } };
  const text = `${encode({ typ: 'JWT', alg: 'ed25519-nkey' })}.${encode(claims)}`;
  return `${text}.${Buffer.from(issuer.sign(Buffer.from(text))).toString('base64url')}`;
}

describe('access to a broker', () => {
  let server;
  afterEach(() => server?.kill());

  it('takes a password from the URL or the environment, and shows and stores it nowhere', async function () {
    const crate = '{ user: crate, password: s3cret, permissions: { publish: "fltv4.>" } }';
    server = await NatsServer.start(this, `authorization { users: [{ user: ann, password: "s3cret@" }, ${crate}] }`);
    const withUser = (user) => server.url.replace('//', `//${user}@`);
    const refused = await publish(withUser('ann:s3cret-wrong'));
    expect(refused.text).to.include('refused the credentials');
    const spooled = readdirSync(refused.spool).map((name) => readFileSync(join(refused.spool, name), 'latin1'));

    const env = { FLTV4_NATS_USER: 'ann', FLTV4_NATS_PASSWORD: 's3cret@' };
    const sent = await cli(['send', server.url, '--spool', join(refused.spool, '..'), '--json'], { env });
    expect(JSON.parse(sent.stdout).complete).to.equal(true);
    expect((await publish(withUser('crate:s3cret'), { run: 2 })).complete, 'a user who may only publish').to.equal(
      true,
    );
    const out = join(scratch(), 'run.orca');
    const collected = await cli(['collect', withUser('ann:s3cret%40'), '--crates', '0', '--run', '1', '--out', out]);
    expect(collected.status).to.equal(0);
    expect(JSON.stringify([refused, spooled, sent, collected, readFileSync(out, 'latin1')])).not.to.include('s3cret');
  });

  it('takes a token', async function () {
    server = await NatsServer.start(this, 'authorization { token: s3cret }');
    expect(await publish(server.url, { token: 's3cret' })).to.include({ complete: true });
    expect((await publish(server.url)).text).to.include('refused the credentials');
  });

  it('takes a key seed', async function () {
    const user = nkeys.createUser();
    server = await NatsServer.start(this, `authorization { users: [{ nkey: ${user.getPublicKey()} }] }`);
    expect(await publish(server.url, { nkey: save(`${Buffer.from(user.getSeed())}\n`) })).to.include({
      complete: true,
    });
    expect((await publish(server.url, { nkey: save(nkeys.createUser().getSeed()) })).text).to.include('refused');
  });

  it('takes a credentials file', async function () {
    const [operator, system, account] = [nkeys.createOperator(), nkeys.createAccount(), nkeys.createAccount()];
    const user = nkeys.createUser();
    const free = { subs: -1, data: -1, payload: -1 };
    const limits = { ...free, conn: -1, wildcards: true, disk_storage: -1, streams: -1 };
    const preload = (key, nats) => `${key.getPublicKey()}: "${signedJwt(operator, key, { type: 'account', ...nats })}"`;
    const config = [
      `operator: "${save(signedJwt(operator, operator, { type: 'operator' }))}"`,
      `system_account: ${system.getPublicKey()}`,
      `resolver: MEMORY\nresolver_preload { ${preload(system)}, ${preload(account, { limits })} }`,
    ];
    server = await NatsServer.start(this, config.join('\n'));
    const part = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n`;
    const jwt = signedJwt(account, user, { type: 'user', ...free });
    const creds = save(part('NATS USER JWT', jwt) + part('USER NKEY SEED', Buffer.from(user.getSeed())));
    expect(await publish(server.url, { creds })).to.include({ complete: true });
  });

  it("checks the broker's certificate, and shows its own", async function () {
    const certify = (names) => {
      const [cert, key] = ['cert.pem', 'key.pem'].map((name) => join(scratch(), name));
      const kind = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test'.split(' ');
      if (spawnSync('openssl', [...kind, '-addext', `subjectAltName=${names}`, '-out', cert, '-keyout', key]).error)
        this.skip();
      return { cert, key };
    };
    const [broker, client] = [certify('IP:127.0.0.1'), certify('DNS:crate')];
    const files = `cert_file: "${broker.cert}", key_file: "${broker.key}", ca_file: "${client.cert}"`;
    server = await NatsServer.start(this, `tls { ${files}, verify: true }`);
    const tls = { tlsCa: broker.cert, tlsCert: client.cert, tlsKey: client.key };
    expect(await publish(server.url, tls)).to.include({ complete: true });
    expect((await publish(server.url, { ...tls, tlsCa: undefined })).text).to.include('self-signed certificate');
    expect((await publish(server.url, { tlsCa: broker.cert })).text).to.include('failed the TLS handshake');
    expect((await publish(`tls://localhost:${server.port}`, tls)).text).to.include('failed the TLS handshake');
  });

  it('sends nothing in the clear when TLS is asked for, and nothing to a stream that is not fit for runs', async function () {
    server = await NatsServer.start(this);
    expect((await publish(server.url.replace('nats:', 'tls:'))).text).to.include('offers no TLS');
    await manage(server.url, ({ streams }) => streams.add({ name: 'fltv4', subjects: ['other'] }));
    expect((await publish(server.url)).text).to.include('is not set up for runs');
  });
});
