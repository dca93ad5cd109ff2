// The run commands and readout loops of ORCA's stock server, as documented, in front of a software crate in this
// thread. It shares no code with ours, and throws wherever the real one would hang, die or misbehave.
import { expect } from 'chai';
import { openSim } from '#lib/bus/sim/index.js';
import { Crate } from '#lib/open-crate.js';

const [CONFIGURED, RUNNING] = [1, 2];

/**
 * Options: `bufferWords`; `entriesPerTick`, the cycles that it makes whenever the client waits; `commitTicks`, for how
 * many such waits a cycle's block is under way; `tamper(block, server)`, which may return other words.
 */
class StockServer {
  state = 0;
  /** Left by an earlier client. */
  limitWords = 8;
  commands = [];
  blocks = [];
  errors = [];
  numbers = { cycles: 0, written: 0, dropped: 0 };
  /** While set, the readout thread reads nothing. */
  stalled = false;
  #startsIn;
  #underWay;

  constructor(bus, options) {
    Object.assign(this, { bus, bufferWords: 1 << 26, entriesPerTick: 200, commitTicks: 0, ...options });
    const sleep = bus.clock.sleep.bind(bus.clock);
    bus.clock.sleep = (...args) => sleep(...args).then(() => this.tick());
    bus.ask = (command, payload, reply) => {
      this.commands.push(command);
      const words = this.answer(command, payload);
      reply.set(words);
      return words.length;
    };
  }

  get waiting() {
    return this.blocks.reduce((sum, block) => sum + block.length + 1, 0);
  }

  answer(command, payload) {
    const options = (first) => [first, ...Array(9).fill(0)];
    if (command === 0x19) return [...payload, 0];
    if (command === 0x04) return (this.configure(payload), []);
    if (command === 0x12) return ((this.limitWords = payload[0] / 4 || 1 << 19), options(1));
    if (command === 0x21) return ((this.state &= payload[0] > 0 ? 0 : ~0), options(payload[0]));
    if (command === 0x0a) return (this.start(), options(1));
    if (command === 0x0b) return (this.stop(), options(0));
    if (command === 0x0c) return this.fetch();
    expect(command).to.equal(0x05);
    const { cycles, written, dropped } = this.numbers;
    const words = new Uint32Array(271);
    words.set([this.state, cycles - (cycles % 10_000), this.bufferWords, 0, written, dropped, this.waiting]);
    words.set([this.errors.length, this.errors.length, 0, this.errors.length % 8], 9);
    this.errors.forEach((text, i) => Buffer.from(words.buffer).write(`${text}\0stale`, 60 + 64 * (i % 8)));
    return words;
  }

  configure(words) {
    expect(words).to.have.length(5798);
    const block = (index) => words.slice(2 + 276 * index, 278 + 276 * index);
    this.slt = block(0);
    this.flts = [];
    for (let next = this.slt[273]; next !== 0xffffffff; next = block(next)[271]) this.flts.push({ card: block(next) });
    this.state |= CONFIGURED;
  }

  start() {
    if (this.state & RUNNING || this.#startsIn) throw new Error('A second start');
    Object.assign(this, { blocks: [], errors: [], numbers: { cycles: 0, written: 0, dropped: 0 } });
    // The thread sets the bit itself, later.
    this.#startsIn = 5;
  }

  stop() {
    if (!(this.state & RUNNING)) throw new Error('A stop without a running thread, which waits for ever');
    this.state = 0;
    this.commit(this.#underWay?.block);
    this.#underWay = undefined;
    this.commit(this.flts.flatMap((flt) => (flt.card[20] === 2 ? this.lastHistograms(flt) : [])));
    this.slt = this.flts = undefined;
  }

  fetch() {
    const words = [];
    this.limitWords = Math.max(this.limitWords, this.blocks[0]?.length ?? 0);
    for (let count = 0; this.blocks[0] && (count += this.blocks[0].length) <= this.limitWords;) {
      words.push(this.blocks.shift());
    }
    return words.flat();
  }

  tick() {
    if (this.#startsIn && --this.#startsIn === 0) this.state |= RUNNING;
    if (!(this.state & RUNNING) || this.stalled || (this.#underWay && this.#underWay.ticks-- > 0)) return;
    this.commit(this.#underWay?.block);
    this.#underWay = undefined;
    this.numbers.cycles += 500;
    for (let n = 0; n < this.entriesPerTick; n++) {
      const block = [this.readSlt(), ...this.flts.map((flt) => this.readFlt(flt))].flat();
      if (block.length === 0) return;
      if (this.commitTicks > 0) return void (this.#underWay = { block, ticks: this.commitTicks });
      this.commit(block);
    }
  }

  commit(original = []) {
    if (original.length === 0) return;
    const block = this.tamper?.(original, this) ?? original;
    if (this.waiting + block.length >= this.bufferWords) return void (this.numbers.dropped += 4 * block.length);
    this.blocks.push(block);
    this.numbers.written += block.length + 1;
  }

  readSlt() {
    const { bus, slt } = this;
    const fill = slt[21] >= 0x3010004 ? bus.read(0xe00000) & 0x3fffff : 0;
    if (fill === 0) return [];
    const words = new Uint32Array(Math.min(fill - (fill % (fill < 48 ? 6 : 48)), 8160));
    bus.readFifo(0xd00000, words);
    return [slt[4] | (4 + words.length), ((slt[12] & 0x1e) << 21) | (slt[11] << 16), 0, 0, ...words];
  }

  readFlt(flt) {
    const { card } = flt;
    const read = (flt.read ??= (offset, channel = 0) => this.bus.read((card[11] << 19) | (channel << 14) | offset));
    if (card[22] <= 0x20010300 || card[23] <= 0x20010300) return [];
    if (card[20] === 2) return this.finishedHistograms(flt);
    const traces = [1, 4, 9].includes(card[20]);
    const status = traces || card[18] & 0x200000 ? read(0x2c) : 1 << 28;
    if (status & (1 << 28)) return [];
    const [first, second] = [read(0x1800), read(0x1804)];
    const thirds = channelsIn((first >>> 8) & card[19]).map((channel) => [channel, read(0x1808, channel)]);
    const [seconds, subseconds] = [read(0x180c), (second >>> 2) & 0x1ffffff];
    const flags = (((status >>> 12) & 3) << 2) | (((status >>> 29) & 1) << 1);
    const state = (card[17] << 24) | (flags << 20) | ((second & 3) << 16) | ((status >>> 16) & 0x3ff);
    return thirds.flatMap(([channel, third]) => {
      const page = (third >>> 24) & 0x3f;
      const energy = (first << 24) | ((second >>> 28) << 20) | (third & 0xfffff);
      const head = [placeOf(card, channel), seconds, subseconds, first >>> 8, state | (page << 10), energy];
      if (!traces) return [card[1] | 7, ...head];
      // The real loop does not wait for the last samples, but DMA reaches them last.
      this.bus.clock.pause(0.11);
      const start = ((subseconds & 0x7ff) + card[15]) % 2048;
      const ring = this.readPage(card, channel, page);
      return [card[2] | 1033, ...head, (start << 8) | 2, 0, ...ring.slice(start >> 1), ...ring.slice(0, start >> 1)];
    });
  }

  readPage(card, channel, page) {
    const words = new Uint32Array(1024);
    this.bus.write(0xb80008, 0x100 | page);
    this.bus.readBlock((card[11] << 19) | (channel << 14) | 0x3000, words);
    return words;
  }

  finishedHistograms(flt) {
    const [before, page] = [flt.page, (flt.page = (flt.read(0) >>> 28) & 1)];
    if (before === undefined || before === page) return [];
    flt.readAt = flt.read(0x44);
    return this.histograms(flt, 1 - page, flt.read(0x4c));
  }

  /** With no time on the page being filled, it reads the finished one, whether or not it has before. */
  lastHistograms(flt) {
    const [elapsed, page] = [flt.read(0x50), (flt.read(0) >>> 28) & 1];
    if (elapsed === 0 && flt.readAt === flt.read(0x44)) return [];
    return this.histograms(flt, elapsed === 0 ? 1 - page : page, elapsed);
  }

  histograms({ card, read }, page, seconds) {
    const [now, cycles, settings] = [read(0x44), read(0x54), read(0x3c)];
    const extent = [0, 2047, 2048, 2048, (settings >>> 20) & 15, settings & 0xfffff];
    return channelsIn(card[19]).flatMap((channel) => [
      ...[card[3] | 2060, placeOf(card, channel), now - seconds, seconds, ...extent, cycles, page],
      ...this.readPage(card, channel, 2 * page),
      ...this.readPage(card, channel, 2 * page + 1),
    ]);
  }
}

const channelsIn = (mask) => [...Array(24).keys()].filter((channel) => (mask >>> channel) & 1);
const placeOf = (card, channel) =>
  ((card[12] & 0x1e) << 21) | (card[11] << 16) | (channel << 8) | ((card[26] & 3) << 4) | card[24];

/** Gives `test` a crate on the virtual clock behind such a server. That must be left stopped, and without violations. */
export async function withStockServer(scenario, options, test) {
  const bus = await openSim(scenario);
  const server = new StockServer(bus, options);
  const crate = new Crate(bus);
  try {
    const result = await test(crate, server, bus.sim);
    expect([server.state & RUNNING, bus.sim.violations()]).to.eql([0, []]);
    return result;
  } finally {
    await crate.close();
  }
}
