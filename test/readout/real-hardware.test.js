// Runs on crates that do only what the sources have shown, where the software crate is more obliging.
import { expect } from 'chai';
import { diffSettings } from 'fltv4';
import { watchRates } from '#lib/readout/run/rates.js';
import { rejection } from '../support/index.js';
import { oneBoard, settingsFor, take, withSim } from '../support/runs.js';
import { withStockServer } from '../support/stock-runs.js';
import { alterReads, interceptWrites } from '../support/tamper.js';

const steady = { channels: { 0: { hits: { rate: 100, height: 500, periodic: true } } } };
const settings = settingsFor({}, { readout: undefined });
const SLT = { control: 0xa80000, command: 0xa80008, runTime: 0xa80094, fifo: 0xd00000, fill: 0xe00000 };
const FLT = { control: (3 << 19) | 0x04, lostBetween: (3 << 19) | 0x6c };
const modeOf = (control) => (control >> 16) & 15;

const withStale = oneBoard(
  3,
  { ...steady, firmware: '2.1.3.1' },
  { slt: { fifoEvents: 10 }, readings: { sltFifoKeepsStale: true } },
);

/** Leaves events in the small FIFOs before the SLT's. */
async function overfill(crate, sim) {
  await crate.acquire({ seconds: 1, settings }).wait();
  await crate.board(3).setMode('run');
  crate.slt.registers.control.modify({ run: true });
  await crate.slt.release();
  sim.advance(1);
}

describe("a run's preparation", () => {
  it('clears the run time as ORCA does, by writing 0 to it', () =>
    withSim(oneBoard(3), async (crate) => {
      const written = [];
      interceptWrites(crate.bus, (address, value, write) => {
        if (address === SLT.runTime) written.push(value);
        write(address, value);
      });
      await crate.acquire({ seconds: 1, settings }).wait();
      expect(written).to.eql([0]);
    }));

  it('waits for its own inhibit while another source holds the crate', () =>
    withSim(oneBoard(3, {}, { slt: { control: 0xc0 } }), async (crate, sim) => {
      await crate.slt.release();
      sim.injectFault('externalInhibit');
      sim.advance(1.2);
      await crate.slt.inhibit();
      expect(crate.slt.inhibitSources()).to.include('software');
    }));

  it("names a board's sync error from before the run once", () =>
    withSim(oneBoard(3, { faults: [{ name: 'missedStrobe', at: 0.5, count: 1 }] }), async (crate) => {
      const warnings = async (seconds) => (await crate.acquire({ seconds, settings }).wait()).warnings.join('|');
      expect(await warnings(2)).to.match(/sync error/);
      expect(await warnings(1)).to.match(/^Slot 3: [^|]*sync error[^|]* before the run\.$/);
      expect(await warnings(1)).to.equal('');
    }));

  it("discards an earlier run's events that take a moment to reach the SLT's FIFO", () =>
    withSim(withStale, async (crate, sim) => {
      const { bus } = crate;
      await overfill(crate, sim);
      let since = -Infinity;
      interceptWrites(bus, (address, value, write) => {
        if (address === SLT.control) since = bus.clock.now();
        write(address, value);
      });
      alterReads(bus, SLT.fill, (fill) => (bus.clock.now() - since < 0.5 ? 0 : fill));
      const { events, summary } = await take(crate, { seconds: 1, settings });
      expect(events.map(({ seconds }) => seconds)).to.eql(new Array(100).fill(summary.startSecond));
    }));

  it("discards them before a server's readout begins, which must have the FIFO to itself", () =>
    withStockServer(withStale, {}, async (crate, server, sim) => {
      await overfill(crate, sim);
      const serverStates = new Set();
      alterReads(crate.bus, SLT.fifo, (word) => (serverStates.add(server.state), word));
      const summary = await crate.acquire({ seconds: 1, settings: { ...settings, readout: 'server' } }).wait();
      expect([[...serverStates], summary.events]).to.eql([[0], 100]);
    }));

  it('does without the loss counters on firmware that has only the first of them', () =>
    withSim(oneBoard(3, steady), async (crate) => {
      alterReads(crate.bus, FLT.lostBetween, () => 0xffffffff);
      expect(await crate.acquire({ seconds: 1, settings: settingsFor() }).wait()).to.include({ events: 100, lost: 0 });
      expect(crate.board(3).has('lossCounters')).to.equal(false);
    }));
});

describe('the veto and bipolar filters', () => {
  const bipolar = settingsFor({ filter: 'bipolar' });

  it('take no run on firmware whose mode has only two bits', () =>
    withSim(oneBoard(3), async (crate) => {
      interceptWrites(crate.bus, (address, value, write) =>
        write(address, address === FLT.control ? value & ~(12 << 16) : value),
      );
      const error = await rejection(crate.acquire({ seconds: 1, settings: bipolar }).wait());
      expect(error.message).to.match(/slot 3 .*mode bipolar.*firmware may lack it/);
    }));

  it('warn where bipolar is asked of firmware from before the energy offset', async () => {
    for (const extras of [true, false]) {
      await withSim(oneBoard(3, { extras }), (crate) => {
        const warnings = [];
        diffSettings(crate, bipolar, { onWarning: (warning) => warnings.push(warning) });
        expect(/bipolar.* may be too old/.test(warnings.join())).to.equal(!extras);
      });
    }
  });

  it('warn that histogram mode takes their place', () =>
    withSim(oneBoard(3), async (crate) => {
      const { warnings } = await crate.acquire({ seconds: 1, mode: 'histogram', settings: bipolar }).wait();
      expect(warnings.join()).to.match(/Slot 3: histogram mode takes the place of the bipolar mode/);
    }));

  it('are in use while rates are measured', () =>
    withSim(oneBoard(3, { ...steady, veto: true }), async (crate) => {
      const modes = new Set();
      interceptWrites(crate.bus, (address, value, write) => {
        if (address === FLT.control) modes.add(modeOf(value));
        write(address, value);
      });
      const options = { seconds: 1, settings: settingsFor({ filter: 'veto' }), warn() {} };
      for await (const { rates } of watchRates(crate, options)) expect(rates[0].rate).to.equal(100);
      expect([...modes].sort()).to.eql([0, 3]);
    }));
});
