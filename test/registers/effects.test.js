// What a read-only crate and a replay know of the registers' behaviour.
import { expect } from 'chai';
import { findReadEffect } from '#lib/registers/read-effects.js';
import { roleOf } from '#lib/registers/roles.js';

const [KATRIN, AUGER] = [() => 0x03010004, () => 0x1214c063];
const [FIRST, LAST] = [1 << 19, 20 << 19];

describe('reading', () => {
  it("changes the FIFOs and the interrupt requests, in any slot and to the end of the SLT's window", () => {
    const changing = [FIRST + 0x20, LAST + 0x180c, 0xa8000c, 0xd00000, 0xd00008, 0xd0000c, 0xd3fffc];
    const harmless = [0x1800, FIRST + 0x1810, LAST + 0x2c, 0xa80004, 0xa80020, 0xcffffc, 0xd40000, 0xe00000];
    const changes = (address) => findReadEffect(address, 1, KATRIN) !== undefined;
    expect([...changing, ...harmless].filter(changes)).to.eql(changing);
  });

  it('a block changes what any of its words does', () => {
    const found = [2, 3].map((count) => findReadEffect(LAST + 0x18, count, KATRIN));
    expect(found).to.eql([undefined, 'IntRequest of slot 20']);
  });

  it("the id of Auger's SLT changes nothing, though it lies in the others' FIFO", () => {
    expect(findReadEffect(0xd00008, 2, AUGER)).to.equal(undefined);
    expect([AUGER, KATRIN].map((kind) => roleOf(0xd0000c, kind).kind)).to.eql(['reading', 'fifoWord']);
  });

  it("that address of another project's SLT is not taken to be harmless", () => {
    expect(findReadEffect(0xd00008, 1, () => 0x41950242)).to.equal('EventFIFOData of the SLT');
  });
});

describe('a replay', () => {
  it('knows each kind of register', () => {
    const kinds = {
      setting: [FIRST + 0x38, LAST + 0x5e080, 0xa80000],
      reading: [FIRST, LAST + 0x1100, 0xa80020],
      seconds: [LAST + 0x44, 0xb00004],
      fifoWord: [FIRST + 0x1800, FIRST + 0x1804, FIRST + 0x5808, FIRST + 0x180c, 0xd00000, 0xd3fffc],
      ram: [FIRST + 0x3000, LAST + 0x5fffc],
      pageSelect: [0xb80008],
    };
    for (const [kind, addresses] of Object.entries(kinds))
      for (const address of addresses) expect(roleOf(address, KATRIN).kind, address.toString(16)).to.equal(kind);
  });

  it("moves a board's FIFO pointers by the entries taken and left", () => {
    const { wordOf } = roleOf(FIRST + 0x2c, KATRIN);
    const words = [wordOf(510 << 16, 3, 0), wordOf(510 << 16, 1, 1), wordOf(0, 0, 100)];
    expect(words).to.eql([0x10010001, 0x01ff0000, 32]);
  });

  it("knows each FIFO's words and status, and where the SLT's window ends", () => {
    const board = { kind: 'fifoWord', fifo: LAST + 0x1800, register: LAST + 0x1804 };
    expect(roleOf(LAST + 0x1804, KATRIN)).to.eql(board);
    expect(roleOf(LAST + 0x2c, KATRIN)).to.include({ kind: 'fifoStatus', fifo: board.fifo });
    expect(roleOf(0xd3fffc, KATRIN)).to.eql({ kind: 'fifoWord', fifo: 0xd00000, register: 0xd00000 });
    const fill = roleOf(0xe00000, KATRIN);
    expect([fill.kind, fill.fifo, fill.wordOf(600, 6, 12)]).to.eql(['fifoStatus', 0xd00000, 12]);
    for (const address of [0x1800, 0xcffffc, 0xd40000]) expect(roleOf(address, KATRIN)).to.eql({ kind: 'setting' });
  });

  it("finds an event's page and the end of its trace by the older of its board's versions", () => {
    const versions = (central, channels) => (address) =>
      ({ [LAST + 0xc]: central, [LAST + 0x10]: channels })[address] ?? 0;
    const [gen1, gen2, gen3] = [0x20010103, 0x20010104, 0x20010301];
    const window = LAST + 0x7000;
    const pageOf = (recorded) => roleOf(LAST + 0x5808, recorded).pageOf(0x2a000015);
    expect(pageOf(versions(gen3, gen3))).to.eql([window, 0x12a]);
    for (const recorded of [versions(gen1, gen3), versions(gen3, gen1)])
      expect(pageOf(recorded)).to.eql([window, 0x115]);

    const endedLate = (version, mode) =>
      roleOf(window + 8, versions(version, version)).endedLate((address) => (address === LAST + 4 ? mode << 16 : 0));
    expect([endedLate(gen3, 1), endedLate(gen3, 2), endedLate(gen2, 1)]).to.eql([true, false, false]);
    expect(roleOf(window + 8, KATRIN)).to.include({ window });
  });

  it("converts the SLT's subseconds, and follows its inhibit", () => {
    const { msOf, wordOf } = roleOf(0xb00008, KATRIN);
    const word = (5000 << 11) | 1250;
    expect([msOf(word), wordOf(500.0625)]).to.eql([500.0625, word]);
    expect([1, 2, 8].map(roleOf(0xa80008, KATRIN).inhibits)).to.eql([true, false, undefined]);
    expect(roleOf(0xa80004, KATRIN)).to.eql({ kind: 'latch', latched: 0x7ffff, inhibit: 1 << 23 });
  });
});
