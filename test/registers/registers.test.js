import { inspect } from 'node:util';
import { expect } from 'chai';
import { DeviceError, InputError } from 'fltv4';
import { bind } from '#lib/registers/bind.js';
import { createDescriber, explain } from '#lib/registers/describe.js';
import { flt } from '#lib/registers/flt.js';
import { slt } from '#lib/registers/slt.js';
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

  it('are explained with the generations that have them', () => {
    const ranges = (spec) => explain(spec).fields.map(({ bits, range }) => `${bits} ${range}`);
    expect(ranges(flt.eventFifo4)).to.eql(['19:0 0 to 1048575 (gen 1)', '31:0 0 to 4294967295 (gen 2, 3)']);
    expect(ranges(flt.threshold)).to.eql(['19:0 0 to 1048575', '31:20 0 to 4095, read-only']);
    expect(explain(flt.energyOffset).about).to.include("(gen 3, if board.has('energyOffset'))");
    expect(explain(slt.augerIdLow).about).to.include('(kind auger)');
    expect(explain(slt.boardIdLow).about).to.match(/\. \(kind katrinFirst, katrin\)$/);
    for (const spec of [flt.control, slt.control]) expect(explain(spec).about).to.equal(spec.about);
  });

  it('print their name and address, without an access', () => {
    const { r, log } = rig();
    expect(inspect(r.runControl)).to.equal('[Register RunControl at 0x180038]');
    expect(inspect(r.threshold(7))).to.equal('[Register Threshold ch 7 at 0x19E080]');
    expect(inspect(r.testPattern(2))).to.equal('[Register TestPattern[2] at 0x181408]');
    expect(inspect(r.ramData)).to.equal('[Register RAMdata(channel, 0..1023) at 0x183000]');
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
