// How the readout loop spends its accesses and its time.
import { Engine } from '#lib/readout/engine.js';
import { planRun } from '#lib/readout/plan.js';
import { Ring } from '#lib/readout/record-buffer.js';
import { prepareCrate } from '#lib/readout/sequence.js';
import { inRounds, LOADED, settingsFor, summarise, withRealTimeCrate } from './support.js';

/** Every read of a five-second run at 100 kHz counts, and the main thread is blocked for half a second of it. */
function underLoad() {
  return withRealTimeCrate(LOADED, async (crate) => {
    const run = crate.acquire({ seconds: 5, settings: settingsFor('flt') });
    let blocked = false;
    for await (const batch of run) {
      if (batch.length === 0 || blocked) continue;
      blocked = true;
      for (const end = performance.now() + 500; performance.now() < end;);
    }
    return run.summary;
  });
}

/** The time from one poll to the next at 100 kHz, in the worker's loop with a stopwatch added. @param {boolean} spin */
function gaps(spin) {
  return withRealTimeCrate(LOADED, async (crate) => {
    const plan = planRun(crate, { seconds: spin ? 4 : 12, settings: settingsFor('flt'), spin });
    await prepareCrate(crate, plan.setup, { signal: new AbortController().signal });
    const ring = Ring.ofSize(64 << 20);
    const engine = new Engine(crate, plan, ring, (chunk) => ring.release(chunk));
    const times = new Float64Array(1 << 24);
    let polls = 0;
    while (!engine.outcome) {
      if (engine.context.gate.second >= engine.context.gate.start) times[polls++] = performance.now();
      const nap = engine.step();
      if (nap > 0) crate.bus.clock.pause(nap);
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
    for await (const { notes } of crate.acquire({ seconds: 4, settings: settingsFor('flt', slots) })) {
      const { user, system } = process.cpuUsage();
      if (notes.some(({ type }) => type === 'status')) marks.push([(user + system) / 1000, performance.now()]);
    }
    return (marks.at(-1)[0] - marks[1][0]) / (marks.at(-1)[1] - marks[1][1]);
  });
}

/** @param {number} rounds */
export async function measurePolling(rounds) {
  const loaded = await inRounds(rounds, underLoad);
  return {
    busReadsPerEvent: summarise(loaded.map(({ busReads, events }) => busReads / events)),
    lostWithMainThreadBlocked: summarise(loaded.map(({ lost }) => lost)),
    idleCoreShare: summarise(await inRounds(rounds, idleShare)),
    pollGap9999Ms: summarise([await gaps(false)]),
    pollGap9999SpinningMs: summarise([await gaps(true)]),
  };
}
