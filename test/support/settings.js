import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { openSim } from '#lib/bus/sim/index.js';
import { Crate } from '#lib/open-crate.js';
import { scratch } from './index.js';
import { interceptWrites } from './tamper.js';

export const FIRMWARE = { 1: '2.1.1.3', 2: '2.1.1.4', 3: '2.1.3.1' };

export function saved(content, name = 'settings.yaml') {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}

/** Call it in a `describe`. It gives a function that opens software crates; each must end without a violation. */
export function useSimCrates() {
  const open = [];
  afterEach(async () => {
    for (const crate of open.splice(0)) {
      await crate.close();
      expect(crate.bus.sim.violations()).to.deep.equal([]);
    }
  });
  return async (scenario) => {
    const crate = new Crate(await openSim(scenario));
    open.push(crate);
    const word = (slot, offset, channel = 0) => crate.bus.read((slot << 19) | (channel << 14) | offset);
    return { crate, sim: crate.bus.sim, bus: crate.bus, word };
  };
}

/** All that a crate is set to, by the manual's addresses and the model's own DACs. */
export function rawState({ crate, sim, bus, word }, slots = crate.boards.map(({ slot }) => slot)) {
  const channels = Array.from({ length: 24 }, (_, channel) => channel);
  const plain = [0x04, 0x1c, 0x24, 0x30, 0x34, 0x38, 0x3c, 0x40, 0x48, 0x4c, 0x58, 0x1000, 0x1400, 0x1404];
  return {
    slt: [0xa80000, 0xa80010, 0xa80028, 0xb80008, 0xc80000, 0xc81000].map((address) => bus.read(address)),
    inhibit: (bus.read(0xa80004) >>> 23) & 1,
    boards: slots.map((slot) => ({
      plain: plain.map((offset) => word(slot, offset)),
      gains: channels.map((channel) => word(slot, 0x1004, channel)),
      thresholds: channels.map((channel) => word(slot, 0x2080, channel) & 0xfffff),
      dacs: sim.dacs(slot),
    })),
  };
}

/** Calls `onWrite(address, value)` after each single write. */
export function watchWrites(bus, onWrite) {
  interceptWrites(bus, (address, value, write) => {
    write(address, value);
    onWrite(address, value);
  });
}
