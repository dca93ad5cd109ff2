import { performance } from 'node:perf_hooks';
import { setImmediate, setTimeout } from 'node:timers/promises';
import type { Clock } from './bus.js';

/** A timed wait of the kernel overshoots by 50 us or more, so pauses as short as a trace spin. */
const SPIN_MS = 0.11;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/** For work that takes real time only, such as loading a module: a virtual clock would run ahead of it. */
export function inNoTime<T>(clock: Clock, work: Promise<T>): Promise<T> {
  clock.hold?.(work);
  return work;
}

/** The time of this computer. */
export const hostClock: Clock = {
  virtual: false,
  now: () => performance.now(),
  wall: () => Date.now(),

  async sleep(ms, signal) {
    const end = performance.now() + ms;
    try {
      if (!(ms > 0)) await setImmediate(undefined, { signal });
      // A timer may fire up to a millisecond early.
      for (let left = ms; left > 0; left = end - performance.now()) {
        await setTimeout(Math.min(Math.ceil(left), LONGEST_TIMER_MS), undefined, { signal });
      }
    } catch (error) {
      signal?.throwIfAborted();
      throw error;
    }
  },

  pause(ms) {
    const end = performance.now() + ms;
    for (let left = ms; left > 0; left = end - performance.now()) {
      if (left > SPIN_MS) Atomics.wait(neverSignalled, 0, 0, left);
    }
  },
};
