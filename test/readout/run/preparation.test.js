import { expect } from 'chai';
import { Crate } from '#lib/open-crate.js';
import { planRun } from '#lib/readout/run/planning.js';
import { haltCrate, prepareCrate, stopCrate } from '#lib/readout/run/preparation.js';
import { rejection } from '../../support/index.js';
import { oneBoard, settingsFor, withSim } from '../../support/runs.js';
import { alterReads, interceptWrites } from '../../support/tamper.js';

const SLT = {
  control: 0xa80000,
  command: 0xa80008,
  pixelBus: 0xa80028,
  runTime: 0xa80094,
  secondSet: 0xb00000,
  fill: 0xe00000,
  fifoControl: 0xe00010,
};
const FLT = { control: 0x04, accessTest: 0x40, hrControl: 0x48 };
const RUN_BIT = 1 << 14;
const SET = { clocksSet: true };
const twoBoards = { boards: [{ slot: 3 }, { slot: 5 }], ...SET };

/** Prepares a run, and gives its plan with the writes that were made. */
async function prepare(crate, options = {}) {
  const [plan, writes] = [planRun(crate, options), []];
  interceptWrites(crate.bus, (address, value, write) => (writes.push([address, value]), write(address, value)));
  await prepareCrate(crate, plan, { keepClock: options.keepClock, signal: new AbortController().signal });
  return { ...plan, writes, written: (at) => writes.flatMap(([address, value]) => (address === at ? [value] : [])) };
}

const readFlt = (crate, slot, name) => crate.bus.read((slot << 19) | FLT[name]);

describe('preparing a crate', () => {
  it("empties the SLT's FIFO, lets the boards reach it, and restarts the counters before the run bit is set", () =>
    withSim(twoBoards, async (crate) => {
      const { writes, setup } = await prepare(crate);
      const named = [SLT.fifoControl, SLT.pixelBus, SLT.command, SLT.runTime, SLT.control];
      expect(writes.filter(([address]) => named.includes(address))).to.eql([
        [SLT.command, 1 << 0],
        [SLT.fifoControl, 0xc],
        [SLT.pixelBus, 0b10100],
        [SLT.command, 1 << 8],
        [SLT.runTime, 0],
        [SLT.command, 1 << 9],
        [SLT.control, 0x40 | RUN_BIT],
      ]);
      expect(setup.sltControl).to.equal(0x40 | RUN_BIT);
    }));

  it("clears a run bit that was left on before it empties the SLT's FIFO", () =>
    withSim(twoBoards, async (crate) => {
      crate.bus.write(SLT.control, 0x40 | RUN_BIT);
      const { writes } = await prepare(crate);
      expect(writes.filter(([address]) => address === SLT.control || address === SLT.fifoControl)).to.eql([
        [SLT.control, 0x40],
        [SLT.fifoControl, 0xc],
        [SLT.control, 0x40 | RUN_BIT],
      ]);
    }));

  it("clears each board's loss counters", () =>
    withSim(twoBoards, async (crate) => {
      const { written } = await prepare(crate);
      for (const slot of [3, 5])
        expect([0x60, 0x68].map((offset) => written((slot << 19) | offset))).to.eql([[1], [1]]);
    }));

  it('signs the run, so that the next program does not take it for a foreign one', () =>
    withSim(twoBoards, async (crate) => {
      await prepare(crate);
      await crate.slt.release();
      expect(new Crate(crate.bus).hasForeignRun()).to.equal(false);
    }));

  for (const [title, scenario, options, sets, onHostTime] of [
    ['sets clocks that are wrong', {}, {}, 1, true],
    ['leaves clocks that are right', SET, {}, 0, true],
    ['sets even those before histograms, to pass a strobe in standby', SET, { mode: 'histogram' }, 1, true],
    ["keeps the SLT's own time if asked", {}, { keepClock: true }, 0, false],
  ]) {
    it(title, () =>
      withSim(oneBoard(3, {}, scenario), async (crate) => {
        const { written } = await prepare(crate, options);
        expect(written(SLT.secondSet)).to.have.length(sets);
        expect(Math.abs(crate.checkClocks().aheadOfHost) < 1).to.equal(onHostTime);
      }),
    );
  }

  for (const seen of [false, true]) {
    it(`names a sync error from before, and clears it${seen ? ', also where a read has taken it' : ''}`, () =>
      withSim({ ...twoBoards, readings: { interruptsClearOnRead: true } }, async (crate, sim) => {
        sim.injectFault('missedStrobe', { slot: 5, count: 1 });
        sim.advance(1);
        if (seen) crate.board(5).interrupts.pending();
        const { warnings } = await prepare(crate);
        expect(warnings.filter((text) => /sync error/.test(text)).map((text) => text.slice(0, 7))).to.eql(['Slot 5:']);
        expect(crate.board(5).interrupts.pending()).to.not.include('syncError');
      }));
  }

  for (const [readout, looks] of [
    ['slt', 1],
    ['flt', 0],
  ]) {
    it(`for a run through the ${readout} looks ${looks} times for what is left in the SLT's FIFO`, () =>
      withSim({ boards: [{ slot: 1 }], ...SET }, async (crate) => {
        const { clock } = crate.bus;
        const waits = [];
        let runBitAt;
        interceptWrites(crate.bus, (address, value, write) => {
          if (address === SLT.control) runBitAt = clock.now();
          write(address, value);
        });
        alterReads(crate.bus, SLT.fill, (word) => (waits.push(clock.now() - runBitAt), word));
        await prepare(crate, { settings: { readout, boards: [{ slot: 1 }] } });
        expect(waits).to.have.length(looks);
        // The small FIFOs before it need time to pass on what they hold.
        for (const ms of waits) expect(ms).to.be.above(0.1);
      }));
  }

  it("does not blame the SLT's FIFO when the device has gone", () =>
    withSim(oneBoard(3, {}, SET), async (crate, sim) => {
      alterReads(crate.bus, SLT.fill, () => (sim.injectFault('deviceGone'), 6));
      expect(await rejection(prepare(crate))).to.include({ code: 'lost' });
    }));

  for (const [pattern, mode, warning] of [
    ['checkerboard', 'energy', /pattern checkerboard in place of samples\. /],
    ['zero', 'energy', /pattern zero in place of samples, or is off or out of its range\. /],
    ['fullScale', 'trace', /pattern fullScale in place of samples, or is off or out of its range\. /],
  ]) {
    it(`warns of the ADC pattern ${pattern} in ${mode} mode`, () =>
      withSim(oneBoard(3, {}, SET), async (crate) => {
        await crate.board(3).adc.setPattern(pattern);
        const { warnings } = await prepare(crate, { mode, settings: settingsFor() });
        expect(warnings.join('\n')).to.match(/^Slot 3, channels 0-23: /m);
        expect(warnings.join('\n')).to.match(warning);
      }));
  }

  it('takes no histogram page for samples', () =>
    withSim(oneBoard(3, {}, SET), async (crate) => {
      let reads = 0;
      alterReads(crate.bus, (3 << 19) | 0x3000, (word) => (reads++, word));
      await prepare(crate, { mode: 'histogram', settings: settingsFor() });
      expect(reads).to.equal(0);
    }));
});

describe('stopping a crate', () => {
  const settings = {
    boards: [
      { slot: 3, hitRatePeriod: 2, fifoOverflow: 'stop' },
      { slot: 5, hitRatePeriod: 3, fifoOverflow: 'overwrite' },
    ],
  };
  const prepared = (test) =>
    withSim(twoBoards, async (crate, sim) => test(crate, (await prepare(crate, { settings })).setup, sim));
  const modeOf = (crate, slot) => (readFlt(crate, slot, 'control') >> 16) & 15;

  it('gives back what the run borrowed, and leaves the boards in standby and idle', () =>
    prepared(async (crate, setup) => {
      crate.bus.write((5 << 19) | FLT.accessTest, 77);
      await stopCrate(crate, setup);
      const state = (slot) => ({
        busy: (crate.bus.read(slot << 19) >> 8) & 1,
        mode: modeOf(crate, slot),
        stopsWhenFull: (readFlt(crate, slot, 'control') >> 24) & 1,
        period: readFlt(crate, slot, 'hrControl') & 15,
        accessTest: readFlt(crate, slot, 'accessTest'),
      });
      expect([5, 3].map(state)).to.eql([
        { busy: 0, mode: 0, stopsWhenFull: 0, period: 3, accessTest: 77 },
        { busy: 0, mode: 0, stopsWhenFull: 1, period: 2, accessTest: 0 },
      ]);
      expect(crate.bus.read(SLT.control) & RUN_BIT).to.equal(0);
    }));

  it('stops the other boards when one is gone, and then names that one', () =>
    prepared((crate, setup, sim) => {
      sim.injectFault('boardPulled', { slot: 3 });
      expect(() => haltCrate(crate, setup)).to.throw(/slot 3 no longer answers/);
      expect(modeOf(crate, 5)).to.equal(0);
    }));

  it('names the first of several failures', () =>
    prepared((crate, setup, sim) => {
      for (const slot of [5, 3]) sim.injectFault('boardPulled', { slot });
      expect(() => haltCrate(crate, setup)).to.throw(/slot 3 no longer answers/);
    }));

  it('writes nothing to a device that is gone', () =>
    prepared((crate, setup, sim) => {
      const { writes } = crate.bus;
      sim.injectFault('deviceGone');
      expect(() => haltCrate(crate, setup)).to.throw(/is gone/);
      expect(crate.bus.writes).to.equal(writes);
    }));
});
