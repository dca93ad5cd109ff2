import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { expect } from 'chai';
import { RunFileWriter } from '#lib/runfile/write/writer.js';
import { readRun } from '../support/feeds.js';
import { rejection, scratch, waitFor } from '../support/index.js';
import * as R from '../support/records.js';
import { withDisk } from '../support/syncs.js';

const valuesIn = (...paths) => paths.flatMap((path) => readRun(path).events.map(({ value }) => value));
const namesIn = (folder) => fs.readdirSync(folder).sort();

/** An open writer. With `rollBytes: 1`, each event gets a file. */
function begin(path, { runNumber = 7, ...options } = {}) {
  const warnings = [];
  const writer = new RunFileWriter(path, { ...options, warn: (text) => warnings.push(text) });
  writer.open({ ...R.runInfo(), runNumber });
  const put = (...energies) => writer.write(R.words(...energies.map((energy) => R.energyRecord({ energy }))));
  return { writer, warnings, put };
}

async function whole(path, energies, options) {
  const run = begin(path, options);
  run.put(...energies);
  await run.writer.close();
  return { paths: run.writer.paths, warnings: run.warnings };
}

describe('a run file that is being written', () => {
  let folder, path;
  beforeEach(() => (path = join((folder = scratch()), 'run.orca')));
  const at = (name) => join(folder, name);

  describe('and the files of others', () => {
    it('neither removes nor overwrites separate runs that are named like its parts', async () => {
      await whole(path, [1]);
      await whole(at('run_0001.orca'), [2]);
      fs.writeFileSync(at('run_0002.orca'), 'notes');
      fs.symlinkSync('nowhere', at('run_0003.orca'));
      const other = await whole(join(scratch(), 'run.orca'), [3, 4], { rollBytes: 1, runNumber: 8 });
      fs.renameSync(other.paths[1], at('run_0004.orca'));
      const { paths, warnings } = await whole(path, [5, 6], { rollBytes: 1, overwrite: true });
      expect(paths).to.eql([path, at('run_0005.orca')]);
      expect(valuesIn(at('run_0001.orca'), at('run_0004.orca'), ...paths)).to.eql([2, 4, 5, 6]);
      expect([fs.readFileSync(at('run_0002.orca'), 'utf8'), fs.existsSync(at('nowhere'))]).to.eql(['notes', false]);
      expect(warnings).to.eql([`${at('run_0001.orca')} is not of this run, so it is passed over.`]);
    });

    it('removes and names the parts of the run that it replaces, also past a missing one', async () => {
      const old = await whole(path, [1, 2, 3, 4], { rollBytes: 1 });
      fs.rmSync(old.paths[2]);
      const { warnings } = await whole(path, [5], { rollSeconds: 9, overwrite: true });
      expect(namesIn(folder)).to.eql(['run.orca']);
      expect(warnings).to.eql([`Removed the other parts of the replaced run: ${old.paths[1]}, ${old.paths[3]}.`]);
    });

    it('keeps the mode and group of the file that it replaces, for every part', async () => {
      fs.writeFileSync(path, 'old');
      const gid = process.getuid() === 0 ? 4321 : process.getgid();
      fs.chownSync(path, -1, gid);
      fs.chmodSync(path, 0o664);
      const { paths } = await whole(path, [1, 2], { rollBytes: 1, overwrite: true });
      const access = paths.map((part) => fs.statSync(part)).map((stats) => [stats.mode & 0o777, stats.gid]);
      expect(access).to.eql([
        [0o664, gid],
        [0o664, gid],
      ]);
    });
  });

  describe('and its path', () => {
    it('stays in its folder when the process changes folder', async () => {
      const home = process.cwd();
      try {
        process.chdir(folder);
        const writer = new RunFileWriter('run.orca', { rollBytes: 1 });
        const steady = await whole('./other.orca', [1]);
        process.chdir(scratch());
        writer.open(R.runInfo());
        writer.write(R.words(R.energyRecord(), R.energyRecord()));
        await writer.close();
        expect([steady.paths, writer.paths, namesIn('.')]).to.eql([['./other.orca'], [path, at('run_0001.orca')], []]);
      } finally {
        process.chdir(home);
      }
    });

    it('keeps its parts together when their folder is renamed and another takes its name', async () => {
      const { writer, put, warnings } = begin(path, { rollBytes: 1 });
      put(1);
      fs.renameSync(folder, `${folder}-old`);
      fs.mkdirSync(folder);
      put(2);
      await writer.close();
      expect(writer.paths).to.eql([`${folder}-old/run.orca`, `${folder}-old/run_0001.orca`]);
      expect([valuesIn(...writer.paths), namesIn(folder)]).to.eql([[1, 2], []]);
      expect(warnings.join()).to.include(`${path} was moved, and is now ${folder}-old/run.orca`);
    });

    it('follows the file when it is moved', async () => {
      const { writer, put, warnings } = begin(path);
      fs.renameSync(path, at('kept.orca'));
      put(1);
      await writer.close();
      expect([writer.paths, namesIn(folder), warnings.length]).to.eql([[at('kept.orca')], ['kept.orca'], 1]);
    });

    it('says in mid-run that the file and its folder were deleted, and saves all its data', async () => {
      const { writer, put, warnings } = begin(path);
      const many = new Uint32Array(7 * 10_000).map((_, i) => R.energyRecord({ energy: 1 })[i % 7]);
      for (let i = 0; i < 40; i++) writer.write(many);
      fs.chmodSync(path, 0o640);
      fs.rmSync(folder, { recursive: true });
      let later = 0;
      for (let turns = 0; turns < 50; turns += warnings.length) {
        put(2);
        later++;
        await new Promise((resolve) => (warnings.length > 0 ? setImmediate(resolve) : setTimeout(resolve, 20)));
      }
      await writer.close();
      expect(warnings).to.eql([
        `${path} was deleted or replaced while it was being written. Its data is saved as ${path}.`,
      ]);
      const values = valuesIn(path);
      expect([values.indexOf(2), values.length, writer.events]).to.eql([400_000, 400_000 + later, 400_000 + later]);
      expect(fs.statSync(path).mode & 0o777).to.equal(0o640);
    });

    it('saves its data beside a file that has taken its name just before the end', async () => {
      const { writer, put } = begin(path);
      put(1);
      fs.writeFileSync(at('other'), 'other');
      fs.renameSync(at('other'), path);
      await writer.close();
      expect(writer.paths.map((part) => basename(part))).to.eql(['run.saved.orca']);
      expect([valuesIn(...writer.paths), fs.readFileSync(path, 'utf8')]).to.eql([[1], 'other']);
    });

    it('stops, and adds nothing, when another program has written over it', async () => {
      const { writer, put } = begin(path);
      put(1);
      fs.writeFileSync(path, 'other');
      expect(() => put(2)).to.throw('Another program has cut or written to');
      await writer.close();
      expect([fs.readFileSync(path, 'utf8'), writer.events]).to.eql(['other', 0]);
    });

    it('does not name a finished part that is gone', async () => {
      const { writer, put, warnings } = begin(path, { rollBytes: 1 });
      put(1, 2);
      const isOpen = (fd) => fs.existsSync(`/proc/self/fd/${fd}`) && fs.readlinkSync(`/proc/self/fd/${fd}`) === path;
      await waitFor(() => !fs.readdirSync('/proc/self/fd').some(isOpen));
      fs.rmSync(path);
      await writer.close();
      expect([writer.paths, warnings]).to.eql([
        [at('run_0001.orca')],
        [`Parts of the run were moved away or deleted: ${path}.`],
      ]);
    });
  });

  describe('and power cuts', () => {
    it('reaches the disk with its name though no more data comes, and again when it closes', () =>
      withDisk(async (disk) => {
        const { writer, put } = begin(path);
        for (const energy of [1, 2]) {
          put(energy);
          await waitFor(() => disk.holds(path));
        }
        await writer.close();
        expect(disk.holds(path)).to.equal(true);
      }));

    it('takes records and rolls over while the disk hangs, and closes only once every part is there', () =>
      withDisk(async (disk) => {
        let wake;
        disk.gate = new Promise((resolve) => (wake = resolve));
        const { writer, put } = begin(path, { rollBytes: 1 });
        put(1, 2, 3);
        expect(valuesIn(...writer.paths)).to.eql([1, 2, 3]);
        setTimeout(wake, 50);
        await writer.close();
        expect(writer.paths.map(disk.holds)).to.eql([true, true, true]);
      }));

    it('reports a sync that fails', () =>
      withDisk(async (disk) => {
        disk.error = Object.assign(new Error(), { errno: -5, code: 'EIO' });
        expect((await rejection(begin(path).writer.close())).message).to.include(`Cannot write ${path}: i/o error`);
      }));
  });
});
