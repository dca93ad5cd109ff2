import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { openSim } from '#lib/bus/sim/index.js';
import { Crate } from '#lib/open-crate.js';

/** @typedef {{ median: number, min: number, max: number }} Figure */

export const root = fileURLToPath(new URL('..', import.meta.url));

/** @type {(values: number[]) => Figure} */
export function summarise(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const median = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  return { median, min: sorted[0], max: sorted[sorted.length - 1] };
}

/** @type {<T>(rounds: number, measure: () => T | Promise<T>) => Promise<T[]>} */
export async function inRounds(rounds, measure) {
  const results = [];
  while (results.length < rounds) results.push(await measure());
  return results;
}

/** @type {<T>(work: (folder: string) => T | Promise<T>) => Promise<T>} */
export async function inScratch(work) {
  const folder = mkdtempSync(join(tmpdir(), 'fltv4-bench-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Builds and loads the C++ loops. @type {() => Record<string, (...args: unknown[]) => number>} */
export function loadBaseline() {
  execFileSync(process.execPath, ['scripts/build-addon.js', '--directory=bench/baseline'], {
    cwd: root,
    stdio: 'pipe',
  });
  return createRequire(import.meta.url)('./baseline/build/Release/baseline.node');
}

/**
 * Gives `work` a software crate on the real clock.
 * @type {<T>(scenario: import('#lib/bus/sim/index.js').Scenario, work: (crate: Crate) => Promise<T>) => Promise<T>}
 */
export async function withRealTimeCrate(scenario, work) {
  const crate = new Crate(await openSim({ clock: 'real', clocksSet: true, ...scenario }));
  try {
    return await work(crate);
  } finally {
    await crate.close();
  }
}

/** @type {(readout: 'flt' | 'slt', slots?: number[]) => import('fltv4').SettingsInput} */
export const settingsFor = (readout, slots = [1]) => ({ readout, boards: slots.map((slot) => ({ slot })) });

/** @type {(boards: number) => number[]} */
export const firstSlots = (boards) => Array.from({ length: boards }, (_, i) => i + 1);

/** Boards whose FIFOs are never empty and never overflow, however fast they are read. @param {number} boards */
export const flooded = (boards) => ({
  boards: firstSlots(boards).map((slot) => ({ slot, everyChannel: { flood: true } })),
});

/** Of all threads, in seconds. */
export function cpuSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** One board at 100 kHz, on a bus whose reads take as long as PCI's. */
export const LOADED = {
  readDelay: 1e-6,
  boards: [{ slot: 1, everyChannel: { hits: { rate: 1e5 / 24, height: 700 } } }],
};
