import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadSettings } from '#lib/settings/index.js';
import { startServe } from '../support/devices.js';
import { cli, scratch, startCli, waitFor } from '../support/index.js';
import { ownFile } from '../support/run-files.js';
import { saved } from '../support/settings.js';

describe('fltv4 config and calibrate', () => {
  const settings = saved(
    'boards:\n  - slot: 3\n    shaping: 6\n    threshold: 40 counts\n    channels: {8: {enabled: off}}\n',
  );
  const scenario = saved('boards:\n  - slot: 3\n    faults: [{name: deadChannel, channel: 4}]\n');

  it('checks a file without a crate, and exits with 2 for a mistake', async () => {
    const [good, bad] = await Promise.all([
      cli(['config', 'check', settings, '--json']),
      cli(['config', 'check', saved('boards:\n  - slot: 3\n    treshold: 1\n')]),
    ]);
    expect(good.stderr).to.equal('');
    expect(JSON.parse(good.stdout).boards[0].channels[8]).to.include({ threshold: 2560, enabled: false });
    expect(bad.status).to.equal(2);
    expect(bad.stderr).to.match(/line 3: .*Did you mean threshold\?\n$/);
  });

  it('compares, applies and dumps on a served crate, and an interrupted calibration changes nothing', async () => {
    const server = await startServe(`sim:${scenario}`);
    try {
      const config = (...args) => cli(['config', ...args, '--device', server.device]);
      const differing = await config('diff', settings);
      expect(differing.status).to.equal(1);
      expect(differing.stdout).to.match(/3 +0-7, 9-23 +threshold +1048575 +2560/);
      expect((await config('apply', settings)).stdout).to.match(/Changed \d+ settings/);
      const { child, output, done } = startCli(['calibrate', 'thresholds', '--device', server.device, '--log', '-']);
      await waitFor(() => output.stderr.includes('releaseInhibit'));
      child.kill('SIGINT');
      expect(await done).to.include({ signal: 'SIGINT', stdout: '' });
      const [same, dumped] = await Promise.all([config('diff', settings), config('dump')]);
      expect(same.status).to.equal(0);
      expect(dumped.stdout).to.include('threshold: 2560 # 40 counts').and.include('8: { enabled: false }');
    } finally {
      await server.stop();
    }
  });

  it('writes the result of a calibration, names a channel that failed, and never overwrites unasked', async () => {
    const out = join(scratch(), 'gains.yaml');
    const args = ['calibrate', 'gains', '--device', `sim:${scenario}`, '--config', settings, '--out', out];
    const first = await cli([...args, '--json', '--response', '600']);
    expect(first.status).to.equal(1);
    expect(first.stderr).to.include('Slot 3, channel 4:').and.include('22 of 23 simulated channels reached 600');
    expect(loadSettings(out)).to.deep.equal(loadSettings(JSON.parse(first.stdout).settings));
    const text = readFileSync(out, 'utf8');
    expect(text).to.match(/threshold: \d+ # 40 counts/);
    const again = await cli(args);
    expect([again.status, readFileSync(out, 'utf8')]).to.deep.equal([2, text]);
  });

  it('has hints for acquire with a bare settings file, or with the name of an export', async () => {
    const out = join(scratch(), 'x.H5');
    const [bare, named] = await Promise.all([
      cli(['acquire', settings, '--device', 'sim', '--seconds', '1']),
      cli(['acquire', '--device', 'sim', '--seconds', '1', '--out', out]),
    ]);
    expect([bare.status, named.status]).to.deep.equal([2, 0]);
    expect(bare.stderr).to.include('--config');
    expect(named.stderr).to.match(/warning: .*ORCA's format.*fltv4 convert/);
  });

  it('imports the settings of a run file, which it never replaces', async () => {
    const run = await ownFile([]);
    const [printed, refused] = await Promise.all([
      cli(['config', 'import', run]),
      cli(['config', 'import', run, '--out', run, '--force']),
    ]);
    expect(loadSettings(saved(printed.stdout)).boards[0].slot).to.equal(3);
    expect(refused.status).to.equal(2);
  });
});
