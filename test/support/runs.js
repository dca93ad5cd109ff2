// Runs on the software crate, and the means to compare them with its truth.
import { expect } from 'chai';
import { openRunFile } from '#lib/runfile/run-file.js';
import { openSim } from '#lib/bus/sim/index.js';
import { Crate } from '#lib/open-crate.js';

export const FIRMWARE = { 1: '2.1.1.3', 2: '2.1.1.4', 3: '2.1.3.0' };
export const GENERATIONS = [1, 2, 3];

/** Gives `test` a fresh software crate, and fails if the driver caused a violation in it. */
export async function withSim(scenario, test) {
  const bus = await openSim(scenario);
  const crate = new Crate(bus);
  try {
    const result = await test(crate, bus.sim);
    expect(bus.sim.violations()).to.deep.equal([]);
    return result;
  } finally {
    await crate.close();
  }
}

/** A scenario of one board, in slot 3. */
export const oneBoard = (generation, board = {}, rest = {}) => ({
  boards: [{ slot: 3, firmware: FIRMWARE[generation], ...board }],
  ...rest,
});

/** Settings for that board, read through its own FIFO. A step of height h has the energy 16 h. */
export const settingsFor = (board = {}, rest = {}) => ({
  readout: 'flt',
  boards: [{ slot: 3, shaping: 4, gap: 5, threshold: 1000, ...board }],
  ...rest,
});

/** Takes a run. `onSecond(n)` is called early in each second n of it, from 0. */
export async function take(crate, options, onSecond) {
  const run = crate.acquire({ bufferBytes: 8 << 20, ...options });
  const data = { events: [], hitRates: [], histograms: [], notes: [] };
  let first;
  try {
    for await (const batch of run) {
      for (const event of batch) data.events.push(event);
      for (const kind of ['hitRates', 'histograms', 'notes']) data[kind].push(...batch[kind]);
      for (const { second } of batch.notes.filter(({ type }) => type === 'status')) {
        first ??= second;
        await onSecond?.(second - first, run);
      }
    }
  } catch (error) {
    throw Object.assign(error, { data, summary: run.summary });
  }
  return { ...data, summary: run.summary };
}

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export const identity = ({ slot, channel, seconds, subseconds }) => `${slot}/${channel}@${seconds}.${subseconds}`;

/** Injects `count` pulses 120 us apart on the channels in turn, and lets them all pass while nobody reads. */
export function burst(sim, count, channels) {
  for (let i = 0; i < count; i++) {
    sim.injectPulse(3, channels[i % channels.length], { height: 100 + i });
    sim.advance(120e-6 * (channels.length === 1 ? 10 : 1));
  }
  sim.advance(1e-3);
}

/** What a run file holds. */
export async function readBack(path) {
  const file = await openRunFile(path);
  const found = { events: 0 };
  for await (const batch of file) {
    found.events += batch.length;
    found.first ??= batch.at(0);
    found.last = batch.at(-1) ?? found.last;
    found.summary ??= batch.notes.find(({ type }) => type === 'summary')?.summary;
  }
  return { ...found, warnings: file.warnings };
}
