// A real `Board` on a bus of plain memory, for tests that dictate every word and look at every access.
import { Board } from '#lib/board/board.js';
import { readFirmware } from '#lib/board/firmware.js';
import { stepsOf, transfersOf } from '#lib/bus/access-list.js';

export const PAGE_SELECT = 0xb80008;
const VERSIONS = { 1: 0x20010103, 2: 0x20010104, 3: 0x20010301 };

/** The address of a register of slot 3. */
export const at = (offset, channel = 0) => (3 << 19) | (channel << 14) | offset;

class ScriptedBus {
  /** By address: a word, or a function that gives one. Any other address reads as 0. */
  memory = new Map();
  /** The word at an index of a channel's RAM page. */
  ram = () => 0;
  onWrite = () => {};
  /** `[address]` for a read, and `[address, value]` for a write. RAM words are only counted. */
  log = [];
  ramReads = 0;
  ms = 0;
  clock = {
    now: () => this.ms,
    pause: (ms) => void (this.ms += ms),
    sleep: async (ms, signal) => {
      signal?.throwIfAborted();
      this.ms += ms;
    },
  };

  get written() {
    return this.log.filter((access) => access.length === 2);
  }

  /** Has an address give these words in turn, and then the last for ever. */
  answer(address, ...words) {
    this.memory.set(address, () => (words.length > 1 ? words.shift() : words[0]));
  }

  read(address) {
    this.log.push([address]);
    const word = this.memory.get(address) ?? 0;
    return (typeof word === 'function' ? word() : word) >>> 0;
  }

  write(address, value) {
    this.log.push([address, value]);
    if (typeof this.memory.get(address) !== 'function') this.memory.set(address, value);
    this.onWrite(address, value);
  }

  readBlock(address, words) {
    const first = ((address & 0x3fff) - 0x3000) / 4;
    if (first < 0) return words.forEach((_, i) => (words[i] = this.read(address + 4 * i)));
    if (first + words.length > 1024) throw new Error('A read runs past the end of RAMdata.');
    const [channel, page] = [(address >> 14) & 31, this.memory.get(PAGE_SELECT) - 0x100];
    for (let i = 0; i < words.length; i++) words[i] = this.ram(channel, page, first + i);
    this.ramReads += words.length;
  }

  run(list, results, repeat = 1) {
    let count = 0;
    for (const { kind, address, words } of transfersOf(stepsOf(list), results, repeat)) {
      if (kind === 'write') this.write(address, words[0]);
      else this.readBlock(address, words);
      if (kind === 'read') count += words.length;
    }
    return count;
  }
}

/** A board in slot 3. After `pull()` its version reads as that of an empty slot. */
export function scriptedBoard(generation = 3) {
  const bus = new ScriptedBus();
  for (const offset of [0xc, 0x10]) bus.memory.set(at(offset), VERSIONS[generation]);
  const inhibit = { borrow: (work) => work({ async hold() {}, async lift() {} }) };
  const backplane = { bus, inhibit, takingData: false, checkPresent() {}, foreignRun: { async ruleOut() {} } };
  backplane.inhibitLift = { during: (work) => work() };
  const board = new Board(backplane, 3, readFirmware(bus, 3));
  bus.log.length = 0;
  return { board, bus, backplane, pull: () => void bus.memory.set(at(0xc), 0x1f000000) };
}

/**
 * Gives a board of generation 3 an event FIFO. Each software trigger adds the entries that `entriesOf(count)` lists,
 * given the number of triggers before it. Returns the entries that wait.
 */
export function scriptEvents(bus, entriesOf) {
  const waiting = [];
  let triggers = 0;
  const oldest = () => ({ subseconds: 100_000, seconds: 0, id: 0, precision: 0, page: 0, energy: 0, ...waiting[0] });
  const words = {
    0x002c: () => (waiting.length === 0 ? 1 << 28 : waiting.length),
    0x1800: ({ channels, id }) => channels.reduce((word, channel) => word | (0x100 << channel), id >> 4),
    0x1804: ({ id, subseconds, precision }) => (id << 28) | (subseconds << 2) | precision,
    0x180c: ({ seconds }) => (waiting.shift(), seconds),
  };
  for (const [offset, wordOf] of Object.entries(words)) bus.memory.set(at(Number(offset)), () => wordOf(oldest()));
  for (let channel = 0; channel < 24; channel++)
    bus.memory.set(at(0x1808, channel), () => (oldest().page << 24) | oldest().energy);
  const { onWrite } = bus;
  bus.onWrite = (address, value) => {
    if (address === at(0x8) && value & (1 << 16)) waiting.length = 0;
    if (address === at(0x8) && value >>> 31) waiting.push(...entriesOf(triggers++));
    onWrite(address, value);
  };
  return waiting;
}

/** Keeps the board busy for three looks at Status, now and after each write to which `causes` says yes. */
export function scriptBusy(bus, causes = () => true) {
  let looks = 3;
  const early = [];
  bus.memory.set(at(0), () => (looks-- > 0 ? 0x100 : 0));
  bus.onWrite = (address, value) => {
    if (looks > 0) early.push([address, value]);
    if (causes(address, value)) looks = 3;
  };
  /** `early` holds the writes that came while it was busy. */
  return { early, isBusy: () => looks > 0 };
}

/** A shift register with feedback from two stages, cut into 12-bit words. */
export function pnWords(stages, tap, seed, count = 300) {
  let state = seed;
  return Uint16Array.from({ length: count }, () => {
    for (let bit = 0; bit < 12; bit++)
      state = ((state << 1) | (((state >> (stages - 1)) ^ (state >> (tap - 1))) & 1)) & 0x7fffff;
    return state & 0xfff;
  });
}
