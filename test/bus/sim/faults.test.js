import { expect } from 'chai';
import { InputError } from '#lib/common/errors.js';
import { address, BASELINE, bits, FLT, periodic, range, SLT, useCrates } from './rig.js';

describe("the software crate's registers", () => {
  const open = useCrates();

  it('keeps just the bits that each has', async () => {
    const rig = await open();
    const widths = {
      accessTest: 0xffffffff,
      intMask: 0xff,
      hitRateEnable: 0xffffff,
      pixel1: 0xffffff,
      pixel2: 0xffffff,
      histogram: 0x30ffffff,
      secTimer: 0xffffffff,
      hitRateControl: 0xff000f,
      measTime: 0xffffffff,
      postTrigger: 0x7ff,
      offset: 0xfff,
      pattern: 0x1ffffff,
    };
    for (const name of Object.keys(widths)) rig.write(name, 0xffffffff);
    expect(Object.keys(widths).map((name) => rig.read(name))).to.deep.equal(Object.values(widths));
  });

  it('shows 12 bits of the previous threshold', async () => {
    const rig = await open();
    for (const value of [0x12abc, 0x54321]) rig.write('threshold', value, 7);
    expect(rig.read('threshold', 7)).to.equal(0xabc54321);
  });

  it('identifies boards and empty slots', async () => {
    const rig = await open({ firmware: '2.1.1.4', channelFirmware: '2.1.2.9', id: 0x8123_8765_4321 });
    expect(['version', 'pVersion', 'idLow', 'idHigh'].map((name) => rig.read(name))).to.eql([
      0x20010104, 0x20010209, 0x87654321, 0x83008123,
    ]);
    expect(rig.other(4).read('version')).to.equal(0x1f000000);
    expect((await open({}, { readings: { emptySlot: 0xffffffff } })).other(4).read('version')).to.equal(0xffffffff);
    expect((await open({ firmware: '1.1.2.0' })).read('version')).to.equal(0x10010200);
  });

  it('lets the extras of generation 3 be probed', async () => {
    const rig = await open({ extras: false });
    expect([rig.read('lostInFifo'), bits(rig.bus.read(SLT.status), 15)]).to.deep.equal([0xffffffff, 1]);
  });

  it('can power up with zeros, uninhibited', async () => {
    const rig = await open({}, { readings: { powerUpZeros: true } });
    expect([rig.read('runControl'), rig.read('threshold'), rig.bus.read(SLT.status), rig.read('gain')]).to.eql([
      0, 0, 0, 0x800,
    ]);
  });

  const twice = (action) => (rig) => [action(rig), action(rig)];
  const violations = [
    [
      'an unmapped offset',
      /Read of 0x180028 \(slot 3, channel 0, offset 0x0028\)/,
      (rig) => rig.bus.read(address(3, 0x28)),
    ],
    ['a write to a read-only register', /Write of 0x1 to .*can be written/, (rig) => rig.write('status', 1)],
    ['a write to the RAM', /can be written/, (rig) => rig.write('ram', 1)],
    ['a read of a strobe', /can be read/, (rig) => rig.read('command')],
    ['a board-wide register at a channel', /can be read/, (rig) => rig.read('control', 1)],
    ['channel 24', /no such channel/, (rig) => rig.write('gain', 1, 24)],
    ['a broadcast read', /broadcast is read/, (rig) => rig.read('threshold', 31)],
    ['a write to all slots', /no slot broadcast/, (rig) => rig.other(31).write('control', 0)],
    ['slot 0', /no such slot/, (rig) => rig.other(0).read('version')],
    ['a read of an empty slot', /slot is empty/, (rig) => rig.other(4).read('status')],
    ['a write to an empty slot', /no board/, (rig) => rig.other(4).write('control', 0)],
    ['a second DAC load while busy', /DACs/, twice((rig) => rig.write('command', 1 << 8))],
    ['a gain written during a load', /DACs/, (rig) => [rig.write('command', 1 << 8), rig.write('gain', 0)]],
    ['ADC bytes without a wait', /ADC is accessed/, twice((rig) => rig.write('adc', 0x18))],
    ['unmirrored nibbles', /mirror/, (rig) => rig.write('adc', 0x38)],
    ['a write to the chip id', /read-only ADC/, (rig) => rig.bus.write(address(3, FLT.adc + 4), 0)],
    ['an ADC at another channel', /no ADC/, (rig) => rig.read('adc', 8)],
    ['a read of the empty FIFO', /FIFO is empty/, (rig) => rig.read('fifo1')],
    ['FIFO2 before FIFO1', /not latched/, (rig) => rig.read('fifo2')],
    ['FIFO4 at a channel', /at channel 0/, (rig) => rig.read('fifo4', 1)],
    [
      'a channel outside the map',
      /not in the latched/,
      (rig) => [rig.configure().start().stop().read('fifo1'), rig.read('fifo3', 1)],
      { channels: { 0: periodic(1) } },
    ],
    ['a write to an absent extra', /lacks/, (rig) => rig.write('energyOffset', 1), { extras: false }],
    ['bipolar mode on generation 2', /no such mode/, (rig) => rig.write('control', 5 << 16), { generation: 2 }],
    ['driving Auger firmware', /not KATRIN/, (rig) => rig.write('control', 0), { firmware: '1.1.2.0' }],
    ["a read of the SLT's Command", /\(SLT\): a write-only/, (rig) => rig.bus.read(SLT.command)],
    ["a write to the SLT's Seconds", /read-only/, (rig) => rig.bus.write(SLT.seconds, 0)],
    ['opposite commands', /opposite/, (rig) => rig.bus.write(SLT.command, 3)],
    ["the SLT's empty FIFO", /FIFO is empty/, (rig) => rig.bus.readFifo(SLT.fifo, new Uint32Array(6))],
    ['a run time other than 0', /read-only/, (rig) => rig.bus.write(SLT.runTime + 4, 1)],
    [
      'emptying a running FIFO',
      /run bit/,
      (rig) => [rig.bus.write(SLT.control, 1 << 14), rig.bus.write(SLT.fifoControl, 0xc)],
    ],
  ];
  for (const [name, text, provoke, board] of violations) {
    it(`records a violation for ${name}`, async () => {
      const rig = await open(board);
      provoke(rig);
      const found = rig.provoked();
      expect(found).to.have.length(1);
      expect(found[0]).to.match(text);
    });
  }

  it('survives any access anywhere, and keeps 100 violations', async () => {
    const rig = (await open({ everyChannel: periodic(1000) })).configure().start();
    rig.bus.readBlock(0, new Uint32Array(1 << 22));
    const offsets = Object.values(FLT);
    for (let index = 0, state = 1; index < 20_000; index++) {
      state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
      const at = address(3, offsets[(state >>> 8) % offsets.length], index % 3 ? 0 : state >>> 27);
      if (index % 2) rig.bus.write(at, state >>> (index % 13));
      else rig.bus.read(at);
    }
    const found = rig.provoked();
    expect(found).to.have.length(101);
    expect(found[100]).to.match(/^And \d+ more/);
  });
});

describe("the software crate's faults", () => {
  const open = useCrates();

  const flags = {
    powerFail: ['status', 0],
    pllUnlocked: ['status', 1],
    stuckBusy: ['status', 8],
    analogMismatch: ['status', 6],
    ramError: ['pStatus', 11],
    boardIdError: ['idHigh', 31],
  };
  for (const [name, [register, bit]] of Object.entries(flags)) {
    it(`shows ${name} in bit ${bit} of ${register} until it is cleared`, async () => {
      const rig = await open({ faults: [name] });
      const faulty = rig.read(register);
      rig.sim.clearFault(name, { slot: 3 });
      expect((faulty ^ rig.read(register)) >>> 0).to.equal(2 ** bit);
    });
  }

  it('sticks one ADC bit of one channel', async () => {
    const rig = (await open({ faults: [{ name: 'stuckAdcBit', channel: 2, bit: 11 }] })).configure().start();
    rig.sim.injectFault('stuckAdcBit', { slot: 3, channel: 1, bit: 0, level: 0 });
    expect(rig.capture(0, 1, 2).map(([value]) => value)).to.deep.equal([BASELINE, BASELINE - 1, BASELINE + 2048]);
    rig.sim.clearFault('stuckAdcBit', { slot: 3 });
    expect(rig.capture(1, 2).map(([value]) => value)).to.deep.equal([BASELINE, BASELINE]);
  });

  it('kills a channel for a stated time', async () => {
    const faults = [{ name: 'deadChannel', channel: 1, at: 0.2, seconds: 0.3 }];
    const rig = await open({ faults, everyChannel: { pulses: { rate: 10, height: 300, periodic: true } } });
    rig.configure().start().stop();
    expect(range(3).map((channel) => rig.sim.counts(3, channel).made)).to.deep.equal([10, 7, 10]);
  });

  it('misses second strobes, and reports it', async () => {
    const rig = await open();
    rig.sim.injectFault('missedStrobe', { slot: 3, count: 2 });
    rig.sim.advance(5);
    expect([rig.bus.read(SLT.seconds), rig.read('secTimer'), bits(rig.read('status'), 17)]).to.deep.equal([5, 3, 1]);
  });

  it('loses a board in mid-run, which comes back as new', async () => {
    const rig = await open({ channels: { 0: periodic(10) }, faults: [{ name: 'boardPulled', at: 0.5 }] });
    rig.configure().start().stop().write('control', 0);
    expect([rig.read('version'), rig.read('status'), rig.ram(0, 0)[5]]).to.deep.equal(Array(3).fill(0x1f000000));
    expect(rig.sim.counts()).to.deep.equal({ made: 5, lost: 0, discarded: 5 });
    rig.sim.clearFault('boardPulled', { slot: 3 });
    expect([rig.read('version'), rig.read('control')]).to.deep.equal([0x20010300, 0]);
    expect(rig.configure().start().stop().drain()).to.have.length(10);
  });

  it('vanishes into ones or zeros, and returns', async () => {
    const rig = await open();
    rig.write('accessTest', 7);
    for (const [level, word] of [
      [1, 0xffffffff],
      [0, 0],
    ]) {
      rig.sim.injectFault('deviceGone', { level });
      rig.write('accessTest', 9);
      expect([rig.bus.read(SLT.revision), rig.read('version'), rig.ram(0, 0)[1023]]).to.deep.equal([word, word, word]);
    }
    rig.sim.clearFault('deviceGone');
    expect(rig.read('accessTest')).to.equal(7);
  });

  it('overstates the fill with faulty pointers, and gives zeros or the last entry past the end', async () => {
    for (const emptyFifoRepeats of [false, true]) {
      const rig = await open(
        { channels: { 0: periodic(2) }, faults: ['faultyFifoPointers'] },
        { readings: { emptyFifoRepeats } },
      );
      expect(bits(rig.configure().start().stop().read('fifoStatus'), 9, 0)).to.equal(5);
      const last = rig.drain().slice(1);
      expect(rig.entry()).to.deep.equal(emptyFifoRepeats ? last : []);
      expect(bits(rig.read('fifoStatus'), 25, 16)).to.equal(2);
    }
  });

  it('refuses a wrong request with its cause', async () => {
    const { sim } = await open();
    const wrong = [
      [() => sim.injectFault('stuckBussy', { slot: 3 }), /no fault named stuckBussy/],
      [() => sim.injectFault('stuckBusy'), /slot of stuckBusy/],
      [() => sim.injectFault('stuckBusy', { slot: 4 }), /Slot 4 holds no board/],
      [() => sim.injectFault('pixelBusError', { slot: 4 }), /Slot 4 holds no board/],
      [() => sim.injectFault('externalInhibit', { source: 0 }), /inhibit source must be/],
      [() => sim.injectFault('sltError', { source: 1 }), /source does not apply/],
      [() => sim.injectPulse(3, 24, { height: 1 }), /channel must be/],
      [() => sim.injectPulse(3, 0, {}), /height must be/],
      [() => sim.injectPulse(3, 0, 700), /height must be/],
      [() => sim.injectPulse(3, 0), /height must be/],
      [() => sim.injectPulse(3, 0, { height: 1, decay: 0 }), /decay must be/],
      [() => sim.injectWaveform(3, 0, [1, 4096]), /4096 at sample 1/],
      [() => sim.injectWaveform(3, 0, []), /must hold 1 to/],
      [() => sim.advance(-1), /seconds to advance/],
      [() => sim.advance(NaN), /seconds to advance/],
    ];
    for (const [request, text] of wrong) expect(request).to.throw(InputError, text);
  });
});
