// What every unit of a board owes its user: it reads back, notices a board that is gone, and refuses what cannot be.
import { expect } from 'chai';
import { InputError } from 'fltv4';
import { readLosses } from '#lib/board/loss-counters.js';
import { decodeLinkWord } from '#lib/board/pixels.js';
import { DeviceError } from '#lib/common/errors.js';
import { rejection } from '../support/index.js';
import { duringRun, onSim } from '../support/software.js';
import { alterReads, ignoreWrites, interceptWrites } from '../support/tamper.js';

const failure = (call) => rejection((async () => call())());

describe('a value that does not read back', () => {
  const cases = [
    [0x180038, 0x100, ({ filter }) => filter.set({ shaping: 4, gap: 2 }), /shaping of slot 3 reads back as 5 after/],
    [0x180038, 0x10, ({ filter }) => filter.set({ shaping: 4, gap: 2 }), /gap of slot 3 reads back as 3 after/],
    [0x19e080, 1, ({ filter }) => filter.setThresholds(500), /slot 3, channel 7 reads back as 501 after writing 500/],
    [0x180030, 1, ({ pixels }) => pixels.set('normal'), /slot 3, channel 0 does not read back as normal/],
    [0x181400, 1, ({ pulser }) => pulser.load([[1]]), /Word 0 of the test pattern in slot 3/],
  ];
  for (const [address, stuck, call, message] of cases) {
    it(`is a fault: ${message.source}`, () =>
      onSim({}, async ({ crate, board }) => {
        alterReads(crate.bus, address, (word) => word | stuck);
        const error = await failure(() => call(board));
        expect(error.code).to.equal('fault');
        expect(error.message).to.match(message);
      }));
  }
});

describe('a board that was pulled', () => {
  const readings = [
    (board) => board.has('energyOffset'),
    (board) => board.health(),
    (board) => board.analog.read(),
    (board) => board.filter.read(),
    (board) => board.filter.thresholds(),
    (board) => board.hitRates.read(),
    (board) => board.histograms.state(),
    (board) => board.histograms.read(0, 0, { first: 0, last: 0 }),
    (board) => board.interrupts.pending(),
    (board) => board.interrupts.masked(),
    (board) => board.pixels.read(),
    (board) => board.pulser.read(),
    (board) => board.pulser.enabled(),
    (board) => board.adc.chip('A').read('chipId'),
    readLosses,
  ];
  for (const emptySlot of [0x1f000000, 0xffffffff, 0]) {
    it(`gives no reading, where its slot reads as ${emptySlot.toString(16)}`, () =>
      onSim({ readings: { emptySlot } }, async ({ board, sim }) => {
        board.has('lossCounters');
        sim.injectFault('boardPulled', { slot: 3 });
        for (const read of readings) expect((await failure(() => read(board))).code, `${read}`).to.equal('lost');
      }));
  }
});

describe('a register that times the bus out', () => {
  it('is taken to be absent, but a lost link is not', () =>
    onSim({}, ({ crate, board }) => {
      let code = 'lost';
      alterReads(crate.bus, 0x18005c, () => {
        throw new DeviceError(code, 'No answer.');
      });
      expect(() => board.has('energyOffset')).to.throw('No answer.');
      code = 'fault';
      expect(board.has('energyOffset')).to.equal(false);
    }));
});

describe("a board's units", () => {
  it('refuse values just out of range, before any write', () =>
    onSim({}, async ({ crate, board: { adc, analog, filter, histograms, hitRates, interrupts, pulser } }) => {
      const mistakes = [
        () => adc.setPattern('user', { userWords: [0, 0x10000] }),
        () => adc.setPattern('user', { userWords: [-1, 0] }),
        () => adc.setPattern('zero', { outputs: [] }),
        () => adc.setPattern('zero', { outputs: 'A' }),
        () => adc.chip('A').readByte(0x100),
        () => analog.load({ offset: 1 }, { settleMs: 10_001 }),
        () => analog.load({ gains: new Map([[0, 1]]) }),
        () => analog.load({ gains: { 24: 1 } }),
        () => filter.set({ shaping: 1, gap: 0 }),
        () => filter.set({ shaping: 9, gap: 0 }),
        () => filter.set({ shaping: 4 }),
        () => filter.setThresholds({ 0: 1, 1: 0x100000 }),
        () => histograms.set({ seconds: 0 }),
        () => histograms.set({ min: 1, seconds: 2 ** 32 }),
        () => histograms.set({ clear: 'never' }),
        () => histograms.finished(0, 2),
        () => histograms.unfinished(0, 2),
        () => histograms.read(24, 0),
        () => histograms.read(0, 2),
        () => histograms.read(0, 0, { first: 5, last: 4 }),
        () => histograms.read(0, 0, { last: 2048 }),
        () => hitRates.set({ period: 128 }),
        () => hitRates.set({ period: 2, channels: [24] }),
        () => interrupts.wait('syncError', { timeoutMs: 2 ** 31 }),
        () => decodeLinkWord(1 << 24),
        () => pulser.load([]),
        () => pulser.load(new Array(129).fill([0])),
      ];
      for (const mistake of mistakes) expect(await failure(mistake), `${mistake}`).to.be.instanceOf(InputError);
      expect(crate.bus.writes).to.equal(0);
    }));

  it('take the values at the ends of their ranges', () =>
    onSim({}, async ({ crate: { bus }, board: { analog, filter, histograms, hitRates } }) => {
      for (const code of [0, 1, 2, 3, 4, 5, 6]) {
        hitRates.set({ period: 2 ** code });
        expect(bus.read(0x180048) & 0xf).to.equal(code);
      }
      for (const [shaping, gap, word] of [
        [2, 7, 0x10027f],
        [8, 0, 0x10080f],
      ]) {
        await filter.set({ shaping, gap });
        expect(bus.read(0x180038)).to.equal(word);
      }
      histograms.set({ min: 0xfffff, binExponent: 15, seconds: 1, clear: 'user', stopIfNotCleared: true });
      expect([bus.read(0x18003c), bus.read(0x18004c)]).to.eql([0x30ffffff, 1]);
      await analog.load({ offset: 0 }, { settleMs: 0 });
      expect(bus.read(0x181000)).to.equal(0);
    }));

  it('refuse to be set up during a run', () =>
    onSim({}, ({ crate, board }) =>
      duringRun(crate, async () => {
        const changes = [
          () => board.setMode('standby'),
          () => board.capture(),
          () => board.filter.set({ shaping: 3, gap: 0 }),
          () => board.filter.setThresholds(1),
          () => board.histograms.set({ min: 1 }),
          () => board.histograms.clear(),
          () => board.hitRates.set({ period: 2 }),
          () => board.adc.chip('A').reset(),
          () => board.pulser.setEnabled(true),
        ];
        for (const change of changes) expect((await failure(change)).code, `${change}`).to.equal('busy');
      }),
    ));

  it('write nothing while the board is busy', () =>
    onSim({}, async ({ crate, board, sim }) => {
      sim.injectFault('stuckBusy', { slot: 3 });
      const changes = [
        () => board.setMode('run'),
        () => board.filter.set({ shaping: 3, gap: 0 }),
        () => board.pulser.setEnabled(true),
      ];
      for (const change of changes) expect((await failure(change)).code, `${change}`).to.equal('timeout');
      expect(crate.bus.writes).to.equal(0);
    }));

  it('wait for the busy flag after Control, RunControl and a command', () =>
    onSim({}, async ({ crate: { bus }, board }) => {
      let [writes, busyLooks] = [0, 0];
      alterReads(bus, 0x180000, (word) => {
        if (bus.writes > writes) [writes, busyLooks] = [bus.writes, 3];
        return busyLooks-- > 0 ? word | 0x100 : word;
      });
      const changes = [
        () => board.setMode('histogram'),
        () => board.filter.set({ shaping: 3, gap: 0 }),
        () => board.pulser.setEnabled(true),
        () => board.histograms.clear(),
        () => board.analog.load({}),
        () => board.adc.chip('A').reset(),
      ];
      for (const change of changes) {
        const before = bus.writes;
        await change();
        expect([bus.writes > before, writes === bus.writes, busyLooks < 0], `${change}`).to.eql([true, true, true]);
      }
    }));

  it('write nothing in a capture while the board is still resetting its pages', () =>
    onSim({}, async ({ crate: { bus }, board }) => {
      let [resets, busyLooks, early] = [0, 0, 0];
      alterReads(bus, 0x180000, (word) => (busyLooks-- > 0 ? word | 0x100 : word));
      interceptWrites(bus, (address, value, write) => {
        if (busyLooks > 0) early++;
        if (address === 0x180008 && value & (1 << 17)) [resets, busyLooks] = [resets + 1, 3];
        write(address, value);
      });
      await board.capture([0]);
      expect([resets > 1, early]).to.eql([true, 0]);
    }));

  it('leave the standby bit for a mode, and let no full FIFO stop the histograms', () =>
    onSim({}, async ({ crate: { bus }, board }) => {
      for (const [mode, word] of [
        ['run', 0x1010000],
        ['histogram', 0x20000],
        ['standby', 0x1000001],
      ]) {
        bus.write(0x180004, 0x1000001);
        await board.setMode(mode);
        expect(bus.read(0x180004)).to.equal(word);
        await board.idle();
      }
    }));

  it('doubt the page being filled while nothing shows where the finished one lies', () =>
    onSim({}, ({ crate, board }) => {
      expect(board.histograms.unfinished(0).doubtful).to.equal(false);
      alterReads(crate.bus, 0x186044, () => 0x50005);
      expect(board.histograms.unfinished(1).doubtful).to.equal(true);
    }));

  it('doubt a finished page that has been swapped back meanwhile', () =>
    onSim({}, ({ crate, board }) => {
      alterReads(crate.bus, 0x180000, (word) => word | (1 << 28));
      alterReads(crate.bus, 0x182044, () => 0x50005);
      expect(board.histograms.finished(0, 1).doubtful).to.equal(true);
    }));

  it('say so when the software trigger gives nothing', () =>
    onSim({}, async ({ crate, board }) => {
      ignoreWrites(crate.bus, 0x180008);
      expect((await failure(() => board.capture([0]))).message).to.match(/gives no single event in slot 3/);
    }));
});

describe("a board's health", () => {
  it('names each fault bit of Status, BoardID and pStatus by itself', () =>
    onSim({}, ({ crate, board }) => {
      const inFpgas = Object.entries({ A: 0x182000, B: 0x192000, C: 0x1d2000 }).flatMap(([name, address]) => [
        [address, 2, undefined, 'filter parameters'],
        [address, 8, 'plls', `PLL of FPGA ${name}`],
        [address, 9, 'plls', `PLL of FPGA ${name}`],
        [address, 10, 'ram', `RAM clock of FPGA ${name}`],
        [address, 11, 'ram', `RAM of FPGA ${name}`],
      ]);
      const bits = [
        [0x180000, 0, 'power', 'power'],
        [0x180000, 1, 'plls', 'PLL 1'],
        [0x180000, 2, 'plls', 'PLL 2'],
        [0x180000, 3, 'plls', '10 MHz'],
        [0x180000, 7, 'analogBoard', 'analog board is italyHeat'],
        [0x180000, 16, undefined, 'failed to configure'],
        [0x180000, 17, 'sync', 'second strobe'],
        [0x180018, 26, 'id', 'in slot 7'],
        [0x180018, 31, 'id', 'checksum'],
        ...inFpgas,
      ];
      const turned = new Map(bits.map(([address]) => [address, 0]));
      for (const address of turned.keys()) alterReads(crate.bus, address, (word) => word ^ turned.get(address));
      for (const [address, bit, aspect, text] of bits) {
        turned.set(address, 1 << bit);
        const { problems, ...parts } = board.health();
        expect(problems, text).to.have.length(1);
        expect(problems[0]).to.include(text);
        expect(Object.keys(parts).filter((part) => !parts[part])).to.eql(aspect ? [aspect] : []);
        turned.set(address, 0);
      }
    }));
});
