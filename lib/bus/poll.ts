import type { Clock } from './bus.js';

export interface Abortable {
  signal?: AbortSignal | undefined;
}

// Most busy flags clear within microseconds, sooner than a timer could fire.
const SPIN_MS = 0.05;
const SLEEP_MS = 1;

/** Waits until `condition` holds: spins briefly, then yields between tries. Returns false at the deadline. */
export async function poll(
  clock: Clock,
  condition: () => boolean,
  ms: number,
  signal?: AbortSignal,
  sleepMs = (): number => SLEEP_MS,
): Promise<boolean> {
  const start = clock.now();
  for (let waited = 0, tries = 0; ; waited = clock.now() - start, tries++) {
    signal?.throwIfAborted();
    // Tried once more after the deadline, so that a stalled process does not blame the device.
    if (condition()) return true;
    if (waited >= ms) return false;
    if (waited >= SPIN_MS || tries >= 100) await clock.sleep(sleepMs(), signal);
  }
}
