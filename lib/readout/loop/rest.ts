import { performance } from 'node:perf_hooks';
import type { Clock } from '../../bus/bus.js';
import { NAP_MS } from './pacer.js';

/** A thread that sleeps may wake milliseconds late, which a busy FIFO cannot afford. So the short naps are spun. */
export function rest(clock: Clock, ms: number): void {
  if (ms >= NAP_MS) return clock.pause(ms);
  for (const end = performance.now() + ms; performance.now() < end;);
}
