// With the run bit on under the software inhibit, another program's run is starting, is ending, or is over.
import { expect } from 'chai';
import { calibrateGains, calibrateOffset } from '#lib/calibration/index.js';
import { Crate } from '#lib/open-crate.js';
import { selfTest } from '#lib/selftest/index.js';
import { applySettings } from '#lib/settings/index.js';
import { rejection } from '../support/index.js';
import { take } from '../support/runs.js';
import { useSimCrates, watchWrites } from '../support/settings.js';

// From the hardware's description.
const SLT = { control: 0xa80000, command: 0xa80008, pixelBus: 0xa80028, secondSet: 0xb00000, fill: 0xe00000 };
const [SOFTWARE_INHIBIT, RUN_BIT, RELEASE] = [1 << 6, 1 << 14, 2];
const LEFT_ON = /^The SLT's run bit is on, but the crate stays inhibited/;

const settings = { boards: [{ slot: 3, gap: 3, enabled: false, channels: { 0: { enabled: true } } }] };
const acquire = async (crate, { onWarning, ...options } = {}) =>
  (await crate.acquire({ seconds: 1, settings, ...options }).wait()).warnings.forEach((text) => onWarning?.(text));
const JOBS = {
  acquire,
  apply: (crate, options) => applySettings(crate, settings, options),
  calibration: (crate, options) => calibrateOffset(crate, { settings, ...options }),
  'self-test': (crate, { signal } = {}) => selfTest(crate, { only: ['bus'], signal }),
  capture: (crate, options) => crate.board(3).capture([0], options),
  setClocks: (crate, options) => crate.setClocks(options),
  'pulser.pulse': (crate, options) => crate.pulser.pulse({ 3: [0] }, options),
  'pulser.select': (crate, options) => crate.pulser.select({ 3: [0] }, options),
  'pulser.off': (crate, options) => crate.pulser.off(options),
  'adc.setPattern': (crate, options) => crate.board(3).adc.setPattern('sync', options),
  'ADC reset': (crate, options) => crate.board(3).adc.chip('A').reset(options),
};

describe('a run bit under the software inhibit', () => {
  const open = useSimCrates();
  const { error: print } = console;
  const warnings = [];
  const onWarning = (text) => warnings.push(text);
  beforeEach(() => {
    warnings.length = 0;
    console.error = (text) => onWarning(text.replace('fltv4: ', ''));
  });
  afterEach(() => (console.error = print));

  async function withRunBit() {
    const rig = await open({ boards: [{ slot: 3 }] });
    rig.bus.write(SLT.control, SOFTWARE_INHIBIT | RUN_BIT);
    return rig;
  }

  async function expectRefusal({ bus }, work) {
    const { writes } = bus;
    expect([(await rejection(work())).code, bus.writes, warnings]).to.eql(['busy', writes, []]);
  }

  for (const [name, job] of Object.entries(JOBS)) {
    it(`${name} is refused without a write if the release waits for its strobe`, async () => {
      const rig = await withRunBit();
      rig.bus.write(SLT.command, RELEASE);
      await expectRefusal(rig, () => job(rig.crate));
    });

    it(`${name} waits for a program that drains for more than a second`, async () => {
      const { crate, bus } = await withRunBit();
      const { writes } = bus;
      const drained = bus.clock.sleep(1500).then(() => {
        expect(bus.writes).to.equal(writes);
        bus.write(SLT.control, SOFTWARE_INHIBIT);
      });
      await Promise.all([job(crate, { onWarning }), drained]);
      expect(warnings).to.eql([]);
    });

    it(`${name} warns once and goes on if nothing changes`, async () => {
      const { crate } = await withRunBit();
      await job(crate, { onWarning });
      expect(warnings.map((text) => LEFT_ON.test(text))).to.eql([true]);
    });

    it(`${name} can be aborted while it waits`, async () => {
      const [{ crate, bus }, controller] = [await withRunBit(), new AbortController()];
      const [{ writes }, start] = [bus, bus.clock.now()];
      void bus.clock.sleep(100).then(() => controller.abort(new Error('Enough')));
      expect((await rejection(job(crate, { signal: controller.signal }))).message).to.equal('Enough');
      expect([bus.writes, bus.clock.now() - start < 200]).to.eql([writes, true]);
    });
  }

  it('gives its warning to onWarning or the summary, where there is one', async () => {
    for (const name of ['acquire', 'apply', 'calibration']) {
      const told = [];
      await JOBS[name]((await withRunBit()).crate, { onWarning: (text) => told.push(text) });
      expect([told.length, warnings], name).to.eql([1, []]);
    }
  });

  it('takeOver ends a run that is starting, and says so', async () => {
    const { crate, bus } = await withRunBit();
    bus.write(SLT.command, RELEASE);
    await acquire(crate, { takeOver: true, onWarning });
    expect(warnings).to.eql(["Another program's run was ended."]);
  });

  it('a run that is stopped while it waits touches nothing', async () => {
    const { crate, bus } = await withRunBit();
    const [{ writes }, run] = [bus, crate.acquire({ seconds: 1, settings })];
    void bus.clock.sleep(100).then(() => run.stop());
    expect([(await rejection(run.wait())).message, bus.writes]).to.eql([
      'The run was stopped before it began.',
      writes,
    ]);
  });

  it('a run whose crate is closed while it waits fails, and touches nothing', async () => {
    const { crate, bus } = await withRunBit();
    const { writes } = bus;
    void bus.clock.sleep(100).then(() => crate.close());
    expect([(await rejection(acquire(crate))).code, bus.writes]).to.eql(['closed', writes]);
  });

  it('pulser.set, which cannot wait, goes by what a wait has found since the clock was last set', async () => {
    const rig = await withRunBit();
    const set = async () => rig.crate.pulser.set({ shape: 100 });
    await expectRefusal(rig, set);
    await rig.crate.pulser.off();
    warnings.length = 0;
    await set();
    expect(rig.bus.read(0xc81000)).to.equal(100);
    rig.bus.write(SLT.secondSet, 777);
    await expectRefusal(rig, set);
  });

  it('what sets boards up looks afresh each time, since a run may start without setting the clock', async () => {
    for (const name of ['acquire', 'apply', 'capture', 'setClocks']) {
      const rig = await withRunBit();
      await rig.crate.pulser.off();
      warnings.length = 0;
      rig.bus.write(SLT.command, RELEASE);
      await expectRefusal(rig, () => JOBS[name](rig.crate));
    }
  });

  it('costs no wait if the program has set it itself', async () => {
    const { crate, bus } = await open({ boards: [{ slot: 3 }] });
    crate.slt.registers.control.modify({ run: true });
    const start = bus.clock.now();
    await JOBS.apply(crate, { onWarning });
    expect([warnings, bus.clock.now() - start < 100]).to.eql([[], true]);
  });

  for (const [name, job] of Object.entries({
    capture: JOBS.capture,
    calibration: (crate) => calibrateGains(crate, { settings }),
    'self-test': (crate) => selfTest(crate, { only: ['inhibit'] }),
  })) {
    it(`lets no board reach the SLT's FIFO while a ${name} lifts the inhibit, and is put back`, async () => {
      const busy = { slot: 4, channels: { 0: { hits: { rate: 200, height: 900 } } } };
      const { crate, bus } = await open({ boards: [{ slot: 3 }, busy] });
      await applySettings(crate, { boards: [{ slot: 4, fifoOverflow: 'overwrite' }] });
      await crate.board(4).setMode('run');
      bus.write(SLT.pixelBus, 0b1100);
      bus.write(SLT.control, SOFTWARE_INHIBIT | RUN_BIT);
      const atRelease = [];
      watchWrites(bus, (address, word) => {
        if (address === SLT.command && word & RELEASE) atRelease.push(bus.read(SLT.pixelBus));
      });
      await job(crate);
      expect([...new Set(atRelease)]).to.eql([0]);
      const left = [SLT.fill, SLT.control, SLT.pixelBus].map((address) => bus.read(address));
      expect(left).to.eql([0, SOFTWARE_INHIBIT | RUN_BIT, 0b1100]);
    });
  }

  describe('that a killed run of this package has left', () => {
    /** The crate as the next program finds it, if the run died at the first write that `isLast` picks. */
    async function killed(isLast) {
      const { crate, bus } = await open({ boards: [{ slot: 3 }] });
      const die = () => {
        throw new Error('killed');
      };
      watchWrites(bus, (address, word) => isLast(address, word) && Object.assign(bus, { read: die, write: die }));
      await rejection(take(crate, { settings }));
      for (const name of ['read', 'write', 'run']) delete bus[name];
      expect(bus.read(SLT.control) & RUN_BIT).to.equal(RUN_BIT);
      return new Crate(bus);
    }

    it('costs no wait', async () => {
      const crate = await killed((address, word) => address === SLT.control && word & RUN_BIT);
      const start = crate.bus.clock.now();
      await JOBS.apply(crate, { onWarning });
      expect([warnings, crate.bus.clock.now() - start < 100]).to.eql([[], true]);
    });

    for (const [name, job] of Object.entries({
      setClocks: (crate) => crate.setClocks(),
      'the self-test': (crate) => selfTest(crate, { only: ['second-set'] }),
    })) {
      it(`is still known after ${name}, which writes SecondSet`, async () => {
        const crate = await killed((address, word) => address === SLT.command && word === RELEASE);
        crate.bus.sim.advance(2);
        await job(crate);
        await acquire(new Crate(crate.bus), { onWarning });
        expect(warnings).to.eql([]);
      });
    }
  });
});
