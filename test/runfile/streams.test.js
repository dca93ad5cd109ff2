import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect } from 'chai';
import { InputError } from '#lib/common/errors.js';
import { followRuns } from '#lib/runfile/read/follow.js';
import { inspect } from '#lib/runfile/inspect.js';
import { RunFileWriter } from '#lib/runfile/write/writer.js';
import { openRunFile } from '#lib/runfile/run-file.js';
import { rejection, scratch, startCli, waitFor } from '../support/index.js';
import * as R from '../support/records.js';
import { ownFile, scanRecords } from '../support/run-files.js';

const event = (energy) => R.energyRecord({ energy });
const control = (run) =>
  `<dict><key>Run Control</key><dict><key>RunNumber</key><integer>${run}</integer></dict></dict>`;
const header = (run) =>
  R.headerXml(R.decoders(), `<key>ObjectInfo</key><dict><key>DataChain</key><array>${control(run)}</array></dict>`);
const wholeRun = (run, ...records) => R.fileBytes([header(run), R.runStart, ...records, R.runStop]);

describe('a pipe', () => {
  it('is read once, plain or compressed, and can be complete', async () => {
    const bytes = readFileSync(await ownFile(scanRecords()));
    for (const content of [bytes, gzipSync(bytes)]) {
      const path = join(scratch(), 'pipe');
      execFileSync('mkfifo', [path]);
      const [file] = await Promise.all([openRunFile(path), writeFile(path, content)]);
      expect(await inspect(file)).to.include({ events: 10, complete: true });
      expect((await rejection(inspect(file))).message).to.include('only once');
    }
  });

  it('is named - for a command, which selects by time in its one pass', async () => {
    const { child, done } = startCli(['convert', '-', '--to', 'jsonl', '--type', 'event', '--from', '3']);
    child.stdin.end(readFileSync(await ownFile(scanRecords())));
    const { stdout, status } = await done;
    const seconds = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line).seconds - R.T0);
    expect([status, seconds]).to.deep.equal([0, [3, 3, 5, 5]]);
  });
});

describe('a live source', () => {
  let server, address, clients, received, stopper;
  beforeEach(async () => {
    [clients, received, stopper] = [[], 0, new AbortController()];
    server = createServer((socket) => {
      clients.push(socket.on('data', (data) => (received += data.length)).on('error', () => {}));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    address = `tcp://127.0.0.1:${server.address().port}`;
  });
  afterEach(async () => {
    stopper.abort();
    await waitFor(() => clients.every((socket) => socket.destroyed));
    await new Promise((resolve) => server.close(resolve));
    expect(received).to.equal(0);
  });
  const client = (n = 0) => waitFor(() => clients[n]);

  /** Follows a source until the test ends. Each run is its number, its energies so far and, once read, `complete`. */
  function follow(source) {
    const runs = [];
    const reasons = [];
    const options = { signal: stopper.signal, pollMs: 5, onWaiting: (reason) => reasons.push(reason) };
    const done = (async () => {
      for await (const file of followRuns(source, options)) {
        const run = runs[runs.push({ number: file.header.runNumber, energies: [] }) - 1];
        for await (const batch of file) run.energies.push(...batch.energy);
        run.complete = file.complete;
      }
    })();
    return { runs, reasons, done };
  }

  it("as ORCA's broadcast is read to the run's stop, is sent nothing, and is never complete", async () => {
    const opening = openRunFile(address);
    const bytes = wholeRun(5, event(1), event(2));
    const socket = (await client()).setNoDelay();
    for (let at = 0; at < bytes.length; at += 101)
      await new Promise((resolve) => socket.write(bytes.subarray(at, at + 101), resolve));
    const found = await inspect(await opening);
    expect(found).to.include({ events: 2, complete: false, lostIsLowerBound: true });
    expect(found.warnings).to.have.length(1);
    expect(found.warnings[0]).to.include('without notice');
  });

  it('is read on past what the broadcast dropped, and ends on a signal', async () => {
    const opening = openRunFile(address, { signal: stopper.signal });
    (await client()).write(R.fileBytes([header(5), event(1), R.fileBytes([event(2)]).subarray(0, 10), event(3)]));
    const file = await opening;
    const energies = [];
    for await (const batch of file) if (energies.push(...batch.energy) === 2) stopper.abort();
    expect(energies).to.deep.equal([1, 3]);
    expect(file.warnings.join()).to.include('10 bytes were skipped').and.include('mid-run');
  });

  it('is converted as far as it came on Ctrl-C', async () => {
    const { child, output, done } = startCli(['convert', address, '--to', 'csv']);
    (await client()).write(R.fileBytes([header(5), event(77)]));
    await waitFor(() => output.stdout.includes(',77,'));
    child.kill('SIGINT');
    const { status, stderr } = await done;
    expect([status, stderr.includes('without notice')]).to.deep.equal([0, true]);
  });

  it('names the cause where there is no broadcast', async () => {
    expect(await rejection(openRunFile(`${address}/run`))).to.be.instanceOf(InputError);
    const opening = rejection(openRunFile(address));
    (await client()).end();
    expect((await opening).message).to.include("before a run's header");
  });

  it('is followed from run to run, and again after the link broke', async () => {
    const { runs, done } = follow(address);
    (await client()).end(
      Buffer.concat([wholeRun(5, event(1)), R.fileBytes([header(6), R.runStart, event(2), header(7), event(3)])]),
    );
    (await client(1)).write(R.fileBytes([header(7), event(4)]));
    await waitFor(() => runs[3]?.energies.length);
    stopper.abort();
    await done;
    expect(runs.map(({ number, energies }) => [number, ...energies])).to.deep.equal([
      [5, 1],
      [6, 2],
      [7, 3],
      [7, 4],
    ]);
  });

  it('as a file is waited for, followed as it grows and rolls over, and as it is replaced', async () => {
    const path = join(scratch(), 'run.orca');
    const { runs, reasons, done } = follow(path);
    await waitFor(() => reasons.length);
    const writer = new RunFileWriter(path, { rollSeconds: 2 });
    writer.open(R.runInfo());
    let events = 0;
    for (const record of scanRecords()) {
      writer.write(R.words(record));
      if (record[0] >>> 18 === R.IDS.energy && ++events) await waitFor(() => runs[0]?.energies.length === events);
    }
    await writer.close();
    await waitFor(() => runs[0].complete);
    writeFileSync(path, R.fileBytes([header(8), R.runStart, event(1)]));
    await waitFor(() => runs[1]?.energies.length);
    appendFileSync(path, R.fileBytes([event(2)]));
    await waitFor(() => runs[1].energies.length === 2);
    rmSync(path);
    writeFileSync(path, wholeRun(9, event(3)));
    await waitFor(() => runs[2]?.complete);
    stopper.abort();
    await done;
    expect(runs.slice(1)).to.deep.equal([
      { number: 8, energies: [1, 2], complete: false },
      { number: 9, energies: [3], complete: true },
    ]);
    expect(reasons[0]).to.include('does not exist yet');
  });
});
