import { expect } from 'chai';
import { openCrate } from 'fltv4';
import { AccessList } from '#lib/bus/access-list.js';
import { thrown } from '../support/devices.js';

describe('a crate that is open read-only', () => {
  // From the hardware notes: the event FIFO of slot 1 with a channel's word, IntRequest, and the SLT's FIFO window.
  const changing = [0x081800, 0x081804, 0x081808 + 5 * 0x4000, 0x08180c, 0x080020, 0xd00000, 0xd3fffc];
  let crate;
  before(async () => (crate = await openCrate('sim', { readOnly: true })));
  after(() => crate.close());

  it('refuses every kind of read that has an effect, before any access', () => {
    const { bus } = crate;
    const before = bus.reads;
    const words = new Uint32Array(2);
    for (const address of changing) {
      for (const read of [
        () => bus.read(address),
        () => bus.readBlock(address - 4, words),
        () => bus.readFifo(address, words),
        () => bus.run(new AccessList().read(0x080000).read(address), words),
      ]) {
        expect(thrown(read).code, `${address.toString(16)} ${read}`).to.equal('denied');
      }
    }
    expect(bus.reads).to.equal(before);
  });

  it('names the register, and reads the others', () => {
    const { registers } = crate.board(1);
    expect(thrown(() => registers.eventFifo1.read()).message).to.include('eventFIFO1 of slot 1');
    expect(registers.eventFifoStat.get('empty')).to.equal(true);
  });
});
