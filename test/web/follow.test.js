import { once } from 'node:events';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { monitorSource } from '#lib/web/follow.js';
import { cli, scratch, startCli, waitFor } from '../support/index.js';
import * as R from '../support/records.js';
import { ownFile, scanRecords } from '../support/run-files.js';

/** Waits until the monitor's view of the run passes `test`. */
const viewWhere = (url, test) =>
  waitFor(async () => {
    const run = await (await fetch(`${url}api/run`)).json();
    return test(run) && run;
  });

describe('a monitor that follows', function () {
  this.timeout(60_000);

  it('a broadcast goes from run to run, reconnects, sends nothing, and calls no count complete', async () => {
    const clients = [];
    let [received, url] = [0];
    const server = createServer((socket) => clients.push(socket.on('data', (data) => (received += data.length))));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const { port } = server.address();
    const [name, stopper] = [`tcp://127.0.0.1:${port}`, new AbortController()];
    const done = monitorSource(name, { port: 0, signal: stopper.signal, pollMs: 5, onListening: (at) => (url = at) });
    try {
      await waitFor(() => url && clients[0]);
      expect(await viewWhere(url, (run) => run.following.connected)).to.include({ state: 'waiting' });
      clients[0].write(readFileSync(await ownFile(scanRecords())));
      const first = await viewWhere(url, (run) => run.state === 'ended');
      expect(first.crates[0]).to.include({ events: 10, liveSeconds: 5, lostIsLowerBound: true });
      expect(first.following).to.include({ name, mayDropData: true });

      server.close();
      clients[0].end(R.fileBytes([R.headerXml(), R.runStart, R.energyRecord()]));
      const second = await viewWhere(url, (run) => !run.following.connected);
      expect([second.state, second.crates[0].events]).to.deep.equal(['unfinished', 1]);
      expect(second.following.waiting).to.include(`Cannot reach ${name}`);

      server.listen(port, '127.0.0.1');
      (await waitFor(() => clients[1])).write(R.fileBytes([R.headerXml(), R.energyRecord(), R.energyRecord()]));
      await viewWhere(url, (run) => run.state === 'running' && run.following.connected && run.crates[0]?.events === 2);
      expect(received).to.equal(0);
    } finally {
      stopper.abort();
      await done;
      server.close();
    }
  });

  it('a file waits for it and grows with it, opens no crate, and ends on Ctrl-C', async () => {
    const [path, bytes] = [join(scratch(), 'run.orca'), readFileSync(await ownFile(scanRecords()))];
    const env = { FLTV4_DEVICE: `sim:${path}.absent` };
    const { child, output, done } = startCli(['monitor', '--follow', path, '--port', '0'], { env });
    try {
      const [url] = await waitFor(() => /http\S+/.exec(output.stdout), 50_000);
      await viewWhere(url, (run) => run.following.waiting.includes('does not exist yet'));
      writeFileSync(path, bytes.subarray(0, -500));
      await viewWhere(url, (run) => run.state === 'running' && run.subRunCount === 2);
      appendFileSync(path, bytes.subarray(-500));
      const { crates, messages } = await viewWhere(url, (run) => run.state === 'ended');
      expect([crates[0].events, crates[0].lostIsLowerBound, messages]).to.deep.equal([10, false, []]);
    } finally {
      child.kill('SIGINT');
    }
    expect((await done).status).to.equal(0);
  });

  it('refuses the options of a run of its own', async () => {
    const { status, stderr } = await cli(['monitor', '--follow', 'run.orca', '--seconds', '3']);
    expect([status, stderr.includes('--seconds')]).to.deep.equal([2, true]);
  });
});
