import { expect } from 'chai';
import { bits, FIRMWARE, periodic, range, SECOND, SLT, useCrates } from './rig.js';

function popEvents(rig) {
  const words = new Uint32Array(rig.bus.read(SLT.fill));
  rig.bus.readBlock(SLT.fifo, words);
  return range(words.length / 6).map((index) => {
    const [w1, w2, w3, w4, w5, w6] = words.subarray(6 * index);
    return {
      numbers: [w1, w2, w3, w4, w5, w6].map((word) => bits(word, 31, 29)).join(''),
      ...{ precision: bits(w1, 28), subseconds: bits(w1, 27, 3), seconds: bits(w1, 2, 0) * 2 ** 29 + bits(w2, 28, 0) },
      ...{ slot: bits(w3, 28, 24), channel: bits(w3, 23, 19), multiplicity: bits(w3, 18, 14), id: bits(w3, 13, 0) },
      ...{ peak: bits(w4, 10, 0), depth: 4096 - bits(w5, 11, 0), lost: bits(w6, 28, 20), energy: bits(w6, 19, 0) },
    };
  });
}

const counter = (rig, at) => rig.bus.read(at) * 2 ** 32 + rig.bus.read(at + 4);

describe("the software crate's SLT", () => {
  const open = useCrates();

  it('changes the inhibit only at a strobe, and only with the software inhibit enabled', async () => {
    const rig = await open();
    const inhibit = () => bits(rig.bus.read(SLT.status), 23);
    const around = (at, value) => (rig.bus.write(at, value), [inhibit(), inhibit(rig.toStrobe())]);
    expect(around(SLT.command, 2)).to.deep.equal([1, 0]);
    expect(around(SLT.command, 1)).to.deep.equal([0, 1]);
    expect(around(SLT.control, 0)).to.deep.equal([1, 0]);
  });

  it('takes SecondSet at the next strobe, and splits the subseconds at 2000', async () => {
    const rig = await open();
    rig.bus.write(SLT.secondSet, 0x8000_0000);
    expect(rig.bus.read(SLT.seconds)).to.equal(0);
    rig.toStrobe().sim.advance(1 + (12_345_678 - 20) / SECOND);
    expect([rig.bus.read(SLT.subseconds), rig.bus.read(SLT.seconds)]).to.deep.equal([(6172 << 11) | 1678, 0x8000_0001]);
  });

  it('latches Seconds at the read of Subseconds, unless told not to', async () => {
    for (const secondsUnlatched of [false, true]) {
      const rig = (await open({}, { readings: { secondsUnlatched } })).toStrobe();
      rig.sim.advance(1 - 1.5e-6);
      rig.bus.read(SLT.subseconds);
      expect([rig.bus.read(SLT.seconds), rig.bus.read(SLT.seconds)]).to.deep.equal([secondsUnlatched ? 2 : 1, 2]);
    }
  });

  it('counts run time in 100 ns, past 32 bits, while its counters are enabled', async () => {
    const rig = await open();
    rig.bus.write(SLT.command, 0x300);
    rig.start().sim.advance(499);
    rig.stop().bus.write(SLT.command, 0x400);
    rig.start().stop();
    expect([counter(rig, SLT.runTime), counter(rig, SLT.deadTime)]).to.deep.equal([500e7, 0]);
    rig.bus.write(SLT.command, 0x100);
    expect(counter(rig, SLT.runTime)).to.equal(0);
  });

  it('can count inhibited time as dead time', async () => {
    const rig = (await open({}, { readings: { countersRunWhileInhibited: true } })).toStrobe();
    rig.bus.write(SLT.command, 0x200);
    rig.start().stop().bus.write(SLT.command, 0x400);
    expect([counter(rig, SLT.runTime), counter(rig, SLT.deadTime)]).to.deep.equal([2e7, 1e7]);
  });

  it("latches a board's error interrupt until it is cleared", async () => {
    const rig = (await open()).configure({ shaping: 8, gap: 1 });
    rig.write('intRequest', 0xff);
    expect(bits(rig.bus.read(SLT.status), 0)).to.equal(1);
    rig.bus.write(SLT.status, 1);
    expect(bits(rig.bus.read(SLT.status), 0)).to.equal(0);
  });

  it('resets the boards and itself', async () => {
    const rig = (await open()).configure().throughSlt();
    rig.bus.write(SLT.command, 0x60);
    expect([rig.read('control'), rig.bus.read(SLT.control), rig.bus.read(SLT.pixelBus)]).to.deep.equal([0, 0x40, 0]);
  });

  it('has an event FIFO only if all boards are generation 3', async () => {
    const mixed = await open({}, { boards: [{ slot: 3 }, { slot: 4, channelFirmware: FIRMWARE[2] }] });
    expect(mixed.bus.read(SLT.revision)).to.be.below(0x3010004);
    expect((await open()).bus.read(SLT.revision)).to.equal(0x3010004);
  });

  it('gives the same events of twenty boards as their own FIFOs do', async () => {
    const everyChannel = { hits: { rate: 4, height: 700, spread: 200 } };
    const boards = range(20).map((index) => ({
      slot: index + 1,
      everyChannel,
      channels: { 0: periodic(3), 1: periodic(3) },
    }));
    const key = (hit) => [hit.slot, hit.channel, hit.seconds, hit.subseconds, hit.precision, hit.energy].join();
    const run = async (mask) => {
      const rig = (await open({}, { boards })).throughSlt(mask);
      for (const { slot } of boards) rig.other(slot).configure().write('secTimer', 0xf000_0000);
      rig.start().stop();
      return [
        popEvents(rig),
        boards.flatMap(({ slot }) =>
          rig
            .other(slot)
            .drain()
            .map((hit) => ({ ...hit, slot })),
        ),
      ];
    };
    const [[none, own], [viaSlt, copies]] = [await run(0), await run(0xfffff)];
    expect([none, copies]).to.deep.equal([[], own]);
    expect(own.length).to.be.above(1500);
    expect(viaSlt.map(key).sort()).to.deep.equal(own.map(key).sort());
    expect(viaSlt.map((hit) => hit.subseconds)).to.deep.equal(own.map((hit) => hit.subseconds).sort((a, b) => a - b));
    expect(viaSlt.every((hit) => hit.numbers === '123456' && hit.multiplicity === (hit.channel < 2 ? 2 : 1))).to.equal(
      true,
    );
  });

  it('counts what its full FIFO turns away', async () => {
    const rig = (await open({ channels: { 0: periodic(10) } }, { slt: { fifoEvents: 4 } })).throughSlt().configure();
    rig.bus.write(SLT.command, 0x200);
    expect(popEvents(rig.start().stop())).to.have.length(4);
    expect([counter(rig, SLT.lost), rig.sim.counts().lost, rig.read('lostInFifo')]).to.deep.equal([6, 6, 0]);
    expect(counter(rig, SLT.deadTime)).to.equal(0.55e7);
    expect(popEvents(rig.start().stop()).map(({ lost, id }) => [lost, id])).to.eql([
      [6, 10],
      [0, 11],
      [0, 12],
      [0, 13],
    ]);
  });

  it("fills the board's unread FIFO too, which loses nothing while it overwrites", async () => {
    for (const [readings, counted] of [
      [{}, 88],
      [{ unreadFifoOverflows: false }, 0],
    ]) {
      const rig = (await open({ channels: { 0: periodic(600) } }, { readings })).throughSlt().configure();
      expect(popEvents(rig.start().stop())).to.have.length(600);
      expect([rig.drain().length, rig.read('lostInFifo'), rig.sim.counts().lost]).to.eql([512, counted, 0]);
    }
  });

  it('gets nothing more from a board whose own FIFO is full and stopped', async () => {
    const rig = (await open({ channels: { 0: periodic(600) } })).throughSlt().configure({ control: 1 << 24 });
    expect(popEvents(rig.start().stop())).to.have.length(512);
    expect([rig.read('hitRate'), rig.read('lostInFifo'), counter(rig, SLT.lost)]).to.deep.equal([600, 88, 0]);
    expect(popEvents(rig.start().stop())).to.deep.equal([]);
    rig.entry();
    expect(popEvents(rig.start().stop())).to.have.length(1);
    expect(rig.sim.counts()).to.deep.equal({ made: 1800, lost: 1800 - 513, discarded: 0 });
  });

  it('can get events past a stopped FIFO, and can leave its words unnumbered', async () => {
    const readings = { sltFedPastStoppedFifo: true, sltWordsUnnumbered: true };
    const rig = (await open({ channels: { 0: periodic(600) } }, { readings })).throughSlt();
    const events = popEvents(
      rig
        .configure({ control: 1 << 24 })
        .start()
        .stop(),
    );
    expect([events.length, events[0].numbers, rig.sim.counts().lost]).to.deep.equal([600, '000000', 0]);
  });

  it('can keep stale events after an overflow, until it is reset', async () => {
    for (const [command, stale] of [
      [0, [17e6, 19e6]],
      [1 << 5, []],
    ]) {
      const scenario = { slt: { fifoEvents: 10 }, readings: { sltFifoKeepsStale: true } };
      const rig = (await open({ channels: { 0: periodic(10) } }, scenario)).throughSlt().configure();
      rig.start().toStrobe().stop().bus.write(SLT.control, 0x40);
      range(2).forEach(() => rig.bus.write(SLT.fifoControl, 0xc));
      rig.bus.write(SLT.command, command);
      expect(rig.bus.read(SLT.fill)).to.equal(0);
      expect(popEvents(rig.throughSlt()).map(({ subseconds }) => subseconds)).to.deep.equal(stale);
      expect(rig.sim.counts()).to.deep.equal({ made: 20, lost: 10, discarded: 10 - stale.length });
    }
  });

  it('empties its FIFO, and passes on no channel that is always 0', async () => {
    const rig = (await open({ channels: { 0: periodic(10), 1: periodic(10) } })).throughSlt().configure();
    rig.write('pixel2', 2);
    expect(rig.start().stop().bus.read(SLT.fill)).to.equal(60);
    rig.bus.write(SLT.control, 0x40);
    rig.bus.write(SLT.fifoControl, 0xc);
    expect([rig.bus.read(SLT.fill), rig.sim.counts().discarded]).to.deep.equal([0, 20]);
  });

  it('names the features that are not modelled, and lets events flow', async () => {
    const rig = (await open({ channels: { 0: periodic(1) } })).throughSlt().configure({ mode: 5 });
    rig.write('energyOffset', -5);
    rig.write('runControl', 0x0110060f);
    expect([rig.read('energyOffset'), rig.sim.unmodelled()]).to.eql([0xffffb, ['bipolar', 'poleZero', 'energyOffset']]);
    expect(popEvents(rig.start().stop())[0]).to.include({ energy: 500 * 64, peak: 500, depth: 500 });
    expect((await open({ generation: 2 })).configure({ mode: 3 }).sim.unmodelled()).to.deep.equal(['veto']);
    expect((await open({ generation: 1 })).configure({ mode: 3 }).sim.unmodelled()).to.deep.equal([]);
  });
});

describe("the software crate's flood", () => {
  const open = useCrates();

  it('keeps single events with whole traces waiting, and loses none', async () => {
    const rig = await open({ channels: { 3: { flood: true }, 8: { flood: true } } }, { triggerLog: 200 });
    rig.configure().start().sim.advance(0.01);
    const read = range(5).flatMap(() => {
      const word = rig.read('fifoStatus');
      expect(bits(word, 9, 0) - bits(word, 25, 16)).to.equal(32);
      return range(32).flatMap(() =>
        rig.entry().map((hit) => ({ ...hit, checksum: rig.sim.checksum(rig.trace(hit)) })),
      );
    });
    const key = ({ channel, subseconds, energy, checksum }) => [channel, subseconds, energy, checksum];
    expect(read.map(key)).to.deep.equal(rig.sim.triggers().map(key));
    expect(new Set(read.map(({ checksum }) => checksum)).size).to.equal(160);
    expect(rig.stop().drain()).to.deep.equal([]);
    expect(rig.read('hitRate', 3) + rig.read('hitRate', 8)).to.equal(160);
  });

  it("supplies the SLT's FIFO from several boards in time order", async () => {
    const boards = [3, 4].map((slot) => ({ slot, everyChannel: { flood: true } }));
    const rig = (await open({}, { boards })).throughSlt(0b1100).configure();
    rig.other(4).configure().start().sim.advance(0.01);
    const events = [...popEvents(rig), ...popEvents(rig)];
    expect(rig.sim.counts()).to.deep.equal({ made: 2 * 2720, lost: 0, discarded: 0 });
    expect(events.filter(({ slot }) => slot === 4)).to.have.length(2720);
    expect(events.every((event, index) => index === 0 || event.subseconds > events[index - 1].subseconds)).to.equal(
      true,
    );
  });
});
