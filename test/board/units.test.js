// The small units of a board, word by word.
import { expect } from 'chai';
import { loadDacs } from '#lib/board/analog.js';
import { readFirmware } from '#lib/board/firmware.js';
import { clearLosses } from '#lib/board/loss-counters.js';
import { decodeLinkWord } from '#lib/board/pixels.js';
import { rejection } from '../support/index.js';
import { at, scriptBusy, scriptedBoard } from '../support/scripted-board.js';

const failure = (call) => rejection((async () => call())());

describe('a change of settings', () => {
  const WAITING = [
    (board) => board.analog.load({ offset: 1 }),
    (board) => board.filter.set({ shaping: 3, gap: 0 }),
    (board) => board.setMode('run'),
    (board) => board.pulser.setEnabled(true),
  ];
  const AT_ONCE = [
    (board) => board.filter.setThresholds(1),
    (board) => board.histograms.set({ min: 1 }),
    (board) => board.hitRates.set({ period: 2 }),
    (board) => board.pixels.set('off'),
    (board) => board.pulser.load([[0]]),
  ];

  it('writes nothing during a run', async () => {
    const { board, bus, backplane } = scriptedBoard();
    backplane.takingData = true;
    for (const change of [...WAITING, ...AT_ONCE])
      expect(await failure(() => change(board)), `${change}`).to.include({ code: 'busy' });
    expect(bus.written).to.eql([]);
  });

  it('of the DACs, Control or RunControl waits for the board before and after', async () => {
    for (const change of WAITING) {
      const { board, bus } = scriptedBoard();
      const { early, isBusy } = scriptBusy(bus);
      await change(board);
      expect([bus.written.length > 0, early, isBusy()], `${change}`).to.eql([true, [], false]);
    }
  });

  it('that is out of range is refused before any access', async () => {
    const { board, bus } = scriptedBoard();
    expect((await failure(() => board.filter.set({ shaping: 9, gap: 0 }))).message).to.match(/2 to 8/);
    expect((await failure(() => board.filter.set({ shaping: 4, gap: 8 }))).message).to.match(/0 to 7/);
    expect((await failure(() => board.pulser.setEnabled())).message).to.match(/true or false/);
    expect(bus.log).to.eql([]);
  });
});

describe('a board that stops answering', () => {
  it('while its DACs settle fails their load, although zeros read back', async () => {
    const { board, bus, pull } = scriptedBoard();
    bus.clock.sleep = async () => pull();
    expect(await failure(() => board.analog.load({ offset: 0 }))).to.include({ code: 'lost' });
  });

  it('is not blamed when the whole crate is gone', () => {
    const { board, backplane, pull } = scriptedBoard();
    pull();
    backplane.checkPresent = () => {
      throw new Error('The crate is gone.');
    };
    expect(() => board.filter.thresholds()).to.throw('The crate is gone.');
  });

  it('at its channel FPGAs alone has no known firmware', () => {
    const { bus } = scriptedBoard();
    bus.memory.set(at(0x10), 0x1f000000);
    expect(readFirmware(bus, 3).project).to.equal('unknown');
  });
});

describe('the DACs', () => {
  it('of no board are loaded without an error', async () => {
    expect(await loadDacs([])).to.equal(undefined);
  });

  it('are given 30 ms to settle', async () => {
    const { board, bus } = scriptedBoard();
    await board.analog.load({ offset: 1 });
    expect(bus.ms).to.equal(30);
  });
});

describe('the filter', () => {
  it('has a pole-zero step and a boxcar from generation 2 on', () => {
    const read = (generation) => {
      const { board, bus } = scriptedBoard(generation);
      bus.memory.set(at(0x38), 0x0600_8530);
      return board.filter.read();
    };
    expect(read(1)).to.eql({ shaping: 5, gap: 3 });
    expect(read(2)).to.eql({ shaping: 5, gap: 3, poleZero: 6, boxcar: 2 });
  });
});

describe('a hit rate', () => {
  it('is the count over a period of 2^code seconds', () => {
    const { board, bus } = scriptedBoard();
    bus.memory.set(at(0x1100, 2), 640);
    for (const [code, rate] of [640, 320, 160, 80, 40, 20, 10].entries()) {
      board.hitRates.set({ period: 2 ** code, channels: [2] });
      expect(board.hitRates.read()).to.eql([{ channel: 2, count: 640, rate, overflow: false }]);
    }
  });
});

describe('the loss counters', () => {
  it('are cleared by a 1 in each low word, where the firmware has them', () => {
    const written = (generation) => {
      const { board, bus } = scriptedBoard(generation);
      clearLosses(board);
      return bus.written.flat();
    };
    expect([written(2), written(3)]).to.eql([[], [at(0x60), 1, at(0x68), 1]]);
  });
});

describe('an interrupt source', () => {
  it('drives INT if it is one of 3:0, and the second line if it is one of 7:4', () => {
    for (let bit = 0; bit < 8; bit++) {
      const { board, bus } = scriptedBoard();
      bus.memory.set(at(0x20), (3 << 24) | (1 << bit));
      expect(board.interrupts.lines()).to.eql({ error: bit < 4, action: bit >= 4 });
    }
  });

  it('is acknowledged by writing its bit, and none by no access', () => {
    const { board, bus } = scriptedBoard();
    board.interrupts.acknowledge();
    expect(bus.log).to.eql([]);
    board.interrupts.acknowledge('configError');
    expect(bus.written).to.eql([[at(0x20), 1]]);
  });

  it('is looked for once by a wait of no time', async () => {
    const { board, bus } = scriptedBoard();
    const wait = () => board.interrupts.wait(undefined, { timeoutMs: 0 });
    expect((await failure(wait)).message).to.equal('Slot 3 raised no interrupt within 0 ms.');
    bus.memory.set(at(0x20), 4);
    expect(await wait()).to.eql(['hitRateOverflow']);
  });
});

describe('a word of the pixel link', () => {
  it('is not valid without its start bit, although its parity is odd', () => {
    expect([0x000002, 0x800003].map((word) => decodeLinkWord(word).valid)).to.eql([false, true]);
  });
});

describe('the test pattern', () => {
  it('is loaded after a reset of its pointer, in just the words that differ', () => {
    const { board, bus } = scriptedBoard();
    board.pulser.load([[], [0, 23]], { repeat: true });
    expect(bus.written.flat()).to.eql([at(0x8), 0x10, at(0x1404), 0x1800001]);
  });

  it('reads as far as its repeat flag, or else its last channel', () => {
    const read = (...words) => {
      const { board, bus } = scriptedBoard();
      words.forEach((word, i) => bus.memory.set(at(0x1400 + 4 * i), word));
      return board.pulser.read();
    };
    expect(read(0x1000002, 4)).to.eql({ words: [[1]], repeat: true });
    expect(read(2, 0x1000000, 4)).to.eql({ words: [[1], []], repeat: true });
    expect(read(2, 0, 1)).to.eql({ words: [[1], [], [0]], repeat: false });
  });

  it('is not switched to the state that it is in', async () => {
    const { board, bus } = scriptedBoard();
    await board.pulser.setEnabled(false);
    expect(bus.written).to.eql([]);
  });
});
