import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { resolveAddress } from '#lib/broker/address.js';
import { sendLeftovers } from '#lib/broker/send-leftovers.js';
import { collectHere, energy, manage, openFeed, status, summary, T0 } from '../support/feeds.js';
import { scratch, startCli, waitFor } from '../support/index.js';
import { NatsServer } from '../support/nats-server.js';

/** 280,000 bytes, so that no two share a message. */
const block = (n) => Array.from({ length: 10_000 }, (_, i) => energy(0, T0 + n, i, n)).flat();
const blocks = [0, 1, 2].map(block);

describe('the spool', () => {
  let server, stream, leftover;
  let streams = 0;
  before(async function () {
    server = await NatsServer.start(this);
    await server.kill();
    leftover = await openFeed(server.url, 0, { timeoutSeconds: 0.1 });
    leftover.put(...blocks, summary(0, 30_000));
    await leftover.sink.close();
    await server.start();
  });
  beforeEach(() => (stream = `s${streams++}`));
  after(() => server?.kill());

  const collect = (options) => collectHere(server.url, { stream, crates: [0], ...options });
  const send = (root) => sendLeftovers(resolveAddress(server.url, { stream }), root, { timeoutSeconds: 5, warn() {} });
  const stored = () => manage(server.url, async ({ streams }) => (await streams.info(stream)).state.messages);
  const makeStream = (limits) =>
    manage(server.url, ({ streams }) =>
      streams.add({ name: stream, subjects: [`${stream}.>`], allow_direct: true, discard: 'new', ...limits }),
    );

  function copyOfLeftover() {
    const root = scratch();
    cpSync(leftover.spool, root, { recursive: true, preserveTimestamps: true });
    return { root, file: (name) => join(root, readdirSync(root)[0], name) };
  }

  it('keeps a run whose broker was away throughout, and says how to send it', async () => {
    const report = leftover.sink.report();
    const unsentBytes = 3 * 280_000 + 4 * summary(0, 30_000).length;
    expect(report).to.include({ complete: false, sentBytes: 0, unsentMessages: 3, unsentBytes });
    expect(report.text).to.include(`fltv4 send ${server.url} --spool ${leftover.spool}`);
    expect(leftover.warnings.join()).to.include('connection refused');

    const { root } = copyOfLeftover();
    expect((await send(root)).feeds[0]).to.include({ complete: true, sentBytes: unsentBytes, unsentBytes: 0 });
    expect(readdirSync(root)).to.eql([]);
    expect(await collect()).to.include({ complete: true, events: 30_000 });
  });

  it('is not stored twice when it is sent twice', async () => {
    await send(copyOfLeftover().root);
    await send(copyOfLeftover().root);
    expect(await stored()).to.equal(4);
  });

  it("has its doubles dropped by the collector once the broker's duplicate window has passed", async () => {
    await makeStream({ duplicate_window: 100e6, max_msgs: 3 });
    const options = { timeoutSeconds: 0.2, warn() {} };
    const cutOff = await sendLeftovers(resolveAddress(server.url, { stream }), copyOfLeftover().root, options);
    expect(cutOff.feeds[0]).to.include({ complete: false, unsentMessages: 1 });
    expect(cutOff.feeds[0].text).to.include('maximum messages exceeded');
    await manage(server.url, ({ streams }) => streams.update(stream, { max_msgs: -1 }));
    await sleep(150);
    await send(copyOfLeftover().root);
    expect(await stored()).to.equal(7);
    expect(await collect()).to.include({ complete: true, events: 30_000, doubles: 2 });
  });

  it('holds what a full broker refuses, and catches up when there is room', async () => {
    await makeStream({ max_bytes: 400_000 });
    const feed = await openFeed(server.url, 0, { stream });
    feed.put(...blocks, summary(0, 30_000));
    await waitFor(() => feed.warnings.join().includes('maximum bytes exceeded'));
    await manage(server.url, ({ streams }) => streams.update(stream, { max_bytes: -1 }));
    await feed.sink.close();
    expect(await collect()).to.include({ complete: true, events: 30_000 });
  });

  it('sends the whole records of a last file that a kill cut short, and reports damage elsewhere', async () => {
    const { root, file } = copyOfLeftover();
    truncateSync(file('0000000003.records'), 28 * 5 + 9);
    truncateSync(file('0000000002.records'), 0);
    await send(root);
    const result = await collect();
    expect(result.crates[0]).to.include({ state: 'cutShort', events: 10_005 });
    expect(result.problems[0]).to.include('its message 2 is damaged');
  });

  it('is left alone if it is damaged, of a later version, or still being written', async () => {
    const { root, file } = copyOfLeftover();
    const manifest = JSON.parse(readFileSync(file('feed.json')));
    expect(manifest.version).to.equal(1);
    for (const [text, problem] of [
      [JSON.stringify({ version: 2 }), 'too new'],
      ['{', 'damaged'],
    ]) {
      writeFileSync(file('feed.json'), text);
      const { complete, problems } = await send(root);
      expect([complete, problems[0].includes(problem), statSync(file('0000000001.records')).size]).to.eql([
        false,
        true,
        280_000,
      ]);
    }
    const running = await openFeed(server.url, 0, { stream });
    expect(await send(running.spool)).to.deep.include({ feeds: [], busy: [running.sink.report().spool] });
    await running.sink.close();
  });

  it('stops the run when it cannot be written, and still sends what it has', async () => {
    const feed = await openFeed(server.url, 0, { stream });
    mkdirSync(join(feed.sink.report().spool, '0000000002.records'));
    expect(() => feed.put(...blocks)).to.throw(/Cannot write the spool .* choose another folder/);
    await feed.sink.close();
    expect((await collect()).crates[0]).to.include({ state: 'cutShort', events: 10_000 });
  });

  it('carries on with a broker that comes back empty, as does a collector that has the earlier part', async () => {
    const feed = await openFeed(server.url, 0, { stream });
    const out = join(scratch(), 'run.orca');
    const collected = collect({ out });
    feed.put(blocks[0], blocks[1], status(0, T0 + 2));
    await waitFor(() => statSync(out, { throwIfNoEntry: false })?.size > 560_000);
    await server.kill();
    rmSync(server.store, { recursive: true });
    await server.start();
    feed.put(blocks[2], summary(0, 30_000));
    await feed.sink.close();
    expect(await collected).to.include({ complete: true, events: 30_000 });
    const late = await collect({ feeds: [feed.id] });
    expect(late.problems[0]).to.include('the broker lacks its messages 1 to 2');
  });

  it('gives up on a frozen broker at its deadline, and the process ends', async () => {
    process.kill(server.pid, 'SIGSTOP');
    try {
      const args = ['send', server.url, '--spool', copyOfLeftover().root, '--timeout', '1'];
      const { status, stdout } = await startCli(args, { timeout: 9000 }).done;
      expect(stdout).to.match(/Still unsent: 0.8 MB of run 1 of crate 0. The broker .* does not answer/);
      expect(status).to.equal(1);
    } finally {
      process.kill(server.pid, 'SIGCONT');
    }
  });
});
