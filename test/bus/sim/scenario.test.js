import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { openBus } from '#lib/bus/open.js';
import { FAULTS } from '#lib/bus/sim/index.js';
import { scenarioJsonSchema } from '#lib/bus/sim/schema.js';
import { rejection, root, scratch, start } from '../../support/index.js';
import { address, FLT, range, Rig } from './rig.js';

function fileOf(text, others = {}) {
  const folder = scratch();
  for (const [name, content] of Object.entries({ 'crate.yaml': text, ...others }))
    writeFileSync(join(folder, name), content);
  return join(folder, 'crate.yaml');
}

const withChannel = (source) => `boards:\n  - slot: 3\n    channels:\n      0: ${source}\n`;

describe('scenario files', () => {
  it('reads samples relative to the file', async () => {
    const samples = Uint16Array.from(range(500), (n) => (n < 200 ? 400 : 1400));
    const bus = await openBus(`sim:${fileOf(withChannel('{ samples: step.u16 }'), { 'step.u16': samples })}`);
    expect(
      new Rig(bus, 3, 3)
        .configure()
        .start()
        .stop()
        .drain()
        .map(({ energy }) => energy),
    ).to.deep.equal([64_000]);
    bus.close();
  });

  it('opens each example of the docs as it is written', async () => {
    const page = readFileSync(join(root, 'docs/software-crate.md'), 'utf8');
    const sources = [];
    for (const [, example] of page.matchAll(/```yaml\n(.*?)```/gs)) {
      const bus = await openBus(`sim:${fileOf(example)}`);
      const rigs = range(20).map((index) => new Rig(bus, index + 1, 3));
      const present = rigs.filter((rig) => rig.read('version') !== 0x1f000000);
      present
        .map((rig) => rig.configure())[0]
        .start()
        .stop();
      sources.push(bus.sim.countsBySecond().length);
      bus.close();
    }
    expect(sources).to.deep.equal([1 + 24]);
  });

  it('means what a person meant', async () => {
    const text =
      '\ufeffClock: Virtual\r\nboards:\r\n  - Slot: 08\r\n    firmware: 2.1.01.04\r\n    faults: PLL unlocked\r\n    channels:\r\n      07: { noise: 0x4 }\r\n      8:\r\n';
    const bus = await openBus(`sim:${fileOf(text)}`);
    expect([bus.read(address(8, FLT.version)), bus.read(address(8, FLT.status)) & 2]).to.deep.equal([0x20010104, 2]);
    bus.close();
  });

  const mistakes = [
    ['boards:\n  - slot: 21\n', /line 2: boards\[0\].slot must be a whole number from 1 to 20/],
    ['boards:\n  - slot: 2\n  - slot: 2\n', /line 3: boards\[1\].slot is 2 again/],
    ['boards:\n  - slot: 2\n    firmware: 2.1\n', /line 3: .*a version such as 2.1.1.4/],
    ['boards:\n  - slot: 2\n    faults: [stuckBussy]\n', /line 3: .*Did you mean stuckBusy/],
    ['boards:\n  - slot: 2\n    faults: [{ name: powerFail, bit: 2 }]\n', /line 3: .*bit does not apply to powerFail/],
    [`boards:\n  - slot: 2\n    wiring: [${Array(24).fill(1)}]\n`, /line 3: .*each output once/],
    [withChannel('{ pulse: { rate: 1, height: 1 } }'), /line 4: .*Did you mean pulses/],
    [withChannel('{ pulses: { rate: 1 } }'), /line 4: .*either height or spectrum/],
    [withChannel('{ pulses: { rate: 1e6, height: 1, decay: 0.01 } }'), /line 4: .*Shorten the decay/],
    [withChannel('{ hits: { height: 1 } }'), /line 4: .*needs either a rate, or one in each part/],
    [withChannel('{ hits: { rate: 1, spectrum: [{ height: 1, rate: 1 }] } }'), /line 4: .*needs either a rate/],
    [withChannel('{ hits: { spectrum: [{ height: 1, rate: 1, weight: 2 }] } }'), /line 4: .*needs either a rate/],
    [withChannel('{ hits: { rate: 1, height: 60, countsPerKeV: 200 } }'), /line 4: .*more than 8191 ADC counts/],
    [`${withChannel('{ hits: { rate: 1e6, height: 1 } }')}    rateFactors: { 0: 11 }`, /line 4: .*not 11000000/],
    ['boards: [{ slot: 1 }]\neveryBoard:\n  everyChannel: { hits: { rate: 1 } }', /line 3: everyBoard.*either height/],
    [withChannel('{ flood: true, samples: good.u16 }'), /line 4: .*samples and flood/],
    [withChannel('{ noise: 2, samples: good.u16 }'), /line 4: .*no effect on recorded/],
    [withChannel('{ samples: absent.u16 }'), /line 4: .*absent.u16. There is no such file/],
    [withChannel('{ samples: . }'), /line 4: .*not a file/],
    [withChannel('{ samples: odd.u16 }'), /line 4: .*odd number of bytes/],
    [withChannel('{ samples: empty.u16 }'), /line 4: .*must hold 1 to/],
    [withChannel('{ samples: wide.u16 }'), /line 4: .*has 4096 at sample 1/],
    [withChannel('{ samples: huge.u16 }'), /line 4: .*larger than 256 MiB/],
  ];
  it('names the line and the cure of each mistake', async () => {
    const files = {
      'good.u16': Uint16Array.of(1),
      'odd.u16': 'abc',
      'empty.u16': '',
      'wide.u16': Uint16Array.of(1, 4096),
      'huge.u16': '',
    };
    const path = fileOf('', files);
    truncateSync(join(path, '../huge.u16'), 2 ** 28 + 2);
    for (const [text, message] of mistakes) {
      writeFileSync(path, text);
      const error = await rejection(openBus(`sim:${path}`));
      expect(`${error.name} ${error.message}`)
        .to.match(/^InputError /)
        .and.match(message);
    }
  });

  it('has a published schema that is current', () => {
    const published = JSON.parse(readFileSync(join(root, 'schemas/scenario.schema.json'), 'utf8'));
    expect(published, 'Run node scripts/schemas.js').to.deep.equal(scenarioJsonSchema());
  });

  it('has every key and fault in the docs', () => {
    const docs = ['software-crate', 'internals/software-crate']
      .map((page) => readFileSync(join(root, `docs/${page}.md`), 'utf8'))
      .join();
    const keysOf = (node) =>
      typeof node === 'object' ? [...Object.keys(node.properties ?? {}), ...Object.values(node).flatMap(keysOf)] : [];
    const names = [...keysOf(scenarioJsonSchema()), ...FAULTS].filter((name) => name !== '$schema');
    expect(names.filter((name) => !new RegExp(`\`[^\`\n]*\\b${name}\\b[^\`\n]*\``).test(docs))).to.deep.equal([]);
  });
});

describe('the demonstration crate', () => {
  it("gives peaks on a continuum, at varied rates, with ORCA's default settings", async () => {
    const bus = await openBus('sim');
    const rigs = [1, 2].map((slot) => new Rig(bus, slot, 3));
    expect(rigs.map((rig) => rig.read('control'))).to.deep.equal([0, 0]);
    for (const rig of rigs) rig.configure({ shaping: 7, threshold: 17_000 });
    rigs[0].start();
    const bins = Array(64).fill(0);
    while (bus.clock.now() < 24_900) {
      bus.clock.pause(100);
      for (const { energy } of rigs.flatMap((rig) => rig.drain())) bins[energy >> 13]++;
    }
    const rates = rigs.flatMap((rig) => range(24).map((channel) => bus.sim.counts(rig.slot, channel).made / 24));
    bus.close();
    expect(rates.reduce((sum, rate) => sum + rate)).to.be.within(600, 900);
    expect(Math.max(...rates)).to.be.within(24, 40);
    expect(rates.filter((rate) => rate > 2 && rate < 12).length).to.be.above(10);
    expect(
      bins.filter((count, at) => count > 200 && count > 1.8 * Math.min(bins[at - 1], bins[at + 1])).length,
    ).to.be.at.least(4);
    expect([bus.sim.counts().lost, bus.sim.violations()]).to.deep.equal([0, []]);
  });

  it('runs on the real clock when asked', async () => {
    const bus = await openBus('sim', { realClock: true });
    expect(bus).to.deep.include({ device: 'sim', simulated: true });
    expect(bus.clock.virtual).to.equal(false);
    bus.close();
  });

  it('opens without loading zod or yaml, and keeps no process alive', async () => {
    const hook =
      'export const resolve = (name, context, next) => /^(zod|yaml)/.test(name) ? Promise.reject(Error(name)) : next(name)';
    const code = `
      (await import('node:module')).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
      await (await import('#lib/bus/open.js')).openBus('sim', { realClock: true });`;
    const { status, stderr } = await start(process.execPath, ['--input-type=module', '-e', code], { cwd: root }).done;
    expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
  });
});
