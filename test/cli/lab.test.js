// Real processes, signals and terminals. They wait side by side.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { cli, root, scratch, start, startCli, waitFor } from '../support/index.js';
import { readBack } from '../support/runs.js';
import { FLTV4, onTerminal } from '../support/terminal.js';

const [CTRL_C, CTRL_Q, CTRL_S] = '\x03\x11\x13';
const SIGHUP = 1;

function bench() {
  const folder = scratch();
  const scenario = join(folder, 's.yaml');
  const hits = '{ rate: 100, height: 900, periodic: true }';
  writeFileSync(scenario, `{ clock: real, boards: [{ slot: 2, channels: { 5: { hits: ${hits} } } }] }`);
  const [device, out] = [`sim:${scenario}`, join(folder, 'run.orca')];
  const sofar = () => readBack(out).catch(() => ({}));
  return {
    ...{ folder, device, out },
    acquire: (seconds) => ['acquire', '-d', device, '-o', out, '-s', String(seconds)],
    begun: () => waitFor(() => existsSync(out), 60_000),
    ended: () => waitFor(async () => (await sofar()).summary, 60_000),
  };
}

const cases = {
  async nohup() {
    const { acquire, begun, ended } = bench();
    const { child, done } = start('nohup', [...FLTV4, ...acquire(3)]);
    await begun();
    child.kill('SIGHUP');
    return { ...(await done), summary: await ended() };
  },

  async program() {
    const { device, out, begun, ended } = bench();
    const program = `import { openCrate } from 'fltv4';
      const crate = await openCrate(process.argv[1]);
      process.kill(process.pid, 'SIGHUP');
      for await (const batch of crate.acquire({ out: process.argv[2], seconds: 3 })) console.log(batch.length);
      await crate.close();
      console.log('done');`;
    const command = [process.execPath, '--input-type=module', '-e', program, device, out];
    const terminal = onTerminal(command, { detached: true, cwd: root });
    await begun();
    terminal.hangUp();
    return { ...(await terminal.done), summary: await ended() };
  },

  async hangUp() {
    const { acquire, out, ended } = bench();
    const terminal = onTerminal([...FLTV4, ...acquire(1000)]);
    await waitFor(() => terminal.shows('events'), 60_000);
    terminal.hangUp();
    return { ...(await terminal.done), summary: await ended(), file: await readBack(out) };
  },

  async stopped() {
    const { acquire, ended } = bench();
    const terminal = onTerminal([...FLTV4, ...acquire(1), '--log', '-']);
    await waitFor(() => terminal.shows('open'), 60_000);
    terminal.type(CTRL_S);
    const summary = await ended().finally(() => terminal.type(CTRL_Q));
    return { ...(await terminal.done), summary };
  },

  async unreadLog() {
    const log = join(scratch(), 'log');
    execFileSync('mkfifo', [log]);
    return cli(['acquire', '-d', 'sim', '-s', '1', '--json'], { env: { FLTV4_LOG: log } });
  },

  async loop() {
    const { folder, device } = bench();
    const script = 'for n in 1 2; do "$@" -o $n.orca; done';
    const command = ['bash', '-c', script, 'bash', ...FLTV4, 'acquire', '-d', device, '-s', '20'];
    const terminal = onTerminal(command, { cwd: folder });
    await waitFor(() => terminal.shows('events'), 60_000);
    terminal.type(CTRL_C);
    return { ...(await terminal.done), files: readdirSync(folder), file: await readBack(join(folder, '1.orca')) };
  },

  async unreadRates() {
    const { child, done } = startCli(['rates', '-d', 'sim', '-s', '1000000', '--log', '-']);
    await new Promise((resolve) => child.stdout.once('data', resolve));
    for (const stream of [child.stdout, child.stderr]) stream.pause();
    await waitFor(() => child.stderr.readableLength > 0);
    child.kill('SIGTERM');
    await waitFor(() => child.signalCode ?? child.exitCode !== null, 60_000);
    return done;
  },
};

describe('life in a lab', function () {
  this.timeout(120_000);
  const results = {};
  before(() => {
    for (const [name, run] of Object.entries(cases)) (results[name] = run()).catch(() => undefined);
  });

  it('a run under nohup goes on after a hang-up', async () => {
    const { status, summary } = await results.nohup;
    expect([status, summary.seconds, summary.events]).to.eql([0, 3, 300]);
  });

  it("a detached program's run outlives its terminal, and the program exits cleanly", async () => {
    const { status, summary } = await results.program;
    expect([status, summary.seconds, summary.events]).to.eql([0, 3, 300]);
  });

  it('a run on a terminal that closes ends its file, and dies of the hang-up', async () => {
    const { status, summary, file } = await results.hangUp;
    expect(status).to.equal(-SIGHUP);
    expect(file).to.deep.include({ events: 100 * summary.seconds, warnings: [] });
  });

  it('Ctrl-S holds up neither a run nor its end, and all is shown in order after Ctrl-Q', async () => {
    const { status, summary, screen } = await results.stopped;
    expect([status, summary.events]).to.eql([0, 100]);
    expect(screen).to.match(/ close\nData +SIMULATED[^]*Events +100 /);
    expect(screen).to.not.include('\\x1b');
  });

  it('a log that nobody reads holds up nothing, and is called incomplete', async () => {
    const { status, stdout, stderr } = await results.unreadLog;
    expect([status, JSON.parse(stdout).seconds]).to.eql([0, 1]);
    expect(stderr).to.match(/The log .* is incomplete/);
  });

  it("Ctrl-C closes a timed run's file, and ends the shell's loop", async () => {
    const { files, file, screen } = await results.loop;
    expect(files).to.have.members(['1.orca', 's.yaml']);
    expect(file).to.deep.include({ events: 100 * file.summary.seconds, warnings: [] });
    expect(screen).to.match(/File +.*1\.orca/);
  });

  it('a signal ends a command whose output nobody reads', async () => {
    expect(await results.unreadRates).to.include({ signal: 'SIGTERM' });
  });
});
