import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { cli, scratch, startCli } from '../support/index.js';
import { readBack } from '../support/runs.js';

/** A plain file with an SLT's revision and a generation 2 board in slot 3. It keeps what is written. */
function crateFile() {
  const path = join(scratch(), 'bar');
  const window = Buffer.alloc(0xa80024);
  window.writeUInt32LE(0x3010003, 0xa80020);
  for (const offset of [0xc, 0x10]) window.writeUInt32LE(0x20010104, (3 << 19) + offset);
  writeFileSync(path, window);
  truncateSync(path, 1 << 24);
  return { env: { FLTV4_DEVICE: `file:${path}` }, word: (address) => readFileSync(path).readUInt32LE(address) };
}

async function json(args, options) {
  const { status, stdout, stderr } = await cli([...args, '--json'], options);
  expect(status, stderr).to.equal(0);
  return JSON.parse(stdout);
}

describe('registers', () => {
  it('lists the map, and explains a register without opening a device', async () => {
    const env = { FLTV4_DEVICE: 'no device' };
    const [all, one, none] = await Promise.all(
      [[], ['runcontrol'], ['Nothing']].map((name) => cli(['registers', ...name], { env })),
    );
    expect(all.stdout)
      .to.match(/^FLT +0x2080 +Threshold\(channel\) +read-write +Trigger level/m)
      .and.match(/^SLT +0xA80020 +Revision/m);
    expect(one.stdout)
      .to.match(/13:8 +shaping +2 to 8 \(gen 1\) +Each sum/)
      .and.not.include('Threshold');
    expect(none.status).to.equal(2);
    expect(none.stderr).to.include('no register "Nothing"');
    const controls = await json(['registers', 'Control'], { env });
    expect(controls.map(({ unit, offset }) => [unit, offset])).to.deep.equal([
      ['FLT', 4],
      ['SLT', 0xa80000],
    ]);
  });

  it('takes a full address, and suggests the name that was meant', async () => {
    const [found, slip] = await Promise.all([json(['registers', '0x080038']), cli(['registers', 'postTrigger'])]);
    expect(found.map(({ unit, name }) => [unit, name])).to.eql([['FLT', 'RunControl']]);
    expect(slip.stderr).to.include('Did you mean PostTrigTime?');
  });
});

describe('read and write', () => {
  it('reach registers and fields by name, in any letter case', async () => {
    const { env, word } = crateFile();
    for (const args of [
      ['3', 'runcontrol', '0x20f'],
      ['3', 'RUNCONTROL.Gap', '0b111'],
      ['3', 'Control.mode', 'histogram'],
      ['0x3', 'Threshold', '2500', '--channel', '7'],
      ['SLT', 'Control.run', 'on'],
    ]) {
      expect(await cli(['write', ...args], { env })).to.include({ status: 0, stdout: '', stderr: '' });
    }
    expect([0x180038, 0x180004, 0x19e080, 0xa80000].map(word)).to.deep.equal([0x27f, 0x20000, 2500, 0x4000]);
    const pattern = await json(['write', '3', 'TestPattern.channels', '9', '--index', '2'], { env });
    expect([pattern.value, word(0x181408)]).to.deep.equal([9, 9]);
    expect((await cli(['read', '3', 'RunControl.gap'], { env })).stdout).to.equal('7\n');
    expect(await json(['read', '3', 'threshold', '--channel', '7'], { env })).to.deep.equal({
      value: 2500,
      fields: { value: 2500, previous: 0 },
    });
  });

  it('take an offset for a name, which may hold the channel or the index', async () => {
    const { env, word } = crateFile();
    for (const args of [
      ['3', '0x38', '0x20f'],
      ['3', '0x1e080.value', '2500'],
      ['3', '0x1408', '9'],
    ]) {
      expect(await cli(['write', ...args], { env })).to.include({ status: 0, stderr: '' });
    }
    expect([0x180038, 0x19e080, 0x181408].map(word)).to.deep.equal([0x20f, 2500, 9]);
    expect((await json(['read', 'slt', '0xa80020'], { env })).value).to.equal(0x3010003);
  });

  it("read the SLT's Subseconds before its Seconds", async () => {
    const { stderr } = await cli(['read', 'slt', 'Seconds', '--device', 'sim', '--log', '-']);
    expect(stderr.match(/0xB0000[48]/g)).to.eql(['0xB00008', '0xB00004']);
  });

  it('take several channels', async () => {
    const { env, word } = crateFile();
    const gains = () => Array.from({ length: 24 }, (_, channel) => word(0x181004 + (channel << 14)));
    await cli(['write', '3', 'Gain', '5', '--channel', 'all'], { env });
    expect(await json(['write', '3', 'Gain', '9', '--channel', '1-2'], { env })).to.deep.equal(
      [1, 2].map((channel) => ({ channel, value: 9, fields: { value: 9 } })),
    );
    expect(gains()).to.deep.equal([5, 9, 9, ...Array(21).fill(5)]);
    const { stdout } = await cli(['read', '3', '0x1004.value', '--channel', '0-1,23'], { env });
    expect(stdout).to.equal('0   5\n1   9\n23  5\n');
  });

  it('refuse a mistake with its cause, and write nothing', async () => {
    const { env, word } = crateFile();
    const mistakes = [
      [['write', '3', 'Gain', '4096', '--channel', '0'], 2, /does not fit Gain/],
      [['write', '3', 'Gain', '1'], 2, /Add --channel/],
      [['write', '3', 'Gain', '1', '--channel', '0-24'], 2, /from 0 to 23, not 24/],
      [['write', '3', '0x5004', '1', '--channel', '0'], 2, /already channel 1 of Gain/],
      [['write', '3', '0x39', '1'], 2, /no register "0x39"/],
      [['write', '3', 'Status', '1'], 2, /read-only/],
      [['read', '3', 'RunControl.shape'], 2, /no field "shape".*shaping/],
      [['read', '4', 'Status'], 1, /no board in slot 4/],
    ];
    const results = await Promise.all(
      mistakes.map(([args]) => cli(args, { env: args[0] === 'read' ? env : crateFile().env })),
    );
    mistakes.forEach(([, status, message], i) => {
      expect(results[i]).to.include({ status, stdout: '' });
      expect(results[i].stderr)
        .to.match(message)
        .and.not.match(/\n +at /);
    });
    expect(word(0x181004)).to.equal(0);
  });
});

describe('the commands', () => {
  it('info shows firmware and health, and dump the registers', async () => {
    const scenario = join(scratch(), 'crate.yaml');
    writeFileSync(
      scenario,
      'boards: [{ slot: 2, firmware: 2.1.1.4, faults: [pllUnlocked] }, { slot: 9, firmware: 1.1.2.0 }]',
    );
    const device = ['--device', `sim:${scenario}`];
    const [{ stdout }, dump] = await Promise.all([cli(['info', ...device]), json(['dump', '2', ...device])]);
    expect(stdout)
      .to.match(/2 +2 +2\.1\.1\.4 .*PLL 1 is unlocked/)
      .and.match(/Slot 9 has Auger firmware/);
    expect(dump[2].Version.value).to.equal(0x20010104);
    expect(dump[2].Gain.map(({ value }) => value)).to.deep.equal(new Array(24).fill(0x800));
    expect(dump[2]).to.not.have.any.keys('eventFIFO1', 'IntRequest', 'Command', 'EnergyOffset');
  });

  it('acquire falls back to the software crate, says so, and draws a spectrum', async () => {
    const out = join(scratch(), 'run.orca');
    const { status, stdout, stderr } = await cli(['acquire', '--seconds', '1', '--out', out]);
    expect(status).to.equal(0);
    expect(stderr).to.match(/software crate.*simulated/);
    expect(stdout)
      .to.match(/SIMULATED/)
      .and.match(/█/);
    const { events, summary } = await readBack(out);
    expect(events).to.be.above(500);
    expect(summary).to.include({ events, simulated: true });
    expect(await cli(['acquire', '--seconds', '1', '--out', out])).to.include({ status: 2, stdout: '' });
  });

  it('acquire takes each mode and its options', async () => {
    const out = join(scratch(), 'run.orca');
    const common = ['acquire', '--device', 'sim', '--seconds', '2'];
    const [traces, histograms] = await Promise.all([
      json([
        ...common,
        '--mode',
        'trace',
        '--out',
        out,
        '--roll-size',
        '2M',
        '--buffer',
        '4',
        '--crate',
        '5',
        '--spin',
      ]),
      json([...common, '--mode', 'histogram', '--out', `${out}2`, '--roll-seconds', '1']),
    ]);
    // A trace is 4132 bytes.
    expect(traces.files).to.have.length(Math.ceil((traces.traces * 4132) / 2 ** 21));
    expect((await readBack(traces.files[1])).first).to.include({ crate: 5 });
    expect(histograms).to.include({ histograms: 48, events: traces.events });
    expect(histograms.files).to.have.length(2);
  });

  it('refuse one file for both the run and its recording', async () => {
    const { status, stderr } = await cli([
      'acquire',
      '-d',
      'sim',
      '-s',
      '1',
      '--out',
      'x',
      '--record',
      './x',
      '--force',
    ]);
    expect(status).to.equal(2);
    expect(stderr).to.match(/a file each/);
  });

  it('leave no recording in the way of a second try after a mistake in the input', async () => {
    const folder = scratch();
    const args = ['acquire', '-d', 'sim', '-s', '1', '--record', join(folder, 'run.rec')];
    expect((await cli([...args, '--config', join(folder, 'none.yaml')])).status).to.equal(2);
    expect((await cli(args)).status).to.equal(0);
    expect((await cli(args)).stderr).to.match(/exists already/);
    expect((await cli(['inspect', join(folder, 'run.rec')])).status).to.equal(0);
  });

  it('finish their work when standard error is closed, and rates ends when its reader does', async () => {
    const out = join(scratch(), 'run.orca');
    const acquire = startCli(['acquire', '--seconds', '1', '--out', out]);
    acquire.child.stderr.destroy();
    const rates = startCli(['rates', '--device', 'sim', '--seconds', '1000000']);
    rates.child.stdout.destroy();
    expect([(await acquire.done).status, (await rates.done).status]).to.deep.equal([0, 0]);
    expect(await readBack(out)).to.deep.include({ warnings: [] });
  });

  it('acquire never falls back from a named device', async () => {
    const { status, stdout, stderr } = await cli(['acquire', '--seconds', '1'], {
      env: { FLTV4_DEVICE: `file:${scratch()}/none` },
    });
    expect([status, stdout]).to.deep.equal([1, '']);
    expect(stderr).to.not.match(/software crate/);
  });

  it('rates gives each channel in Hz', async () => {
    const scenario = join(scratch(), 'crate.yaml');
    writeFileSync(
      scenario,
      'boards: [{ slot: 2, channels: { 5: { hits: { rate: 1234, height: 900, periodic: true } } } }]',
    );
    const { stdout } = await cli(['rates', '--seconds', '2', '--device', `sim:${scenario}`]);
    expect(stdout.match(/ch 5 +1234\n/g)).to.have.length(2);
  });
});
