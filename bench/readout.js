// A user's program against the C++ loops of baseline/, on the same software crate.
import { closeSync, fsync, openSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { planRun } from '#lib/readout/run/planning.js';
import { prepareCrate } from '#lib/readout/run/preparation.js';
import {
  cpuSeconds,
  firstSlots,
  flooded,
  inRounds,
  inScratch,
  settingsFor,
  summarise,
  withRealTimeCrate,
} from './support.js';

const spectra = new Uint32Array(20 * 24 * 1024);

/** What a program does with a batch. @type {Record<string, (batch: import('fltv4').EventBatch) => void>} */
const PROGRAMS = {
  columns({ length, slot, channel, energy }) {
    for (let i = 0; i < length; i++) spectra[((slot[i] - 1) * 24 + channel[i]) * 1024 + (energy[i] >> 10)]++;
  },
  objects(batch) {
    for (const { slot, channel, energy, timestamp } of batch) {
      if (timestamp > 0n) spectra[((slot - 1) * 24 + channel) * 1024 + (energy >> 10)]++;
    }
  },
};

/**
 * Without a `program`, the data goes to a file.
 * @typedef {{ loop: string, mode?: 'trace', readout: 'flt' | 'slt', program?: string, boards?: number, readDelay?: number }} Case
 * @typedef {{ perSecond: number, cpuNs: number }} Speed
 */

/** By the name of the ratio in wall time, and of that in CPU time. @type {[string | null, string | null, Case][]} */
const CASES = [
  ['readoutVsC', 'columnsCpuVsC', { loop: 'readEnergies', readout: 'flt', program: 'columns' }],
  [null, 'objectsCpuVsC', { loop: 'readEnergies', readout: 'flt', program: 'objects' }],
  [
    'readoutVsCOn20Boards',
    'columnsCpuVsCOn20Boards',
    { loop: 'readEnergies', readout: 'flt', program: 'columns', boards: 20 },
  ],
  ['readoutVsCAtPciLatency', null, { loop: 'readEnergies', readout: 'flt', program: 'columns', readDelay: 1e-6 }],
  ['tracesToFileVsC', 'tracesToFileCpuVsC', { loop: 'readTraces', mode: 'trace', readout: 'flt' }],
  ['sltFifoToFileVsC', 'sltFifoToFileCpuVsC', { loop: 'readSltFifo', readout: 'slt' }],
  ['sltFifoToFileVsCOn20Boards', null, { loop: 'readSltFifo', readout: 'slt', boards: 20 }],
];

/** @type {<T>(test: Case, work: (crate: import('fltv4').Crate, options: import('fltv4').AcquireOptions) => Promise<T>) => Promise<T>} */
function onFloodedCrate({ mode, readout, program, boards = 1, readDelay }, work) {
  const settings = settingsFor(readout, firstSlots(boards));
  return inScratch((folder) =>
    withRealTimeCrate({ ...flooded(boards), readDelay }, (crate) =>
      work(crate, { mode, settings, out: program ? undefined : join(folder, 'run.orca') }),
    ),
  );
}

/** The third of four seconds: the compiler has done its work, and the run's end is not in it. @type {(test: Case) => Promise<Speed>} */
function driver(test) {
  return onFloodedCrate(test, async (crate, options) => {
    const marks = [];
    const mark = (/** @type {number} */ events) => marks.push({ events, cpu: cpuSeconds(), at: performance.now() });
    // The buffer is small, so that it cannot hide a slow program or file.
    const run = crate.acquire({ ...options, seconds: 4, bufferBytes: 16 << 20 });
    if (test.program) {
      let events = 0;
      for await (const batch of run) {
        PROGRAMS[test.program](batch);
        events += batch.length;
        if (batch.notes.some(({ type }) => type === 'status')) mark(events);
      }
    } else {
      // Sub-runs mark the seconds without a look at a batch.
      const finished = run.wait();
      await run.resume();
      for (let second = 1; second < 4; second++) await run.startSubRun().then(() => mark(0));
      marks[2].events = (await finished).bySubRun[2].events;
      mark(0);
    }
    if (run.summary.lost > 0) throw new Error('The run lost events.');
    const [from, to] = marks.slice(-3);
    const events = to.events - from.events;
    return {
      perSecond: events / (test.program ? (to.at - from.at) / 1000 : 1),
      cpuNs: ((to.cpu - from.cpu) * 1e9) / events,
    };
  });
}

/** @type {(baseline: ReturnType<import('./support.js').loadBaseline>, test: Case) => Promise<Speed>} */
function native(baseline, test) {
  return onFloodedCrate(test, async (crate, options) => {
    await prepareCrate(crate, planRun(crate, options), { signal: new AbortController().signal });
    await crate.slt.release();
    const file = options.out ? openSync(options.out, 'w') : -1;
    const loop = () => baseline[test.loop](crate.bus.handle, crate.boards.length, 1, file);
    // As in the driver, the data of the second before is meanwhile synced to the disk.
    const synced = options.out && loop() && promisify(fsync)(file);
    const [start, cpu] = [performance.now(), cpuSeconds()];
    const events = loop();
    const speed = {
      perSecond: (events * 1000) / (performance.now() - start),
      cpuNs: ((cpuSeconds() - cpu) * 1e9) / events,
    };
    await synced;
    if (options.out) closeSync(file);
    if (crate.bus.sim.violations().length > 0) throw new Error(crate.bus.sim.violations()[0]);
    return speed;
  });
}

/** @param {ReturnType<import('./support.js').loadBaseline>} baseline @param {number} rounds @param {RegExp} only */
export async function measureReadout(baseline, rounds, only = /./) {
  /** @type {Record<string, import('./support.js').Figure>} */
  const figures = {};
  for (const [wall, cpu, test] of CASES.filter(([wall, cpu]) => only.test(`${wall} ${cpu}`))) {
    const bare = test.program && cpu && { ...test, loop: 'readAndDrop' };
    const found = await inRounds(rounds, async () => ({
      ours: await driver(test),
      theirs: await native(baseline, test),
      model: bare && (await native(baseline, bare)),
    }));
    const add = (/** @type {string} */ key, /** @type {(round: (typeof found)[0]) => number} */ of) =>
      (figures[key] = summarise(found.map(of)));
    if (wall) add(wall, ({ ours, theirs }) => ours.perSecond / theirs.perSecond);
    if (wall) add(wall.replace('VsC', '').concat('PerSecond'), ({ ours }) => ours.perSecond);
    if (cpu) add(cpu, ({ ours, theirs }) => ours.cpuNs / theirs.cpuNs);
    if (bare) add(cpu.replace('VsC', 'NetNs'), ({ ours, model }) => ours.cpuNs - model.cpuNs);
    if (bare) add(cpu.replace('VsC', 'NetNsInC'), ({ theirs, model }) => theirs.cpuNs - model.cpuNs);
    if (bare) add(cpu.replace('VsC', 'ModelNs'), ({ model }) => model.cpuNs);
  }
  return figures;
}
