import { readFileSync, writeFileSync } from 'node:fs';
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

  it('the focal plane goes from its spreadsheet to a report in keV', async function () {
    this.timeout(120_000);
    const args = ['--import=tsx', 'examples/focal-plane.ts', scratch()];
    const { status, stdout, stderr } = await start(process.execPath, args, { cwd: root }).done;
    expect([status, stderr]).to.deep.equal([0, '']);
    // The scenario's line has a sigma of 0.6 keV.
    expect(stdout).to.match(/^147 pixels calibrated, with a median FWHM of 1\.4 keV\nPixel 81: no counts/);
    const page = readFileSync(stdout.trim().split('\n').at(-1), 'utf8');
    const { run, groups } = JSON.parse(/type="application\/json">(.*?)<\/script>/.exec(page)[1]);
    const odd = run.focalPlane.pixels.flatMap(({ segment, state }) => (state ? `${state} ${segment}` : []));
    expect(odd).to.deep.equal(['hot 29', 'dead 81']);
    const [{ min, width, counts }] = groups;
    const line = counts.flatMap((n, i) => Array(n).fill(min + (i + 0.5) * width)).filter((keV) => keV > 52);
    const mean = (values) => values.reduce((a, b) => a + b) / values.length;
    expect(mean(line)).to.be.closeTo(59.54, 0.05);
    expect(Math.sqrt(mean(line.map((keV) => (keV - 59.54) ** 2)))).to.be.closeTo(0.6, 0.03);
  });

  it('the settings file is valid', () => {
    expect(loadSettings(join(root, 'examples/settings.yaml')).boards[0].channels[7]).to.include({ gain: 1900 });
  });
});
