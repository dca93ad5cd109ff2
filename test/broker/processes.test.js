import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { byTime, readRun } from '../support/feeds.js';
import { cli, scratch, startCli, waitFor } from '../support/index.js';
import { NatsServer } from '../support/nats-server.js';

const sizeOf = (path) => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

/** The merged file has each crate's events and other records as its own file has them, and the events in time order. */
function expectMerged(path, ownPaths) {
  const [merged, own] = [readRun(path), ownPaths.map(readRun)];
  const text = (records) => records.map(({ crate, words }) => `${crate} ${words}`).join('\n');
  const notesOf = (run, crate) =>
    run.notes.filter((note) => note.crate === crate).map((note) => ({ ...note, offset: 0 }));
  const expected = own.flatMap(({ events }) => events).sort(byTime);
  expect(merged.events.length).to.equal(expected.length);
  expect(text(merged.events) === text(expected), 'the same events, in time order').to.equal(true);
  for (const [crate, run] of own.entries()) {
    expect(run.events.length).to.be.above(100);
    expect(merged.others.filter((record) => record.crate === crate)).to.eql(run.others);
    expect(notesOf(merged, crate)).to.eql(notesOf(run, crate));
  }
}

describe('several crates, as real processes', () => {
  let server, cwd, started;
  beforeEach(async function () {
    [server, cwd, started] = [await NatsServer.start(this), scratch(), []];
  });
  afterEach(async () => {
    for (const { child } of started ?? []) child.kill('SIGKILL');
    await server?.kill();
  });

  const launch = (...args) => started[started.push(startCli(args, { cwd })) - 1];
  const inFolder = (name) => join(cwd, name);
  const kill = ({ child, done }) => (child.kill('SIGKILL'), done);

  /** Crate 0 is read through the SLT's FIFO, and crate 1 board by board. */
  function acquire(crate, clock, ...args) {
    const channels = { 0: { hits: { rate: 300, height: 900 } }, 5: { hits: { rate: 200, height: 700 } } };
    const boards = [3, 4].map((slot) => ({ slot, firmware: crate === 0 ? '2.1.3.1' : '2.1.1.4', channels }));
    writeFileSync(inFolder(`${crate}.yaml`), JSON.stringify({ seed: crate + 1, clock, boards }));
    const own = ['--device', `sim:${crate}.yaml`, '--crate', `${crate}`, '--out', `${crate}.orca`];
    return launch('acquire', ...own, '--publish', server.url, '--json', ...args);
  }

  it('loses and doubles nothing when the broker and the collector are killed in mid-run', async function () {
    this.timeout(60_000);
    const collect = () => launch('collect', server.url, '--crates', '0,1', '--out', 'run.orca');
    const progress = inFolder('run.orca.collecting');
    const written = () => (existsSync(progress) ? JSON.parse(readFileSync(progress)).before : 0);
    const first = collect();
    const crates = [0, 1].map((crate) => acquire(crate, 'real'));

    await waitFor(() => sizeOf(inFolder('run.orca')) > 0);
    await server.kill();
    await waitFor(() => [first, ...crates].every(({ output }) => output.stderr.includes('cannot be reached')));
    await server.start();
    await waitFor(() => written() > 0 && readRun(inFolder('run.orca')).events.length > 0);
    await kill(first);
    const second = collect();
    await waitFor(() => second.output.stderr.includes('Continuing run 1'));
    for (const { child } of crates) child.kill('SIGINT');

    const summaries = (await Promise.all(crates.map(({ done }) => done))).map(({ stdout }) => JSON.parse(stdout));
    expect(summaries.map(({ readout }) => readout)).to.eql(['slt', 'flt']);
    for (const { published } of summaries) expect(published).to.include({ complete: true, unsentBytes: 0 });
    const { status, stdout, stderr } = await second.done;
    expect(status, stderr).to.equal(0);
    expect(stdout).to.include(`Run 1: ${summaries[0].events + summaries[1].events} events in run.orca (simulated)`);
    expectMerged(inFolder('run.orca'), ['0.orca', '1.orca'].map(inFolder));
    expect([existsSync(progress), readdirSync(inFolder('fltv4-spool'))]).to.eql([false, []]);
  });

  it('sends later what one crate could not send, and what another had when it was killed', async () => {
    await server.kill();
    const [whole, killed] = [acquire(0, 'virtual', '--seconds', '2', '--publish-timeout', '1'), acquire(1, 'virtual')];
    await waitFor(() => sizeOf(inFolder('1.orca')) > 1e6);
    await kill(killed);
    const { published } = JSON.parse((await whole.done).stdout);
    expect(published).to.include({ complete: false, sentBytes: 0 });
    expect(published.unsentBytes).to.be.above(24 * 1500);

    await server.start();
    expect((await launch('send', server.url).done).status).to.equal(0);
    const ids = JSON.parse((await launch('collect', server.url, '--list', '--json').done).stdout).flatMap(
      ({ feeds }) => feeds,
    );
    const args = ['--crates', '0,1', '--feeds', ids.join(), '--out', 'run.orca', '--json'];
    const { status, stdout, stderr } = await launch('collect', server.url, ...args).done;
    expect([status, JSON.parse(stdout).crates.map(({ state }) => state)]).to.eql([1, ['stopped', 'cutShort']]);
    expect(stderr).to.include('Crate 1 ended without its summary');

    // The kill may fall between the write to one sink and that to the next, or within either.
    const [merged, ...own] = ['run.orca', '0.orca', '1.orca'].map((name) => readRun(inFolder(name)).events);
    const last = Math.min(own[1].at(-1).second, merged.findLast(({ crate }) => crate === 1).second) - 1;
    const safe = (events) =>
      events.filter(({ crate, second }) => crate === 0 || second < last).map(({ words }) => words);
    expect(safe(merged).length).to.be.above(10_000);
    expect(safe(merged).join() === safe(own.flat().sort(byTime)).join()).to.equal(true);
  });

  it('refuses a wrong command with status 2', async () => {
    const { status, stderr } = await cli(['collect', server.url, '--crates', '0,16', '--out', 'run.orca']);
    expect([status, stderr]).to.eql([
      2,
      'fltv4: Each crate of --crates must be a whole number from 0 to 15, not 16.\n',
    ]);
  });
});
