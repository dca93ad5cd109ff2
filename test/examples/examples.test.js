import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadSettings } from 'fltv4';
import { root, scratch, start } from '../support/index.js';

async function runExample(name) {
  const scenario = join(scratch(), 'crate.yaml');
  writeFileSync(
    scenario,
    'boards: [{ slot: 4, channels: { 2: { hits: { rate: 250, height: 700, periodic: true } } } }]',
  );
  const { status, stdout, stderr } = await start(
    process.execPath,
    ['--import=tsx', `examples/${name}`, `sim:${scenario}`],
    { cwd: root },
  ).done;
  expect([status, stderr]).to.deep.equal([0, '']);
  return stdout;
}

describe('the examples', () => {
  it('the crate control script measures the rate of the source', async () => {
    expect(await runExample('crate-control.ts')).to.match(/healthy\nSlot 4: .*channel 1: 0 Hz, channel 2: 250 Hz/);
  });

  it('the readout application finds its line', async () => {
    expect(await runExample('readout.ts')).to.match(/^750 simulated events, 0 lost\nStrongest line: 700 ADC counts/);
  });

  it('the voltage scan takes 30 steps, and loses no second between them', async () => {
    const steps = Array.from({ length: 30 }, (_, step) => `${18_540 + step} V: 250.0 Hz over 2 s\n`);
    expect(await runExample('voltage-scan.ts')).to.equal(`${steps.join('')}60 of 60 s were live\n`);
  });

  it('the settings file is valid', () => {
    expect(loadSettings(join(root, 'examples/settings.yaml')).boards[0].channels[7]).to.include({ gain: 1900 });
  });
});
