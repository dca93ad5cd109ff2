// The driver's throughput against the C++ loops of baseline/, on the same software crate.
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { planRun } from '#lib/readout/run/planning.js';
import { prepareCrate } from '#lib/readout/run/preparation.js';
import { FLOOD, inRounds, inScratch, settingsFor, summarise, withRealTimeCrate } from './support.js';

const SECONDS = 1;
const BACKPLANE_BYTES_PER_SECOND = 80e6;

/**
 * @typedef {object} Case
 * @property {string} loop
 * @property {'energy' | 'trace'} mode
 * @property {'flt' | 'slt'} readout
 * @property {number} words Read from the bus for one event.
 * @property {boolean} [toFile]
 * @property {number} [readDelay]
 */

/** @type {Record<string, Case>} */
const CASES = {
  readout: { loop: 'readEnergies', mode: 'energy', readout: 'flt', words: 4 },
  readoutAtPciLatency: { loop: 'readEnergies', mode: 'energy', readout: 'flt', words: 4, readDelay: 1e-6 },
  tracesToFile: { loop: 'readTraces', mode: 'trace', readout: 'flt', words: 1028, toFile: true },
  sltFifoToFile: { loop: 'readSltFifo', mode: 'energy', readout: 'slt', words: 6, toFile: true },
};

/** A whole run as a user takes it. The buffer is small, so that it cannot hide a slow file. @param {Case} test */
function driver({ mode, readout, toFile, readDelay }) {
  return inScratch((folder) =>
    withRealTimeCrate({ ...FLOOD, readDelay }, async (crate) => {
      const out = toFile ? join(folder, 'run.orca') : undefined;
      const run = crate.acquire({ mode, seconds: SECONDS, settings: settingsFor(readout), out, bufferBytes: 16 << 20 });
      let events = 0;
      if (toFile) await run.wait();
      else for await (const batch of run) events += batch.length;
      const { summary } = run;
      if (summary.lost > 0 || (!toFile && events !== summary.events)) throw new Error('The run lost events.');
      return (mode === 'trace' ? summary.traces : summary.events) / summary.seconds;
    }),
  );
}

/** @param {ReturnType<import('./support.js').loadBaseline>} baseline @param {Case} test */
function native(baseline, { loop, mode, readout, toFile, readDelay }) {
  return inScratch((folder) =>
    withRealTimeCrate({ ...FLOOD, readDelay }, async (crate) => {
      const plan = planRun(crate, { mode, settings: settingsFor(readout) });
      await prepareCrate(crate, plan, { signal: new AbortController().signal });
      await crate.slt.release();
      const file = toFile ? openSync(join(folder, 'run.orca'), 'w') : -1;
      const start = performance.now();
      const events = baseline[loop](crate.bus.handle, 1, SECONDS, file);
      const seconds = (performance.now() - start) / 1000;
      if (toFile) closeSync(file);
      if (crate.bus.sim.violations().length > 0) throw new Error(crate.bus.sim.violations()[0]);
      return events / seconds;
    }),
  );
}

/** @param {ReturnType<import('./support.js').loadBaseline>} baseline @param {number} rounds @param {RegExp} only */
export async function measureReadout(baseline, rounds, only = /./) {
  /** @type {Record<string, import('./support.js').Figure>} */
  const figures = {};
  for (const [name, test] of Object.entries(CASES).filter(([name]) => only.test(name))) {
    const pairs = await inRounds(rounds, async () => [await driver(test), await native(baseline, test)]);
    figures[name.replace(/(At.*)?$/, 'VsC$1')] = summarise(pairs.map(([ours, theirs]) => ours / theirs));
    figures[`${name}PerSecond`] = summarise(pairs.map(([ours]) => ours));
    if (test.readDelay) continue;
    figures[`${name}VsBackplane`] = summarise(
      pairs.map(([ours]) => (ours * test.words * 4) / BACKPLANE_BYTES_PER_SECOND),
    );
  }
  return figures;
}
