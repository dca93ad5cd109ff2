// The bytes that go to the ADCs, and what is made of the samples that come back.
import { expect } from 'chai';
import { rejection } from '../support/index.js';
import { at, scriptBusy, scriptedBoard, scriptEvents } from '../support/scripted-board.js';

const CHIPS = { A: at(0x400), B: at(0x10400), C: at(0x50400) };

/** What a chip was sent, as pairs of register and byte. */
const sentTo = (bus, chip) =>
  bus.written
    .map(([address, value]) => [(address - CHIPS[chip]) / 4, value])
    .filter(([register]) => register >= 0 && register <= 0xff);

/** The same, without the selection of outputs and the commits. */
const settingsOf = (bus, chip) => sentTo(bus, chip).filter(([register]) => ![4, 5, 0xff].includes(register));

describe('an ADC chip', () => {
  it('is written by selecting, writing, committing and selecting all again, never while busy', async () => {
    const { board, bus } = scriptedBoard();
    const { early, isBusy } = scriptBusy(bus);
    await board.adc.chip('B').writeByte(0x14, 0x41, { outputs: ['B', 'G', 'DCO'] });
    expect(sentTo(bus, 'B').flat()).to.eql([4, 0x04, 5, 0x22, 0x14, 0x41, 0xff, 1, 4, 0x0f, 5, 0x0f]);
    expect([early, isBusy()]).to.eql([[], false]);
  });

  it('is read only once the board is idle', async () => {
    const { board, bus } = scriptedBoard();
    const { isBusy } = scriptBusy(bus);
    bus.memory.set(CHIPS.A + 4, () => (isBusy() ? 0x55 : 7));
    expect(await board.adc.chip('A').readByte(1)).to.equal(7);
  });

  it('is sent nothing more once the board stays busy', async () => {
    const { board, bus } = scriptedBoard();
    bus.onWrite = () => bus.memory.set(at(0), 0x100);
    bus.clock.sleep = async () => void (bus.ms += 500);
    expect(await rejection(board.adc.chip('A').writeByte(8, 0))).to.include({ code: 'timeout' });
    expect(bus.written).to.have.length(1);
  });

  it('is sent nothing after an abort, or during a run', async () => {
    const { board, bus, backplane } = scriptedBoard();
    const [chip, signal] = [board.adc.chip('A'), AbortSignal.abort()];
    expect(await rejection(chip.reset({ signal }))).to.equal(signal.reason);
    expect(await rejection(chip.writeByte(8, 0, { signal }))).to.equal(signal.reason);
    backplane.takingData = true;
    expect(await rejection(chip.writeByte(8, 0))).to.include({ code: 'busy' });
    expect(bus.written).to.eql([]);
  });

  it('names what is wrong with a register or a byte, before any access', async () => {
    const { board, bus } = scriptedBoard();
    const chip = board.adc.chip('A');
    const mistakes = [
      [() => chip.read('deviceUpdate'), /can be read are portConfig, .*; deviceUpdate is none/],
      [() => chip.write('mode', {}), /can be written are modes, .*; mode is none/],
      [() => chip.writeByte(8, 0x100), /0 to 255/],
      [() => chip.writeByte(8), /0 to 255/],
      [() => chip.writeByte(0x100, 0), /An ADC register .* 0 to 255/],
      ...[0, 1, 2, 4, 5, 0xff].map((register) => [() => chip.writeByte(register, 0), /read-only, or set by/]),
      [() => board.adc.check({ patterns: [] }), /Name one or more/],
      [() => board.adc.check({ patterns: ['zero', 'off'] }), /Name one or more/],
    ];
    for (const [mistake, message] of mistakes) expect((await rejection(mistake())).message).to.match(message);
    expect(bus.log).to.eql([]);
  });
});

describe("the ADCs' patterns", () => {
  async function sentFor(pattern, userWords) {
    const { board, bus } = scriptedBoard();
    await board.adc.setPattern(pattern, { chips: ['C'], userWords });
    return Object.fromEntries(settingsOf(bus, 'C'));
  }

  it('are a code in register 0x0D, with two alternating words for the user pattern alone', async () => {
    expect(await sentFor('pn9')).to.eql({ 0x0d: 6 });
    expect(await sentFor('user', [0x1234, 0])).to.eql({ 0x19: 0x34, 0x1a: 0x12, 0x1b: 0, 0x1c: 0, 0x0d: 0x48 });
  });

  it('toggle every bit with the default user words', async () => {
    const sent = await sentFor('user');
    expect([sent[0x19] ^ sent[0x1b], sent[0x1a] ^ sent[0x1c]]).to.eql([0xff, 0xff]);
  });

  it('are ended, and the power is restored, on just the chips that were written', async () => {
    const { board, bus } = scriptedBoard();
    await board.adc.setPower('standby', { chips: ['B'] });
    expect(board.adc.writtenChips()).to.eql(['B']);
    await board.adc.endTests();
    expect(['A', 'B', 'C'].map((chip) => settingsOf(bus, chip).flat())).to.eql([[], [8, 2, 0x0d, 0, 8, 0], []]);
    expect(board.adc.writtenChips()).to.eql([]);
  });
});

describe('ADC outputs with bad bits', () => {
  /** Channel n has output n of chip A, whose word passes through `lines[n]`. No other channel answers a trigger. */
  function wiredThrough(lines) {
    const { board, bus } = scriptedBoard();
    const words = lines.map(() => 0);
    bus.onWrite = (address, code) => {
      if (address !== CHIPS.A + 4 * 0x0d) return;
      const selected = (bus.memory.get(CHIPS.A + 4 * 4) << 4) | bus.memory.get(CHIPS.A + 4 * 5);
      for (const n of lines.keys()) if ((selected >> n) & 1) words[n] = code === 2 ? 0xfff : 0;
    };
    scriptEvents(bus, () => [{ channels: [...lines.keys()] }]);
    bus.ram = (channel) => lines[channel](words[channel]) * 0x10001;
    return board.adc;
  }

  it('are traced to their channels while at most three bits of twelve are stuck', async () => {
    const adc = wiredThrough([(w) => w | 0x007, (w) => w & ~0x007, (w) => w | 0x00f, (w) => w & ~0x00f, (w) => w]);
    expect(await adc.wiring()).to.eql([
      { channel: 0, chip: 'A', output: 'A' },
      { channel: 1, chip: 'A', output: 'B' },
      { channel: 4, chip: 'A', output: 'E' },
    ]);
  });

  it('are reported by bit in rising order, or as missing the pattern where most bits or the trace fail', async () => {
    const adc = wiredThrough([(w) => w, (w) => (w | 0x220) & ~0x004, () => 0]);
    const faults = await adc.check({ patterns: ['zero', 'fullScale'], channels: [0, 1, 2, 3] });
    expect(faults.map(({ message }) => message)).to.eql([
      'channel 1: bit 2 reads 0 for 1, bit 5 reads 1 for 0, bit 9 reads 1 for 0',
      'channel 2: it does not show fullScale',
      'channel 3: it does not show zero, fullScale',
    ]);
  });
});
