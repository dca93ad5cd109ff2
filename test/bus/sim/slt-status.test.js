import { expect } from 'chai';
import { bits, periodic, range, SLT, useCrates } from './rig.js';

describe("the software crate's SLT status", () => {
  const open = useCrates();
  const flags = (rig) => bits(rig.bus.read(SLT.status), 18, 0);
  const inhibit = (rig) => bits(rig.bus.read(SLT.status), 27, 23);
  const [BY_SOFTWARE, BY_SOURCE_2] = [0b00011, 0b01001];

  it('keeps faults from power-up until 1 is written to them', async () => {
    const rig = await open({}, { slt: { latched: 0x40218 } });
    expect([flags(rig), flags(rig.toStrobe())]).to.deep.equal([0x40218, 0x40218]);
    rig.bus.write(SLT.status, 0x200);
    expect(flags(rig)).to.equal(0x40018);
    rig.bus.write(SLT.status, 0x7ffff);
    expect(flags(rig)).to.equal(0);
  });

  it('clears the interrupt request, but not Status, when the request is read', async () => {
    const rig = await open({}, { slt: { latched: 0x40218 } });
    expect([rig.bus.read(SLT.request), rig.bus.read(SLT.request), flags(rig)]).to.deep.equal([0x218, 0, 0x40218]);
  });

  it('latches a fault again for as long as it lasts', async () => {
    const rig = await open();
    const afterClearing = () => (rig.bus.write(SLT.status, 0x7ffff), flags(rig));
    rig.sim.injectFault('sltError', { bit: 10 });
    rig.sim.injectFault('pixelBusError', { slot: 3, seconds: 0.1 });
    expect([afterClearing(), rig.bus.read(SLT.pixelBusErrors)]).to.deep.equal([0x404, 0b100]);
    rig.toStrobe().sim.clearFault('sltError');
    expect([flags(rig), afterClearing(), rig.bus.read(SLT.pixelBusErrors)]).to.deep.equal([0x404, 0, 0]);
  });

  it('is inhibited by each enabled source from the next strobe on, and names it', async () => {
    const rig = (await open({ channels: { 0: periodic(10) } }, { slt: { control: 0x140 } })).configure();
    expect([inhibit(rig), inhibit(rig.start())]).to.deep.equal([BY_SOFTWARE, 0]);
    for (const source of [1, 2]) rig.sim.injectFault('externalInhibit', { source });
    expect([inhibit(rig), inhibit(rig.toStrobe())]).to.deep.equal([0, BY_SOURCE_2]);
    expect([inhibit(rig.stop()), inhibit(rig.start())]).to.deep.equal([BY_SOFTWARE | BY_SOURCE_2, BY_SOURCE_2]);
    rig.sim.clearFault('externalInhibit', { source: 2 });
    expect([inhibit(rig), inhibit(rig.toStrobe())]).to.deep.equal([BY_SOURCE_2, 0]);
    expect(
      rig
        .stop()
        .drain()
        .map(({ seconds }) => seconds),
    ).to.deep.equal([...Array(10).fill(1), ...Array(10).fill(5)]);
  });

  it('plays an inhibit of its scenario in mid-run, which the run time leaves out', async () => {
    const faults = [{ name: 'externalInhibit', at: 1.5, seconds: 2 }];
    const rig = await open({}, { slt: { control: 0xc0 }, faults });
    rig.bus.write(SLT.command, 0x200);
    rig.start();
    expect(range(5).map(() => inhibit(rig.toStrobe()))).to.deep.equal([0, 0b101, 0b101, 0, 0]);
    expect(rig.stop().bus.read(SLT.runTime + 4)).to.equal(4e7);
  });

  it('can show a source that is not enabled', async () => {
    const rig = await open(
      {},
      { readings: { disabledInhibitsShow: true }, faults: [{ name: 'externalInhibit', source: 3 }] },
    );
    expect(inhibit(rig.start())).to.equal(0b10000);
    rig.sim.clearFault('externalInhibit');
    expect(inhibit(rig.toStrobe())).to.equal(0);
  });

  it('misses the external strobe only while that is chosen, and then stands still or falls back', async () => {
    for (const strobeFallsBack of [false, true]) {
      const rig = await open({}, { readings: { strobeFallsBack }, faults: ['noExternalStrobe'] });
      const state = () => [rig.bus.read(SLT.seconds), rig.read('secTimer'), inhibit(rig), flags(rig)];
      expect(state(rig.toStrobe())).to.deep.equal([1, 1, BY_SOFTWARE, 0]);
      rig.bus.write(SLT.control, 0x440);
      expect(state(rig.start())).to.deep.equal(strobeFallsBack ? [2, 2, 0, 0x108] : [1, 1, BY_SOFTWARE, 0x108]);
    }
  });
});
