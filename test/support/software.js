import { expect } from 'chai';
import { SWITCHES } from '#lib/bus/sim/readings.js';
import { openSoftwareCrate } from '#lib/testing/index.js';

/** Runs `work` on a fresh software crate, by default with one board in slot 3, and allows no violation. */
export async function onSim(scenario, work) {
  const { crate, sim } = await openSoftwareCrate({ boards: [{ slot: 3 }], ...scenario });
  try {
    const result = await work({ crate, sim, board: crate.boards[0] });
    expect(sim.violations()).to.eql([]);
    return result;
  } finally {
    await crate.close();
  }
}

/** Every switch of the model on another reading than its default. */
export const OTHER_READINGS = Object.fromEntries(
  Object.entries(SWITCHES).map(([name, values]) => [name, values.at(-1)]),
);

/** Declares a test once for the model's default readings, and once for the others. */
export function itOnBothReadings(title, work, scenario = {}) {
  it(title, () => onSim(scenario, work));
  it(`${title}, on the other readings`, () => onSim({ ...scenario, readings: OTHER_READINGS }, work));
}

/** Calls `work` once while a run is taking data. */
export async function duringRun(crate, work) {
  const run = crate.acquire({ seconds: 3 })[Symbol.asyncIterator]();
  try {
    do await run.next();
    while (crate.slt.inhibited());
    expect(crate.takingData).to.equal(true);
    await work();
  } finally {
    await run.return();
  }
}
