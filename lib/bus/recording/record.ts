import type { Bus, Clock } from '../bus.js';
import type { Observer } from '../observed-bus.js';
import { driverDigest, storeError } from './format.js';
import { Recording, SessionWriter } from './writer.js';

/** Notes each reading, each call to a run, and the order of wakings: with the accesses, all that a driver acts on. */
function recordClock(clock: Clock, writer: SessionWriter): Clock {
  const running = new Set<number>();
  const opened = performance.now();
  return {
    virtual: clock.virtual,
    now: () => writer.reading('now', clock.now()),
    wall: () => writer.reading('wall', clock.wall()),
    pause: (ms) => clock.pause(ms),
    hold: (work) => clock.hold?.(work),
    cue(kind, made) {
      if (made()) writer.mark(kind, Math.ceil((performance.now() - opened) / 1000));
      return made();
    },
    async sleep(ms, signal) {
      let timer = 0;
      while (running.has(timer)) timer++;
      running.add(timer);
      writer.mark('sleep', timer);
      try {
        await clock.sleep(ms, signal);
        writer.mark('wake', timer);
      } finally {
        running.delete(timer);
      }
    },
  };
}

/** Notes an opening that failed. */
export function recordFailure(path: string, error: unknown): void {
  Recording.at(path).failedOpenings.push({ type: 'error', attempt: { kind: 'open' }, error: storeError(error) });
}

/** Begins a session. The first of this process makes the file, and later ones add to it. */
export function startRecording(path: string, { device, simulated, clock }: Bus): Observer {
  const recording = Recording.at(path);
  for (const note of recording.failedOpenings.splice(0)) new SessionWriter(recording, note).close();
  const opening = { device, simulated, virtual: clock.virtual, time: Date.now(), driver: driverDigest() };
  const writer = new SessionWriter(recording, { type: 'open', ...opening });
  return {
    clock: recordClock(clock, writer),
    transfer: (transfer) => writer.transfer(transfer),
    failure: (attempt, error) => writer.note({ type: 'error', attempt, error: storeError(error) }),
    linkChecked: () => writer.mark('link'),
    close() {
      writer.note({ type: 'close' });
      writer.close();
    },
  };
}
