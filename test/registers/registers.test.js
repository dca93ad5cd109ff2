import { inspect } from 'node:util';
import { expect } from 'chai';
import { DeviceError, InputError } from 'fltv4';
import { bind } from '#lib/registers/bind.js';
import { createDescriber, explain } from '#lib/registers/describe.js';
import { extractor } from '#lib/registers/fields.js';
import { flt } from '#lib/registers/flt.js';
import { slt } from '#lib/registers/slt.js';
import { parametersOf } from '#lib/registers/table.js';
import { root, start } from '../support/index.js';

/** Registers of slot 3 on a memory that logs its accesses. */
function rig(generation = 3, table = flt, base = 3 << 19) {
  const memory = new Map();
  const log = [];
  const bus = {
    read: (address) => (log.push(['read', address]), memory.get(address) ?? 0),
    write: (address, value) => (log.push(['write', address, value]), memory.set(address, value)),
  };
  return { memory, log, r: bind(table, { bus, base, generation, name: 'slot 3', has: () => true }) };
}

describe('registers', () => {
  it('lie at slot << 19 | channel << 14 | offset', () => {
    const { r } = rig();
    expect(r.runControl.address).to.equal(0x180038);
    expect(r.threshold(23).address).to.equal(0x180000 + 0x5c000 + 0x2080);
    expect(r.testPattern(127).address).to.equal(0x1815fc);
    expect(r.ramData(1, 2).address).to.equal(0x187008);
    expect(r.adcC(0x0d).address).to.equal(0x1d0434);
  });

  it('change several fields in one write, and keep bits that they do not know', () => {
    const { r, memory, log } = rig();
    memory.set(0x180038, 0x8001_020f);
    r.runControl.modify({ shaping: 6, gap: 7 });
    expect(log).to.deep.equal([
      ['read', 0x180038],
      ['write', 0x180038, 0x8001_067f],
    ]);
  });

  it('clear the old bits of every field that they change', () => {
    const { r, memory } = rig();
    memory.set(0x180038, 0x77f);
    r.runControl.modify({ shaping: 2, gap: 0 });
    expect(memory.get(0x180038)).to.equal(0x20f);
  });

  it('strobe with one write and no read', () => {
    const { r, log } = rig();
    r.command.strobe('resetTestPulse', 'resetFifo', 'resetPages');
    expect(log).to.deep.equal([['write', 0x180008, 0x30010]]);
  });

  it('acknowledge just the bits that are named', () => {
    const { r, log } = rig(3, slt, 0);
    r.status.clear('fanError');
    expect(log).to.deep.equal([['write', 0xa80004, 0x400]]);
  });

  it('keep bit 31 and 32-bit fields unsigned', () => {
    const { r, memory } = rig();
    r.command.strobe('softwareTrigger');
    r.accessTest.modify({ value: 0xfedcba98 });
    expect(memory.get(0x180008)).to.equal(0x80000000);
    expect(r.accessTest.get('value')).to.equal(0xfedcba98);
    expect(extractor(flt.accessTest.fields.value)(0xfedcba98)).to.equal(0xfedcba98);
  });

  it("store a negative energy offset in 20 bits of two's complement", () => {
    const { r, memory } = rig();
    r.energyOffset.modify({ value: -5 });
    expect(memory.get(0x18005c)).to.equal(0xffffb);
    expect(r.energyOffset.get('value')).to.equal(-5);
  });

  it("neither give nor write back a threshold's previous value", () => {
    const { r, memory } = rig();
    memory.set(0x182080, 0xabc009c4);
    expect(r.threshold(0).get('value')).to.equal(2500);
    r.threshold(0).modify({ value: 7 });
    expect(memory.get(0x182080)).to.equal(7);
  });

  it('throw for a value out of range, before any access', () => {
    const { r, log } = rig();
    const mistakes = [
      () => r.runControl.modify({ shaping: 6, gap: 8 }),
      () => rig(1).r.runControl.modify({ shaping: 1 }),
      () => r.runControl.write(0x900),
      () => r.runControl.modify({ shapping: 6 }),
      () => r.gain(0).write(4096),
      () => r.gain(0).modify({ value: -1 }),
      () => r.gain(0).modify({ value: 1.5 }),
      () => r.gain(0).modify({ value: NaN }),
      () => r.gain(0).modify({ value: '5' }),
      () => r.threshold(0).write(0x100000),
      () => r.accessTest.write(2 ** 32),
      () => r.control.modify({ mode: 'toString' }),
      () => r.control.modify({ ledOff: 1 }),
      () => r.gain(24),
      () => r.gain(31),
      () => r.testPattern(128),
      () => r.status.write(0),
      () => r.command.read(),
      () => r.control.clear('ledOff'),
      () => r.control.strobe('ledOff'),
      () => r.status.modify({ busy: false }),
      () => r.status.update({ busy: false }),
      () => r.intRequest.clear('slot'),
      () => r.threshold(0).modify({ previous: 1 }),
      () => r.lostInFifoLow.write(0),
      () => r.lostInFifoLow.write(2),
    ];
    for (const mistake of mistakes) expect(mistake, String(mistake)).to.throw(InputError);
    expect(log).to.deep.equal([]);
  });

  it('refuse what the firmware lacks, without touching it', () => {
    const { r, log } = rig(1);
    expect(() => r.energyOffset).to.throw(DeviceError, /generation 1 .* no register EnergyOffset/);
    expect(() => r.runControl.modify({ poleZero: 1 })).to.throw(DeviceError, /no field RunControl.poleZero/);
    expect(() => r.control.modify({ mode: 'bipolar' })).to.throw(InputError);
    expect(log).to.deep.equal([]);
  });

  it('are updated only where a field differs, and modified always', () => {
    const { r, memory, log } = rig();
    memory.set(0x180040, 0x80000001);
    const writes = () => log.filter(([kind]) => kind === 'write').map(([, , value]) => value);
    expect([r.accessTest.update({ value: 0x80000001 }), r.accessTest.update({ value: undefined })]).to.eql([
      false,
      false,
    ]);
    expect(writes()).to.eql([]);
    r.accessTest.modify({ value: 0x80000001 });
    expect(r.accessTest.update({ value: 2 })).to.equal(true);
    expect(writes()).to.eql([0x80000001, 2]);
  });

  it('take a whole word with bits outside the fields only where some bits are unknown', () => {
    const [board, crate] = [rig(), rig(3, slt, 0)];
    board.r.control.write(0x80000000);
    board.r.accessTest.write(0);
    board.r.accessTest.write(0xffffffff);
    crate.r.status.write(0x7ffff);
    expect([...board.log, ...crate.log].map(([, , value]) => value)).to.eql([0x80000000, 0, 0xffffffff, 0x7ffff]);
    expect(() => board.r.histgrSettings.write(0x80000000)).to.throw(
      '2147483648 (0x80000000) does not fit HistgrSettings, whose writable bits are 0x30FFFFFF.',
    );
    expect(() => board.r.command.write(2)).to.throw(
      '2 (0x2) does not fit Command, whose writable bits are 0x80030111.',
    );
    expect(() => crate.r.eventFifoControl.write(1)).to.throw('whose writable bits are 0xC.');
    expect(() => crate.r.status.write(1 << 23)).to.throw(InputError, /does not fit Status/);
  });

  it('that count are cleared by a 1', () => {
    const { r, log } = rig();
    r.lostInFifoLow.clear();
    r.lostInFifoLow.write(1);
    expect(log).to.eql(new Array(2).fill(['write', 0x180060, 1]));
  });

  it('hold the ends of a signed range, and show a number that is out of range or has no name as it is', () => {
    const { r } = rig();
    for (const [value, word] of [
      [-0x80000, 0x80000],
      [0x7ffff, 0x7ffff],
    ])
      expect([r.energyOffset.encode({ value }), r.energyOffset.decode(word).value]).to.eql([word, value]);
    expect([r.runControl.decode(0xf0).gap, r.control.decode(0x90000).mode]).to.eql([15, 9]);
    expect(r.accessTest.encode({ value: 0xffffffff })).to.equal(0xffffffff);
  });

  it('say what kind they are when they are misused', () => {
    const [{ r }, crate] = [rig(), rig(3, slt, 0).r];
    for (const register of [r.status, r.eventFifo1, crate.interruptRequest])
      expect(() => register.write(0)).to.throw('is read-only and cannot be written.');
    expect(() => r.command.modify({})).to.throw('Command is strobe and cannot be modified.');
    expect(() => r.command.get('none')).to.throw('Command has no field "none". It has: requestInterrupt, ');
  });

  it('of different channels and indices are never taken for one another', () => {
    const { r } = rig();
    for (const channel of [0, 1, 2, 23])
      for (const index of [0, 1, 2, 24, 1023])
        expect(r.ramData(channel, index).address).to.equal(0x183000 + (channel << 14) + 4 * index);
    for (const mistake of [
      () => r.ramData(-1, 0),
      () => r.ramData(0, -1),
      () => r.ramData(0, 1024),
      () => r.ramData(0),
    ])
      expect(mistake).to.throw(InputError);
  });

  it('that a firmware may lack are hidden from loops, and refused unless a probe found them', () => {
    const target = { base: 0, generation: 3, name: 'the SLT' };
    const keys = Object.keys(bind(slt, target));
    expect(['control', 'lostEventsLow', 'augerIdLow'].filter((key) => keys.includes(key))).to.eql(['control']);
    for (const has of [undefined, () => false])
      expect(() => bind(slt, { ...target, has }).lostEventsLow).to.throw(
        DeviceError,
        'This firmware of the SLT has no register LostEventsLow.',
      );
    expect(() => bind(slt, target).augerIdLow).to.throw(DeviceError);
  });

  it("decode each generation's hit-rate word", () => {
    const decode = (generation, word) => rig(generation).r.hitRate(0).decode(word);
    for (const bit of [16, 17, 31]) expect(decode(2, 2 ** bit + 5)).to.deep.equal({ count: 5, overflow: true });
    expect(decode(1, 0xffff)).to.deep.equal({ count: 65535, overflow: false });
    expect(decode(3, 0x07012345)).to.deep.equal({ count: 0x12345, overflow: false, secondCounter: 7 });
    expect(decode(3, 0x800000).overflow).to.equal(true);
  });

  it('are named in a log', () => {
    const name = createDescriber();
    expect(name(0x180038, 0x671)).to.match(/^slot 3 RunControl \{storeData gap=7 shaping=6/);
    expect(name(0x19e080, 2500)).to.match(/^slot 3 Threshold ch 7 \{value=2500/);
    expect(name(0x190434, 4)).to.match(/^slot 3 ADCB.TestIO \{pattern=checkerboard/);
    expect(name(0xa80008, 2)).to.equal('SLT Command {releaseInhibit}');
    expect(name(0x180028, 0)).to.equal('address 0x180028');
  });

  it('are named in a log to the ends of the slots, the channels and the memories', () => {
    const name = createDescriber();
    const names = [
      [0x000000, 'address 0x000000'],
      [0x080000, 'slot 1 Status'],
      [0xa5e080, 'slot 20 Threshold ch 23'],
      [0xa62080, 'address 0xA62080'],
      [0x1813fc, 'address 0x1813FC'],
      [0x181404, 'slot 3 TestPattern[1]'],
      [0x181600, 'address 0x181600'],
      [0x180404, 'slot 3 ADCA.ChipID'],
      [0x18040c, 'slot 3 ADCA[3]'],
      [0x187ffc, 'slot 3 RAMdata[1023] ch 1'],
      [0xa80000, 'SLT Control'],
    ];
    expect(names.map(([address]) => [address, name(address)])).to.eql(names);
  });

  it("are decoded in a log by the older of their board's two versions", () => {
    const name = createDescriber();
    const hitRate = (slot) => name((slot << 19) | 0x1100, 0x10005).replace(/.*\{/, '{');
    const [newest, older] = ['{count=65541 secondCounter=0}', '{count=5 overflow}'];
    for (const absent of [0, 0x1f000000, 0xffffffff])
      expect(name(0x18000c, absent)).to.equal('slot 3 Version (no board)');
    name(0x180040, 0x20010103);
    name(0x18000c, 0x20010301);
    expect(hitRate(3)).to.equal(newest);
    name(0x180010, 0x20010104);
    name(0x18000c, 0x20010301);
    name(0x20000c, 0x20010104);
    expect([3, 4, 5].map(hitRate)).to.eql([older, older, newest]);
  });

  it('are explained with the generations that have them', () => {
    const ranges = (spec) => explain(spec).fields.map(({ bits, range }) => `${bits} ${range}`);
    expect(ranges(flt.eventFifo4)).to.eql(['19:0 0 to 1048575 (gen 1)', '31:0 0 to 4294967295 (gen 2, 3)']);
    expect(ranges(flt.threshold)).to.eql(['19:0 0 to 1048575', '31:20 0 to 4095, read-only']);
    expect(ranges(flt.hitRate)).to.include.members(['31:16 true or false (gen 1, 2)', '23 true or false (gen 3)']);
    expect(ranges(flt.control)).to.include('19:16 0 standby, 1 run, 2 histogram, 3 veto (gen 2)');
    expect(explain(slt.lostEventsLow).about).to.include("(if slt.has('lossCounters'))");
    expect(explain(flt.energyOffset).about).to.include("(gen 3, if board.has('energyOffset'))");
    expect(explain(slt.augerIdLow).about).to.include('(kind auger)');
    expect(explain(slt.boardIdLow).about).to.match(/\. \(kind katrinFirst, katrin\)$/);
    for (const spec of [flt.control, slt.control]) expect(explain(spec).about).to.equal(spec.about);
  });

  it('take a channel and an index only where they have them', () => {
    expect([flt.control, flt.gain, flt.testPattern].map(parametersOf)).to.eql(['', '(channel)', '(0..127)']);
  });

  it('print their name and address, without an access', () => {
    const { r, log } = rig();
    expect(inspect(r.runControl)).to.equal('[Register RunControl at 0x180038]');
    expect(inspect(r.threshold(7))).to.equal('[Register Threshold ch 7 at 0x19E080]');
    expect(inspect(r.testPattern(2))).to.equal('[Register TestPattern[2] at 0x181408]');
    expect(inspect(r.ramData)).to.equal('[Register RAMdata(channel, 0..1023) at 0x183000]');
    expect(inspect(r.gain)).to.equal('[Register Gain(channel) at 0x181004]');
    expect(inspect(r, { showHidden: true, depth: null }))
      .to.include('[Register Status at')
      .and.not.include('bus');
    expect(log).to.deep.equal([]);
  });

  it('are documented as they are declared', async () => {
    const { status, stderr } = await start(process.execPath, ['scripts/registers-page.js', '--check'], { cwd: root })
      .done;
    expect(status, stderr).to.equal(0);
  });
});
