import { InputError } from '../../common/errors.js';
import type { NativeHandle } from '../addon.js';
import type { Clock } from '../bus.js';
import { hostClock } from '../clock.js';
import { native } from './native.js';

/** On the real clock, the model is brought up to date this often, so that no access meets a long backlog. */
export const CATCH_UP_MS = 20;

abstract class ModelClock implements Clock {
  abstract readonly virtual: boolean;
  private readonly start: number;

  constructor(protected readonly crate: NativeHandle) {
    this.start = native((sim) => sim.startTime(crate));
  }

  now(): number {
    return native((sim) => sim.now(this.crate));
  }

  wall(): number {
    return this.start + this.now();
  }

  abstract sleep(ms: number, signal?: AbortSignal): Promise<void>;
  abstract pause(ms: number): void;
}

/** Takes the model `ms` ahead at once, on either clock. */
export function advance(crate: NativeHandle, ms: number): void {
  native((sim) => {
    const end = sim.now(crate) + ms;
    while (!sim.advance(crate, end));
  });
}

/** The model follows this computer's time, and lags where it cannot keep up. */
export class RealClock extends ModelClock {
  readonly virtual = false;

  async sleep(ms: number, signal?: AbortSignal): Promise<void> {
    const end = this.now() + ms;
    do await hostClock.sleep(this.nextWait(end), signal);
    while (this.now() < end);
  }

  pause(ms: number): void {
    for (const end = this.now() + ms; this.now() < end;) hostClock.pause(this.nextWait(end));
  }

  private nextWait(end: number): number {
    return native((sim) => sim.lag(this.crate)) > 0 ? 0 : Math.min(end - this.now(), CATCH_UP_MS);
  }
}

interface Sleeper {
  end: number;
  wake: (error?: unknown) => void;
}

/** Time passes only with accesses and waits. Waits that overlap share their time, and end in order. */
export class VirtualClock extends ModelClock {
  readonly virtual = true;
  private readonly sleepers: Sleeper[] = [];
  private turning = false;
  private holds = 0;

  async sleep(ms: number, signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (ms === Infinity) throw new InputError('A wait on the virtual clock must have an end.');
    const end = this.now() + (ms > 0 ? ms : 0);
    const failure = await new Promise<unknown>((resolve) => {
      const abort = (): void => sleeper.wake();
      const sleeper: Sleeper = {
        end,
        wake: (error) => {
          signal?.removeEventListener('abort', abort);
          this.sleepers.splice(this.sleepers.indexOf(sleeper), 1);
          resolve(error);
        },
      };
      signal?.addEventListener('abort', abort);
      this.sleepers.splice(this.sleepers.findLastIndex((other) => other.end <= end) + 1, 0, sleeper);
      this.turnSoon();
    });
    signal?.throwIfAborted();
    if (failure) throw failure as Error;
  }

  pause(ms: number): void {
    if (ms > 0) advance(this.crate, ms);
  }

  hold(work: Promise<unknown>): void {
    const release = (): void => {
      if (--this.holds === 0 && this.sleepers.length > 0) this.turnSoon();
    };
    this.holds++;
    work.then(release, release);
  }

  private turnSoon(): void {
    if (this.turning) return;
    this.turning = true;
    setImmediate(() => this.turn());
  }

  /** Wakes one sleeper at most, so that it can wait again before time moves on for the others. */
  private turn(): void {
    this.turning = false;
    const first = this.sleepers[0];
    if (!first) return;
    try {
      if (this.holds > 0 && first.end > this.now()) return;
      if (native((sim) => sim.advance(this.crate, first.end))) first.wake();
    } catch (error) {
      first.wake(error);
    }
    if (this.sleepers.length > 0) this.turnSoon();
  }
}
