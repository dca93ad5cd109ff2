import { constants, setPriority } from 'node:os';
import { performance } from 'node:perf_hooks';
import type { Clock } from '../../bus/bus.js';

/** A fifth of what a FIFO holds at 100 kHz. */
export const NAP_MS = 1;
/** After a second without any data. A board's FIFO, and the SLT's, still hold a sudden 100 kHz for that long. */
const IDLE_NAP_MS = { boardFifos: 4, others: 10 };
const IDLE_AFTER_MS = 1000;

const HAND_OVER_MS = { soonest: 0.9, latest: 50 };
/** Up to this rate, a batch for each millisecond costs little. */
const PROMPT_EVENTS_PER_MS = 4;

/** Decides how long the readout may nap between two passes, and when it hands its records over. */
export class Pacer {
  private passedAt: number;
  private activeAt: number;
  private handedOverAt = -Infinity;
  private eventsHandedOver = 0;

  constructor(
    now: number,
    private readonly readsBoardFifos = true,
  ) {
    this.passedAt = now;
    // The run begins within a second, and may begin at its full rate.
    this.activeAt = now + IDLE_AFTER_MS;
  }

  /** Whether it is time for that, with `events` read so far. If so, it counts as done. */
  handsOver(now: number, events: number, unhurried: boolean): boolean {
    const waited = now - this.handedOverAt;
    if (waited < (unhurried ? HAND_OVER_MS.latest : HAND_OVER_MS.soonest)) return false;
    const gathered = events - this.eventsHandedOver;
    if (waited < HAND_OVER_MS.latest && (gathered === 0 || gathered > waited * PROMPT_EVENTS_PER_MS)) return false;
    this.handedOverAt = now;
    this.eventsHandedOver = events;
    return true;
  }

  /** Takes the times at which a pass began and ended, and what `Source.pass` returned. */
  napAfter(began: number, ended: number, pressure: number): number {
    const cycle = began - this.passedAt;
    this.passedAt = began;
    if (pressure > 0) this.activeAt = began;
    if (began - this.activeAt > IDLE_AFTER_MS) return IDLE_NAP_MS[this.readsBoardFifos ? 'boardFifos' : 'others'];
    // Come back when the amount worth coming for should have gathered, backing off by at most a factor of two a pass.
    const next = pressure === 0 ? Math.max(2 * cycle, NAP_MS / 8) : cycle / Math.max(pressure, 0.5);
    return Math.min(Math.max(next - (ended - began), 0), NAP_MS);
  }
}

/** A thread that sleeps may wake milliseconds late, which a busy FIFO cannot afford. So the short naps are spun. */
export function takeNap(clock: Clock, ms: number): void {
  if (ms >= NAP_MS) return clock.pause(ms);
  for (const end = performance.now() + ms; performance.now() < end;);
}

export function raisePriority(): void {
  try {
    // On Linux this concerns the calling thread alone.
    setPriority(constants.priority.PRIORITY_HIGHEST);
  } catch {
    // It takes a privilege. Without it, the readout is only more easily kept waiting.
  }
}
