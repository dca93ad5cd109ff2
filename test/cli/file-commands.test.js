import { appendFileSync, cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { cli, root, scratch, start, startCli, waitFor } from '../support/index.js';
import * as R from '../support/records.js';
import { ownFile } from '../support/run-files.js';

const events = [1, 2, 3].map((channel) => R.energyRecord({ channel, energy: 100 * channel }));

describe('the commands for run files', () => {
  let long;
  before(() => {
    long = R.orcaFile([]);
    const block = R.fileBytes([R.sltRecord(1, Array(1360).fill({}))]);
    appendFileSync(long, Buffer.concat([...Array(1000).fill(block), R.fileBytes([R.runStop])]));
  });

  it("inspect works without the addon, and keeps a file's text from steering the terminal", async () => {
    const copy = scratch();
    for (const name of ['bin', 'dist', 'package.json']) cpSync(join(root, name), join(copy, name), { recursive: true });
    symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
    const path = await ownFile([...events, R.summaryRecord({ events: 3, lost: 2, warnings: ['\x1b[2Jboo'] })]);
    const { status, stdout } = await start(process.execPath, [join(copy, 'bin/fltv4.js'), 'inspect', path]).done;
    expect(status).to.equal(0);
    expect(stdout)
      .to.include('SIMULATED')
      .and.match(/^Events +3,/m)
      .and.match(/^Lost +2$/m)
      .and.include('\\x1b[2Jboo');
  });

  it('inspect warns of a file that is cut short, and refuses a foreign one with status 2', async () => {
    const cut = R.saveBytes(readFileSync(await ownFile(events)).subarray(0, -20));
    const [short, foreign] = await Promise.all([
      cli(['inspect', cut, '--json']),
      cli(['inspect', join(root, 'package.json')]),
    ]);
    expect(JSON.parse(short.stdout)).to.include({ events: 2, complete: false });
    expect([short.status, foreign.status]).to.deep.equal([0, 2]);
    expect(short.stderr).to.match(/^warning: .* cut short: the record at byte \d+/);
    expect(foreign.stderr).to.match(/^fltv4: .* is not an ORCA run file[^\n]*\n$/);
  });

  it('convert prints the selected rows', async () => {
    const { stdout, stderr } = await cli([
      'convert',
      await ownFile(events),
      '--to',
      'jsonl',
      '--slot',
      '3',
      '--channel',
      '0-1,3',
    ]);
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line).energy),
    ).to.deep.equal([100, 300]);
    expect(stderr).to.include('simulated');
  });

  it('convert ends quietly when its reader has seen enough', async () => {
    const { child, done } = startCli(['convert', long, '--to', 'csv']);
    child.stdout.once('data', () => child.stdout.destroy());
    expect(await done).to.include({ status: 0, stderr: '' });
  });

  it('convert leaves no file on Ctrl-C', async () => {
    const folder = scratch();
    const { child, done } = startCli(['convert', long, '--out', join(folder, 'run.jsonl')]);
    await waitFor(() => readdirSync(folder).length > 0);
    child.kill('SIGINT');
    const { signal, stderr } = await done;
    expect([signal, readdirSync(folder)]).to.deep.equal(['SIGINT', []]);
    expect(stderr).to.include('was not written');
  });

  for (const name of ['run.csv', 'run.h5']) {
    it(`convert leaves no ${name} on a full disk`, async () => {
      const folder = scratch();
      const command = [process.execPath, join(root, 'bin/fltv4.js'), 'convert', long, '--out', join(folder, name)];
      const { status, stderr } = await start('bash', ['-c', 'ulimit -f 200; exec "$@"', 'bash', ...command]).done;
      expect([status, readdirSync(folder)]).to.deep.equal([1, []]);
      expect(stderr).to.match(/^fltv4: Cannot write .*run\.(csv|h5): file too large\. [^\n]*space[^\n]*\n$/i);
    });
  }

  it('report writes a page beside the run file, and does not replace it unasked', async () => {
    const path = await ownFile(events);
    const page = join(dirname(path), 'run.html');
    expect(await cli(['report', path])).to.include({ status: 0, stdout: `${page}\n` });
    expect(readFileSync(page, 'utf8')).to.match(/^<!doctype html>/);
    expect(await cli(['report', path])).to.include({ status: 2 });
  });
});
