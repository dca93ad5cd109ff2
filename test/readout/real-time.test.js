// Runs on the real clock take some seconds each, so they are all started together.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startServe } from '../support/devices.js';
import { cli, root, scratch, start, startCli, waitFor } from '../support/index.js';
import { oneBoard, readBack, settingsFor, sum, withSim } from '../support/runs.js';

const steady = (rate) => ({ channels: { 0: { hits: { rate, height: 500, periodic: true } } } });
const REAL = { clock: 'real', clocksSet: true };

function files(rate = 1000) {
  const folder = scratch();
  writeFileSync(join(folder, 'crate.json'), JSON.stringify(oneBoard(3, steady(rate), REAL)));
  return { device: `sim:${join(folder, 'crate.json')}`, out: join(folder, 'run.orca') };
}

const hasEvents = (out, count) => waitFor(async () => (await readBack(out).catch(() => ({}))).events >= count);

const runs = {
  blocked: () =>
    withSim(oneBoard(3, steady(100_000), { ...REAL, slt: { fifoEvents: 40_000 } }), async (crate, sim) => {
      // Through the SLT's FIFO, which holds less than the pause. A board's 5 ms would test the scheduler.
      const run = crate.acquire({ seconds: 2, settings: settingsFor({}, { readout: 'slt' }) });
      let events = 0;
      for await (const batch of run) {
        if (events === 0 && batch.length > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
        events += batch.length;
      }
      return { events, summary: run.summary, made: sim.counts().made };
    }),

  slowProgram: () =>
    withSim(oneBoard(3, steady(150_000), REAL), async (crate, sim) => {
      const run = crate.acquire({ seconds: 2, settings: settingsFor(), bufferBytes: 4 << 20 });
      let events = 0;
      for await (const batch of run) {
        if (events === 0 && batch.length > 0) await new Promise((resolve) => setTimeout(resolve, 1600));
        events += batch.length;
      }
      return { events, summary: run.summary, made: sim.counts().made };
    }),

  async exited() {
    const { device, stop } = await startServe('sim');
    try {
      const program = `import { openCrate } from 'fltv4';
        process.stdin.resume().on('end', () => process.exit(3));
        for await (const batch of (await openCrate(process.argv[1])).acquire()) if (batch.length > 0) console.log('running');`;
      const { child, output, done } = start(process.execPath, ['--input-type=module', '-e', program, device], {
        cwd: root,
      });
      await waitFor(() => output.stdout);
      const { measurements } = JSON.parse((await cli(['rates', '--passive', '--json', '--device', device])).stdout);
      child.stdin.end();
      const { status } = await done;
      await new Promise((resolve) => setTimeout(resolve, 1100));
      return { status, measurements, info: JSON.parse((await cli(['info', '--json', '--device', device])).stdout) };
    } finally {
      await stop();
    }
  },

  async interrupted() {
    const { device, out } = files();
    const { child, done } = startCli(['acquire', '--device', device, '--out', out, '--json']);
    await hasEvents(out, 1);
    child.kill('SIGINT');
    return { ...(await done), file: await readBack(out) };
  },

  async interruptedProgram() {
    const { device, out } = files();
    const program = `import { openCrate } from 'fltv4';
      await (await openCrate(process.argv[1])).acquire({ out: process.argv[2] }).wait();`;
    const { child, done } = start(process.execPath, ['--input-type=module', '-e', program, device, out], { cwd: root });
    await hasEvents(out, 1);
    child.kill('SIGINT');
    return { ...(await done), file: await readBack(out) };
  },

  async killed() {
    const { device, out } = files();
    const { child, done } = startCli(['acquire', '--device', device, '--out', out]);
    await hasEvents(out, 1500);
    child.kill('SIGKILL');
    const killedAt = Date.now() / 1000;
    await done;
    return { killedAt, file: await readBack(out) };
  },

  async diskFull() {
    const { device, out } = files(20_000);
    const command = [process.execPath, join(root, 'bin/fltv4.js'), 'acquire', '--device', device, '--out', out];
    const result = await start('bash', ['-c', 'ulimit -f 200; exec "$@"', 'bash', ...command]).done;
    return { ...result, file: await readBack(out) };
  },
};

describe('on the real clock', () => {
  const results = {};
  before(() => {
    for (const [name, run] of Object.entries(runs)) (results[name] = run()).catch(() => undefined);
  });

  it('a main thread blocked for 500 ms at 100 kHz loses nothing', async () => {
    const { events, summary, made } = await results.blocked;
    expect(made).to.be.at.least(200_000);
    expect([events, summary.events, summary.lost]).to.deep.equal([made, made, 0]);
  });

  it('a slow program fills the buffer, then the FIFO, and what is lost is counted', async () => {
    const { events, summary, made } = await results.slowProgram;
    expect(summary.lost).to.be.above(10_000);
    expect([events, events + summary.lost, summary.lostIsLowerBound]).to.deep.equal([summary.events, made, false]);
  });

  it('Ctrl-C ends the command in order', async () => {
    const { status, stdout, file } = await results.interrupted;
    const { events, seconds } = JSON.parse(stdout);
    expect([status, events]).to.deep.equal([0, 1000 * seconds]);
    expect(file).to.deep.include({ events, warnings: [] });
  });

  it("Ctrl-C closes a program's file before it ends the program", async () => {
    const { signal, file } = await results.interruptedProgram;
    expect(signal).to.equal('SIGINT');
    expect(file).to.deep.include({ events: 1000 * file.summary.seconds, warnings: [] });
  });

  it('a program that exits in mid-run leaves the boards stopped', async () => {
    const { status, info } = await results.exited;
    expect([status, info.slt.inhibited, ...info.boards.map(({ mode }) => mode)]).to.deep.equal([
      3,
      true,
      'standby',
      'standby',
    ]);
  });

  it("rates --passive shows another program's run", async () => {
    const { measurements } = await results.exited;
    // The demonstration source gives about 700 Hz.
    expect(sum(measurements[0].rates.map(({ count }) => count))).to.be.within(500, 900);
  });

  it('after kill -9 the file holds all but the last second', async () => {
    const { killedAt, file } = await results.killed;
    expect(file.last.seconds + file.last.subseconds / 2e7).to.be.above(killedAt - 1);
    expect(file.events).to.equal(Math.round(Number(file.last.timestamp - file.first.timestamp) / 1e6) + 1);
  });

  it('a full disk stops the run with an error, and what was written reads back', async () => {
    const { status, stderr, file } = await results.diskFull;
    expect(status).to.equal(1);
    expect(stderr)
      .to.match(/run\.orca/)
      .and.not.match(/\n +at /);
    expect(file.events).to.be.within(1000, (200 * 1024) / 24);
  });
});
