import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { readings } from '#lib/bus/sim/readings.js';
import { toJunit } from '#lib/cli/selftest-junit.js';
import { CHECKS, FACTS } from '#lib/selftest/catalogue.js';
import { snapshot } from '#lib/settings/apply/snapshot.js';
import { applySettings, selfTest } from '#lib/index.js';
import { FAULTS } from '#lib/testing/index.js';
import { cli, rejection, root, scratch } from '../support/index.js';
import { duringRun, onSim, OTHER_READINGS } from '../support/software.js';
import { interceptWrites } from '../support/tamper.js';

const names = (results, test) => [...new Set(results.filter(test).map(({ name }) => name))];
const failed = ({ checks }) => names(checks, ({ status }) => status === 'fail');
const broken = ({ facts }) => names(facts, ({ verdict }) => verdict === 'does not hold');

const mixed = {
  slt: { revision: 0x3010004 },
  boards: [
    { slot: 1, firmware: '2.1.1.3' },
    { slot: 7, firmware: '2.1.1.4', gainSpread: 0.1 },
    { slot: 20, everyChannel: { noise: 4, pulses: { rate: 200, height: 700 } } },
  ],
};

/** Makes the bus of a crate pass each word that it reads through `change`. */
function spoilReads({ bus }, address, change) {
  const read = bus.read.bind(bus);
  bus.read = (at) => (at === address ? change(read(at)) >>> 0 : read(at));
}

/** Makes the bus of a crate drop the single writes that `test` picks. */
function dropWrites({ bus }, test) {
  interceptWrites(bus, (at, value, write) => test(at & 0x7ffff, value, at >>> 19) || write(at, value));
}

describe('the self-test', () => {
  it('passes a mixed crate with signals on its inputs, finds every fact to hold, and restores it', () =>
    onSim(mixed, async ({ crate }) => {
      await applySettings(crate, {
        boards: [{ slot: 7, shaping: 8, gap: 0, offset: 900, gain: 1234, threshold: 777 }],
      });
      await crate.setClocks();
      crate.board(7).registers.secTimer.write(crate.slt.time().seconds + 5);
      const before = snapshot(crate);
      const report = await selfTest(crate);
      expect(names(report.checks, ({ status }) => status !== 'pass')).to.eql(['slt-fifo']);
      expect([report.passed, failed(report), broken(report)]).to.eql([true, [], []]);
      expect(names(report.facts, ({ verdict }) => verdict === 'holds')).to.eql(FACTS.map(({ name }) => name));
      expect(snapshot(crate)).to.eql(before);
      expect(crate.checkClocks().boards.map(({ ahead, syncError }) => [ahead, syncError])).to.eql(
        [0, 5, 0].map((ahead) => [ahead, false]),
      );
      expect(crate.board(20).interrupts.pending()).to.eql([]);
    }));

  it("passes on Auger's SLT with veto firmware, and says which channels that lacks", () =>
    onSim({ slt: { revision: 0x1214c063 }, boards: [{ slot: 3, veto: true }] }, async ({ crate, sim }) => {
      const report = await selfTest(crate);
      expect([failed(report), broken(report), sim.tolerated()]).to.eql([[], [], []]);
      expect(names(report.checks, ({ status }) => status === 'skip')).to.eql(['slt-fifo']);
      expect(report.checks.find(({ name }) => name === 'test-pulse').detail).to.match(
        /^channels 5, 7, 12, 14, 21, 23: absent/,
      );
    }));

  it('passes a sound board with pile-up on every channel, at the first try', async () => {
    // These seeds once failed offset-dac and filter.
    const seeds = process.env.FLTV4_PROPERTY_RUNS ? [...Array(Number(process.env.FLTV4_PROPERTY_RUNS)).keys()] : [3, 6];
    for (const seed of seeds) {
      const boards = [{ slot: 3, everyChannel: { noise: 4, pulses: { rate: 2000, height: 700 } } }];
      await onSim({ seed, boards }, async ({ crate }) => {
        const { checks } = await selfTest(crate, { only: ['offset-dac', 'filter', 'test-pulse'] });
        expect(
          checks.filter(({ slot, status, detail }) => status !== 'pass' || (slot && detail)),
          `seed ${seed}`,
        ).to.eql([]);
      });
    }
  });

  it("passes on the model's other readings, and names the facts that they break", () =>
    onSim({ ...mixed, boards: [mixed.boards[0], { slot: 2 }], readings: OTHER_READINGS }, async ({ crate }) => {
      expect(OTHER_READINGS).to.have.all.keys(Object.keys(readings.shape));
      const before = snapshot(crate);
      const report = await selfTest(crate);
      expect(failed(report)).to.eql([]);
      expect(broken(report)).to.eql([
        'fifo-release',
        'slt-word-numbers',
        'ring-end',
        'hit-rate-period',
        'histogram-timer',
        'stopped-fifo',
      ]);
      for (const fact of report.facts) expect('advice' in fact).to.equal(fact.verdict === 'does not hold');
      expect(snapshot(crate)).to.eql(before);
    }));

  const caughtBy = {
    stuckBusy: 'busy',
    pllUnlocked: 'plls',
    stuckAdcBit: 'adc-patterns',
    deadChannel: 'test-pulse',
    missedStrobe: 'clocks',
    boardPulled: 'presence',
    deviceGone: 'device',
    powerFail: 'power',
    ramError: 'ram',
    analogMismatch: 'analog-board',
    faultyFifoPointers: 'fifo-pointers',
    boardIdError: 'id',
    pixelBusError: 'slt-status',
    sltError: 'slt-status',
    externalInhibit: 'inhibit',
    noExternalStrobe: 'slt-strobe',
  };
  // The SLT heeds inhibit source 1 and the external strobe.
  const heedful = { slt: { control: 0x4c0 } };
  function inject(sim, fault) {
    const ofCrate = { deviceGone: {}, sltError: { bit: 10 }, externalInhibit: {}, noExternalStrobe: {} };
    sim.injectFault(fault, ofCrate[fault] ?? { slot: 3, ...(/Adc|Channel/.test(fault) && { channel: 13 }) });
  }
  const ending = ['stuckBusy', 'boardPulled', 'deviceGone', 'noExternalStrobe'];
  for (const fault of FAULTS) {
    it(`catches ${fault} with the check ${caughtBy[fault]}`, () =>
      onSim(heedful, async ({ crate, sim }) => {
        inject(sim, fault);
        const report = await selfTest(crate, { only: [ending.includes(fault) ? 'checks' : caughtBy[fault]] });
        expect([report.passed, failed(report)]).to.eql([false, [caughtBy[fault]]]);
        const { detail } = report.checks.find(({ status }) => status === 'fail');
        if (/Adc|Channel/.test(fault)) expect(detail).to.match(/^channel 13:/);
        if (fault === 'externalInhibit') expect(detail).to.include('held by source 1');
      }));
  }

  it('blames no other check for all those faults together, but the runs whose stamps a slipping clock spoils', () =>
    onSim(heedful, async ({ crate, sim }) => {
      const faults = FAULTS.filter((fault) => !ending.includes(fault));
      for (const fault of faults) inject(sim, fault);
      const expected = new Set([...faults.map((fault) => caughtBy[fault]), 'energy-run', 'trace-run']);
      expect(failed(await selfTest(crate, { only: ['checks'] }))).to.have.members([...expected]);
    }));

  const SLOT_3 = 3 << 19;
  const sabotage = {
    registers: (crate) => spoilReads(crate, SLOT_3 | 0x4c, (word) => word & ~0x100),
    'adc-chips': (crate) => spoilReads(crate, SLOT_3 | 0x10404, () => 0x09),
    'slt-status': (crate) => spoilReads(crate, 0xa80004, (word) => word | 0x400),
    addressing: (crate) => dropWrites(crate, (offset, _, slot) => slot === 3 && offset === 0x1408),
    'offset-dac': (crate) => dropWrites(crate, (offset, value) => offset === 8 && value === 0x100),
    'gain-dacs': (crate) => dropWrites(crate, (offset, value) => offset === 8 && value === 0x100),
    'hit-rates': (crate) => spoilReads(crate, SLOT_3 | 0x24, () => 0xffffff),
    histograms: (crate) => dropWrites(crate, (offset, _, slot) => slot === 3 && offset === 0x3c),
    'slt-fifo': (crate) => dropWrites(crate, (offset, _, slot) => slot === 21 && offset === 0x28),
  };
  for (const [name, spoil] of Object.entries(sabotage)) {
    it(`fails ${name} where the bus hides or spoils what that check needs`, () =>
      onSim({}, async ({ crate }) => {
        spoil(crate);
        const { checks } = await selfTest(crate, { only: [name] });
        expect(checks.find((check) => check.name === name)).to.include({ status: 'fail' });
      }));
  }

  it('goes on with the other boards when one is pulled half-way, and restores them', () =>
    onSim({ boards: [{ slot: 3 }, { slot: 4 }] }, async ({ crate, sim }) => {
      const before = snapshot(crate, [crate.board(4)]);
      const onProgress = ({ name }) => name === 'fifo' && sim.injectFault('boardPulled', { slot: 3 });
      const { checks } = await selfTest(crate, { only: ['fifo', 'traces'], onProgress });
      const last = checks.slice(-5).map(({ name, slot, status }) => [name, slot, status].join());
      expect(last).to.eql(['fifo,3,fail', 'fifo,4,pass', 'traces,3,skip', 'traces,4,pass', 'restore,,fail']);
      expect(snapshot(crate, [crate.board(4)])).to.eql(before);
    }));

  for (const [name, ms] of [
    ['registers', 0],
    ['adc-patterns', 60],
    ['histograms', 2500],
    ['inhibited-boards', 300],
    ['energy-run', 1500],
    ['trace-run', 2020],
  ]) {
    it(`restores the crate when it is interrupted in ${name}`, () =>
      onSim({}, async ({ crate, board }) => {
        const before = snapshot(crate);
        const controller = new AbortController();
        const abort = () => controller.abort(new Error('enough'));
        const onProgress = (progress) => progress.name === name && void crate.bus.clock.sleep(ms).then(abort);
        const running = selfTest(crate, {
          only: [name, 'inhibit', 'test-pulse'],
          onProgress,
          signal: controller.signal,
        });
        expect(await rejection(running)).to.equal(controller.signal.reason);
        expect(snapshot(crate)).to.eql(before);
        expect(await board.adc.chip('A').read('testIo')).to.include({ pattern: 'off' });
      }));
  }

  it('fails for a slot that should hold a board, and leaves foreign firmware alone', () =>
    onSim({ boards: [{ slot: 3 }, { slot: 4 }, { slot: 5, firmware: '1.1.1.1' }] }, async ({ crate }) => {
      const presence = async (slots) => {
        const { checks } = await selfTest(crate, { slots, only: ['presence'] });
        return checks.filter(({ name }) => name === 'presence').map(({ slot, status }) => `${slot} ${status}`);
      };
      expect(await presence()).to.eql(['3 pass', '4 pass', '5 skip']);
      expect(await presence([3, 5, 6])).to.eql(['3 pass', '5 fail', '6 fail']);
    }));

  it("refuses to begin during a run, its own or another program's", () =>
    onSim({}, async ({ crate }) => {
      await duringRun(crate, async () => expect(await rejection(selfTest(crate))).to.include({ code: 'busy' }));
      // Past the driver, as another program writes: the run bit, and the release of the inhibit.
      crate.bus.write(0xa80000, 0x4040);
      crate.bus.write(0xa80008, 2);
      await crate.slt.nextSecond();
      const { writes } = crate.bus;
      expect(await rejection(selfTest(crate))).to.include({ code: 'busy' });
      expect(crate.bus.writes).to.equal(writes);
    }));

  it('has every check and fact in the docs', () => {
    const page = (name) => readFileSync(join(root, 'docs', name), 'utf8');
    const [list, criteria, inferred] = ['self-test.md', 'internals/self-test.md', 'internals/inferred.md'].map(page);
    for (const { name } of CHECKS) for (const text of [list, criteria]) expect(text).to.include(`\`${name}\``);
    for (const { name } of FACTS) expect(inferred + criteria).to.include(`\`${name}\``);
  });

  it('keeps any text as text in JUnit XML', () => {
    const checks = [{ name: 'device', status: 'fail', detail: '<a href="x">&]]>\n\x1b\ud800\u{1f600}' }];
    const xml = toJunit({ device: 'file:"<', simulated: false, seconds: 1, checks, facts: [] });
    expect(xml).to.include('message="&#60;a href=&#34;x&#34;&#62;&#38;]]&#62;&#10;\ufffd\ufffd\u{1f600}"');
    expect(xml).to.include('value="file:&#34;&#60;"').and.include('tests="1" failures="1"');
  });
});

describe('fltv4 selftest', () => {
  it('prints a table, writes JUnit XML, exits with 1 on a failed check, and replaces no file unasked', async () => {
    const [scenario, junit] = ['crate.yaml', 'report.xml'].map((name) => join(scratch(), name));
    writeFileSync(
      scenario,
      'boards: [{ slot: 3 }, { slot: 4, faults: [powerFail] }]\nreadings: { fifo1Releases: true }',
    );
    const args = [
      'selftest',
      '--device',
      `sim:${scenario}`,
      '--only',
      'power,fifo-release',
      '--slots',
      '3-4',
      '--junit',
      junit,
    ];
    const { status, stdout } = await cli(args);
    expect(status).to.equal(1);
    expect(stdout)
      .to.match(/^FAIL +power .*\n +- slot 4: power has failed$/m)
      .and.include('(simulated)');
    expect(stdout).to.match(/^DOES NOT HOLD +fifo-release .*\n.*eventFIFO1\n +What to do: /m);
    expect(readFileSync(junit, 'utf8')).to.include(
      'classname="checks.slot4" name="power"><failure message="power has failed"',
    );
    expect(await cli(args)).to.include({ status: 2, stdout: '' });
  });

  it('exits with 0 on a good crate, and reports one that cannot be opened', async () => {
    const good = await cli(['selftest', '--device', 'sim', '--only', 'plls', '--json']);
    expect([good.status, JSON.parse(good.stdout).passed]).to.eql([0, true]);
    const absent = await cli(['selftest', '--device', `file:${scratch()}/none`, '--junit']);
    expect(absent.status).to.equal(1);
    expect(absent.stdout).to.match(/^<\?xml.*name="device"><failure /s);
  });
});
