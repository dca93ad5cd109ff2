import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { DeviceError, InputError, openCrate } from 'fltv4';
import { openSim } from '#lib/bus/sim/index.js';
import { dumpRegisters } from '#lib/crate/dump.js';
import { Crate } from '#lib/open-crate.js';
import { flt } from '#lib/registers/flt.js';
import { slt } from '#lib/registers/slt.js';
import { rejection, scratch } from '../support/index.js';
import { GENERATIONS, oneBoard, withSim } from '../support/runs.js';
import { interceptWrites } from '../support/tamper.js';

const fullCrate = { boards: Array.from({ length: 20 }, (_, i) => ({ slot: i + 1 })) };

describe('discovery', () => {
  it('takes the generation from the older of the two version words', async () => {
    const boards = [
      { slot: 1, firmware: '2.1.1.3' },
      { slot: 2, firmware: '2.1.1.4' },
      { slot: 5, firmware: '2.1.2.255' },
      { slot: 19, firmware: '2.1.3.0' },
      { slot: 20, firmware: '2.1.3.1', channelFirmware: '2.1.1.4' },
    ];
    for (const emptySlot of [0x1f000000, 0xffffffff, 0]) {
      await withSim({ boards, readings: { emptySlot } }, (crate) => {
        expect(crate.boards.map(({ slot, generation }) => `${slot}:${generation}`).join()).to.equal(
          '1:1,2:2,5:2,19:3,20:2',
        );
        expect(crate.board(20).firmware).to.include({ version: '2.1.3.1', pVersion: '2.1.1.4' });
        expect(() => crate.board(3)).to.throw(DeviceError, /no board in slot 3.*1, 2, 5, 19, 20/);
        expect(() => crate.board(31)).to.throw(InputError);
      });
    }
  });

  it('names Auger firmware and refuses to drive it', () =>
    withSim({ boards: [{ slot: 4, firmware: '1.1.2.0' }, { slot: 5 }] }, (crate) => {
      expect(crate.boards.map(({ slot }) => slot)).to.deep.equal([5]);
      expect(() => crate.board(4)).to.throw(DeviceError, /Auger firmware \(1\.1\.2\.0/);
    }));

  it('gives the 48-bit board id unsigned', () =>
    withSim(oneBoard(3, { id: 0xfedc_ba98_7654 }), (crate) => expect(crate.board(3).id()).to.equal(0xfedc_ba98_7654)));

  it('probes once for the late registers of generation 3', async () => {
    for (const extras of [true, false]) {
      await withSim(oneBoard(3, { extras }), (crate) => {
        expect(crate.board(3).has('lossCounters')).to.equal(extras);
        const { reads } = crate.bus;
        expect(crate.board(3).has('lossCounters')).to.equal(extras);
        expect(crate.bus.reads).to.equal(reads);
      });
    }
  });

  it('says that no SLT answers in a window of zeros, and lets go of it', async () => {
    const path = join(scratch(), 'bar');
    writeFileSync(path, '');
    truncateSync(path, 1 << 24);
    for (let i = 0; i < 2; i++) expect((await rejection(openCrate(`file:${path}`))).message).to.match(/No SLT answers/);
  });

  it('may fail twice to reopen a lost device, and then succeed', async () => {
    const bus = await openSim(oneBoard(3));
    bus.sim.injectFault('deviceGone');
    for (let i = 0; i < 2; i++) expect(() => new Crate(bus)).to.throw(DeviceError, /No SLT answers/);
    bus.sim.clearFault('deviceGone');
    expect(new Crate(bus).boards).to.have.length(1);
    bus.close();
  });

  it('tells a register that holds all ones from a device that is gone', () =>
    withSim(oneBoard(3), async (crate, sim) => {
      const board = crate.board(3);
      board.registers.accessTest.write(0xffffffff);
      expect(board.registers.accessTest.read()).to.equal(0xffffffff);
      sim.injectFault('deviceGone');
      expect(await rejection(board.idle())).to.include({ code: 'lost' });
    }));

  it('throws after closing, which may be done twice', () =>
    withSim(oneBoard(3), async (crate) => {
      await crate.close();
      await crate.close();
      expect(() => crate.board(3).id()).to.throw(DeviceError, /closed/);
      expect(await rejection(crate.acquire({ seconds: 1 }).wait())).to.include({ code: 'closed' });
    }));
});

describe('the DACs', () => {
  for (const readings of [{}, { dacsLoadThemselves: true, dacSettling: 0.025 }]) {
    it(`have their values when the load returns, with ${JSON.stringify(readings)}`, () =>
      withSim(oneBoard(2, {}, { readings }), async (crate, sim) => {
        await crate.board(3).analog.load({ offset: 1000, gains: { 0: 1, 23: 4095 } });
        const gains = [1, ...new Array(22).fill(0x800), 4095];
        expect(sim.dacs(3).offset).to.equal(1000);
        expect([...sim.dacs(3).gains]).to.deep.equal(gains);
        expect(crate.board(3).analog.read()).to.deep.equal({ offset: 1000, gains });
      }));
  }

  it('are told to load only once the board is idle, where a write starts a load by itself', () =>
    withSim(oneBoard(3, {}, { readings: { dacsLoadThemselves: true } }), async (crate) => {
      const { bus } = crate;
      const busyAtStrobe = [];
      interceptWrites(bus, (address, value, write) => {
        if (address === 0x180008 && value === 0x100) busyAtStrobe.push(bus.read(0x180000) & 0x100);
        write(address, value);
      });
      await crate.board(3).analog.load({ offset: 1000, gains: 7 });
      expect(busyAtStrobe).to.deep.equal([0]);
    }));

  for (const [address, message] of [
    [0x181000, 'The offset in slot 3 reads back as 1001 after writing 1000.'],
    [0x1dd004, 'The gain of channel 23 in slot 3 reads back as 7 after writing 6.'],
  ]) {
    it(`are read back, which shows a bit stuck at 0x${address.toString(16)}`, () =>
      withSim(oneBoard(3), async (crate) => {
        const { bus } = crate;
        interceptWrites(bus, (at, value, write) => {
          if (at === 0x180008) write(address, bus.read(address) | 1);
          write(at, value);
        });
        const error = await rejection(crate.board(3).analog.load({ offset: 1000, gains: 6 }));
        expect(error).to.include({ code: 'fault', message });
      }));
  }

  it('settle once for a whole crate', () =>
    withSim(fullCrate, async (crate, sim) => {
      const before = crate.bus.clock.now();
      await crate.loadAnalog(Object.fromEntries(crate.boards.map(({ slot }) => [slot, { gains: 100 * slot }])));
      expect(crate.bus.clock.now() - before).to.be.within(30, 40);
      for (let slot = 1; slot <= 20; slot++) expect(sim.dacs(slot).gains[11]).to.equal(100 * slot);
    }));

  it('take turns when two loads are started at once', () =>
    withSim(oneBoard(3), async (crate, sim) => {
      const { analog } = crate.board(3);
      await Promise.all([analog.load({ offset: 1 }), analog.load({ offset: 2 })]);
      expect(sim.dacs(3).offset).to.equal(2);
    }));

  it('are not written if any value is out of range', () =>
    withSim(oneBoard(3), async (crate) => {
      const error = await rejection(crate.board(3).analog.load({ offset: 1, gains: { 5: 4096 } }));
      expect(error).to.be.instanceOf(InputError);
      expect(crate.bus.writes).to.equal(0);
    }));

  it('time out on a stuck busy flag, and the next load waits before it writes', () =>
    withSim(oneBoard(3), async (crate, sim) => {
      const { analog } = crate.board(3);
      sim.injectFault('stuckBusy', { slot: 3 });
      expect(await rejection(analog.load({ offset: 1 }))).to.include({ code: 'timeout' });
      const next = analog.load({ offset: 2 });
      await crate.bus.clock.sleep(20);
      expect(crate.bus.writes).to.equal(0);
      sim.clearFault('stuckBusy', { slot: 3 });
      await next;
      expect(sim.dacs(3).offset).to.equal(2);
    }));

  it('let timers fire and a signal abort while they wait', () =>
    withSim(oneBoard(3, { faults: ['stuckBusy'] }, { clock: 'real' }), async (crate) => {
      const error = await rejection(crate.board(3).analog.load({ offset: 1 }, { signal: AbortSignal.timeout(10) }));
      expect(error.name).to.equal('TimeoutError');
    }));
});

describe('the filter', () => {
  it('refuses a gap at the longest shaping', () =>
    withSim(oneBoard(3), async (crate) => {
      expect((await rejection(crate.board(3).filter.set({ shaping: 8, gap: 1 }))).message).to.match(/gap must be 0/);
      expect(crate.bus.writes).to.equal(0);
    }));

  it('writes only the thresholds that differ', () =>
    withSim(oneBoard(1), (crate) => {
      const { filter } = crate.board(3);
      filter.setThresholds(5000);
      const { writes } = crate.bus;
      filter.setThresholds({ 0: 5000, 7: 0xfffff });
      expect(crate.bus.writes - writes).to.equal(1);
      expect(filter.thresholds().slice(6, 9)).to.deep.equal([5000, 0xfffff, 5000]);
    }));
});

describe('a dump', () => {
  for (const generation of GENERATIONS) {
    it(`leaves the FIFO and the interrupts of generation ${generation} as they were`, () =>
      withSim(oneBoard(generation, {}, { readings: { interruptsClearOnRead: true } }), async (crate) => {
        const board = crate.board(3);
        await board.filter.set({ shaping: 4, gap: 0 });
        await board.setMode('run');
        await crate.slt.release();
        board.softwareTrigger();
        board.registers.command.strobe('requestInterrupt');
        const { status, eventFifoStat } = board.registers;
        const before = [status.read(), eventFifoStat.read()];
        expect(status.get('fifoEmpty')).to.equal(false);
        expect(dumpRegisters(board.target, flt).RunControl.fields.shaping).to.equal(4);
        dumpRegisters(crate.slt.target, slt);
        expect([status.read(), eventFifoStat.read()]).to.deep.equal(before);
      }));
  }
});

describe('the clocks', () => {
  for (const readings of [{}, { secondsUnlatched: true }]) {
    it(`are set from the host, with ${JSON.stringify(readings)}`, () =>
      withSim({ ...fullCrate, startTime: 1_800_000_000, strobeOffset: 0.25, readings }, async (crate) => {
        await crate.setClocks();
        const { aheadOfHost, boards } = crate.checkClocks();
        expect(aheadOfHost).to.be.closeTo(-0.25, 0.01);
        expect(boards.filter(({ ahead, syncError }) => ahead !== 0 || syncError)).to.deep.equal([]);
      }));
  }

  it('take a given second, also one with bit 31 set', () =>
    withSim(oneBoard(3), async (crate) => {
      await crate.setClocks({ seconds: 0xf0000000 });
      expect([crate.slt.time().seconds, crate.board(3).registers.secTimer.read()]).to.deep.equal([
        0xf0000001, 0xf0000001,
      ]);
    }));

  it('show a board that missed strobes', () =>
    withSim({ boards: [{ slot: 1 }, { slot: 2 }] }, async (crate, sim) => {
      await crate.setClocks();
      sim.injectFault('missedStrobe', { slot: 2, count: 2 });
      sim.advance(3);
      expect(crate.checkClocks().boards).to.deep.equal([
        { slot: 1, ahead: 0, syncError: false },
        { slot: 2, ahead: -2, syncError: true },
      ]);
    }));
});

describe('health', () => {
  const faults = {
    powerFail: 'power',
    pllUnlocked: 'plls',
    ramError: 'ram',
    analogMismatch: 'analogBoard',
    boardIdError: 'id',
  };
  for (const [fault, key] of Object.entries(faults)) {
    it(`shows ${fault} under ${key}, and nowhere else`, () =>
      withSim(oneBoard(3), (crate, sim) => {
        expect(crate.board(3).health().problems).to.deep.equal([]);
        sim.injectFault(fault, { slot: 3 });
        const { problems, ...parts } = crate.board(3).health();
        expect(Object.keys(parts).filter((part) => !parts[part])).to.deep.equal([key]);
        expect(problems).to.not.be.empty;
      }));
  }
});
