import * as fs from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect } from 'chai';
import { WholeFile, writeWhole } from '#lib/common/whole-file.js';
import { rejection, scratch } from '../support/index.js';

describe('a file that is written whole', () => {
  let at;
  beforeEach(() => (at = join.bind(null, scratch())));
  const fill = (draft) => writeFile(draft, 'new');
  const read = (name) => fs.readFileSync(at(name), 'utf8');

  for (const mode of [0o664, 0o600]) {
    it(`keeps the mode ${mode.toString(8)} and the group of the one it replaces, and shows its draft to nobody`, async () => {
      const gid = process.getuid() === 0 ? 4321 : process.getgroups().at(-1);
      fs.writeFileSync(at('a'), 'old');
      fs.chownSync(at('a'), -1, gid);
      fs.chmodSync(at('a'), mode);
      const draft = await writeWhole(at('a'), { overwrite: true }, (path) => fill(path).then(() => fs.statSync(path)));
      const now = fs.statSync(at('a'));
      expect([read('a'), now.mode & 0o777, now.gid, draft.mode & 0o077]).to.eql(['new', mode, gid, 0]);
    });
  }

  it('goes behind a symbolic link, also one that leads to nothing yet', async () => {
    fs.symlinkSync('real', at('link'));
    for (let time = 0; time < 2; time++) await writeWhole(at('link'), { overwrite: true }, fill);
    expect([read('real'), fs.readlinkSync(at('link'))]).to.eql(['new', 'real']);
  });

  it('goes where its path led at the start', async () => {
    for (const day of ['monday', 'tuesday']) fs.mkdirSync(at(day));
    fs.symlinkSync('monday', at('today'));
    const file = new WholeFile(at('today/a'), { overwrite: false });
    fs.rmSync(at('today'));
    fs.symlinkSync('tuesday', at('today'));
    await file.write(fill);
    expect([fs.readdirSync(at('monday')), fs.readdirSync(at('tuesday'))]).to.eql([['a'], []]);
  });

  it('fails, and leaves nothing, if its folder moves or its draft is removed', async () => {
    fs.mkdirSync(at('here'));
    for (const [name, disturb] of [
      ['here/a', () => fs.renameSync(at('here'), at('there'))],
      ['there/a', (draft) => (fs.rmSync(draft), fill(draft))],
    ]) {
      const error = await rejection(writeWhole(at(name), { overwrite: false }, async (draft) => disturb(draft)));
      expect(error.message).to.include('moved or removed');
      expect(fs.readdirSync(at('there'))).to.eql([]);
    }
  });

  it('never replaces one of its sources', async () => {
    fs.writeFileSync(at('a'), 'old');
    const error = await rejection(writeWhole(at('a'), { overwrite: true, source: ['-', at('a')] }, fill));
    expect([error.name, read('a')]).to.eql(['InputError', 'old']);
  });
});
