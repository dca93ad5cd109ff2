// Boards whose every trigger and fault a test decides, behind the real FltSource. Words follow the manual's sections 11 and 12.
import { expect } from 'chai';
import { EventFlag } from 'fltv4';
import { Board } from '#lib/board/board.js';
import { readFirmware } from '#lib/board/firmware.js';
import { stepsOf, transfersOf } from '#lib/bus/access-list.js';
import { RunCounts } from '#lib/readout/context/counts.js';
import { FltSource } from '#lib/readout/sources/flt/source.js';
import { boardSettings, crateSetup, T0 } from './records.js';

const VERSIONS = { 1: 0x20010100, 2: 0x20010104, 3: 0x20010301 };
const REGISTERS = {
  ...{ 0x0: 'status', 0xc: 'version', 0x10: 'version', 0x2c: 'fifoStat', 0x44: 'secTimer', 0x200c: 'pageN' },
  ...{ 0x1800: 'fifo1', 0x1804: 'fifo2', 0x1808: 'fifo3', 0x180c: 'fifo4' },
};
const TICKS_PER_MS = 20_000;

export const range = (length, from = 0) => Array.from({ length }, (_, i) => from + i);

class ScriptedBoard {
  fifo = [];
  /** The names of the registers read, and `trace` for each trace. */
  reads = [];
  /** By those names: what happens just before each such read. */
  before = {};
  /** Each channel's next page. */
  pages = Array(24).fill(0);
  readPointer = 0;
  /** Added to the write pointer. */
  skew = 0;
  gone = false;
  #stored = range(24).map(() => []);
  #triggers = 0;
  #latched;
  #released = true;

  constructor(generation, settings, clock, gate) {
    Object.assign(this, { generation, settings, clock, gate });
  }

  /** Unless told otherwise, the n-th trigger has the energy n, and comes more than a trace after the one before. */
  trigger(channels = [0], more = {}) {
    const n = ++this.#triggers;
    const stamp = { seconds: this.gate.second, subseconds: 5000 * n, precision: 0, eventId: n % 4096 };
    const entry = { channels, pages: [...this.pages], energy: n, at: this.clock.now(), ...stamp, ...more };
    for (const channel of channels) {
      this.#stored[channel][this.pages[channel]] = entry;
      this.pages[channel] = (this.pages[channel] + 1) % 64;
    }
    if (this.#full && this.settings.fifoOverflow === 'overwrite') this.#release();
    if (!this.#full) this.fifo.push(entry);
    return entry;
  }

  /** Triggers these channels in turn, `count` times in all. */
  burst(count, channels = [0], more = {}) {
    for (let i = 0; i < count; i++) this.trigger([channels[i % channels.length]], more);
  }

  /** Shows an old entry again, as a read past the FIFO's end does: the read pointer will not move for it. */
  repeat(entry) {
    this.fifo.push({ ...entry, repeated: true });
  }

  /** Acts once, when the next entry has been read and the driver looks at the FIFO again. */
  afterReading(act) {
    this.before.fifoStat = () => {
      if (this.reads.at(-1) === 'fifoStat' || this.reads.length === 0) return;
      delete this.before.fifoStat;
      act();
    };
    this.reads.length = 0;
  }

  count(name) {
    return this.reads.filter((read) => read === name).length;
  }

  read(offset, channel) {
    const name = REGISTERS[offset];
    this.#note(name);
    return this.gone ? 0xffffffff : this.#word(name, channel) >>> 0;
  }

  /** Every sample is its event's energy, or 0 while the page is being written. */
  readRam(first, channel, page, words) {
    const { at, energy, subseconds, marked = true } = this.#stored[channel][page];
    const whole = page !== this.pages[channel] && this.clock.now() >= at + this.settings.postTrigger / TICKS_PER_MS;
    words.fill(whole ? (energy & 0xfff) * 0x10001 : 0);
    const trigger = ((subseconds % 2048) >> 1) - first;
    if (marked && trigger >= 0 && trigger < words.length) words[trigger] |= 0x8000 << (16 * (subseconds % 2));
    if (first === 0) this.#note('trace');
  }

  #note(name) {
    this.before[name]?.();
    this.reads.push(name);
  }

  get #full() {
    return this.fifo.length === this.settings.fifoDepth;
  }

  #release() {
    if (!this.fifo.shift().repeated) this.readPointer = (this.readPointer + 1) % 1024;
  }

  #word(name, channel) {
    const { fifo, readPointer } = this;
    const old = this.generation === 1;
    if (name === 'version') return VERSIONS[this.generation];
    if (name === 'secTimer') return this.gate.second;
    if (name === 'pageN') return this.pages[channel];
    if (name === 'status') return (this.#full << 27) | ((fifo.length > this.settings.fifoDepth - 4) << 26) | 0x50;
    if (name === 'fifoStat') {
      return ((fifo.length === 0) << 28) | (readPointer << 16) | ((readPointer + fifo.length + this.skew) % 1024);
    }
    if (name === 'fifo1') [this.#latched, this.#released] = [fifo[0], false];
    const { channels, pages, seconds, subseconds, precision, eventId, energy } = this.#latched;
    const map = channels.reduce((bits, one) => bits | (1 << one), 0);
    if (name === 'fifo1') return (map << 8) | ((old ? seconds >> 5 : eventId >> 4) & 0xff);
    if (name === 'fifo2') return (old ? seconds << 27 : eventId << 28) | (subseconds << 2) | precision;
    if (name === 'fifo3') return old ? pages[channel] : (pages[channel] << 24) | energy;
    expect(name).to.equal('fifo4');
    if (!this.#released) this.#release();
    this.#released = true;
    return old ? this.#stored[channel][pages[channel]].energy : seconds;
  }
}

/** Decodes what is written, and fails if that is more than was granted. Its words are never zero by themselves. */
class Records {
  words = new Uint32Array(128 * 1024).fill(0xa5a5a5a5);
  at = 0;
  free = Infinity;
  #granted = 0;
  #events = [];

  room(count) {
    this.collect();
    this.#granted = count <= this.free ? count : 0;
    return count <= this.free;
  }

  put(bytes, at) {
    new Uint8Array(this.words.buffer).set(bytes, 4 * at);
  }

  collect() {
    if (this.at > this.#granted) throw new Error(`${this.at} words were written, with room for ${this.#granted}.`);
    for (let at = 0; at < this.at;) {
      const length = this.words[at] & 0x3ffff;
      if (length !== 7 && length !== 1033) throw new Error(`A record has ${length} words.`);
      this.#events.push(eventOf(this.words.subarray(at, (at += length))));
    }
    this.words.fill(0xa5a5a5a5, 0, this.at);
    this.free -= this.at;
    this.at = 0;
    return this.#events;
  }
}

const FLAGS = Object.entries(EventFlag);

function eventOf(record) {
  const bits = (record[5] >>> 28) | (((record[5] >>> 18) & 3) << 4);
  const energy = record[6] & 0xfffff;
  const isOwn = (word) => (word & 0x0fff0fff) === (energy & 0xfff) * 0x10001;
  return {
    head: [...record.subarray(0, 9)],
    slot: (record[1] >> 16) & 31,
    channel: (record[1] >> 8) & 255,
    energy,
    flags: FLAGS.flatMap(([name, bit]) => (bits & bit ? name : [])).join(' '),
    trace: record.length === 7 ? 'none' : isOwn(record[9]) && isOwn(record[1032]) ? 'own' : 'wrong',
  };
}

function busOf(boards, clock, traceMs) {
  let page;
  const read = (address) => boards.get(address >> 19).read(address & 0x3fff, (address >> 14) & 31);
  function run(list, results, repeat = 1) {
    let count = 0;
    bus.lists++;
    page = undefined;
    for (const { kind, address, words } of transfersOf(stepsOf(list), results, repeat)) {
      if (kind === 'write') {
        page = words[0] & 63;
        continue;
      }
      count += words.length;
      if (page === undefined) for (let i = 0; i < words.length; i++) words[i] = read(address + 4 * i);
      else boards.get(address >> 19).readRam((address & 0xfff) / 4, (address >> 14) & 31, page, words);
    }
    if (page !== undefined) clock.time += traceMs;
    return count;
  }
  const bus = { clock, read, run, lists: 0 };
  return bus;
}

/** A run that has just begun. Other options are the boards' settings, which have every channel enabled but 8. */
export function scriptedRun(options = {}) {
  const { generation = 2, mode = 'energy', slots = [3], statusPerEntry = false, traceMs = 1, ...more } = options;
  const clock = { time: 1000, now: () => clock.time, pause: (ms) => (clock.time += ms) };
  const gate = { start: T0, second: T0, closed: false, ticksIntoRun: (second, ticks) => (second - T0) * 2e7 + ticks };
  const setup = crateSetup({ mode, boards: slots.map((slot) => boardSettings(slot, more)) });
  const boards = setup.settings.boards.map((settings) => new ScriptedBoard(generation, settings, clock, gate));
  const bus = busOf(new Map(slots.map((slot, i) => [slot, boards[i]])), clock, traceMs);
  const crate = { bus, checkPresent() {}, board: (slot) => new Board(crate, slot, readFirmware(bus, slot)) };
  const [counts, buffer, warnings] = [new RunCounts(crate, setup), new Records(), new Set()];
  const notes = { warn: (text, slot) => warnings.add(`Slot ${slot}: ${text}`) };
  const source = new FltSource({ crate, plan: { setup, statusPerEntry }, buffer, counts, notes, gate });
  for (const board of boards) board.reads.length = 0;

  /** Makes passes until one finds nothing to do, and returns how many there were before it. */
  function drain() {
    for (let passes = 0; passes < 1000; passes++) if (source.pass() === 0) return passes;
    throw new Error('The passes do not end.');
  }

  return {
    ...{ source, boards, board: boards[0], counts, own: counts.boards[0], buffer, bus, clock, gate, drain },
    events: () => buffer.collect(),
    /** One property of each event so far. */
    each: (key) => buffer.collect().map((event) => event[key]),
    /** Each event so far, as its energy and the names of its flags. */
    written: () => buffer.collect().map(({ energy, flags }) => `${energy} ${flags}`.trim()),
    warnings: () => [...warnings].join('\n'),
  };
}
