import { expect } from 'chai';
import { hostClock } from '#lib/bus/clock.js';
import { rejection } from '../support/index.js';

describe('the host clock', () => {
  it('never wakes early', async () => {
    for (const ms of [0.01, 0.3, 1, 2.5, 3, 3, 3]) {
      for (const wait of ['sleep', 'pause']) {
        const start = hostClock.now();
        await hostClock[wait](ms);
        expect(hostClock.now() - start).to.be.at.least(ms);
      }
    }
  });

  it('lets timers run during a sleep of no length', async () => {
    let fired = false;
    setTimeout(() => (fired = true), 1);
    for (const end = Date.now() + 5000; !fired && Date.now() < end;) await hostClock.sleep(0);
    expect(fired).to.equal(true);
  });

  it('sleeps longer than a timer can, until it is aborted', async () => {
    const signal = AbortSignal.timeout(10);
    expect(await rejection(hostClock.sleep(2 ** 40, signal))).to.equal(signal.reason);
  });
});
