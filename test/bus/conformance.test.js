import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { unwrapBus } from '#lib/bus/observed-bus.js';
import { openBus } from '#lib/bus/open.js';
import { describeConformance } from '../support/bus-conformance.js';
import { plainFile, startServe } from '../support/devices.js';
import { scratch } from '../support/index.js';
import { startOrcaMock } from '../support/orca-mock.js';

describe('conformance', () => {
  let sim, server, mock;
  before(async () => {
    const scenario = join(scratch(), 'scenario.json');
    writeFileSync(scenario, JSON.stringify({ clock: 'virtual', boards: [{ slot: 3, firmware: '2.1.1.4' }] }));
    sim = `sim:${scenario}`;
    [server, mock] = await Promise.all([startServe(sim), startOrcaMock()]);
  });
  after(() => Promise.all([server?.stop(), mock?.stop()]));

  const on = (device, more) => (test) => test((options) => openBus(device(), { ...options, ...more }));

  async function onSim(test, more) {
    let bus;
    await test(async (options) => (bus = await openBus(sim, { ...options, ...more })));
    expect(unwrapBus(bus).sim.violations()).to.eql([]);
  }

  async function recordAndReplay(test) {
    const record = join(scratch(), 'bus.rec');
    await onSim(test, { record });
    await on(() => `replay:${record}`)(test);
  }

  const real = { simulated: false, shares: true, plainMemory: true };
  const simulated = (shares, play) => ({ simulated: true, shares, play });
  const backends = {
    'a file': { ...real, play: on(() => `file:${plainFile()}`) },
    "ORCA's stock server": { ...real, play: on(() => mock.device) },
    'the software crate': simulated(false, onSim),
    'the software crate with the real clock': simulated(true, (test) => onSim(test, { realClock: true })),
    'fltv4 serve': simulated(true, (test) => on(() => server.device)(test)),
    'a log': simulated(false, (test) => onSim(test, { log: join(scratch(), 'bus.log'), realClock: true })),
    'a recording, and its replay': simulated(false, recordAndReplay),
  };
  for (const [name, backend] of Object.entries(backends)) describeConformance(name, backend);
});
