// Boards are set up only while the inhibit holds, and never under another program's run.
import { expect } from 'chai';
import { arm, NEVER } from '#lib/board/capture.js';
import { calibrateGains, calibrateOffset, calibrateThresholds } from '#lib/calibration/index.js';
import { selfTest } from '#lib/selftest/index.js';
import { applySettings } from '#lib/settings/index.js';
import { restore, snapshot } from '#lib/settings/apply/snapshot.js';
import { rejection } from '../support/index.js';
import { rawState, useSimCrates } from '../support/settings.js';
import { alterReads, ignoreWrites, interceptWrites } from '../support/tamper.js';

// From the hardware's description.
const SLT = { control: 0xa80000, status: 0xa80004, command: 0xa80008, secondSet: 0xb00000 };
const [SET, RELEASE, RUN_BIT, EXTERNAL_STROBE] = [1, 2, 1 << 14, 1 << 10];
const SETTINGS = [0x04, 0x1c, 0x24, 0x30, 0x34, 0x38, 0x3c, 0x48, 0x4c, 0x58, 0x5c, 0x1000, 0x1004, 0x1404, 0x2080];

const noisy = { hits: { rate: 0, height: 0 }, noise: 4 };
const boards = [3, 4].map((slot) => ({ slot, gainSpread: 0.05, everyChannel: noisy }));
const settings = { boards: [{ slot: 3, gap: 3, enabled: false, channels: { '0-3': { enabled: true } } }] };
const isHeld = (bus) => ((bus.read(SLT.status) >>> 23) & 1) === 1;

const JOBS = {
  apply: (crate, options) => applySettings(crate, settings, options),
  capture: (crate, options) => crate.board(3).capture([0], options),
  'ADC check': (crate, options) => crate.board(3).adc.check({ patterns: ['sync'], channels: [0], ...options }),
  'offset calibration': (crate, options) => calibrateOffset(crate, { settings, ...options }),
  'gain calibration': (crate, options) => calibrateGains(crate, { settings, ...options }),
  'threshold calibration': (crate, options) => calibrateThresholds(crate, { settings, ...options }),
};

/** Notes the commands to the inhibit, and the writes to the boards' settings, by the inhibit at their time. */
function watch({ bus }, onWrite = () => {}) {
  const seen = { commands: [], held: [], released: [] };
  interceptWrites(bus, (address, value, write) => {
    if (address === SLT.command && value & (SET | RELEASE)) seen.commands.push(value);
    if (address >>> 19 <= 20 && SETTINGS.includes(address & 0x3fff))
      seen[isHeld(bus) ? 'held' : 'released'].push(address.toString(16));
    write(address, value);
    onWrite(seen);
  });
  return seen;
}

function release({ bus, sim }) {
  bus.write(SLT.command, RELEASE);
  sim.advance(1.3);
}

function startOtherRun(rig) {
  rig.bus.write(SLT.secondSet, 777);
  rig.bus.write(SLT.control, rig.bus.read(SLT.control) | RUN_BIT);
  release(rig);
}

describe('setting boards up outside a run', () => {
  const open = useSimCrates();
  const STARTS = {
    inhibited: () => open({ boards }),
    released: async (scenario) => {
      const rig = await open({ boards, ...scenario });
      release(rig);
      return rig;
    },
    'unable to inhibit by software': () => open({ boards, readings: { powerUpZeros: true } }),
  };
  const ofSlt = (rig) => [rawState(rig).slt, rawState(rig).inhibit];

  for (const [name, job] of Object.entries(JOBS)) {
    for (const [start, begin] of Object.entries(STARTS)) {
      it(`${name} does so under the inhibit, and leaves a crate that was ${start} as it was`, async () => {
        const rig = await begin();
        const [before, seen] = [ofSlt(rig), watch(rig)];
        await job(rig.crate);
        expect(seen.released).to.eql([]);
        expect(seen.held).not.to.eql([]);
        expect(ofSlt(rig)).to.eql(before);
        rig.sim.advance(2);
        expect(ofSlt(rig)).to.eql(before);
      });
    }

    it(`${name} keeps to that when it is aborted, also while it waits for a strobe`, async () => {
      for (const due of [(seen) => seen.commands.length === 1, (seen) => seen.held.length === 3]) {
        const [rig, controller] = [await STARTS.released(), new AbortController()];
        const before = rawState(rig);
        const seen = watch(rig, (now) => due(now) && controller.abort(new Error('Enough')));
        expect((await rejection(job(rig.crate, { signal: controller.signal }))).message).to.equal('Enough');
        expect(seen.released).to.eql([]);
        expect(rawState(rig)).to.eql(before);
        rig.sim.advance(2);
        expect(rawState(rig)).to.eql(before);
      }
    });

    it(`${name} leaves another program's next run to be seen`, async () => {
      const rig = await STARTS.released();
      await job(rig.crate);
      startOtherRun(rig);
      expect(await rejection(rig.crate.acquire({ seconds: 1 }).wait())).to.include({ code: 'busy' });
    });
  }

  it('sets the inhibit again before a capture that was aborted while it was lifted puts the board back', async () => {
    const [rig, controller] = [await STARTS.inhibited(), new AbortController()];
    const before = rawState(rig);
    const seen = watch(rig, () => isHeld(rig.bus) || controller.abort(new Error('Enough')));
    const check = rig.crate.board(3).adc.check({ signal: controller.signal });
    expect((await rejection(check)).message).to.equal('Enough');
    expect([seen.released, rawState(rig)]).to.eql([[], before]);
  });

  it('puts the boards back under the inhibit after a fault, and then releases it', async () => {
    const rig = await STARTS.released();
    const before = rawState(rig);
    ignoreWrites(rig.bus, (3 << 19) | 0x38);
    const seen = watch(rig);
    expect((await rejection(JOBS.apply(rig.crate))).message).to.match(/reads back .* were restored/);
    expect([seen.released, rawState(rig)]).to.eql([[], before]);
  });

  it('restores a snapshot under the inhibit, and does not set it where no board differs', async () => {
    const rig = await STARTS.released();
    const [before, taken] = [rawState(rig), snapshot(rig.crate)];
    rig.crate.board(4).filter.setThresholds(5);
    const seen = watch(rig);
    await restore(rig.crate, taken);
    expect([seen.released, seen.commands.splice(0), rawState(rig)]).to.eql([[], [SET, RELEASE], before]);
    await restore(rig.crate, taken);
    expect(seen.commands).not.to.include(SET);
  });

  it('costs nothing where the inhibit holds already, or no board differs', async () => {
    const rig = await STARTS.inhibited();
    const seen = watch(rig);
    await JOBS.apply(rig.crate);
    expect(seen.commands).to.eql([]);
    release(rig);
    await JOBS.apply(rig.crate);
    await applySettings(rig.crate, { ...settings, slt: { strobe: 'external' } });
    expect(seen.commands).to.eql([RELEASE]);
  });

  it('finds the offset without lifting the inhibit, unless the page being written shows nothing fresh', async () => {
    const results = [];
    for (const stale of [false, true]) {
      const rig = await STARTS.inhibited();
      if (stale) alterReads(rig.bus, (3 << 19) | 0x3000, (word) => word & ~0x4000);
      const seen = watch(rig);
      const { reached, settings: found } = await JOBS['offset calibration'](rig.crate);
      expect(2061.9 - 0.5746 * found.boards[0].offset).to.be.closeTo(400, 3);
      results.push([reached, seen.released, seen.commands.includes(RELEASE)]);
    }
    expect(results).to.eql([
      [true, [], false],
      [true, [], true],
    ]);
  });

  it('captures without a strobe where the board is set up for that already, and only there', async () => {
    const changes = {
      nothing: () => {},
      standby: ({ registers }) => registers.control.update({ standby: true }),
      mode: (board) => board.setMode('standby'),
      postTrigger: ({ registers }) => registers.postTrigTime.write(100),
      pixel: ({ pixels }) => pixels.set({ 1: 'normal' }),
      threshold: ({ filter }) => filter.setThresholds({ 0: 90_000 }),
      shaping: ({ registers }) => registers.runControl.update({ shaping: 0 }),
      ...Object.fromEntries(
        ['storeData', 'runAdc', 'runFilter', 'runTrigger'].map((bit) => [
          bit,
          ({ registers }) => registers.runControl.update({ [bit]: false }),
        ]),
      ),
    };
    for (const [name, change] of Object.entries(changes)) {
      const rig = await STARTS.released();
      const board = rig.crate.board(3);
      await arm(board, [0], NEVER);
      board.softwareTrigger();
      await change(board);
      await board.idle();
      const [before, seen] = [rawState(rig), watch(rig)];
      expect((await JOBS.capture(rig.crate)).get(0), name).to.have.length(2048);
      expect([seen.commands.length, seen.released, rawState(rig)], name).to.eql([
        name === 'nothing' ? 0 : 4,
        [],
        before,
      ]);
      expect(board.registers.status.get('fifoEmpty'), name).to.equal(true);
    }
  });

  it('shares the strobes among captures that are started together', async () => {
    const rig = await STARTS.released();
    const seen = watch(rig);
    const all = await Promise.all(rig.crate.boards.map((board) => board.capture([0])));
    expect(all.map((traces) => traces.get(0).length)).to.eql([2048, 2048]);
    expect([seen.released, seen.commands]).to.eql([[], [SET, RELEASE, SET, RELEASE]]);
  });

  it('lets a capture that begins late wait until the other has its trace', async () => {
    const rig = await STARTS.inhibited();
    let late;
    const seen = watch(rig, ({ commands }) => commands.length === 1 && (late ??= rig.crate.board(4).capture([1])));
    const traces = [await rig.crate.board(3).capture([0]), await late];
    expect(traces.map((one) => [...one.keys()])).to.eql([[0], [1]]);
    expect([seen.released, isHeld(rig.bus)]).to.eql([[], true]);
  });

  it("goes by the program's last command, where that still waits for its strobe", async () => {
    for (const [start, command, held] of [
      ['released', 'setInhibit', true],
      ['inhibited', 'releaseInhibit', false],
    ]) {
      const rig = await STARTS[start]();
      await rig.crate.slt.nextSecond();
      rig.sim.advance(0.99);
      rig.crate.slt.registers.command.strobe(command);
      const seen = watch(rig);
      await JOBS.apply(rig.crate);
      expect([seen.released, isHeld(rig.bus)]).to.eql([[], held]);
    }
  });

  it('does not rely on another source of the inhibit, nor wait for it to let go', async () => {
    const rig = await STARTS.released({ slt: { control: 0xc0 }, faults: ['externalInhibit'] });
    const holders = new Set();
    watch(rig, ({ held }) => held.length === 1 && holders.add(rig.crate.slt.inhibitSources().join()));
    await JOBS.apply(rig.crate);
    expect([...holders, rig.crate.slt.inhibitSources().join()]).to.eql(['software,source 1', 'source 1']);
  });

  it('changes no board if the SLT counts seconds, yet does not set its inhibit', async () => {
    const rig = await STARTS.released();
    ignoreWrites(rig.bus, SLT.command);
    const seen = watch(rig);
    const error = await rejection(JOBS.apply(rig.crate));
    expect([error.code, seen.released]).to.eql(['timeout', []]);
    expect(error.message).to.include('did not set its inhibit');
  });

  describe('without a second strobe', () => {
    async function withoutStrobe(start) {
      const rig = await STARTS[start]();
      rig.sim.injectFault('noExternalStrobe');
      rig.bus.write(SLT.control, rig.bus.read(SLT.control) | EXTERNAL_STROBE);
      return rig;
    }

    it('apply warns and goes on, so that it can choose the internal strobe', async () => {
      const [rig, warnings] = [await withoutStrobe('released'), []];
      const cure = { ...settings, slt: { strobe: 'internal' } };
      await applySettings(rig.crate, cure, { onWarning: (text) => warnings.push(text) });
      expect(warnings.join('|')).to.match(
        /^No second strobe comes, so the boards are set up without the inhibit[^|]*$/,
      );
      rig.sim.advance(2);
      expect([rig.word(3, 0x38) & 0xf0, rig.bus.read(SLT.control), isHeld(rig.bus)]).to.eql([0x30, 0x40, false]);
    });

    it('apply warns if it has chosen a missing strobe, with which the inhibit cannot be released', async () => {
      const [rig, warnings] = [await STARTS.released({ faults: ['noExternalStrobe'] }), []];
      const external = { ...settings, slt: { strobe: 'external' } };
      await applySettings(rig.crate, external, { onWarning: (text) => warnings.push(text) });
      expect(warnings.join('|')).to.match(/^No second strobe comes, so the inhibit is not yet back/);
    });

    it('a capture goes on, and waits in vain only once', async () => {
      const rig = await withoutStrobe('released');
      const seen = watch(rig);
      expect((await JOBS.capture(rig.crate)).get(0)).to.have.length(2048);
      expect(seen.commands.filter((command) => command === SET)).to.have.length(1);
    });

    it('what needs a strobe names it, and changes nothing', async () => {
      for (const [start, name] of [
        ['inhibited', 'capture'],
        ['inhibited', 'gain calibration'],
        ['released', 'threshold calibration'],
      ]) {
        const rig = await withoutStrobe(start);
        const before = rawState(rig);
        expect((await rejection(JOBS[name](rig.crate))).message, name).to.include('Check its second strobe');
        expect(rawState(rig)).to.eql(before);
      }
    });
  });

  describe("during another program's run", () => {
    const calls = {
      ...JOBS,
      'ADC wiring': (crate) => crate.board(3).adc.wiring(),
      'adc.setPattern': (crate) => crate.board(3).adc.setPattern('sync'),
      'adc.setPower': (crate) => crate.board(3).adc.setPower('standby'),
      'ADC reset': (crate) => crate.board(3).adc.chip('A').reset(),
      'self-test': (crate) => selfTest(crate, { only: ['bus'] }),
      setClocks: (crate) => crate.setClocks(),
      'pulser.pulse': (crate) => crate.pulser.pulse({ 3: [0] }),
      'pulser.select': (crate) => crate.pulser.select({ 3: [0] }),
      'pulser.set': async (crate) => crate.pulser.set({ shape: 100 }),
      'pulser.off': (crate) => crate.pulser.off(),
    };
    for (const [name, call] of Object.entries(calls)) {
      it(`${name} is refused without a write`, async () => {
        const rig = await STARTS.inhibited();
        startOtherRun(rig);
        const writes = rig.bus.writes;
        const error = await rejection(call(rig.crate));
        expect([error.code, rig.bus.writes]).to.eql(['busy', writes]);
        expect(error.message).to.match(/^Another program.*Stop that run first/);
      });
    }

    it("the pulser may be fired, as in the program's own run", async () => {
      const rig = await STARTS.inhibited();
      await JOBS.apply(rig.crate);
      await rig.crate.pulser.select({ 3: [2] });
      await rig.crate.board(3).setMode('run');
      startOtherRun(rig);
      rig.crate.pulser.fire();
      rig.sim.advance(0.01);
      expect(rig.sim.counts(3, 2).made).to.equal(1);
    });

    it('a pulser that was on before that run began is still switched off', async () => {
      const rig = await STARTS.inhibited();
      const { pulser } = rig.crate;
      pulser.fire = () => startOtherRun(rig);
      await pulser.pulse({ 3: [0] });
      expect(rig.word(3, 0x04) & 0x10).to.equal(0);
    });

    it('the ADCs may be read, and a pattern of a test that is over is still switched off', async () => {
      const rig = await STARTS.inhibited();
      const { adc } = rig.crate.board(3);
      await adc.setPattern('sync');
      startOtherRun(rig);
      await adc.endTests();
      expect(await adc.chip('A').read('testIo')).to.include({ pattern: 'off' });
    });

    it('nothing is refused on a crate that the program has started by its own writes', async () => {
      const { crate, bus } = await STARTS.inhibited();
      bus.write(SLT.control, bus.read(SLT.control) | RUN_BIT);
      await crate.slt.release();
      const first = crate.board(3).capture([0]);
      await bus.clock.sleep(1);
      for (const traces of await Promise.all([first, crate.board(4).capture([0])])) expect(traces.size).to.equal(1);
      await crate.pulser.pulse({ 3: [0] });
      await crate.setClocks();
    });
  });
});
