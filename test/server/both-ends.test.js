import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { openCrate } from '#lib/open-crate.js';
import { startServe } from '../support/devices.js';
import { germanium } from '../support/germanium.js';
import { rejection, scratch } from '../support/index.js';
import { sum, take } from '../support/runs.js';

describe('a run through the buffer of fltv4 serve', () => {
  let server, crate;
  afterEach(async () => {
    await crate?.close();
    await server?.stop();
    crate = server = undefined;
  });

  async function connect(boards, query = '', options = {}) {
    const scenario = join(scratch(), 'scenario.json');
    writeFileSync(scenario, JSON.stringify({ boards }));
    server = await startServe(`sim:${scenario}`);
    crate = await openCrate(server.device + query, options);
  }

  it('gives the triggers of the germanium signal in every mode, over a big-endian link', async () => {
    const { samples, path, triggers, filter } = germanium();
    const channels = { 5: { samples: path } };
    const modes = { 3: 'energy', 4: 'trace', 5: 'histogram' };
    await connect(
      [3, 4, 5].map((slot) => ({ slot, channels })),
      '?endian=big&timeout=20',
    );
    const board = { ...filter, postTrigger: 1024, histogram: { min: 0, binExponent: 9, seconds: 5 } };
    const boards = [3, 4, 5].map((slot) => ({ slot, mode: modes[slot], ...board }));
    const { events, histograms, summary } = await take(crate, {
      seconds: 1,
      settings: { crate: 1, readout: 'server', boards },
    });

    for (const slot of [3, 4]) {
      const own = events.filter((event) => event.slot === slot);
      expect(own.map((e) => [e.crate, e.channel, e.subseconds, e.energy, e.flags])).to.eql(
        triggers.map(({ sample, energy }) => [1, 5, sample, energy, 0]),
      );
    }
    const traces = events.filter(({ slot }) => slot === 4).map((event) => event.samples);
    expect(traces).to.eql(triggers.map(({ sample }) => samples.slice(sample - 1024, sample + 1024)));
    const bins = new Uint32Array(2048);
    for (const { energy } of triggers) bins[energy >> 9]++;
    expect(histograms.find(({ channel }) => channel === 5)).to.deep.include({ crate: 1, counts: bins });
    expect(sum(summary.boards.map(({ events }) => events))).to.equal(3 * triggers.length);
    expect(summary).to.include({ readout: 'server', simulated: true, lost: 0, serverDroppedBytes: 0 });
    expect(server.output.stderr).to.match(/^Serving .*\n$/);
  });

  it('is refused while the accesses are recorded, since they would not replay', async () => {
    await connect([{ slot: 1 }], '', { record: join(scratch(), 'bus.rec') });
    const error = await rejection(take(crate, { settings: { readout: 'server', boards: [{ slot: 1 }] } }));
    expect(error.message).to.include('a recording cannot hold such a run');
  });
});
