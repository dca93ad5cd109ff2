// What a replay must know of the registers, to answer sequences other than the recorded ones.
import type { Role, RoleOf } from '../bus/recording/roles.js';
import { generationOf, SLOTS, TICKS_PER_SECOND, type Generation } from '../common/geometry.js';
import { decode, extractor, layoutIn, type Field } from './fields.js';
import { flt } from './flt.js';
import { isAugerId } from './read-effects.js';
import { slt } from './slt.js';
import { CHANNEL_STRIDE, SLOT_STRIDE, type RegisterTable } from './table.js';

const TICKS_PER_MS = TICKS_PER_SECOND / 1000;
const TICKS_PER_COARSE = 2000;
const SLT_FIFO_BYTES = 4 * 0x10000;
const SLT_LATCHED = 0x7ffff;
const BOARD_FIFO_DEPTH = 512;
/** Fewer than the smallest FIFO holds, or a channel has pages, so that no backlog of the replay's looks like a loss. */
const MOST_SHOWN = 32;

const get = (field: Field, word: number, generation?: Generation): number => extractor(field, generation)(word);
const put = (field: Field, value = 1): number => value << layoutIn(field, 3)!.low;
const MANUAL_PAGE = put(slt.pageSelect.fields.manual);

function byAccess(table: RegisterTable, offset: number): Role {
  const { access = 'read-write' } = Object.values(table).find((spec) => spec.offset === offset) ?? {};
  return { kind: access === 'read-write' ? 'setting' : 'reading' };
}

function sltRole(address: number, recorded: (address: number) => number): Role {
  const fifo = slt.eventFifoData.offset;
  if (isAugerId(address, recorded)) return byAccess(slt, address);
  if (address >= fifo && address < fifo + SLT_FIFO_BYTES) return { kind: 'fifoWord', fifo, register: fifo };
  const { setInhibit, releaseInhibit } = slt.command.fields;
  const { coarse, fine } = slt.subseconds.fields;
  switch (address) {
    case slt.eventFifoFill.offset:
      return { kind: 'fifoStatus', fifo, wordOf: (_recorded, _ahead, waiting) => waiting };
    case slt.status.offset:
      return { kind: 'latch', latched: SLT_LATCHED, inhibit: put(slt.status.fields.inhibit) };
    case slt.command.offset:
      return {
        kind: 'command',
        inhibits: (word) => (get(setInhibit, word) ? true : get(releaseInhibit, word) ? false : undefined),
      };
    case slt.subseconds.offset:
      return {
        kind: 'subseconds',
        msOf: (word) => (get(coarse, word) * TICKS_PER_COARSE + get(fine, word)) / TICKS_PER_MS,
        wordOf: (ms) =>
          put(coarse, (ms * TICKS_PER_MS) / TICKS_PER_COARSE) | put(fine, (ms * TICKS_PER_MS) % TICKS_PER_COARSE),
      };
    case slt.seconds.offset:
      return { kind: 'seconds' };
    case slt.pageSelect.offset:
      return { kind: 'pageSelect' };
    default:
      return byAccess(slt, address);
  }
}

function boardFifoStatus(recorded: number, ahead: number, waiting: number): number {
  const { readPointer, writePointer, empty } = flt.eventFifoStat.fields;
  const read = (get(readPointer, recorded) + ahead) & (BOARD_FIFO_DEPTH - 1);
  const write = (read + Math.min(waiting, MOST_SHOWN)) % BOARD_FIFO_DEPTH;
  return put(readPointer, read) | put(writePointer, write) | put(empty, Number(waiting === 0));
}

export const roleOf: RoleOf = (address, recorded) => {
  const slot = Math.floor(address / SLOT_STRIDE);
  if (slot < 1 || slot > SLOTS) return sltRole(address, recorded);
  const base = slot * SLOT_STRIDE;
  const offset = address % CHANNEL_STRIDE;
  const fifo = base + flt.eventFifo1.offset;
  const window = address - offset + flt.ramData.offset;
  const generation = (): Generation =>
    generationOf(Math.min(recorded(base + flt.version.offset), recorded(base + flt.pVersion.offset)));
  const holdsTraces = (control: number): boolean =>
    decode(layoutIn(flt.control.fields.mode, 3)!, control) !== 'histogram';
  if (address >= window) {
    return {
      kind: 'ram',
      window,
      endedLate: (read) => generation() === 3 && holdsTraces(read(base + flt.control.offset)),
    };
  }
  switch (offset) {
    case flt.secTimer.offset:
      return { kind: 'seconds' };
    case flt.eventFifoStat.offset:
      return { kind: 'fifoStatus', fifo, wordOf: boardFifoStatus };
    case flt.eventFifo1.offset:
    case flt.eventFifo2.offset:
    case flt.eventFifo4.offset:
      return { kind: 'fifoWord', fifo, register: address };
    case flt.eventFifo3.offset: {
      const page = (word: number): number => get(flt.eventFifo3.fields.page, word, generation());
      return { kind: 'fifoWord', fifo, register: address, pageOf: (word) => [window, MANUAL_PAGE | page(word)] };
    }
    default:
      return byAccess(flt, offset);
  }
};
