// The reads that take an event and its trace.
import { expect } from 'chai';
import { EventFifo, Hit } from '#lib/board/event-fifo.js';
import { TraceReader } from '#lib/board/traces.js';
import { at, scriptedBoard } from '../support/scripted-board.js';

const [FIFO1, FIFO2, FIFO4, SEC_TIMER] = [0x1800, 0x1804, 0x180c, 0x44].map((offset) => at(offset));

const column = ({ hits, count }, name) => Array.from({ length: count }, (_, i) => hits[i * Hit.words + Hit[name]]);

describe('the event FIFO', () => {
  for (const generation of [1, 2]) {
    it(`gives all it can hold in one batch, with every channel in every entry, in generation ${generation}`, () => {
      const { board, bus } = scriptedBoard(generation);
      bus.memory.set(FIFO1, 0xffffff00).set(at(generation === 1 ? 0x180c : 0x1808, 23), 777);
      const fifo = new EventFifo(board, 4);
      fifo.take(4);
      expect([fifo.entries, fifo.count, column(fifo, 'energy').at(-1)]).to.eql([4, 96, 777]);
    });
  }

  it('gives each entry that is opened and closed its own second', () => {
    const { board, bus } = scriptedBoard(2);
    bus.memory.set(FIFO1, 0x300);
    bus.answer(FIFO4, 50, 51);
    const fifo = new EventFifo(board, 64);
    for (let i = 0; i < 2; i++) {
      fifo.open();
      fifo.close();
    }
    expect(column(fifo, 'seconds')).to.eql([50, 50, 51, 51]);
  });

  it('extends the 13-bit seconds of generation 1 from SecTimer, across their wrap', () => {
    const { board, bus } = scriptedBoard(1);
    const stamps = [8191, 0, 2];
    bus.answer(FIFO1, ...stamps.map((stamp) => 0x300 | (stamp >> 5)));
    bus.answer(FIFO2, ...stamps.map((stamp) => stamp << 27));
    bus.memory.set(SEC_TIMER, 81_922);
    const fifo = new EventFifo(board, 64);
    fifo.take(2);
    fifo.take(1);
    expect(column(fifo, 'seconds')).to.eql([81_919, 81_919, 81_920, 81_920, 81_922, 81_922]);
  });

  it('of generation 1 is read at FIFO4 once for each channel, and once for an entry without any', () => {
    for (const [map, channels] of [
      [0b110, [1, 2]],
      [0, [0]],
    ]) {
      const { board, bus } = scriptedBoard(1);
      bus.memory.set(FIFO1, map << 8);
      new EventFifo(board, 64).take(1);
      const reads = bus.log.flat().filter((address) => (address & 0x3fff) === 0x180c);
      expect(reads).to.eql(channels.map((channel) => at(0x180c, channel)));
    }
  });
});

describe('a trace', () => {
  it('is in time order wherever in its ring the oldest sample lies', () => {
    const { board, bus } = scriptedBoard(3);
    bus.ram = (_channel, _page, i) => 2 * i + ((2 * i + 1) << 16);
    const reader = new TraceReader(board, 100);
    for (const oldest of [0, 1, 2, 3, 2047]) {
      reader.read(0, 0, 4096 + oldest - 100);
      const misplaced = reader.samples.findIndex((sample, i) => sample !== (oldest + i) % 2048);
      expect(misplaced, `from ${oldest}`).to.equal(-1);
    }
  });
});
