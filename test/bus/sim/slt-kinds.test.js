import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { sharedFile } from '../../support/index.js';
import { address, bits, FLT, periodic, range, SECOND, SLT, useCrates } from './rig.js';

const [AUGER, FIRST, RECENT] = [0x1214c063, 0x03010003, 0x03010004];
const timedOut = (rig) => bits(rig.bus.read(SLT.status), 15);

describe("the software crate's kinds of SLT", () => {
  const open = useCrates();
  const withSlt = (slt, board) => open({ channels: { 2: periodic(2) }, ...board }, { slt });

  it("has an ADC buffer, an I2C command and its id where KATRIN's has a FIFO, if it is Auger's", async () => {
    const rig = (await withSlt({ revision: AUGER, id: 0x1234_5678_9abc })).throughSlt().configure();
    expect(rig.start().stop().drain()).to.have.length(2);
    expect([0xd00008, 0xd0000c].map((at) => rig.bus.read(at))).to.deep.equal([0x56789abc, 0x80001234]);
    expect(rig.sim.tolerated()).to.deep.equal([]);

    rig.bus.write(SLT.fifoControl, 0xc);
    expect([rig.bus.read(SLT.fifoControl), rig.bus.read(SLT.idHigh)]).to.deep.equal([0xc, 0]);
    expect(rig.bus.read(SLT.fill)).to.be.above(0);
    expect(rig.sim.tolerated()[0]).to.equal('Write of 0xC to 0xE00010 (SLT): this SLT has no event FIFO.');

    rig.bus.readBlock(SLT.fifo, new Uint32Array(2));
    rig.bus.write(0xc00000, 1);
    rig.bus.write(SLT.fifoControl, 1);
    expect(rig.provoked()).to.have.length(4);
  });

  it("gives copies of four words if it is KATRIN's first, and loses nothing when they overflow", async () => {
    const rig = (await withSlt({ revision: FIRST, fifoEvents: 3 })).throughSlt().configure();
    rig.start().toStrobe().stop();
    const words = new Uint32Array(rig.bus.read(SLT.fill));
    rig.bus.readBlock(SLT.fifo, words);
    const [place, second, time, id] = words.subarray(4);
    expect([words.length, place, second]).to.deep.equal([12, (3 << 25) | (2 << 20) | (500 * 64), 1]);
    expect([bits(time, 29, 25), bits(time, 24, 0), bits(id, 31, 21)]).to.deep.equal([1, 0.75 * SECOND, 1]);
    expect([rig.drain().length, rig.sim.counts()]).to.deep.equal([4, { made: 4, lost: 0, discarded: 0 }]);
  });

  for (const [kind, slt, has, probes] of [
    ["Auger's", { revision: AUGER }, false, false],
    ["KATRIN's first", { revision: FIRST }, false, false],
    ["KATRIN's of before October 2017", { lostCounter: false }, false, true],
    ["KATRIN's", {}, true, true],
  ]) {
    it(`has ${has ? 'a' : 'no'} lost-event counter if it is ${kind}`, async () => {
      const rig = await withSlt(slt);
      expect([rig.bus.read(SLT.lost + 4), timedOut(rig)]).to.deep.equal(has ? [0, 0] : [0xffffffff, 1]);
      expect(rig.sim.tolerated()).to.have.length(probes ? 0 : 1);
    });
  }

  it('has a board id', async () => {
    for (const revision of [FIRST, RECENT]) {
      const { bus } = await withSlt({ revision, id: 0x8765_0000_4321 });
      expect([bus.read(SLT.idLow), bus.read(SLT.idHigh)]).to.deep.equal([0x4321, 0x80008765]);
    }
  });

  it("shows only its revision if it is another project's", async () => {
    const rig = await withSlt({ revision: 0x41950242 });
    expect([rig.bus.read(SLT.revision), rig.provoked()]).to.deep.equal([0x41950242, []]);
    rig.bus.read(SLT.secondSet);
    rig.bus.write(SLT.command, 1);
    expect(rig.provoked().map((text) => /another project/.test(text))).to.deep.equal([true, true]);
  });
});

describe('the software crate under ORCA', () => {
  const open = useCrates();

  for (const revision of [AUGER, 0x03010002, FIRST, RECENT]) {
    it(`accepts the start of a run on every firmware, with SLT ${revision.toString(16)}`, async () => {
      for (const board of [{ generation: 1 }, { generation: 2 }, { extras: false }, {}]) {
        const rig = await open({ ...board, channels: { 0: periodic(5) } }, { slt: { revision } });
        rig.bus.write(SLT.status, 0x7ffff);
        rig.bus.write(SLT.runTime + 4, 0);
        rig.bus.write(SLT.fifoControl, 0xc);
        for (const at of [SLT.fill, SLT.idLow, SLT.idHigh]) rig.bus.read(at);
        rig.read('energyOffset');
        for (const name of ['lostInFifo', 'lostOnLink']) rig.write(name, 1);
        for (const index of range(4)) rig.bus.read(address(3, FLT.lostInFifo + 4 * index));
        rig.write('hitRateControl', 1);
        rig.configure().write('command', 0x30010);
        expect(rig.throughSlt().start().stop().drain()).to.have.length(5);
        rig.bus.readBlock(SLT.runTime - 16, new Uint32Array(8));
        expect(rig.sim.violations()).to.deep.equal([]);
      }
    });
  }

  it('names what it only tolerates, also after closing', async () => {
    const rig = await open({ generation: 2 });
    expect([rig.read('lostInFifo'), timedOut(rig)]).to.deep.equal([0xffffffff, 1]);
    rig.bus.close();
    expect(rig.sim.tolerated()).to.eql([
      'Read of 0x180060 (slot 3, channel 0, offset 0x0060): this firmware lacks the register.',
    ]);
  });

  it('clears just the run time when 0 is written to its low word', async () => {
    const rig = await open({}, { readings: { countersRunWhileInhibited: true } });
    rig.toStrobe().bus.write(SLT.command, 0x200);
    rig.sim.advance(1000);
    rig.bus.write(SLT.runTime + 4, 0);
    expect([SLT.runTime, SLT.runTime + 4, SLT.deadTime].map((at) => rig.bus.read(at))).to.deep.equal([0, 20, 2]);
  });

  it("answers the reads and writes that ORCA's server was seen to answer", async function () {
    const lines = readFileSync(sharedFile(this, 'orca/captures/registers.jsonl'), 'utf8').trim().split('\n');
    const { bus } = await open({}, { boards: [{ slot: 1 }] });
    const wordsOf = (hex) => new Uint32Array(Uint8Array.from(Buffer.from(hex, 'hex')).buffer);
    let played = 0;
    for (const { request, reply } of lines.map((line) => JSON.parse(line))) {
      const [asked, answered] = [request, reply].map(wordsOf);
      const [at, error, count] = answered.subarray(68);
      if (![2, 3].includes(asked[2]) || error !== 0) continue;
      played++;
      if (asked[2] === 3) bus.writeBlock(4 * at, asked.subarray(71));
      else expect(range(count).map((index) => bus.read(4 * (at + index)))).to.deep.equal([...answered.subarray(71)]);
    }
    expect(played).to.equal(6);
  });
});
