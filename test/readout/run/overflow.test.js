import fs, { fstatSync, readdirSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { expect } from 'chai';
import { Overflow } from '#lib/readout/run/overflow.js';
import { scratch } from '../../support/index.js';

const filled = (count, word = 0) => new Uint32Array(count).fill(word);

/** An overflow without memory, whose file takes so many words. */
const fileOf = (words) => new Overflow({ ...Overflow.create(0, scratch()).share, maxFileBytes: 4 * words });

describe('the overflow', () => {
  it('keeps to its memory where there can be no file, and has that room again once it is freed', () => {
    const overflow = Overflow.create(10, join(scratch(), 'absent'));
    const [first, second, third] = [6, 4, 1].map((words) => overflow.tryPack(filled(words, words)));
    expect([overflow.read(first), overflow.read(second), third]).to.eql([filled(6, 6), filled(4, 4), undefined]);
    overflow.free(first);
    expect([7, 6].map((words) => overflow.tryPack(filled(words)) !== undefined)).to.eql([false, true]);
    expect(overflow.read(overflow.pack(filled(50, 9)))).to.eql(filled(50, 9));
  });

  it('goes round its file, where the end that it skips counts as taken', () => {
    const overflow = fileOf(100);
    const [first, second] = [overflow.tryPack(filled(60, 1)), overflow.tryPack(filled(20, 2))];
    overflow.free(first);
    const later = [40, 21, 20, 1].map((words) => overflow.tryPack(filled(words, words)));
    expect([second, ...later].map((parcel) => parcel && overflow.read(parcel))).to.eql([
      filled(20, 2),
      filled(40, 40),
      undefined,
      filled(20, 20),
      undefined,
    ]);
    overflow.close();
  });

  it('has all of its file again once that is empty', () => {
    const overflow = fileOf(100);
    overflow.free(overflow.tryPack(filled(10)));
    const [first, second] = [overflow.tryPack(filled(50, 1)), overflow.tryPack(filled(50, 2))];
    expect([first, second].map(({ offset }) => offset)).to.eql([0, 200]);
    overflow.close();
  });

  it('counts its memory and its file apart', () => {
    const overflow = new Overflow({ ...Overflow.create(10, scratch()).share, maxFileBytes: 40 });
    expect([10, 10, 1].map((words) => overflow.tryPack(filled(words)) !== undefined)).to.eql([true, true, false]);
    overflow.close();
  });

  it('leaves no name in its folder, and closes its file once', () => {
    const folder = scratch();
    const overflow = Overflow.create(0, folder);
    const { fd } = overflow.tryPack(filled(1000));
    expect(readdirSync(folder)).to.eql([]);
    overflow.close();
    expect(() => fstatSync(fd)).to.throw(/EBADF/);
    overflow.close();
    expect(() => fstatSync(1)).to.not.throw();
  });

  it('may take 4 GiB', () => {
    expect(Overflow.create(0, scratch()).share.maxFileBytes).to.equal(4 * 1024 ** 3);
  });

  it('takes at most a quarter of the free disk', () => {
    const { statfsSync } = fs;
    const overflow = Overflow.create(0, scratch());
    try {
      fs.statfsSync = () => ({ bavail: 8, bsize: 512 });
      syncBuiltinESMExports();
      expect([256, 1].map((words) => overflow.tryPack(filled(words)) !== undefined)).to.eql([true, false]);
    } finally {
      fs.statfsSync = statfsSync;
      syncBuiltinESMExports();
      overflow.close();
    }
  });
});
