// A run through a server's buffer: the fetches, how far the data is complete, the server's troubles, and the end.
import { expect } from 'chai';
import { DeviceError } from 'fltv4';
import { ServerSource } from '#lib/readout/sources/server/source.js';
import { energyRecord, sltRecord, T0, waveformRecord } from '../../../support/records.js';
import { address, scriptedContext, scriptServer, SLT } from '../../../support/scripted-sources.js';

const [EMPTY, FIFO_STATUS] = [1 << 28, address(3, 0x2c)];
/** Its boards are read through their own FIFOs. */
const OLD_SLT = { sltRevision: 0x3010003 };
const block = (second = 0) => sltRecord(0, [{ seconds: T0 + second }]);

function fetching(options) {
  const run = scriptedContext({ readout: 'server', ...options });
  const server = scriptServer(run.bus);
  const source = new ServerSource(run.context);
  const passAfter = (ms = 20) => ((run.clock.time += ms), source.pass());
  /** A pass after each of the server's next cycles. Returns how far the data is then complete. */
  const cycles = (count) =>
    Array.from({ length: count }, () => (server.cycles++, passAfter(), source.completeBefore - T0));
  return { ...run, server, source, passAfter, cycles };
}

describe("a pass over a server's buffer", () => {
  it('fetches only if something waits, and not again at once', () => {
    const { source, server, passAfter, own, counts } = fetching();
    expect([source.completeBefore, counts.droppedByServer, counts.sltFifoWords]).to.eql([T0, 0, 0]);
    const pressures = [source.pass()];
    server.blocks.push(block(), block());
    pressures.push(passAfter(1), passAfter(20), passAfter(1));
    expect([pressures, server.commands, own.events]).to.eql([[0, 0, 0, 0], ['status', 'status', 'fetch'], 1]);
  });

  it('asks to be called again at once after a large fetch', () => {
    const { source, server, own } = fetching();
    server.blocks.push(Array(4000).fill(block()).flat(), block());
    expect([source.pass(), source.pass(), own.events]).to.eql([Infinity, 0, 4001]);
  });

  it('leaves the server alone until the last fetch has found room', () => {
    const { server, buffer, passAfter, own } = fetching();
    server.blocks.push(block(), block());
    buffer.free = 0;
    expect([passAfter(), passAfter(), server.commands]).to.eql([0, 0, ['status', 'fetch']]);
    buffer.free = Infinity;
    passAfter();
    expect(own.events).to.equal(2);
  });

  it('notes the highest fill of each FIFO, and looks no more in a second in which it was empty', () => {
    const { bus, counts, passAfter, goTo } = fetching({ boards: { 3: { mode: 'trace' }, 4: {} } });
    goTo(1);
    for (const [status, words] of [
      [(500 << 16) | 116, 60],
      [64, 6],
      [EMPTY, 6],
      [256, 5],
      [256, 600],
    ]) {
      bus.memory.set(FIFO_STATUS, status).set(SLT.fill, words);
      passAfter();
    }
    const both = [FIFO_STATUS, SLT.fill];
    expect([counts.boards[0].fifoFill, counts.sltFifoWords]).to.eql([0.25, 60]);
    expect(bus.reads).to.eql([...both, ...both, ...both, SLT.fill]);
  });

  it('fails if a board no longer answers', () => {
    const { bus, passAfter, goTo } = fetching(OLD_SLT);
    bus.memory.set(FIFO_STATUS, 0xffffffff).set(address(3, 0xc), 0xffffffff);
    goTo(1);
    expect(passAfter).to.throw(DeviceError, 'slot 3 no longer answers');
  });

  it("keeps off the SLT's FIFO if no board uses it, and off a board that is gone", () => {
    const { bus, counts, own, passAfter, goTo } = fetching({ ...OLD_SLT, boards: { 3: {}, 4: {} } });
    own.present = false;
    goTo(1);
    passAfter();
    expect([bus.reads, counts.sltFifoWords]).to.eql([[address(4, 0x2c)], undefined]);
  });
});

describe("the second before which a server's events are complete", () => {
  it('follows the clock once the FIFOs were empty and the server has moved on twice', () => {
    const { cycles, goTo } = fetching();
    const atFirst = cycles(2);
    goTo(1);
    const inSecondOne = cycles(4);
    goTo(3);
    expect([atFirst, inSecondOne, cycles(3)]).to.eql([
      [0, 0],
      [0, 0, 1, 1],
      [1, 1, 3],
    ]);
  });

  it('stays while the server stands still, and counts a new block as a move', () => {
    const { source, server, passAfter, goTo } = fetching();
    goTo(1);
    const seen = [0, 0, 0, 7, 7, 7, 14].map(
      (at) => ((server.writeIndex = at), passAfter(), source.completeBefore - T0),
    );
    expect(seen).to.eql([0, 0, 0, 0, 0, 0, 1]);
  });

  it('waits for the blocks that were there by then, but not for all later ones', () => {
    const { server, cycles, goTo } = fetching();
    goTo(1);
    cycles(2);
    server.blocks.push(block(), block(), block());
    const seen = cycles(1);
    server.blocks.push(...Array(5).fill(block(1)));
    expect([...seen, ...cycles(3)]).to.eql([0, 0, 0, 1]);
  });

  it('waits until they have found room', () => {
    const { server, buffer, cycles, goTo } = fetching({ mode: 'trace' });
    server.blocks.push(waveformRecord({}, []));
    buffer.free = 0;
    goTo(1);
    const held = cycles(4);
    buffer.free = Infinity;
    expect([held, cycles(1)]).to.eql([[0, 0, 0, 0], [1]]);
  });

  const neverEmpty = {
    "the SLT's FIFO": [{}, [SLT.fill, 6], block(3)],
    "a board's FIFO": [OLD_SLT, [FIFO_STATUS, 1], energyRecord({ seconds: T0 + 2 })],
  };
  for (const [name, [options, fill, record]] of Object.entries(neverEmpty)) {
    it(`follows the stamps while ${name} is not empty, or the last second in which it was`, () => {
      const { bus, server, cycles, goTo } = fetching(options);
      goTo(1);
      cycles(1);
      bus.memory.set(...fill);
      goTo(4);
      const byEmptiness = cycles(6).at(-1);
      server.blocks.push(record);
      expect([byEmptiness, cycles(6).at(-1)]).to.eql([1, 2]);
    });
  }
});

describe("a server's troubles", () => {
  const DROPPED = 'The server has dropped data: its buffer filled, as this program or the link is too slow.';
  const troubles = {
    none: [{}, ''],
    'dropped data': [{ droppedBytes: 1 }, DROPPED],
    'a bus error': [{ busErrors: 1 }, ''],
    'an error': [{ errorTexts: ['DMA failed'] }, 'The server reports: DMA failed'],
  };
  for (const [name, [status, warning]] of Object.entries(troubles)) {
    it(`make every board's losses a lower bound if there are any: ${name}`, () => {
      const { server, counts, passAfter, warnings } = fetching({ boards: { 3: {}, 4: {} } });
      Object.assign(server, status);
      passAfter();
      expect([counts.boards.map((own) => own.uncounted), warnings()]).to.eql([Array(2).fill(name !== 'none'), warning]);
    });
  }

  it('add up the dropped bytes, as the counter comes round and over new settings', () => {
    const { server, counts, context, passAfter } = fetching();
    for (server.droppedBytes of [40, 40, 2 ** 32 - 8, 12]) passAfter();
    server.droppedBytes = 100;
    new ServerSource(context).pass();
    expect(counts.droppedByServer).to.equal(2 ** 32 + 112);
  });

  it('end the run if it stops reading, once all that it has is fetched', () => {
    const { server, passAfter, own } = fetching();
    Object.assign(server, { state: 1, blocks: [block()] });
    passAfter();
    expect(passAfter).to.throw(DeviceError, 'The server at scripted has stopped reading.');
    expect(own.events).to.equal(1);
  });
});

describe('the end of a run through a server', () => {
  it('stops it once the FIFOs are empty, fetches the rest, and then leaves it alone', () => {
    const { source, server, bus, passAfter, close, own } = fetching();
    server.onStop = () => server.blocks.push(block(), block());
    bus.memory.set(SLT.fill, 6);
    close(1);
    const pass = () => {
      server.commands.length = 0;
      return [passAfter(), server.commands.join(' '), source.drained];
    };
    expect(pass()).to.eql([0, 'status', false]);
    bus.memory.set(SLT.fill, 0);
    expect([pass(), pass(), pass(), pass()]).to.eql([
      [0, 'status stop status fetch', false],
      [0, 'status fetch', false],
      [0, 'status', true],
      [0, '', true],
    ]);
    expect([own.events, source.completeBefore]).to.eql([2, Infinity]);
  });

  it('waits for no more histograms', () => {
    const { source, passAfter, close } = fetching({ mode: 'histogram' });
    const before = source.writtenBefore;
    close(1);
    passAfter();
    expect([before, source.writtenBefore]).to.eql([T0, Infinity]);
  });

  it('is not reached while a held trace has no room', () => {
    const { source, server, buffer, passAfter, close, own } = fetching({ mode: 'trace' });
    server.blocks.push(waveformRecord({}, []));
    buffer.free = 0;
    close(1);
    const drained = () => (passAfter(), source.drained);
    const held = [drained(), drained(), drained()];
    buffer.free = Infinity;
    expect([held, drained(), own.events]).to.eql([[false, false, false], true, 1]);
  });

  /** The seconds after the gate's closing at which the run fails, with a pass in each, and the message. */
  function failure({ passAfter, close }, eachSecond = () => {}) {
    for (let second = -400; second <= 400; second++) {
      if (second === 0) close(1);
      eachSecond(second);
      try {
        passAfter(1000);
      } catch (error) {
        return [second, error.message];
      }
    }
  }

  const FIFOS = 'The server at scripted does not empty the FIFOs after the run.';
  const slow = {
    'is idle for ten seconds': [() => {}, 11],
    'is idle for ten seconds after its last block': [
      (server, second) => second === 5 && server.blocks.push(block()),
      16,
    ],
    'is idle for ten seconds after it last dropped data': [
      (server, second) => second === 5 && server.droppedBytes++,
      16,
    ],
    'goes on for five minutes': [(server) => server.blocks.push(block()), 301],
  };
  for (const [name, [act, second]] of Object.entries(slow)) {
    it(`fails if a FIFO has events and the server ${name}`, () => {
      const run = fetching();
      run.bus.memory.set(SLT.fill, 6);
      expect(failure(run, (second) => act(run.server, second))).to.eql([second, FIFOS]);
    });
  }

  it("gives a stopped server's buffer any time, as long as its fetches are not empty", () => {
    const run = fetching();
    const refill = (second) => run.server.blocks.push(second <= 350 ? block() : []);
    expect(failure(run, refill)).to.eql([361, 'The server at scripted does not empty its buffer after the run.']);
  });
});
