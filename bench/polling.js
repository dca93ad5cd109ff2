// How the readout loop spends its accesses and its time.
import { setTimeout as sleep } from 'node:timers/promises';
import { Engine } from '#lib/readout/loop/engine.js';
import { planRun } from '#lib/readout/run/planning.js';
import { Ring } from '#lib/readout/context/record-buffer.js';
import { takeNap } from '#lib/readout/loop/pacer.js';
import { prepareCrate } from '#lib/readout/run/preparation.js';
import { openSim } from '#lib/bus/sim/index.js';
import { Crate } from '#lib/open-crate.js';
import { cpuSeconds, firstSlots, inRounds, LOADED, settingsFor, summarise, withRealTimeCrate } from './support.js';

/** Ways to block the main thread for half a second: as a synchronous call does, and as a computation does. */
const BLOCKS = {
  waiting: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500),
  computing: () => {
    for (const end = performance.now() + 500; performance.now() < end;);
  },
};

/** A five-second run at 100 kHz. @param {'flt' | 'slt'} readout @param {() => unknown} block */
function underLoad(readout, block) {
  return withRealTimeCrate(LOADED, async (crate) => {
    const run = crate.acquire({ seconds: 5, settings: settingsFor(readout) });
    let blocked = false;
    for await (const batch of run) {
      if (batch.length === 0 || blocked) continue;
      blocked = true;
      block();
    }
    return run.summary;
  });
}

/** The time from one poll to the next at 100 kHz, in the worker's loop with a stopwatch added. @param {boolean} spin */
function gaps(spin) {
  return withRealTimeCrate(LOADED, async (crate) => {
    const plan = planRun(crate, { seconds: spin ? 4 : 12, settings: settingsFor('flt'), spin });
    await prepareCrate(crate, plan, { signal: new AbortController().signal });
    const ring = Ring.ofSize(64 << 20);
    const engine = new Engine(crate, plan, {
      ring,
      handOver: (chunk) => ring.release(chunk),
      nextOrder: () => undefined,
      stopRequested: () => false,
    });
    const times = new Float64Array(1 << 24);
    let polls = 0;
    while (!engine.outcome) {
      if (engine.context.gate.second >= engine.context.gate.start) times[polls++] = performance.now();
      const nap = engine.step();
      if (nap > 0) takeNap(crate.bus.clock, nap);
    }
    const sorted = times
      .subarray(1, polls)
      .map((time, i) => time - times[i])
      .sort();
    return sorted[Math.floor(sorted.length * 0.9999)];
  });
}

const SILENT = { readDelay: 1e-6, boards: firstSlots(20).map((slot) => ({ slot })) };

/** @type {() => [cpuMs: number, wallMs: number]} */
const mark = () => [cpuSeconds() * 1000, performance.now()];

/** @type {(from: number[], to: number[]) => number} */
const shareBetween = (from, to) => (to[0] - from[0]) / (to[1] - from[1]);

/**
 * The share of a core in the last five whole seconds of a run on twenty silent boards, the model's own time included.
 * @param {'flt' | 'slt'} readout
 */
function idleShare(readout, seconds = 8) {
  return withRealTimeCrate(SILENT, async (crate) => {
    const marks = [];
    for await (const { notes } of crate.acquire({ seconds, settings: settingsFor(readout, firstSlots(20)) })) {
      if (notes.some(({ type }) => type === 'status')) marks.push(mark());
    }
    return shareBetween(marks.at(-7), marks.at(-2));
  });
}

/** The share of a core that those boards take without a run. */
function idleShareOfModel() {
  return withRealTimeCrate(SILENT, async () => {
    // Opening leaves work for the compiler and the garbage collector.
    await sleep(3000);
    const start = mark();
    await sleep(5000);
    return shareBetween(start, mark());
  });
}

/** @type {<T>(boards: number, rate: number, clock: 'real' | 'virtual', work: (crate: Crate) => Promise<T>) => Promise<T>} */
async function atRate(boards, rate, clock, work) {
  const everyChannel = { hits: { rate: rate / 24 / boards, height: 700 } };
  const crate = new Crate(
    await openSim({ clock, clocksSet: true, boards: firstSlots(boards).map((slot) => ({ slot, everyChannel })) }),
  );
  return work(crate).finally(() => crate.close());
}

/** The median time from a trigger to the program at 1 kHz, in ms. @param {'real' | 'virtual'} clock */
function latency(clock) {
  return atRate(1, 1000, clock, async (crate) => {
    const delays = [];
    for await (const batch of crate.acquire({ seconds: 3 })) {
      const now = crate.bus.clock.wall();
      for (const { seconds, subseconds } of batch) delays.push(now - seconds * 1000 - subseconds / 2e4);
    }
    return summarise(delays).median;
  });
}

/** From the end of one run to the start of the next, with the same settings. */
function deadTime() {
  return atRate(20, 1000, 'real', async (crate) => {
    const take = () => crate.acquire({ seconds: 1, settings: settingsFor('slt', firstSlots(20)) }).wait();
    const [first, second] = [await take(), await take()];
    return second.startSecond - first.startSecond - first.seconds;
  });
}

/** All reads of a run at 100 kHz, over its events. @param {number} boards @param {'flt' | 'slt'} readout */
function readsPerEvent(boards, readout) {
  return atRate(boards, 1e5, 'virtual', async (crate) => {
    const { busReads, events } = await crate
      .acquire({ seconds: 5, settings: settingsFor(readout, firstSlots(boards)) })
      .wait();
    return summarise([busReads / events]);
  });
}

/** @param {number} rounds */
export async function measurePolling(rounds) {
  const loaded = await inRounds(rounds, () => underLoad('flt', BLOCKS.waiting));
  const lostIn = async (/** @type {'flt' | 'slt'} */ readout) =>
    summarise((await inRounds(rounds, () => underLoad(readout, BLOCKS.computing))).map(({ lost }) => lost));
  return {
    busReadsPerEvent: summarise(loaded.map(({ busReads, events }) => busReads / events)),
    busReadsPerEventOn20Boards: await readsPerEvent(20, 'flt'),
    busReadsPerEventThroughSlt: await readsPerEvent(20, 'slt'),
    latencyMs: summarise([await latency('virtual')]),
    latencyOnRealClockMs: summarise(await inRounds(rounds, () => latency('real'))),
    secondsBetweenRuns: summarise(await inRounds(rounds, deadTime)),
    lostWithMainThreadWaiting: summarise(loaded.map(({ lost }) => lost)),
    lostWithMainThreadComputing: await lostIn('flt'),
    lostWithMainThreadComputingThroughSlt: await lostIn('slt'),
    idleCoreShare: summarise(await inRounds(rounds, () => idleShare('flt'))),
    idleCoreShareThroughSlt: summarise(await inRounds(rounds, () => idleShare('slt'))),
    idleCoreShareAfterWarmUp: summarise([await idleShare('flt', 45)]),
    idleCoreShareOfModel: summarise(await inRounds(rounds, idleShareOfModel)),
    pollGap9999Ms: summarise([await gaps(false)]),
    pollGap9999SpinningMs: summarise([await gaps(true)]),
  };
}
