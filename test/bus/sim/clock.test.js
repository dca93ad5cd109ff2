import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { rejection, waitFor } from '../../support/index.js';
import { address, FLT, periodic, range, useCrates } from './rig.js';

describe("the software crate's virtual clock", () => {
  const open = useCrates();

  it('starts at a fixed time, and charges 1 us a word', async () => {
    const rig = await open();
    expect(rig.bus.clock.wall()).to.equal(Date.UTC(2024, 0, 1, 0, 0, 0, 100));
    rig.read('status');
    rig.ram(0, 0);
    rig.bus.clock.pause(2);
    expect(rig.bus.clock.now()).to.equal(3.026);
    expect(rig.bus.share()).to.equal(undefined);
  });

  it('can start at any time, with its clocks set and its strobe anywhere in the second', async () => {
    const rig = await open({}, { startTime: 5000.5, clocksSet: true, strobeOffset: 0.75 });
    expect(rig.read('secTimer')).to.equal(4999);
    expect([rig.toStrobe().bus.clock.wall(), rig.read('secTimer')]).to.deep.equal([5_000_750, 5000]);
  });

  it('lets the event loop turn in a wait, and ends overlapping waits in order', async () => {
    const { clock } = (await open()).bus;
    const seen = [];
    setImmediate(() => seen.push('loop'));
    const poll = async () => {
      for (let round = 0; round < 3; round++) await clock.sleep(400).then(() => seen.push(clock.now()));
    };
    await Promise.all([clock.sleep(1000).then(() => seen.push('long')), poll()]);
    expect(seen).to.deep.equal(['loop', 400, 800, 'long', 1200]);
  });

  it('can be interrupted in a wait that has much to compute', async () => {
    const rig = (await open({ everyChannel: { noise: 100 } })).configure().start();
    const error = await rejection(rig.bus.clock.sleep(3_600_000, AbortSignal.timeout(5)));
    expect(error.name).to.equal('TimeoutError');
    expect(rig.bus.clock.now()).to.be.below(100_000);
  });

  it('fails a wait when the crate is closed', async () => {
    const { bus } = await open();
    const waiting = bus.clock.sleep(10);
    bus.close();
    expect(await rejection(waiting)).to.include({ code: 'closed' });
  });

  it('stamps slow pulses rightly over two wraps of 8192 s', async () => {
    const pulses = { rate: 0.001, height: 400, periodic: true };
    const rig = await open(
      { generation: 1, everyChannel: { noise: 4 }, channels: { 0: { pulses, noise: 4 } } },
      { triggerLog: 20 },
    );
    await rig.configure().start().bus.clock.sleep(17_000_000);
    const whole = rig.sim.triggers().map(({ seconds }) => seconds);
    expect(whole.map((seconds) => seconds - whole[0])).to.deep.equal(range(17).map((index) => 1000 * index));
    expect(rig.drain().map(({ seconds }) => seconds)).to.deep.equal(whole.map((seconds) => seconds % 8192));
  });
});

describe("the software crate's real clock", () => {
  const open = useCrates();
  const real = { clock: 'real' };

  it("follows the host's, and stays ahead by what it is advanced", async () => {
    const { bus, sim } = await open({}, real);
    const [model, host] = [bus.clock.now(), performance.now()];
    await bus.clock.sleep(20);
    bus.clock.pause(2);
    expect(Math.min(bus.clock.now() - model, performance.now() - host + 1)).to.be.at.least(22);
    expect(bus.clock.wall()).to.be.closeTo(Date.now(), 2000);
    sim.advance(100);
    expect(bus.clock.wall()).to.be.closeTo(Date.now() + 100_000, 2000);
  });

  it('lags where it cannot keep up, and skips nothing', async () => {
    const rig = await open({ everyChannel: periodic(2_500_000) }, real);
    rig.start().configure().sim.forgetTriggers();
    const from = rig.bus.clock.now();
    await waitFor(() => rig.sim.lag() > 0.05);
    const ms = rig.bus.clock.now() - from;
    expect(rig.sim.counts(3, 0).made).to.be.at.least(2500 * ms);
  });

  it('can make each read take real time', async () => {
    const rig = await open({}, { ...real, readDelay: 5e-6 });
    const before = performance.now();
    rig.ram(0, 0);
    expect(performance.now() - before).to.be.at.least(5.12);
  });

  it('is the same crate, with the same time, in a worker', async () => {
    const rig = await open({}, real);
    rig.sim.advance(1000);
    const code = `
      const { parentPort, workerData: { url, shared, at } } = require('node:worker_threads');
      import(url).then(async ({ attachBus }) => {
        const bus = await attachBus(shared);
        bus.write(at, 42);
        await bus.clock.sleep(1);
        parentPort.postMessage(bus.clock.now());
        bus.close();
      });`;
    const workerData = {
      url: import.meta.resolve('#lib/bus/open.js'),
      shared: rig.bus.share(),
      at: address(3, FLT.accessTest),
    };
    const [time] = await once(new Worker(code, { eval: true, workerData }), 'message');
    expect(time).to.be.within(1_000_000, rig.bus.clock.now());
    expect(rig.read('accessTest')).to.equal(42);
  });
});
