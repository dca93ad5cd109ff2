// Boots Linux in QEMU with the software crate behind a PCI card. The guest's tests are shown here as our own.
import { expect } from 'chai';
import { germanium } from '../support/germanium.js';
import { openSim } from '#lib/bus/sim/index.js';
import { Card } from './card.js';
import { BOARD, CRATE_ID, LOG_ADDRESS, LOG_EMPTY, POST_TRIGGER, SPARE_ID } from './guest/setup.js';
import { buildGuest } from './image.js';
import { boot } from './machine.js';

const CHANNEL = 5;

function loggingMemory() {
  const words = new Uint32Array(1 << 22);
  const log = [];
  return {
    read: (address) => (address === LOG_ADDRESS ? (log.shift() ?? LOG_EMPTY) : (log.push(address), words[address / 4])),
    write: (address, value) => (log.push(address + 1), (words[address / 4] = value)),
  };
}

const guest = buildGuest();
const { samples, triggers } = germanium();
const bus = await openSim({ clock: 'real', boards: [{ slot: BOARD.slot, channels: { [CHANNEL]: { samples } } }] });
const card = new Card(CRATE_ID, bus);
console.error('Booting the guest');
const { results, console: output } = await boot(guest, [card, new Card(SPARE_ID, loggingMemory())]);
bus.close();
const reported = (key) => results.filter((result) => key in result);

describe('in the guest', () => {
  for (const { test, error } of reported('test')) {
    it(test, () => {
      if (error) throw Object.assign(new Error(error), { stack: error });
    });
  }

  it('all tests ran to their end', () => {
    expect(reported('ended'), output).to.have.length(1);
    expect(reported('test')).not.to.have.length(0);
  });
});

describe('the crate behind the PCI card', () => {
  const events = reported('event').map(({ event }) => event);

  it(`gave exactly the ${triggers.length} triggers of the germanium signal`, () => {
    const [{ summary }] = reported('summary');
    expect(triggers).to.have.length.above(5);
    expect(
      events.map(({ subseconds, energy, precision }) => ({ sample: subseconds, energy, laterHalf: precision & 1 })),
    ).to.eql(triggers);
    for (const event of events)
      expect(event).to.include({ slot: BOARD.slot, channel: CHANNEL, seconds: summary.startSecond });
    expect(summary).to.include({ events: triggers.length, lost: 0 });
  });

  it('gave traces equal to the input', () => {
    expect(events).to.have.length(triggers.length);
    let pageBegan = 0;
    for (const [i, { sample: trigger }] of triggers.entries()) {
      // On generation 3 the oldest sample of the ring is at the trigger plus the post-trigger time.
      const end = trigger + POST_TRIGGER;
      // A page holds stale samples from before it came into use.
      const fresh = Math.min(2048, end - pageBegan);
      expect(events[i].samples).to.have.length(2048);
      expect(events[i].samples.slice(-fresh)).to.eql([...samples.subarray(end - fresh, end)]);
      pageBegan = end;
    }
  });

  it('saw only aligned 32-bit accesses', () => {
    expect(card.accesses).to.be.above(1024 * triggers.length);
    expect(card.faults).to.eql([]);
  });

  it('saw no violation', () => expect(bus.sim.violations()).to.eql([]));
});
