// How the readout loop spends its accesses and its time.
import { Engine } from '#lib/readout/loop/engine.js';
import { planRun } from '#lib/readout/run/planning.js';
import { Ring } from '#lib/readout/context/record-buffer.js';
import { takeNap } from '#lib/readout/loop/pacer.js';
import { prepareCrate } from '#lib/readout/run/preparation.js';
import { inRounds, LOADED, settingsFor, summarise, withRealTimeCrate } from './support.js';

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

/** The share of a core that a run on twenty silent boards takes, the model's own time included. */
function idleShare() {
  const slots = Array.from({ length: 20 }, (_, i) => i + 1);
  return withRealTimeCrate({ readDelay: 1e-6, boards: slots.map((slot) => ({ slot })) }, async (crate) => {
    const marks = [];
    for await (const { notes } of crate.acquire({ seconds: 5, settings: settingsFor('flt', slots) })) {
      const { user, system } = process.cpuUsage();
      if (notes.some(({ type }) => type === 'status')) marks.push([(user + system) / 1000, performance.now()]);
    }
    return (marks.at(-1)[0] - marks[2][0]) / (marks.at(-1)[1] - marks[2][1]);
  });
}

/** @param {number} rounds */
export async function measurePolling(rounds) {
  const loaded = await inRounds(rounds, () => underLoad('flt', BLOCKS.waiting));
  const lostIn = async (/** @type {'flt' | 'slt'} */ readout) =>
    summarise((await inRounds(rounds, () => underLoad(readout, BLOCKS.computing))).map(({ lost }) => lost));
  return {
    busReadsPerEvent: summarise(loaded.map(({ busReads, events }) => busReads / events)),
    lostWithMainThreadWaiting: summarise(loaded.map(({ lost }) => lost)),
    lostWithMainThreadComputing: await lostIn('flt'),
    lostWithMainThreadComputingThroughSlt: await lostIn('slt'),
    idleCoreShare: summarise(await inRounds(rounds, idleShare)),
    pollGap9999Ms: summarise([await gaps(false)]),
    pollGap9999SpinningMs: summarise([await gaps(true)]),
  };
}
