import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { connect } from '@nats-io/transport-node';
import { expect } from 'chai';
import { resolveAddress } from '#lib/broker/address.js';
import { putMessage } from '#lib/broker/messages.js';
import { sendLeftovers } from '#lib/broker/send-leftovers.js';
import * as made from '../support/feeds.js';
import { rejection, scratch, waitFor } from '../support/index.js';
import { NatsServer } from '../support/nats-server.js';
import { withDisk } from '../support/syncs.js';

const { T0, collectHere, energy, manage, openFeed, publishRun, readRun, status, summary } = made;
const HOUR = 3_600_000;

async function withClockAhead(ms, work) {
  const { now } = Date;
  Date.now = () => now() + ms;
  try {
    return await work();
  } finally {
    Date.now = now;
  }
}

describe('runs on their way through a broker', () => {
  let server, absent, stream;
  let streams = 0;
  before(async function () {
    [server, absent] = await Promise.all([NatsServer.start(this), NatsServer.start(this)]);
    await absent.kill();
  });
  beforeEach(() => (stream = `s${streams++}`));
  after(() => server?.kill());

  const open = (options, url = server.url) => openFeed(url, 0, { stream, ...options });
  const collect = (options) => collectHere(server.url, { stream, crates: [0], ...options });
  const valuesOf = ({ file }) => readRun(file).events.map(({ value }) => value);
  const send = (root) => sendLeftovers(resolveAddress(server.url, { stream }), root, { timeoutSeconds: 5, warn() {} });
  const makeStream = (limits) =>
    manage(server.url, ({ streams }) =>
      streams.add({ name: stream, subjects: [`${stream}.>`], allow_direct: true, ...limits }),
    );

  async function end(feed, value = 1) {
    feed.put(energy(0, T0, 0, value), summary(0, 1));
    await feed.sink.close();
    return feed.sink.report();
  }

  describe('and wrong clocks', () => {
    it('takes the run that reached the broker last, also with --next', async () => {
      await withClockAhead(HOUR, () => publishRun(server.url, [0], 41, { stream, run: 41 }));
      const said = [];
      const next = collect({ next: true, said });
      await waitFor(() => said.length > 0);
      await publishRun(server.url, [0], 42, { stream, run: 42 });
      expect(valuesOf(await next)).to.eql([42]);
      await publishRun(server.url, [0], 43, { stream, run: 43 });
      expect(valuesOf(await collect())).to.eql([43]);
    });

    it('sends spooled runs in the order in which they were taken', async () => {
      const spool = scratch();
      const keep = async (run) => end(await open({ run, spool, timeoutSeconds: 0.01 }, absent.url), run);
      await withClockAhead(HOUR, () => keep(41));
      await keep(42);
      await send(spool);
      expect(valuesOf(await collect())).to.eql([42]);
    });
  });

  describe("and the broker's word", () => {
    for (const limits of [{ max_bytes: 1e6 }, { max_msgs: 9 }, { max_msgs_per_subject: 1, discard: 'new' }]) {
      it(`keeps its spool from a stream that discards old messages at ${Object.keys(limits)[0]}`, async () => {
        await makeStream(limits);
        const report = await end(await open());
        expect(report).to.include({ complete: false, sentMessages: 0 });
        expect(report.text).to.include(`discards old messages at its ${Object.keys(limits)[0]},`);
      });
    }

    it('notices such a limit that is set in mid-run, and still collects from that stream', async () => {
      const feed = await open();
      feed.put(status(0, T0));
      await waitFor(() => feed.sink.report().sentMessages > 0);
      await manage(server.url, ({ streams }) => streams.update(stream, { discard: 'old', max_bytes: 1e6 }));
      await waitFor(() => (feed.put(status(0, T0)), feed.warnings.join().includes('discards old')));
      expect((await end(feed)).complete).to.equal(false);
      const said = [];
      expect(await collect({ said, timeoutSeconds: 0.1 })).to.include({ complete: false, runNumber: 1 });
      expect(said.join()).to.include('discards old');
    });

    it('warns of a stream that forgets', async () => {
      await makeStream({ max_age: 600e9, storage: 'memory' });
      const feed = await open();
      expect((await end(feed)).complete).to.equal(true);
      expect(feed.warnings.join()).to.match(/after 600 s.*kept in memory/);
    });

    it('stores again what the broker calls a duplicate but no longer has', async () => {
      const [feed, copy] = [await open({ timeoutSeconds: 0.01 }, absent.url), scratch()];
      await end(feed, 5);
      fs.cpSync(feed.spool, copy, { recursive: true });
      await send(feed.spool);
      await manage(server.url, ({ streams }) => streams.purge(stream));
      await send(copy);
      expect(valuesOf(await collect({ timeoutSeconds: 0.5 }))).to.eql([5]);
    });

    it('takes no answer without a position for a promise', async () => {
      const connection = await connect({ servers: server.url });
      const answer = JSON.stringify({ stream, seq: 0, duplicate: true });
      connection.subscribe(`${stream}.>`, { callback: (_, message) => message.respond(answer) });
      await connection.flush();
      const message = { sequence: 1, time: 0, last: true, data: new Uint8Array() };
      const error = await rejection(
        manage(server.url, (broker) => putMessage(broker, `${stream}.1.0.a.records`, message)),
      );
      await connection.close();
      expect(error.message).to.include('does not store');
    });

    it('uses the server that answers of several, but does not split a run between two brokers', async function () {
      expect((await end(await open({}, `${absent.url},${server.url}`))).complete).to.equal(true);
      const first = await NatsServer.start(this);
      const feed = await open({ timeoutSeconds: 1 }, `${first.url},${server.url}`);
      feed.put(status(0, T0));
      await waitFor(() => feed.sink.report().sentMessages > 0).finally(() => first.kill());
      expect(await end(feed)).to.include({ complete: false, sentMessages: 1 });
    });
  });

  describe('in the spool', () => {
    it("leaves others' files in its folder", async () => {
      const feed = await open();
      const note = join(feed.sink.report().spool, 'notes.txt');
      fs.writeFileSync(note, 'mine');
      await end(feed);
      expect([fs.readdirSync(dirname(note)), feed.warnings.length]).to.eql([['notes.txt'], 1]);
      expect(await send(feed.spool)).to.deep.include({ complete: true, feeds: [] });
    });

    it('goes on in a spool that was renamed, and makes one again that was deleted', async () => {
      const feed = await open({ timeoutSeconds: 0.01 }, absent.url);
      const moved = `${feed.spool}-moved`;
      fs.renameSync(feed.spool, moved);
      feed.put(energy(0, T0, 0, 1));
      await waitFor(() => feed.sink.report().spool.startsWith(moved));
      fs.rmSync(moved, { recursive: true });
      await waitFor(() => feed.warnings.join().includes('was deleted or moved'));
      feed.put(energy(0, T0, 1, 2), summary(0, 2));
      await feed.sink.close();
      expect(feed.sink.report().text).to.include(`--spool ${moved}`);
      await send(moved);
      expect(valuesOf(await collect())).to.eql([1, 2]);
    });

    it('is not called complete when a message was deleted before it was sent', async () => {
      const feed = await open();
      const block = Array(10_000)
        .fill(energy(0, T0, 0, 1))
        .flat();
      feed.put(block, block);
      fs.rmSync(join(feed.sink.report().spool, '0000000001.records'));
      expect(await end(feed)).to.include({ complete: false, unsentMessages: 0 });
    });

    it('reaches the disk while it waits, and at its end', () =>
      withDisk(async (disk) => {
        const feed = await open({ timeoutSeconds: 0.01 }, absent.url);
        const folder = feed.sink.report().spool;
        const safe = () =>
          [folder, feed.spool].every(disk.lists) &&
          fs.readdirSync(folder).every((name) => name === 'feed.json' || disk.holds(join(folder, name)));
        const block = Array(10_000)
          .fill(energy(0, T0, 0, 1))
          .flat();
        feed.put(block, block);
        await waitFor(safe);
        await end(feed);
        expect(safe()).to.equal(true);
      }));
  });

  describe('in the merged file', () => {
    let folder, out;
    beforeEach(() => (out = join((folder = scratch()), 'run.orca')));
    const begun = () =>
      waitFor(() => fs.existsSync(`${out}.collecting`) && JSON.parse(fs.readFileSync(`${out}.collecting`)).file.bytes);

    it('is saved when it is deleted with its progress, and follows its renamed folder', async () => {
      const feed = await open();
      const collected = collect({ out });
      await begun();
      for (const name of fs.readdirSync(folder)) fs.rmSync(join(folder, name));
      fs.renameSync(folder, `${folder}-moved`);
      await end(feed, 3);
      const result = await collected;
      expect([result.file, valuesOf(result), fs.readdirSync(`${folder}-moved`)]).to.eql([
        `${folder}-moved/run.orca`,
        [3],
        ['run.orca'],
      ]);
      expect(result.warnings.join()).to.include('was deleted or replaced');
    });

    it('replaces a file behind its link and with its mode, and none that only has the name of its progress', async () => {
      await end(await open(), 3);
      fs.writeFileSync(`${out}.collecting`, 'notes');
      expect((await rejection(collect({ out }))).message).to.include('run.orca.collecting');
      fs.rmSync(`${out}.collecting`);
      fs.writeFileSync(join(folder, 'real'), 'old');
      fs.chmodSync(join(folder, 'real'), 0o664);
      fs.symlinkSync('real', out);
      await collect({ out, force: true });
      expect([valuesOf({ file: join(folder, 'real') }), fs.statSync(out).mode & 0o777]).to.eql([[3], 0o664]);
    });

    it('spares a small file that took the place of one that had only just been begun', async () => {
      const [feed, stop] = [await open(), new AbortController()];
      const stopped = rejection(collect({ out, signal: stop.signal }));
      await begun();
      stop.abort();
      await Promise.all([stopped, end(feed)]);
      const progress = JSON.parse(fs.readFileSync(`${out}.collecting`));
      fs.writeFileSync(`${out}.collecting`, JSON.stringify({ ...progress, file: { ...progress.file, bytes: 0 } }));
      const header = fs.readFileSync(out);
      fs.writeFileSync(out, 'precious');
      expect((await rejection(collect({ out }))).message).to.include('is not the file');
      fs.writeFileSync(out, header);
      expect(await collect({ out })).to.include({ complete: true, events: 1 });
    });

    it('reaches the disk with its progress while the crate is quiet, and at its end without it', () =>
      withDisk(async (disk) => {
        const feed = await open();
        const collected = collect({ out, checkpointMs: HOUR });
        await begun();
        await waitFor(() => disk.holds(`${out}.collecting`));
        feed.put(energy(0, T0, 0, 1), status(0, T0 + 1));
        await waitFor(() => readRun(out).events.length === 1 && disk.holds(out));
        feed.put(summary(0, 1));
        await Promise.all([feed.sink.close(), collected]);
        expect([disk.holds(out), disk.lists(`${out}.collecting`)]).to.eql([true, false]);
      }));
  });
});
