import { readdirSync } from 'node:fs';
import { expect } from 'chai';
import fc from 'fast-check';
import { Sorter } from '#lib/runfile/order/sorter.js';
import { scratch } from '../support/index.js';

const inFolder = (folder) => ({ at: (name) => `${folder}/${name}`, show: () => folder });
const byKey = (a, b) => a.second - b.second || a.rank - b.rank;

function add(sorter, { second, rank, length, serial }) {
  sorter.add(second, rank, new Uint32Array(length).fill(serial).fill(length, 0, 1), 0, length);
}

function release(sorter, before) {
  const items = [];
  sorter.release(before, (words, at) => {
    const length = words[at + 3];
    items.push({ second: words[at], rank: words[at + 1], length, serial: words[at + 2 + length] });
  });
  return items;
}

describe('the sorter', () => {
  it('gives what a stable sort gives, whenever it is asked and however little memory it has', () => {
    const second = fc.oneof(fc.nat(5), fc.constantFrom(2 ** 11, 2 ** 31, 2 ** 32 - 1));
    const item = fc.record({
      second,
      rank: fc.oneof(fc.nat(2), fc.nat(2 ** 30)),
      length: fc.integer({ min: 2, max: 50 }),
    });
    const steps = fc.array(fc.tuple(fc.array(item, { maxLength: 150, size: 'max' }), second), { maxLength: 4 });
    const folder = scratch();
    fc.assert(
      fc.property(steps, fc.constantFrom(64, 500, 1 << 16), (steps, memory) => {
        const sorter = new Sorter(inFolder(folder), memory);
        let [pending, serial] = [[], 0];
        for (const [items, before] of [...steps, [[], Infinity]]) {
          for (const item of items) add(sorter, pending[pending.push({ ...item, serial: serial++ }) - 1]);
          expect(release(sorter, before)).to.eql(pending.filter(({ second }) => second < before).sort(byKey));
          pending = pending.filter(({ second }) => second >= before);
        }
        sorter.close();
      }),
      { numRuns: 25 },
    );
    expect(readdirSync(folder)).to.eql([]);
  });

  it('keeps few files open, however often it spills', () => {
    const openFiles = () => readdirSync('/proc/self/fd').length;
    const [sorter, before] = [new Sorter(inFolder(scratch()), 64), openFiles()];
    for (let serial = 0; serial < 2000; serial++) add(sorter, { second: 1, rank: 2000 - serial, length: 6, serial });
    expect(openFiles() - before).to.be.within(1, 64);
    expect(release(sorter, 2).map(({ rank }) => rank)).to.eql(Array.from({ length: 2000 }, (_, i) => i + 1));
    expect(openFiles()).to.be.at.most(before);
  });

  it("spills a record that is longer than a spill's buffer", () => {
    const sorter = new Sorter(inFolder(scratch()), 150_000);
    const items = [3, 2, 1].map((rank) => ({ second: 1, rank, length: 100_000, serial: rank }));
    for (const item of items) add(sorter, item);
    expect(release(sorter, 2)).to.eql(items.toReversed());
  });
});
