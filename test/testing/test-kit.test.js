import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect } from 'chai';
import { snapshot } from '#lib/settings/apply/snapshot.js';
import { openCrate } from '#lib/index.js';
import { crateFixture } from '#lib/testing/index.js';
import { startServe } from '../support/devices.js';
import { rejection, root, scratch, start } from '../support/index.js';

const scenario = { boards: [{ slot: 3 }] };

/** Calls a test as mocha does, and tells whether it ran. */
async function outcomeOf(test) {
  let outcome = 'ran';
  await test.call({ skip: () => (outcome = 'pending') });
  return outcome;
}

async function runExample(env) {
  const mocha = [
    join(root, 'node_modules/mocha/bin/mocha.js'),
    '--reporter',
    'json',
    '--import=tsx',
    'examples/hardware.test.ts',
  ];
  const { stdout } = await start(process.execPath, mocha, { cwd: root, env }).done;
  const { stats, failures } = JSON.parse(stdout);
  expect(failures.map(({ title, err }) => `${title}: ${err.message}`)).to.eql([]);
  return { passes: stats.passes, pending: stats.pending };
}

describe('the test kit', () => {
  const { test, simTest, hardwareTest } = crateFixture({ device: 'sim', scenario });

  it(
    'gives a test the controls of the software crate',
    simTest(async ({ crate, sim }) => {
      const settings = { boards: [{ slot: 3, shaping: 5, gap: 2, threshold: 1000 }] };
      const events = [];
      let pulses = 0;
      for await (const batch of crate.acquire({ seconds: 1, settings })) {
        if (!crate.slt.inhibited() && pulses++ === 0) sim.injectPulse(3, 7, { height: 500 });
        for (const { channel, energy } of batch) events.push({ channel, energy });
      }
      expect(events).to.eql([{ channel: 7, energy: 500 * 32 }]);
    }),
  );

  it(
    'lets a run begin and go on during one long sleep',
    simTest(async ({ crate, sim, sleep }) => {
      const settings = { boards: [{ slot: 3, shaping: 5, gap: 2, threshold: 1000 }] };
      // It stands for whatever takes real time, since the modules may have been loaded by now.
      const slow = { open: () => setTimeout(5), write() {}, close() {} };
      const finished = crate.acquire({ seconds: 5, settings, sinks: [slow] }).wait();
      await sleep(3500);
      sim.injectPulse(3, 7, { height: 500 });
      expect(await finished).to.include({ events: 1, liveSeconds: 5 });
    }),
  );

  it('fails a test that causes a violation, and tells its own error too', async () => {
    const readBroadcast = ({ crate }) => crate.bus.read((3 << 19) | (31 << 14) | 0x2080);
    for (const kind of [test, simTest]) {
      expect((await rejection(outcomeOf(kind(readBroadcast)))).message).to.match(/^No real crate .*\n.*channel 31/);
    }
    const both = test((given) => expect(readBroadcast(given)).to.equal('other'));
    expect((await rejection(outcomeOf(both))).message).to.match(/^expected .*\nAlso: No real crate/);
  });

  it("passes a test's error on as it is, and closes its crate", async () => {
    const error = new Error('mine');
    let kept;
    expect(await rejection(outcomeOf(test(({ crate }) => ((kept = crate), Promise.reject(error)))))).to.equal(error);
    expect(() => kept.slt.time())
      .to.throw()
      .with.property('code', 'closed');
  });

  it('shows a test for the other kind of crate as pending, without running it', async () => {
    const never = () => expect.fail('It ran');
    expect(await outcomeOf(hardwareTest(never))).to.equal('pending');
    expect(await outcomeOf(crateFixture({ device: `file:${scratch()}/none` }).simTest(never))).to.equal('pending');
  });

  it('fails, and does not simulate, where the named device is missing', async () => {
    const missing = crateFixture({ device: `file:${scratch()}/none` }).test(() => undefined);
    expect(await rejection(outcomeOf(missing))).to.include({ code: 'missing' });
  });

  it('passes the example suite on the software crate, and from a recording of that', async () => {
    const file = join(scratch(), 'suite.rec');
    expect(await runExample({ FLTV4_RECORD: file })).to.eql({ passes: 7, pending: 1 });
    expect(await runExample({ FLTV4_DEVICE: `replay:${file}` })).to.eql({ passes: 5, pending: 3 });
  });

  describe('through fltv4 serve', () => {
    let server;
    let initial;
    const state = async () => {
      const crate = await openCrate(server.device);
      try {
        return { ...snapshot(crate), testIo: await crate.board(3).adc.chip('B').read('testIo') };
      } finally {
        await crate.close();
      }
    };

    before(async () => {
      const file = join(scratch(), 'crate.json');
      writeFileSync(file, JSON.stringify(scenario));
      server = await startServe(`sim:${file}`);
      initial = await state();
    });
    after(() => server.stop());

    it('restores the settings and the ADCs after a test that hangs', async () => {
      let signal;
      const hanging = crateFixture({ device: server.device, timeoutMs: 700 }).test(async (given) => {
        signal = given.signal;
        given.crate.board(3).filter.setThresholds(5);
        await given.crate.board(3).adc.setPattern('pn9');
        await new Promise(() => undefined);
      });
      expect((await rejection(outcomeOf(hanging))).message).to.include('did not end within 700 ms');
      expect(signal.aborted).to.equal(true);
      expect(await state()).to.eql(initial);
    });

    it('passes the example suite, leaves the crate as it was, and passes from a recording of that', async () => {
      const file = join(scratch(), 'suite.rec');
      expect(await runExample({ FLTV4_DEVICE: server.device, FLTV4_RECORD: file })).to.eql({ passes: 5, pending: 3 });
      expect(await state()).to.eql(initial);
      expect(await runExample({ FLTV4_DEVICE: `replay:${file}` })).to.eql({ passes: 5, pending: 3 });
    });
  });
});
