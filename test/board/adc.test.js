import { expect } from 'chai';
import fc from 'fast-check';
import { comparePattern } from '#lib/board/adc-patterns.js';
import { arm, NEVER } from '#lib/board/capture.js';
import { snapshot } from '#lib/settings/apply/snapshot.js';
import { rejection } from '../support/index.js';
import { pnWords } from '../support/scripted-board.js';
import { duringRun, itOnBothReadings, onSim } from '../support/software.js';

const BASELINE = Math.round(2061.9 - 0.5746 * 0x800);
/** Channel c is on chip (5c mod 24) / 8. */
const wiring = Array.from({ length: 24 }, (_, channel) => (5 * channel) % 24);
const wired = { boards: [{ slot: 3, wiring }] };

const levels = async (board) => [...(await board.capture()).values()].map((samples) => samples[1000]);

describe('the ADC pattern checker', () => {
  for (const [pattern, stages, tap] of [
    ['pn9', 9, 5],
    ['pn23', 23, 18],
  ]) {
    it(`locks on to ${pattern} at any phase and polarity, and names up to two stuck bits`, () => {
      const stuck = fc.uniqueArray(fc.record({ bit: fc.nat(11), reads: fc.constantFrom('high', 'low') }), {
        maxLength: 2,
        selector: ({ bit }) => bit,
      });
      const property = fc.property(
        fc.integer({ min: 1, max: 2 ** stages - 1 }),
        fc.boolean(),
        stuck,
        (seed, inverted, bits) => {
          const spoil = (word, { bit, reads }) => (reads === 'high' ? word | (1 << bit) : word & ~(1 << bit));
          const samples = pnWords(stages, tap, seed).map((word) => bits.reduce(spoil, inverted ? word ^ 0xfff : word));
          expect(comparePattern(pattern, samples)?.bits ?? []).to.have.deep.members(bits);
        },
      );
      fc.assert(property, { seed: 1, numRuns: 30 });
    });

    it(`takes neither a flat line nor the other sequence for ${pattern}`, () => {
      const other = stages === 9 ? pnWords(23, 18, 77) : pnWords(9, 5, 77);
      for (const samples of [new Uint16Array(300), new Uint16Array(300).fill(0xfff), other]) {
        expect(comparePattern(pattern, samples)).to.eql({ wrong: 300, bits: [] });
      }
    });
  }

  it('finds a single wrong bit, and two bits that are swapped', () => {
    const once = pnWords(9, 5, 1);
    once[0] ^= 0x040;
    expect(comparePattern('pn9', once)).to.include({ wrong: 1 }).and.nested.include({ 'bits[0].bit': 6 });
    const swapped = Uint16Array.from({ length: 100 }, (_, i) => (i % 2 ? 0xaa9 : 0x556));
    expect(comparePattern('checkerboard', swapped).bits).to.eql([0, 1].map((bit) => ({ bit, reads: 'both' })));
  });
});

describe('the ADCs', () => {
  itOnBothReadings('pass every pattern, and send samples again afterwards', async ({ crate, board }) => {
    const before = snapshot(crate);
    expect(await board.adc.check()).to.eql([]);
    expect(snapshot(crate)).to.eql(before);
    for (const level of await levels(board)) expect(level).to.be.closeTo(BASELINE, 1);
  });

  itOnBothReadings('name the channel and the bit that is stuck', async ({ board, sim }) => {
    sim.injectFault('stuckAdcBit', { slot: 3, channel: 17, bit: 11, level: 0 });
    for (const pattern of ['wordToggle', 'pn23', 'user']) {
      expect(await board.adc.check({ patterns: [pattern] })).to.eql([
        {
          channel: 17,
          patterns: [pattern],
          bits: [{ bit: 11, reads: 'low' }],
          message: 'channel 17: bit 11 reads 0 for 1',
        },
      ]);
    }
  });

  itOnBothReadings(
    'find their wiring, also past a stuck bit',
    async ({ board, sim }) => {
      sim.injectFault('stuckAdcBit', { slot: 3, channel: 2, bit: 11 });
      const expected = wiring.map((wire, channel) => ({
        channel,
        chip: 'ABC'[wire >> 3],
        output: 'ABCDEFGH'[wire & 7],
      }));
      expect(await board.adc.wiring()).to.eql(expected);
    },
    wired,
  );

  it('put a pattern on the chosen outputs alone, also when writes overlap', () =>
    onSim(wired, async ({ board }) => {
      await Promise.all([
        board.adc.setPattern('mixedFrequency', { chips: ['B'], outputs: ['C', 'H'] }),
        board.adc.chip('B').write('testIo', { pattern: 'sync' }, { outputs: ['E'] }),
      ]);
      const special = { 10: 0xa33, 15: 0xa33, 12: 0x03f };
      (await levels(board)).forEach((level, channel) =>
        expect(level).to.be.closeTo(special[wiring[channel]] ?? BASELINE, 1),
      );
      const chip = board.adc.chip('B');
      expect(await chip.read('testIo', { output: 'E' })).to.include({ pattern: 'sync' });
      expect([await chip.readByte(4), await chip.readByte(5)]).to.eql([0x0f, 0x0f]);
    }));

  it('power down chip by chip, and come back with a reset', () =>
    onSim(wired, async ({ board }) => {
      await board.adc.setPower('powerDown', { chips: ['C'] });
      expect((await levels(board)).map((level) => level === 0)).to.eql(wiring.map((wire) => wire >= 16));
      expect((await board.adc.wiring()).map(({ chip }) => chip))
        .to.have.length(16)
        .and.not.include('C');
      await board.adc.chip('C').reset();
      expect(await levels(board)).not.to.include(0);
    }));

  it('give their id, grade and clock setting', () =>
    onSim({}, async ({ board }) => {
      const chip = board.adc.chip('C');
      await chip.write('clock', { dutyCycleStabilizer: false });
      const found = await Promise.all(['chipId', 'chipGrade', 'portConfig', 'clock'].map((name) => chip.read(name)));
      expect(found).to.eql([{ value: 7 }, { grade: 'msps50' }, { value: 0x18 }, { dutyCycleStabilizer: false }]);
    }));

  it('end with patterns off and the settings back when a check is aborted', () =>
    onSim({}, async ({ crate, board }) => {
      await crate.slt.release();
      const before = snapshot(crate);
      const controller = new AbortController();
      void crate.bus.clock.sleep(60).then(() => controller.abort(new Error('enough')));
      expect(await rejection(board.adc.check({ signal: controller.signal }))).to.equal(controller.signal.reason);
      expect(snapshot(crate)).to.eql(before);
      for (const level of await levels(board)) expect(level).to.be.closeTo(BASELINE, 1);
    }));

  it('write nothing to a board that stays busy', () =>
    onSim({}, async ({ crate, board, sim }) => {
      sim.injectFault('stuckBusy', { slot: 3 });
      expect(await rejection(board.adc.setPattern('pn9'))).to.include({ code: 'timeout' });
      expect(crate.bus.writes).to.equal(0);
    }));

  it('refuse bad input before any write, and all writes in a run', () =>
    onSim({}, async ({ crate, board: { adc } }) => {
      const calls = [
        () => adc.setPattern('pn7'),
        () => adc.setPattern('zero', { chips: ['A', 'D'] }),
        () => adc.setPattern('zero', { outputs: ['I'] }),
        () => adc.setPattern('user', { userWords: [1, 0x10000] }),
        () => adc.setPower(),
        () => adc.check({ patterns: ['off'] }),
        () => adc.check({ channels: [24] }),
        () => adc.chip('A').write('chipId', { value: 1 }),
        () => adc.chip('A').writeByte(5, 0),
        () => adc.chip('A').read('toString'),
      ];
      for (const call of calls) expect(await rejection(call()), String(call)).to.include({ name: 'InputError' });
      expect(crate.bus.writes).to.equal(0);
      await duringRun(crate, async () => {
        for (const call of [
          () => adc.setPattern('zero'),
          () => adc.check(),
          () => adc.wiring(),
          () => adc.chip('A').reset(),
        ]) {
          expect(await rejection(call())).to.include({ code: 'busy' });
        }
      });
    }));
});

describe('a capture', () => {
  const boards = ['2.1.1.3', '2.1.1.4', '2.1.3.0'].map((firmware, i) => ({ slot: i + 1, firmware }));

  itOnBothReadings(
    'gives the chosen channels in time order, on each generation',
    async ({ crate, sim }) => {
      const ramp = Uint16Array.from({ length: 400_000 }, (_, i) => i % 4096);
      for (const board of crate.boards) {
        // Armed and released, the capture waits for no strobe, and so comes within the waveform.
        await arm(board, [9, 20], NEVER);
        await crate.slt.release();
        sim.injectWaveform(board.slot, 9, ramp);
        const traces = await board.capture([9, 20]);
        expect([...traces.keys()]).to.eql([9, 20]);
        const samples = [...traces.get(9).subarray(1, -1)];
        expect(samples).to.eql(samples.map((_, i) => (samples[0] + i) % 4096));
      }
    },
    { boards },
  );

  it('lifts the inhibit once for captures that are started together, and leaves no trace', () =>
    onSim({ boards }, async ({ crate }) => {
      const [before, start] = [snapshot(crate), crate.bus.clock.now()];
      const all = await Promise.all(crate.boards.map((board) => board.capture([0])));
      expect(all.map((traces) => traces.get(0).length)).to.eql([2048, 2048, 2048]);
      expect(crate.bus.clock.now() - start).to.be.below(2100);
      await Promise.all([0, 1].map((channel) => crate.boards[0].capture([channel])));
      expect(snapshot(crate)).to.eql(before);
      for (const board of crate.boards) expect(board.registers.status.get('fifoEmpty')).to.equal(true);
    }));

  it('never gives a trace that spans a second strobe', () =>
    onSim({}, async ({ crate, board, sim }) => {
      await board.adc.setPattern('pn9');
      await arm(board, [0], NEVER);
      await crate.slt.release();
      // In steps shorter than a trace, over all the time that a capture takes to reach its trigger.
      for (let early = 1.8; early < 6; early += 0.08) {
        await crate.slt.nextSecond();
        sim.advance(1 - crate.slt.time().subseconds / 20e6 - early / 1000);
        expect(comparePattern('pn9', (await board.capture([0])).get(0))).to.equal(undefined);
      }
    }));
});
