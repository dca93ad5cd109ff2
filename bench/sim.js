// The speed of the software crate itself. `node bench/sim.js` prints it alone.
import { fileURLToPath } from 'node:url';
import { openSim } from '#lib/bus/sim/index.js';
import { native } from '#lib/bus/sim/native.js';

const BOARD_SAMPLES_PER_SECOND = 24 * 20e6;
const SLOTS = Array.from({ length: 20 }, (_, index) => index + 1);

/** @typedef {import('#lib/bus/sim/index.js').Scenario} Scenario */
/** @typedef {{ median: number, min: number, max: number }} Figure */

/**
 * Opens a crate and starts a run at shaping 7.
 * @param {Scenario | undefined} scenario
 * @param {number} threshold
 */
async function running(scenario, threshold) {
  const bus = await openSim(scenario);
  for (const { slot } of scenario?.boards ?? [{ slot: 1 }, { slot: 2 }]) {
    bus.write((slot << 19) | (31 << 14) | 0x2080, threshold);
    bus.write((slot << 19) | 0x38, 0x75f);
    bus.write((slot << 19) | 0x04, 0x10000);
  }
  bus.write(0xa80008, 2);
  bus.sim.advance(0.91);
  return bus;
}

/**
 * The share of a core that keeps the crate in real time, from its processor time for `seconds` of its own.
 * @param {import('#lib/bus/sim/index.js').SimBus} bus
 * @param {number} seconds
 */
function coreShare(bus, seconds) {
  const before = process.cpuUsage();
  bus.sim.advance(seconds);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6 / seconds;
}

/**
 * With a threshold this near the noise, every sample of every channel gets noise, pulse tails and both filters.
 * @param {boolean} portable
 */
async function activeBoard(portable) {
  const everyChannel = { noise: 8, pulses: { rate: 1000, height: 500 } };
  const bus = await running({ portable, boards: [{ slot: 1, everyChannel }] }, 700);
  const before = native((sim) => sim.samplesFiltered(bus.handle));
  bus.sim.advance(0.01);
  const filtered = native((sim) => sim.samplesFiltered(bus.handle)) - before;
  if (filtered < 0.0095 * BOARD_SAMPLES_PER_SECOND) throw new Error('The model skipped samples that it should filter.');
  return bus;
}

/** @type {(values: number[]) => Figure} */
function summarise(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return { median: sorted[sorted.length >> 1], min: sorted[0], max: sorted[sorted.length - 1] };
}

/** Each figure is the median of `rounds` interleaved rounds, with the least and the greatest. */
export async function measureSim(rounds = 9) {
  const everyChannel = { hits: { rate: 2000, height: 500 } };
  const buses = await Promise.all([
    activeBoard(false),
    activeBoard(true),
    running({ boards: SLOTS.map((slot) => ({ slot, everyChannel })) }, 17_000),
    running(undefined, 17_000),
  ]);
  const seconds = [0.2, 0.05, 0.5, 5];
  const shares = Array.from({ length: rounds }, () => buses.map((bus, index) => coreShare(bus, seconds[index])));
  for (const bus of buses) bus.close();
  return {
    vectorPath: native((sim) => sim.vectorised),
    simVectorVsScalar: summarise(shares.map(([vector, portable]) => portable / vector)),
    simBoardsPerCore: summarise(shares.map(([vector]) => 1 / vector)),
    simHitsPerSecond: summarise(shares.map(([, , hits]) => (480 * everyChannel.hits.rate) / hits)),
    simDemoCoreShare: summarise(shares.map(([, , , demo]) => demo)),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) console.log(await measureSim());
