import { expect } from 'chai';
import fc from 'fast-check';
import { Crate } from '#lib/open-crate.js';
import { applySettings, configure, diffSettings, dumpSettings } from '#lib/settings/index.js';
import { formatSettings, loadSettings, settingsForRun } from '#lib/settings/index.js';
import { restore, snapshot } from '#lib/settings/apply/snapshot.js';
import { InputError } from '#lib/common/errors.js';
import { rejection } from '../support/index.js';
import { FIRMWARE, rawState, saved, useSimCrates, watchWrites } from '../support/settings.js';

const MIXED = { boards: [1, 2, 3].map((slot) => ({ slot, firmware: FIRMWARE[slot] })) };
const everywhere = (keys) => ({ boards: [1, 2, 3].map((slot) => ({ slot, ...keys })) });
const only = (slot, keys) => ({ boards: [{ slot, ...keys }] });

describe('settings on a crate', () => {
  const open = useSimCrates();

  async function expectDumpToChangeNothing({ crate, bus }) {
    const writes = bus.writes;
    expect(await applySettings(crate, saved(formatSettings(dumpSettings(crate))))).to.deep.equal([]);
    expect(bus.writes).to.equal(writes);
  }

  it('warns during a run that diff and dump show what the run has borrowed', async () => {
    const { crate } = await open(MIXED);
    const warnings = [];
    const options = { onWarning: (text) => text.includes('run bit') && warnings.push(text) };
    const look = () => [diffSettings(crate, only(3), options), dumpSettings(crate, options)];
    look();
    expect(warnings).to.eql([]);
    crate.slt.registers.control.update({ run: true });
    look();
    expect(warnings).to.have.length(2);
    for (const text of warnings) expect(text).to.include('fifoOverflow and hitRatePeriod');
  });

  it("puts every setting into the manual's bits", async () => {
    const { crate, word, sim } = await open(MIXED);
    const keys = {
      ...{ shaping: 6, gap: 5, postTrigger: 300, offset: 0x123, fifoOverflow: 'stop', fifoDepth: 64, led: false },
      ...{ hitRatePeriod: 2, boxcar: 3, poleZero: 9, energyOffset: -2, interruptMask: 0x81, threshold: 2500 },
      histogram: { min: 0x456, binExponent: 7, seconds: 11, clear: 'user', stopIfNotCleared: true },
      channels: { 1: { pixel: 'pattern', gain: 77 }, 2: { enabled: false }, 23: { pixel: 'on', hitRate: false } },
    };
    await applySettings(crate, only(3, keys));
    const expected = [
      [0x04, 0x03000002],
      [0x1c, 0x81],
      [0x24, 0x7fffff],
      [0x30, 0x800002],
      [0x34, 0x800004],
      [0x38, 0x3910065f],
      [0x3c, 0x30700456],
      [0x48, 2],
      [0x4c, 11],
      [0x58, 300],
    ];
    expect(expected.map(([offset]) => [offset, word(3, offset)])).to.deep.equal(expected);
    expect(word(3, 0x5c) & 0xfffff).to.equal(0xffffe);
    expect([1, 2].map((channel) => word(3, 0x2080, channel) & 0xfffff)).to.deep.equal([2500, 0xfffff]);
    expect(sim.dacs(3)).to.deep.equal({ offset: 0x123, gains: Object.assign(Array(24).fill(0x800), { 1: 77 }) });
  });

  it('writes only what differs, keeps unknown bits, and leaves other boards alone', async () => {
    const { crate, bus, word } = await open(MIXED);
    await applySettings(crate, everywhere({}));
    bus.write((2 << 19) | 0x38, word(2, 0x38) | 0x40000);
    const written = [];
    watchWrites(bus, (address) => written.push(address));
    const settings = everywhere({});
    Object.assign(settings.boards[1], { gap: 1, channels: { 4: { threshold: 9 } } });
    const before = bus.writes;
    expect(await applySettings(crate, settings)).to.deep.equal([
      { slot: 2, key: 'gap', from: 0, to: 1 },
      { slot: 2, channel: 4, key: 'threshold', from: 17000, to: 9 },
    ]);
    expect(written).to.deep.equal([(4 << 14) | 0x2080, 0x08, 0x38].map((offset) => (2 << 19) | offset));
    expect(bus.writes - before).to.equal(3);
    expect(word(2, 0x38)).to.equal(0x0014071f);
  });

  it('waits once for the DACs of twenty boards', async () => {
    const boards = Array.from({ length: 20 }, (_, i) => ({ slot: i + 1 }));
    const { crate, bus, sim } = await open({ boards, readings: { dacsLoadThemselves: true, dacSettling: 0.02 } });
    const start = bus.clock.now();
    await applySettings(crate, { boards: boards.map(({ slot }) => ({ slot, gain: slot })) });
    expect(bus.clock.now() - start).to.be.within(30, 120);
    for (const { slot } of boards) expect(sim.dacs(slot).gains[23]).to.equal(slot);
  });

  it('loads DACs whose registers were written without a load, before a run', async () => {
    const { crate, bus, sim } = await open(MIXED);
    await applySettings(crate, everywhere({}));
    bus.write((1 << 19) | 0x1004, 5);
    expect(sim.dacs(1).gains[0]).to.equal(0x800);
    await configure(crate, settingsForRun(crate, undefined).settings);
    expect(sim.dacs(1).gains[0]).to.equal(5);
  });

  it('writes nothing in a dry run, a diff, or when one board cannot do its part', async () => {
    const { crate, bus } = await open({ boards: [...MIXED.boards, { slot: 4, extras: false }] });
    const changes = await applySettings(crate, everywhere({ gap: 3 }), { dryRun: true });
    expect(changes).to.deep.include({ slot: 2, key: 'gap', from: 0, to: 3 });
    expect(diffSettings(crate, everywhere({ gap: 3 }))).to.deep.equal(changes);
    for (const [settings, message] of [
      [{ boards: [{ slot: 3 }, { slot: 9 }] }, /boards\[1\].slot .*no board in slot 9/],
      [everywhere({ poleZero: 1 }), /poleZero is 1, which needs generation 2 firmware, but slot 1/],
      [only(1, { fifoDepth: 64 }), /generation 2/],
      [only(2, { filter: 'bipolar' }), /generation 3/],
      [only(2, { energyOffset: 1 }), /generation 3/],
      [only(4, { energyOffset: 1 }), /slot 4 lacks/],
      [only(1, { hitRatePeriod: '128 s' }), /32 s or 64 s, not 128 s/],
      [{ readout: 'slt', ...everywhere({}) }, /readout is slt.*slot 1.*\n.*slot 2.*\n.*no event FIFO/],
    ]) {
      const error = await rejection(applySettings(crate, settings));
      expect(error).to.be.instanceOf(InputError);
      expect(error.message).to.match(message);
    }
    expect(bus.writes).to.equal(0);
  });

  it('gives a hit-rate period in seconds the same code on every generation', async () => {
    const { crate, word } = await open(MIXED);
    await applySettings(crate, everywhere({ hitRatePeriod: '4 s' }));
    expect([1, 2, 3].map((slot) => word(slot, 0x48))).to.deep.equal([2, 2, 2]);
  });

  for (const powerUpZeros of [false, true]) {
    it(`dumps a fresh crate so that applying writes nothing${powerUpZeros ? ', also if it is all zeros' : ''}`, async () => {
      const rig = await open({ ...MIXED, readings: { powerUpZeros } });
      await expectDumpToChangeNothing(rig);
      expect(settingsForRun(rig.crate, undefined)).to.deep.equal({
        settings: loadSettings(everywhere({})),
        warnings: [],
      });
      const edited = dumpSettings(rig.crate);
      edited.boards[0].threshold = 500;
      await applySettings(rig.crate, edited);
      expect(rig.word(1, 0x38)).to.equal(powerUpZeros ? 0x70f : 0x20f);
      await expectDumpToChangeNothing(rig);
    });
  }

  it('dumps any settings so that applying writes nothing, and so that they copy to another crate', async () => {
    const [first, second] = [await open(MIXED), await open(MIXED)];
    const some = (model) => fc.record(model, { requiredKeys: [] });
    const channelKeys = {
      enabled: fc.boolean(),
      hitRate: fc.boolean(),
      gain: fc.nat(4095),
      threshold: fc.oneof(fc.nat(0xfffff), fc.constant(0xfffff)),
      pixel: fc.constantFrom('normal', 'pattern', 'off', 'on'),
    };
    const keys = some({
      ...channelKeys,
      shaping: fc.integer({ min: 2, max: 7 }),
      gap: fc.nat(7),
      led: fc.boolean(),
      histogram: some({ min: fc.nat(0xfffff), clear: fc.constantFrom('auto', 'user') }),
      channels: fc.array(some(channelKeys), { maxLength: 24 }),
    });
    const check = async (board) => {
      await applySettings(first.crate, everywhere(board));
      expect(diffSettings(first.crate, everywhere(board))).to.deep.equal([]);
      await expectDumpToChangeNothing(first);
      await applySettings(second.crate, dumpSettings(first.crate));
      expect(rawState(second)).to.deep.equal(rawState(first));
    };
    await fc.assert(fc.asyncProperty(keys, check), { seed: 4, numRuns: 20 });
  });

  it('keeps crate, readout and filter for the runs of the open crate, and says that no register does', async () => {
    const { crate } = await open(MIXED);
    const settings = { crate: 4, readout: 'flt', ...only(3, { filter: 'bipolar', gap: 2 }) };
    const warnings = [];
    await applySettings(crate, settings, { onWarning: (text) => warnings.push(text) });
    expect(warnings.join()).to.include('No register keeps the bipolar filter of slot 3');
    const run = settingsForRun(crate, undefined).settings;
    expect(run).to.include({ crate: 4, readout: 'flt' });
    expect(run.boards[2]).to.include({ filter: 'bipolar', gap: 2 });
    expect(dumpSettings(crate).boards.map(({ filter }) => filter)).to.deep.equal([undefined, undefined, 'bipolar']);
  });

  it('keeps the map, the calibration and the mode likewise, and does not compare them', async () => {
    const rig = await open(MIXED);
    const { crate } = rig;
    const channels = { 0: { segment: 7, keVPerCount: 0.05, threshold: '5 keV' }, 1: { keVPerCount: 0.06 } };
    const warnings = [];
    await applySettings(crate, only('2-3', { mode: 'trace' }), { onWarning: (text) => warnings.push(text) });
    await applySettings(crate, only(3, { mode: 'trace', channels }));
    expect(warnings).to.deep.equal(['No register keeps the mode of slots 2-3. Give acquire these settings too.']);
    expect(diffSettings(crate, only(3, { channels: { 0: { threshold: 12800 } } }))).to.deep.equal([]);
    await expectDumpToChangeNothing(rig);
    await crate.board(3).analog.load({ gains: { 1: 100 } });
    const dumped = dumpSettings(crate).boards[2];
    expect(dumped.mode).to.equal('trace');
    expect(dumped.channels).to.deep.equal({ 0: { ...channels[0], threshold: 12800 }, 1: { gain: 100 } });
  });

  it("sets the SLT's strobe and inhibit sources, and keeps what is left out", async () => {
    const rig = await open(MIXED);
    const { crate, bus } = rig;
    bus.write(0xa80000, 0x200c1);
    const change = { slot: 21, key: 'slt.strobe', from: 'internal', to: 'external' };
    expect(diffSettings(crate, { slt: { strobe: 'external' } })).to.deep.equal([change]);
    await applySettings(crate, { slt: { strobe: 'external' } });
    expect(bus.read(0xa80000)).to.equal(0x204c1);
    await configure(crate, loadSettings({ slt: { inhibits: [3, 2] }, ...only(1, {}) }));
    expect(bus.read(0xa80000)).to.equal(0x20741);
    expect(dumpSettings(crate).slt).to.deep.equal({ strobe: 'external', inhibits: [2, 3] });
    await expectDumpToChangeNothing(rig);
    await applySettings(crate, { slt: { strobe: 'internal', inhibits: [] } });
    expect(bus.read(0xa80000)).to.equal(0x20041);
  });

  it("gives a boxcar its generation's code, and scales counts by its length", async () => {
    const { crate } = await open(MIXED);
    const veto = (slot, boxcar) => {
      const [board] = settingsForRun(crate, only(slot, { filter: 'veto', boxcar, threshold: '10 counts' })).settings
        .boards;
      return [board.boxcar, board.channels[0].threshold];
    };
    expect([veto(2, '200 ns'), veto(3, '200 ns'), veto(2, 2), veto(3, 3)].join(' ')).to.equal('3,40 2,40 2,30 3,80');
    expect(() => veto(2, 4)).to.throw(InputError, 'from 0 to 3');
    expect(() => veto(3, '150 ns')).to.throw(InputError, '50 ns, 100 ns, 200 ns, 400 ns or 800 ns');
  });

  it('gives veto boards, and no others, the shapings 0 and 1', async () => {
    const { crate, word } = await open(MIXED);
    const settings = only(2, { filter: 'veto', shaping: 1, boxcar: '4 samples' });
    await applySettings(crate, settings);
    expect(word(2, 0x38)).to.equal(0x0010c10f);
    expect(diffSettings(crate, settings)).to.deep.equal([]);
    expect(settingsForRun(crate, undefined).settings.boards[1]).to.include({ shaping: 1, boxcar: 3, filter: 'veto' });
    expect(() => diffSettings(crate, only(2, { shaping: 1 }))).to.throw(InputError, 'from 2 to 8');
    expect(() => diffSettings(crate, only(1, { filter: 'veto', shaping: 1 }))).to.throw(InputError, 'generation 2');
  });

  it('lets the next program know a veto board in standby by its shaping and its six missing channels', async () => {
    const { crate, bus } = await open(MIXED);
    await applySettings(crate, only(2, { filter: 'veto', shaping: 1, threshold: 100 }));
    const found = () => settingsForRun(new Crate(bus), undefined).settings.boards[1];
    expect(found()).to.include({ shaping: 1, filter: 'veto' });
    const warnings = [];
    const { boards } = dumpSettings(new Crate(bus), { onWarning: (text) => warnings.push(text) });
    expect(boards[1]).to.include({ shaping: 1, filter: 'veto' });
    expect(warnings.join()).to.not.match(/slot[ \d,]* 2/);
    crate.board(2).registers.threshold(5).write(100);
    expect(found()).to.include({ shaping: 7, filter: 'trapezoid' });
  });

  it('puts everything back wherever it is aborted', async () => {
    const rig = await open({ ...MIXED, readings: { powerUpZeros: true } });
    const before = rawState(rig);
    let [controller, left] = [];
    const onBoard = (address) => address >>> 19 <= 20;
    watchWrites(rig.bus, (address) => onBoard(address) && --left === 0 && controller.abort(new Error('Enough')));
    const twin = await open({ ...MIXED, readings: { powerUpZeros: true } });
    let total = 0;
    watchWrites(twin.bus, (address) => onBoard(address) && total++);
    await applySettings(twin.crate, everywhere({ gain: 9 }));
    for (const writes of [1, 20, 50, total - 4, total - 1, total]) {
      [controller, left] = [new AbortController(), writes];
      const error = await rejection(applySettings(rig.crate, everywhere({ gain: 9 }), { signal: controller.signal }));
      expect(error.message).to.equal('Enough');
      expect(rawState(rig)).to.deep.equal(before);
    }
  });

  it('puts everything back when a value does not read back', async () => {
    const rig = await open(MIXED);
    const before = rawState(rig);
    watchWrites(
      rig.bus,
      (address, value) => address === ((3 << 19) | 0x58) && value === 99 && rig.bus.write(address, 98),
    );
    const error = await rejection(applySettings(rig.crate, everywhere({ postTrigger: 99, gain: 9 })));
    expect(error.message).to.match(/postTrigger of slot 3 reads back as 98 .* were restored/);
    expect(rawState(rig)).to.deep.equal(before);
  });

  for (const fault of ['stuckBusy', 'boardPulled']) {
    it(`puts the other boards back after ${fault}`, async () => {
      const rig = await open(MIXED);
      const before = rawState(rig, [1, 3]);
      watchWrites(rig.bus, (address) => address === ((3 << 19) | 0x24) && rig.sim.injectFault(fault, { slot: 2 }));
      const error = await rejection(applySettings(rig.crate, everywhere({ gain: 9 })));
      expect(error.message).to.include('settings of slot 2 could not be restored');
      expect(rawState(rig, [1, 3])).to.deep.equal(before);
    });
  }

  it("refuses during a run, its own or another program's", async () => {
    const { crate, bus } = await open({ boards: [{ slot: 3, channels: { 0: { hits: { rate: 50, height: 900 } } } }] });
    const errors = [];
    for await (const batch of crate.acquire({ seconds: 2 })) {
      if (batch.length > 0 && errors.length === 0)
        errors.push(await rejection(applySettings(crate, only(3, { gap: 1 }))));
    }
    bus.write(0xa80000, 0x4040);
    bus.write(0xa80008, 2);
    await crate.slt.nextSecond();
    errors.push(await rejection(applySettings(crate, only(3, { gap: 1 }))));
    expect(errors.map(({ code }) => code)).to.deep.equal(['busy', 'busy']);
    expect(errors[1].message).to.include('Another program');
  });

  it('restores a snapshot of the boards, the pulser, the SLT and its inhibit', async () => {
    const rig = await open(MIXED);
    const { crate, bus, sim } = rig;
    const [before, taken] = [rawState(rig), snapshot(crate)];
    expect(bus.writes).to.equal(0);
    await applySettings(crate, { crate: 7, ...everywhere({ gain: 9, offset: 1 }) });
    await crate.pulser.select({ 2: [1] });
    await crate.board(2).setMode('run');
    await crate.slt.release();
    await restore(crate, taken);
    expect(rawState(rig)).to.deep.equal(before);
    expect(dumpSettings(crate)).not.to.have.property('crate');
    // A release that still waits for its strobe is called off.
    bus.write(0xa80008, 2);
    await restore(crate, taken);
    sim.advance(2);
    expect(rawState(rig)).to.deep.equal(before);
  });
});
