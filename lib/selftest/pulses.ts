// Test pulses, told apart from whatever else the inputs carry by coming on many channels at once.
import type { Board } from '../board/board.js';
import { NEVER, POST_TRIGGER, takeHits, takeTraces, type CapturedHit } from '../board/capture.js';
import { ALL_CHANNELS, TICKS_PER_SECOND, TRACE_SAMPLES } from '../common/geometry.js';
import { filterTrace, type TraceTrigger } from '../common/trace-filter.js';
import { sampleValues } from '../runfile/event.js';
import { FILTER, FILTER_LENGTH, type Bench, type Step } from './bench.js';
import { meet } from './probe.js';
import { takeTracedHits, type TracedHit } from './traced-hits.js';

export const NO_RESPONSE = 'no channel answers the test pulse';
export const BURST = 12;
const FIRINGS = 5;
const COINCIDENCE_TICKS = 32;
/** With pile-up on every channel, two or three coincide by chance at every firing. */
const LEAST_COINCIDENCE = 4;
/** Of a test pulse's energy: how far from it another may lie. */
export const PEAK_WIDTH = 0.1;
/** How far a step may lie before its trigger: the filter's delay and the firmware's, which no source gives. */
const EDGE_SAMPLES = 128;
/** In ADC counts. */
const LOWEST_THRESHOLD = 30;

export const fire: Step = async (bench) => {
  for (const board of bench.boards) board.pulser.rewind();
  bench.crate.pulser.fire({ rewind: false });
  await bench.sleep(1);
};

/** In one step, so that the inputs have no time to fill a FIFO while other boards are served. */
const clearAndFire: Step = async (bench) => {
  for (const { registers } of bench.boards) registers.command.strobe('resetFifo', 'resetPages');
  await bench.sleep(1);
  await fire(bench);
};

export const fireBurst: Step = async (bench) => {
  for (let i = 0; i < BURST; i++) await fire(bench);
};

export function median(values: ArrayLike<number>): number {
  return Float64Array.from(values).sort()[values.length >> 1] ?? NaN;
}

/** Lowers each threshold to well above its channel's noise, which is about the median step between samples. */
export async function listen(board: Board, bench: Bench): Promise<void> {
  const traces = await takeTraces(board, bench).catch(() => {
    // Test pulses can do without the software trigger.
    bench.signal?.throwIfAborted();
    return undefined;
  });
  const thresholds = ALL_CHANNELS.map((channel) => {
    const samples = traces?.get(channel) ?? new Uint16Array(2 * FILTER_LENGTH);
    const steps = samples.subarray(FILTER_LENGTH, 512).map((sample, i) => Math.abs(sample - samples[i]!));
    return Math.max(LOWEST_THRESHOLD, 6 * median(steps)) * FILTER_LENGTH;
  });
  board.filter.setThresholds(thresholds);
}

/** Hits in time order, grouped where they coincide. */
export function coincidences<T extends CapturedHit>(hits: readonly T[]): T[][] {
  const groups: T[][] = [];
  for (const hit of hits) {
    const first = groups.at(-1)?.[0];
    const apart = first && (hit.seconds - first.seconds) * TICKS_PER_SECOND + hit.subseconds - first.subseconds;
    if (apart !== undefined && Math.abs(apart) <= COINCIDENCE_TICKS) groups.at(-1)!.push(hit);
    else groups.push([hit]);
  }
  return groups;
}

/**
 * Fires once at a listening board, and returns the hits of the widest coincidence. If the channels in `traced` are to
 * come with their traces, the board is left deaf, so that it keeps them.
 */
export function* pulseOnce(board: Board, traced?: readonly number[]): Generator<Step, TracedHit[], void> {
  yield clearAndFire;
  if (traced) {
    board.filter.setThresholds(NEVER);
    yield meet;
  }
  const hits: TracedHit[] = traced ? takeTracedHits(board, traced) : takeHits(board);
  const widest = coincidences(hits).reduce((best, group) => (group.length > best.length ? group : best), []);
  return widest.length >= LEAST_COINCIDENCE ? widest : [];
}

/** The median energy of each channel that answers most of several test pulses. */
export function* responses(board: Board): Generator<Step, Map<number, number>, void> {
  const hits: CapturedHit[] = [];
  for (let i = 0; i < FIRINGS; i++) hits.push(...(yield* pulseOnce(board)));
  const found = new Map<number, number>();
  for (const channel of ALL_CHANNELS) {
    const energies = hits.filter((hit) => hit.channel === channel).map((hit) => hit.energy);
    if (energies.length > FIRINGS / 2) found.set(channel, median(energies));
  }
  return found;
}

/** The triggers that the filter finds in a trace as it was read. */
export function triggersIn(stored: Uint16Array, gap: number): TraceTrigger[] {
  const threshold = (LOWEST_THRESHOLD * FILTER_LENGTH) / 2;
  return filterTrace(sampleValues(stored), { ...FILTER, gap, threshold }).triggers;
}

/** Whether a trace as it was read rises before its trigger, by at least half of what the energy says. */
export function showsPulse(stored: Uint16Array, energy: number): boolean {
  const trigger = TRACE_SAMPLES - 1 - POST_TRIGGER;
  const values = sampleValues(stored.subarray(trigger - 2 * EDGE_SAMPLES, trigger + FILTER_LENGTH));
  const rise = Math.max(...values.subarray(EDGE_SAMPLES)) - median(values.subarray(0, EDGE_SAMPLES));
  return rise >= energy / FILTER_LENGTH / 2;
}
