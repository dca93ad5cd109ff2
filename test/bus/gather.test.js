import { expect } from 'chai';
import { applySettings, openCrate } from 'fltv4';
import { gather, via } from '#lib/bus/gather.js';
import { openBus } from '#lib/bus/open.js';
import { Crate } from '#lib/open-crate.js';
import { startServe, thrown } from '../support/devices.js';
import { DEAD_ADDRESS, startOrcaMock } from '../support/orca-mock.js';
import { saved } from '../support/settings.js';

describe('gathered accesses', () => {
  let mock, bus;
  beforeEach(async () => {
    mock = await startOrcaMock();
    bus = await openBus(mock.device);
  });
  afterEach(async () => {
    bus.close();
    await mock.stop();
  });

  it('happen once each and in order, in as many round trips as the longest job needs', () => {
    const countUp = (address) => {
      for (let i = 0; i < address / 4; i++) via(bus).write(address, via(bus).read(address) + 1);
      return via(bus).read(address);
    };
    void [mock.packets(), mock.transfers()];
    expect(gather(bus, [4, 12, 8], countUp)).to.deep.equal([1, 3, 2]);
    expect([mock.packets(), mock.transfers()]).to.deep.equal([4, 3 + 7 + 5]);
  });

  it('are not repeated after a bus error, if a write is among them', () => {
    const work = (address) => (via(bus).write(8, 1), via(bus).read(address));
    mock.transfers();
    expect(thrown(() => gather(bus, [4, DEAD_ADDRESS], work))).to.include({ code: 'fault' });
    expect(mock.transfers()).to.equal(4);
  });

  it('refuse a job that does not repeat itself', () => {
    let address = 0;
    expect(() => gather(bus, [0], () => via(bus).read((address += 4)))).to.throw('other accesses');
  });

  /** Slot 5 is the mock's dead one. */
  function fill(slots) {
    bus.write(0xa80020, 0x3010003);
    for (const slot of slots) for (const offset of [0xc, 0x10]) bus.write((slot << 19) + offset, 0x20010104);
  }

  it('find the boards beside a slot that answers with a bus error', () => {
    fill([4, 6]);
    const { read, run } = bus;
    const toDead = (address) => (address === (5 << 19) + 0xc ? DEAD_ADDRESS : address);
    bus.read = (address) => read.call(bus, toDead(address));
    bus.run = (list, results) => run.call(bus, Object.assign(list, { steps: list.steps.map(toDead) }), results);
    expect(new Crate(bus).boards.map(({ slot }) => slot)).to.deep.equal([4, 6]);
  });

  it('let a program greet the server, find 20 boards and read a register in 5 round trips', () => {
    fill(Array.from({ length: 20 }, (_, i) => i + 1));
    mock.packets();
    new Crate(bus).board(20).registers.runControl.read();
    expect(1 + mock.packets()).to.equal(5);
  });
});

describe('a first apply over orca://', () => {
  for (const powerUpZeros of [false, true]) {
    it(`sets 20 boards up in 80 round trips or fewer${powerUpZeros ? ', also if it must set the inhibit' : ''}`, async () => {
      const boards = Array.from({ length: 20 }, (_, i) => ({ slot: i + 1 }));
      const server = await startServe(`sim:${saved(JSON.stringify({ boards, readings: { powerUpZeros } }))}`);
      const crate = await openCrate(server.device);
      try {
        // The greeting and the search for boards.
        let trips = 4;
        for (const name of ['read', 'write', 'run', 'readBlock', 'writeBlock']) {
          const call = crate.bus[name].bind(crate.bus);
          crate.bus[name] = (...args) => (trips++, call(...args));
        }
        await applySettings(crate, { boards: boards.map(({ slot }) => ({ slot, gain: 1000 + slot })) });
        expect(trips).to.be.at.most(80);
        expect(crate.board(17).analog.read().gains).to.deep.equal(new Array(24).fill(1017));
      } finally {
        await crate.close();
        await server.stop();
      }
    });
  }
});
