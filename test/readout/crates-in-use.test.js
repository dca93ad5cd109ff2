// Runs on crates of every age, and on crates that others use too.
import { join } from 'node:path';
import { expect } from 'chai';
import { openRunFile } from 'fltv4';
import { Crate } from '#lib/open-crate.js';
import { watchRates } from '#lib/readout/run/rates.js';
import { rejection, scratch } from '../support/index.js';
import { oneBoard, settingsFor, take, withSim } from '../support/runs.js';

const steady = (rate) => ({ channels: { 0: { hits: { rate, height: 500, periodic: true } } } });
const settings = settingsFor({}, { readout: undefined });
const SLT = { control: 0xa80000, command: 0xa80008, pixelBus: 0xa80028, secondSet: 0xb00000, fill: 0xe00000 };

/** Starts a run by the hardware notes, past the driver. */
function startOtherRun({ bus }, sim) {
  bus.write(SLT.secondSet, 777);
  bus.write((3 << 19) | 0x38, 0x40f);
  bus.write((3 << 19) | 0x2080, 1000);
  sim.advance(0.01);
  bus.write((3 << 19) | 0x04, 1 << 16);
  bus.write(SLT.pixelBus, 1 << 2);
  bus.write(SLT.control, bus.read(SLT.control) | (1 << 14));
  bus.write(SLT.command, 2);
  sim.advance(2);
}

/** Leaves the crate as a killed program does: the run gets no further access through. */
async function killRun(crate) {
  const { bus } = crate;
  const die = () => {
    throw new Error('killed');
  };
  await rejection(take(crate, { settings }, (n) => n === 1 && Object.assign(bus, { read: die, write: die, run: die })));
  for (const name of ['read', 'write', 'run']) delete bus[name];
}

describe('a default run', () => {
  it("lets no FIFO that nobody reads stop a board, and gives the board's setting back", () =>
    withSim(oneBoard(3, steady(2000)), async (crate) => {
      const summary = await crate.acquire({ seconds: 2, settings }).wait();
      expect(summary).to.deep.include({ readout: 'slt', events: 4000, lost: 0, lostIsLowerBound: false, warnings: [] });
      expect(crate.board(3).registers.control.read() & (1 << 24)).to.equal(1 << 24);
    }));

  for (const [slt, readout] of [
    [{ revision: 0x1214c063 }, 'flt'],
    [{ revision: 0x03010003 }, 'flt'],
    [{ revision: 0x03010004, lostCounter: false }, 'slt'],
  ]) {
    it(`touches only what the SLT has: ${JSON.stringify(slt)}`, () =>
      withSim(oneBoard(3, steady(1000), { slt }), async (crate, sim) => {
        const summary = await crate.acquire({ seconds: 1, settings }).wait();
        expect(summary).to.deep.include({ readout, events: 1000, lost: 0, lostIsLowerBound: false, warnings: [] });
        if (readout === 'flt') expect(sim.tolerated()).to.deep.equal([]);
      }));
  }

  it('says that losses are a lower bound where the SLT cannot count them', () =>
    withSim(oneBoard(3, steady(5000), { slt: { lostCounter: false, fifoEvents: 1000 } }), async (crate, sim) => {
      const { summary } = await take(crate, { seconds: 1, settings }, (n) => n === 0 && sim.advance(0.5));
      expect(summary.events).to.be.below(4000);
      expect(summary.lostIsLowerBound).to.equal(true);
    }));

  it("tells each board's part of the SLT's losses, or says that it cannot", async () => {
    const boards = [3, 4].map((slot) => ({ slot, ...steady(slot === 3 ? 20_000 : 499) }));
    for (const hitRate of [true, false]) {
      await withSim({ boards, slt: { fifoEvents: 1000 } }, async (crate, sim) => {
        const both = { boards: [3, 4].map((slot) => ({ ...settings.boards[0], slot, hitRate })) };
        const { summary } = await take(crate, { seconds: 2, settings: both }, (n) => n === 0 && sim.advance(0.5));
        expect(summary).to.include({ lost: sim.counts().made - summary.events, lostIsLowerBound: false });
        for (const { slot, events, lost, lostIsLowerBound } of summary.boards) {
          expect(events).to.be.below(sim.counts(slot).made);
          expect(lostIsLowerBound).to.equal(!hitRate);
          if (hitRate) expect(events + lost).to.equal(sim.counts(slot).made);
        }
      });
    }
  });

  it("delivers no event that an earlier run left in the SLT's small FIFOs", () =>
    withSim(
      oneBoard(3, steady(1000), { slt: { fifoEvents: 100 }, readings: { sltFifoKeepsStale: true } }),
      async (crate, sim) => {
        startOtherRun(crate, sim);
        const { events, summary } = await take(crate, { seconds: 1, settings, takeOver: true });
        expect(events.map(({ seconds }) => seconds)).to.deep.equal(new Array(1000).fill(summary.startSecond));
      },
    ));

  it('names a fault that the SLT latched at power-up once, and one that lasts every time', () =>
    withSim(oneBoard(3, {}, { slt: { latched: 1 << 9 } }), async (crate, sim) => {
      const warnings = async () => (await crate.acquire({ seconds: 1, settings }).wait()).warnings;
      expect((await warnings()).join('|')).to.match(/^[^|]*termination voltage.* before the run\.$/);
      expect(await warnings()).to.deep.equal([]);
      sim.injectFault('sltError', { bit: 10 });
      expect(await warnings()).to.include('SLT: a fan failed.');
      expect(await warnings()).to.include('SLT: a fan failed.');
    }));

  it("records the SLT's Control word and synchronisation, and says whether the strobe was external", () =>
    withSim(oneBoard(3, {}, { strobeOffset: 0.25 }), async (crate) => {
      const out = join(scratch(), 'run.orca');
      expect(await crate.acquire({ seconds: 1, settings }).wait()).to.include({ externalStrobe: false });
      const external = { ...settings, slt: { strobe: 'external' } };
      expect(await crate.acquire({ seconds: 1, settings: external, out }).wait()).to.include({ externalStrobe: true });
      const file = await openRunFile(out);
      expect(file.header.info.crates[0].sltControl).to.equal((1 << 14) | (1 << 10) | (1 << 6));
      const sync = [];
      for await (const batch of file) {
        const records = batch.find(7 << 18).map((at) => batch.records.subarray(at, at + 5));
        sync.push(...records.filter((words) => ((words[1] >> 4) & 15) === 8));
      }
      expect(sync.map((words) => [words[1] & 15, words[3], Math.round(words[4] / 1000)])).to.deep.equal([
        [1, 0, 250],
        [2, 0, 250],
      ]);
    }));
});

describe("another program's run", () => {
  it('is refused without a write, by acquire and by rates, and ended with takeOver', () =>
    withSim(oneBoard(3, steady(100)), async (crate, sim) => {
      startOtherRun(crate, sim);
      const before = [crate.bus.writes, crate.bus.read(SLT.fill)];
      const error = await rejection(crate.acquire({ seconds: 1, settings }).wait());
      expect(error).to.include({ code: 'busy' });
      expect(error.message).to.match(/Another program.*--take-over/);
      expect(await rejection(watchRates(crate, { seconds: 1 }).next())).to.include({ code: 'busy' });
      expect([crate.bus.writes, crate.bus.read(SLT.fill)]).to.deep.equal(before);
      expect(before[1]).to.be.above(0);
      const summary = await crate.acquire({ seconds: 1, settings, takeOver: true }).wait();
      expect(summary).to.include({ events: 100 });
      expect(summary.warnings.join()).to.match(/Another program's run was ended/);
    }));

  it('is refused after this program changed another bit of Control, and while another source inhibits it', () =>
    withSim(oneBoard(3, steady(100), { slt: { control: 0xc0 } }), async (crate, sim) => {
      await crate.acquire({ seconds: 1, settings }).wait();
      startOtherRun(crate, sim);
      crate.slt.registers.control.modify({ ledOff: true });
      expect(await rejection(crate.acquire({ seconds: 1, settings }).wait())).to.include({ code: 'busy' });
      sim.injectFault('externalInhibit');
      sim.advance(1);
      expect(await rejection(crate.acquire({ seconds: 1, settings }).wait())).to.include({ code: 'busy' });
    }));

  it('is not what a killed run of this package leaves, unless another has begun since', () =>
    withSim(oneBoard(3, steady(100)), async (crate, sim) => {
      await killRun(crate);
      expect([crate.slt.inhibited(), crate.slt.registers.control.get('run')]).to.deep.equal([false, true]);
      const next = new Crate(crate.bus);
      expect(await next.acquire({ seconds: 1, settings }).wait()).to.deep.include({ events: 100, warnings: [] });
      await killRun(next);
      startOtherRun(crate, sim);
      expect(await rejection(new Crate(crate.bus).acquire({ seconds: 1 }).wait())).to.include({ code: 'busy' });
    }));
});
