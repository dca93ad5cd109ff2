// Drives the software crate by raw addresses, with nothing from the driver.
import { expect } from 'chai';
import { openSim } from '#lib/bus/sim/index.js';

export const SECOND = 20_000_000;
export const FIRMWARE = { 1: '2.1.1.3', 2: '2.1.1.4', 3: '2.1.3.0' };
/** 2061.9 - 0.5746 x 0x800 */
export const BASELINE = 885;

// prettier-ignore
export const FLT = {
  status: 0x0, control: 0x4, command: 0x8, version: 0xc, pVersion: 0x10, idLow: 0x14, idHigh: 0x18, intMask: 0x1c,
  intRequest: 0x20, hitRateEnable: 0x24, fifoStatus: 0x2c, pixel1: 0x30, pixel2: 0x34, runControl: 0x38,
  histogram: 0x3c, accessTest: 0x40, secTimer: 0x44, hitRateControl: 0x48, measTime: 0x4c, recTime: 0x50, cycles: 0x54,
  postTrigger: 0x58, energyOffset: 0x5c, lostInFifo: 0x60, lostOnLink: 0x68, adc: 0x400, offset: 0x1000, gain: 0x1004,
  hitRate: 0x1100, pattern: 0x1400, fifo1: 0x1800, fifo2: 0x1804, fifo3: 0x1808, fifo4: 0x180c, pStatus: 0x2000,
  page: 0x200c, energy: 0x2040, lastFirst: 0x2044, threshold: 0x2080, ram: 0x3000,
};

// prettier-ignore
export const SLT = {
  control: 0xa80000, status: 0xa80004, command: 0xa80008, revision: 0xa80020, pixelBus: 0xa80028, deadTime: 0xa80088,
  runTime: 0xa80090, lost: 0xa80098, secondSet: 0xb00000, seconds: 0xb00004, subseconds: 0xb00008, pageSelect: 0xb80008,
  timing: 0xc80000, shape: 0xc81000, fifo: 0xd00000, fill: 0xe00000, fifoControl: 0xe00010,
  request: 0xa8000c, pixelBusErrors: 0xa80024, idLow: 0xc00008, idHigh: 0xc0000c,
};

export const address = (slot, offset, channel = 0) => (slot << 19) | (channel << 14) | offset;
export const bits = (word, high, low = high) => Math.floor(word / 2 ** low) % 2 ** (high - low + 1);
export const range = (length) => Array.from({ length }, (_, index) => index);
export const values = (samples) => samples.map((sample) => sample & 0xfff);
export const periodic = (rate, height = 500, phase = 0.5) => ({ hits: { rate, height, periodic: true, phase } });

export class Rig {
  constructor(bus, slot, generation) {
    Object.assign(this, { bus, sim: bus.sim, slot, generation });
    this.post = 1024;
  }

  other(slot) {
    return new Rig(this.bus, slot, this.generation);
  }

  read(name, channel) {
    return this.bus.read(address(this.slot, FLT[name], channel));
  }

  write(name, value, channel) {
    this.bus.write(address(this.slot, FLT[name], channel), value >>> 0);
  }

  configure({ shaping = 6, gap = 0, threshold = 2500, post = 1024, mode = 1, control = 0 } = {}) {
    this.post = post;
    this.write('postTrigger', post);
    this.write('threshold', threshold, 31);
    this.write('hitRateEnable', 0xffffff);
    this.write('runControl', (shaping << 8) | (gap << 4) | 0xf);
    this.write('control', (mode << 16) | control);
    return this;
  }

  /** Goes on to the next second strobe exactly. */
  toStrobe() {
    const word = this.bus.read(SLT.subseconds);
    this.sim.advance((SECOND - (bits(word, 24, 11) * 2000 + bits(word, 10, 0))) / SECOND);
    return this;
  }

  /** Enables the pixel bus of `boards`, and sets the SLT's run bit. */
  throughSlt(boards = 1 << (this.slot - 1)) {
    this.bus.write(SLT.pixelBus, boards);
    this.bus.write(SLT.control, 0x40 | (1 << 14));
    return this;
  }

  start() {
    this.bus.write(SLT.command, 2);
    return this.toStrobe();
  }

  stop() {
    this.bus.write(SLT.command, 1);
    return this.toStrobe();
  }

  /** The channel hits of the oldest entry. */
  entry() {
    const [first, second] = [this.read('fifo1'), this.read('fifo2')];
    const common = { subseconds: bits(second, 26, 2), precision: bits(second, 1, 0) };
    const channels = range(24).filter((channel) => bits(first, 8 + channel));
    if (this.generation === 1) {
      const seconds = bits(first, 7, 0) * 32 + bits(second, 31, 27);
      const own = (channel) => ({ channel, page: this.read('fifo3', channel), energy: this.read('fifo4', channel) });
      return channels.map((channel) => ({ ...common, seconds, ...own(channel) }));
    }
    const words = channels.map((channel) => [channel, this.read('fifo3', channel)]);
    Object.assign(common, { seconds: this.read('fifo4'), id: bits(first, 7, 0) * 16 + bits(second, 31, 28) });
    return words.map(([channel, word]) => ({
      ...common,
      channel,
      page: bits(word, 29, 24),
      energy: bits(word, 19, 0),
    }));
  }

  drain() {
    const hits = [];
    while (!bits(this.read('fifoStatus'), 28)) hits.push(...this.entry());
    return hits;
  }

  ram(channel, page) {
    const words = new Uint32Array(1024);
    this.bus.write(SLT.pageSelect, 0x100 | page);
    this.bus.readBlock(address(this.slot, FLT.ram, channel), words);
    return words;
  }

  /** With flags, in time order. */
  trace({ channel, page, subseconds }) {
    const ring = new Uint16Array(this.ram(channel, page).buffer);
    const oldest = subseconds + this.post + (this.generation < 3 ? 1 : 0);
    return range(2048).map((index) => ring[(oldest + index) % 2048]);
  }

  /** The values of every channel's trace, by channel, through the software trigger. */
  capture(...channels) {
    this.sim.advance(200e-6);
    this.write('command', 1 << 31);
    this.sim.advance(200e-6);
    const hits = this.drain();
    return channels.map((channel) => values(this.trace(hits.findLast((hit) => hit.channel === channel))));
  }

  /** Takes the violations so far, which the test has provoked on purpose. */
  provoked() {
    const fresh = this.sim.violations().slice(this.bus.excused ?? 0);
    this.bus.excused = this.sim.violations().length;
    return fresh;
  }
}

/** Call inside `describe`. Gives a function that opens a crate with a board in slot 3, and fails on any violation. */
export function useCrates() {
  const opened = [];
  afterEach(() => {
    const buses = opened.splice(0);
    for (const bus of buses) bus.close();
    for (const bus of buses) expect(bus.sim.violations().slice(bus.excused ?? 0)).to.deep.equal([]);
  });
  return async ({ generation = 3, ...board } = {}, scenario = {}) => {
    const bus = await openSim({ boards: [{ slot: 3, firmware: FIRMWARE[generation], ...board }], ...scenario });
    opened.push(bus);
    return new Rig(bus, 3, generation);
  };
}

/** The filters of the manual's section 9, as plain sums, with the dead time of section 10. */
export function expectedTriggers(samples, { shaping, gap, threshold }) {
  const length = 2 ** shaping;
  const sum = (at, last, count) => range(count).reduce((total, back) => total + at(last - back), 0);
  const x = (n) => samples[Math.min(Math.max(n, 0), samples.length - 1)];
  const first = range(samples.length + 4 * length).map((n) => sum(x, n, length) - sum(x, n - length - gap, length));
  const y1 = (n) => first[n] ?? 0;
  const y2 = (n) => sum(y1, n, length / 2) - sum(y1, n - length / 2, length / 2);
  const triggers = [];
  for (let n = 0; n < first.length; n++) {
    const energy = y1(n - length / 2);
    if (energy <= threshold || y2(n - 1) < 0 || y2(n) >= 0 || n - triggers.at(-1)?.subseconds < 6) continue;
    triggers.push({ subseconds: n, energy, precision: Number(y2(n - 1) > -y2(n)) });
  }
  return triggers;
}
