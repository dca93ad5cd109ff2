// What a run's sources share, around a crate of plain memory whose clock, inhibit and SLT FIFO a test decides.
import { Board } from '#lib/board/board.js';
import { readFirmware } from '#lib/board/firmware.js';
import { stepsOf, transfersOf } from '#lib/bus/access-list.js';
import { Slt } from '#lib/crate/slt.js';
import { RunCounts } from '#lib/readout/context/counts.js';
import { boardSettings, crateSetup, T0 } from './records.js';

export const SLT = { status: 0xa80004, revision: 0xa80020, seconds: 0xb00004, data: 0xd00000, fill: 0xe00000 };
export const address = (slot, offset, channel = 0) => (slot << 19) | (channel << 14) | offset;

/** Settings for 24 channels, of which these are enabled, and those count their hit rate. */
export function channelsWith(enabled, hitRate = enabled) {
  return Array.from({ length: 24 }, (_, n) => ({ enabled: enabled.includes(n), hitRate: hitRate.includes(n) }));
}

class MemoryBus {
  device = 'scripted';
  /** By address: a word, or a function that gives one. Any other address reads as 0. */
  memory = new Map([[SLT.revision, 0x3010004]]);
  /** The addresses read, but for the SLT FIFO's data. */
  reads = [];
  writes = [];
  /** The words in the SLT's FIFO, and the length of each block that was read from it. */
  fifo = [];
  blocks = [];
  clock = { time: 1000, now: () => this.clock.time, wall: () => 1000 * T0 };

  read(at) {
    if (at === SLT.data) return this.#pop(1)[0];
    this.reads.push(at);
    const word = this.memory.get(at) ?? (at === SLT.fill ? this.fifo.length : 0);
    return (typeof word === 'function' ? word() : word) >>> 0;
  }

  write(at, value) {
    this.writes.push([at, value]);
  }

  readFifo(at, words) {
    if (at !== SLT.data) throw new Error(`There is no FIFO at ${at}.`);
    this.blocks.push(words.length);
    words.set(this.#pop(words.length));
  }

  run(list, results, repeat = 1) {
    if (repeat === 0) throw new Error('A list is run for nothing.');
    let count = 0;
    for (const { address: at, words } of transfersOf(stepsOf(list), results, repeat)) {
      for (let i = 0; i < words.length; i++, count++) words[i] = this.read(at + 4 * i);
    }
    return count;
  }

  #pop(count) {
    if (count > this.fifo.length) throw new Error("A read runs past the end of the SLT's FIFO.");
    return this.fifo.splice(0, count);
  }
}

const UNWRITTEN = 0xa5a5a5a5;
const FIRST = 16;

/** Keeps the records, and fails if more is written than was granted. */
class Records {
  words = new Uint32Array(72 * 1024).fill(UNWRITTEN);
  at = FIRST;
  free = Infinity;
  #granted = 0;
  #records = [];

  room(count) {
    this.collect();
    this.#granted = count <= this.free ? count : 0;
    return count <= this.free;
  }

  add(record) {
    if (!this.room(record.length)) return false;
    this.words.set(record, this.at);
    this.at += record.length;
    return true;
  }

  put(bytes, at) {
    new Uint8Array(this.words.buffer).set(bytes, 4 * at);
  }

  collect() {
    const { words } = this;
    const end = FIRST + this.#granted;
    if (this.at > end || words[end] !== UNWRITTEN) throw new Error(`More than ${this.#granted} words were written.`);
    for (let at = FIRST; at !== this.at;) {
      const length = words[at] & 0x3ffff;
      if (length === 0 || at + length > this.at) throw new Error(`A record claims ${length} words.`);
      this.#records.push(words.slice(at, (at += length)));
    }
    words.fill(UNWRITTEN, FIRST, end);
    this.free -= this.at - FIRST;
    [this.at, this.#granted] = [FIRST, 0];
    return this.#records;
  }
}

function gateOf(gaps) {
  const gapAt = (second) => gaps.find(([from, to]) => from <= second && second < to);
  const overlap = (from, to, gap) => Math.max(Math.min(to, gap[1]) - Math.max(from, gap[0]), 0);
  const gate = { start: T0, second: T0, end: Infinity, closed: false };
  gate.ticksIntoRun = (second, ticks) => (second - T0) * 2e7 + ticks;
  gate.live = {
    between: (from, to) => gaps.reduce((live, gap) => live - overlap(from, to, gap), Math.max(to - from, 0)),
    firstFrom: (second) => Math.floor(gapAt(second)?.[1] ?? second),
    get inhibited() {
      return gapAt(gate.second) !== undefined;
    },
  };
  return gate;
}

/**
 * A run in crate 1 that has just begun. `boards` has each slot's own settings, and other options are those of all.
 * The seconds that the functions take count from the run's start.
 */
export function scriptedContext(options = {}) {
  const { mode = 'energy', readout = 'slt', boards = { 3: {} }, sltRevision, version = 0x20010301, ...more } = options;
  const settings = Object.entries(boards).map(([slot, own]) => boardSettings(Number(slot), { ...more, ...own }));
  const setup = crateSetup({ mode, readout, boards: settings, ...(sltRevision && { sltRevision }) });
  const [bus, buffer, warnings, gaps] = [new MemoryBus(), new Records(), new Set(), [[0, T0]]];
  const gate = gateOf(gaps);
  bus.memory.set(SLT.seconds, () => gate.second);
  for (const { slot } of settings) {
    for (const offset of [0xc, 0x10]) bus.memory.set(address(slot, offset), version);
    bus.memory.set(address(slot, 0x2c), 1 << 28);
  }
  const slt = new Slt(bus);
  const crate = { bus, slt, checkPresent: () => slt.checkPresent() };
  crate.board = (slot) => new Board(crate, slot, readFirmware(bus, slot));
  const counts = new RunCounts(crate, setup);
  const notes = { warn: (text, slot) => warnings.add(slot ? `Slot ${slot}: ${text}` : text) };
  const context = { crate, plan: { setup }, buffer, counts, notes, gate, boundaries: [] };
  bus.reads.length = 0;
  return {
    ...{ ...context, context, bus, clock: bus.clock, own: counts.boards[0] },
    records: () => buffer.collect(),
    warnings: () => [...warnings].join('\n'),
    goTo: (second) => void (gate.second = T0 + second),
    inhibit: (from, to) => void gaps.push([T0 + from, T0 + to]),
    close(second) {
      gaps.push([T0 + second, Infinity]);
      Object.assign(gate, { end: T0 + second, second: Math.max(gate.second, T0 + second), closed: true });
    },
  };
}

/** A histogram record as its second, its length in seconds, its first bin's count and its flags: `2+1 =40 doubtful`. */
export function describeHistogram(record) {
  const flags = ['unfinished', 'doubtful', 'spans'].filter((_, i) => record[11] & (0x100 << i));
  return [`${record[2] - T0}+${record[3]}`, `=${record[12]}`, ...flags].join(' ');
}

/** Gives the bus a readout server that has been started, with the status words of ORCA's. */
export function scriptServer(bus) {
  const server = { blocks: [], commands: [], errorTexts: [], onStop() {} };
  Object.assign(server, { state: 3, cycles: 0, writeIndex: 0, droppedBytes: 0, busErrors: 0 });
  const answers = {
    status(reply) {
      const { state, cycles, writeIndex, droppedBytes, busErrors, blocks, errorTexts } = server;
      const waiting = blocks.reduce((words, block) => words + block.length + 1, 0);
      const errors = errorTexts.length;
      reply.set([state, cycles, 1 << 26, 0, writeIndex, droppedBytes, waiting, 0, 0, busErrors, errors, 0, errors]);
      errorTexts.forEach((text, i) => Buffer.from(reply.buffer).write(text, 60 + 64 * i));
      return reply.length;
    },
    fetch(reply) {
      const block = server.blocks.shift() ?? [];
      reply.set(block);
      return block.length;
    },
    stop(reply) {
      server.state = 0;
      server.onStop();
      return reply.length;
    },
  };
  bus.ask = (command, _, reply) => {
    const name = { 0x05: 'status', 0x0b: 'stop', 0x0c: 'fetch' }[command];
    server.commands.push(name);
    return answers[name](reply);
  };
  return server;
}
