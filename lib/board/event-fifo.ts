import { AccessList } from '../bus/access-list.js';
import { CHANNELS, countChannels, TICKS_PER_SECOND } from '../common/geometry.js';
import { extractor, layoutIn } from '../registers/fields.js';
import { flt } from '../registers/flt.js';
import { CHANNEL_STRIDE } from '../registers/table.js';
import type { BoardAccess } from './access.js';

/** The words of a hit: one channel's part of an event FIFO entry. The compiler inlines these, which the hot loops need. */
export const enum Hit {
  /** The entry's number within its drain. */
  entry,
  channel,
  channelMap,
  seconds,
  subseconds,
  precision,
  page,
  energy,
  eventId,
  /** `EventFlag` bits, for the readout to fill in. */
  flags,
  /** For the readout too: where it keeps the hit's trace, or 0. */
  trace,
  /** The length of a row. */
  words,
}

/** False for a time outside the given seconds, and for what a word of all ones, from a read that timed out, gives. */
export function isPossible(hits: Uint32Array, row: number, firstSecond: number, lastSecond: number): boolean {
  const seconds = hits[row + Hit.seconds]!;
  const inTime = seconds >= firstSecond && seconds <= lastSecond && hits[row + Hit.subseconds]! < TICKS_PER_SECOND;
  const firstWordAllOnes = hits[row + Hit.channelMap] === 0xffffff && hits[row + Hit.eventId]! >= 0xff0;
  return inTime && !firstWordAllOnes && hits[row + Hit.energy] !== 0xfffff;
}

const stat = flt.eventFifoStat.fields;
const [fifo1, fifo2, fifo3, fifo4] = [
  flt.eventFifo1.fields,
  flt.eventFifo2.fields,
  flt.eventFifo3.fields,
  flt.eventFifo4.fields,
];
export const isEmpty = extractor(stat.empty);
export const readPointerOf = extractor(stat.readPointer);
const writePointerOf = extractor(stat.writePointer);
const channelsOf = extractor(fifo1.channels);
const eventIdHigh = extractor(fifo1.eventIdHigh);
const eventIdLow = extractor(fifo2.eventIdLow);
const subsecondsOf = extractor(fifo2.subseconds);
const precisionOf = extractor(fifo2.precision);
const pageOf = extractor(fifo3.page);
const energyOf = extractor(fifo3.energy);
const oldSecondsHigh = extractor(fifo1.secondsHigh, 1);
const oldSecondsLow = extractor(fifo2.secondsLow, 1);
const oldPageOf = extractor(fifo3.page, 1);
const oldEnergyOf = extractor(fifo4.energy, 1);

/** The entries that a word of eventFIFOstat shows. Equal pointers mean empty or full, and the flag says which. */
export function fillOf(status: number, depth: number): number {
  return isEmpty(status) ? 0 : (writePointerOf(status) - readPointerOf(status)) & (depth - 1) || depth;
}

/** Generation 1 stamps its events with 13 bits of the second. */
const OLD_SECONDS_MASK = 0x1fff;
const MAX_ENTRY_WORDS = 2 + 2 * CHANNELS;

/**
 * Takes entries from a board's event FIFO and decodes them into `hits`. Manual, section 11.
 *
 * Each word is read once: FIFO1 first and FIFO4 last, which is right whichever of the two releases the entry.
 */
export class EventFifo {
  /** Rows of `Hit`; the first `count` hold what was taken since `begin`. */
  readonly hits: Uint32Array;
  count = 0;
  entries = 0;
  /** The words last read. */
  readonly raw: Uint32Array;
  readonly depth: number;
  private readonly board: BoardAccess;
  private readonly old: boolean;
  private readonly wholeEntry: AccessList;
  private readonly openEntry: AccessList;
  private readonly fifo4: number;
  private opened = 0;

  constructor(board: BoardAccess, depth: number) {
    this.board = board;
    this.depth = depth;
    this.old = board.generation === 1;
    this.hits = new Uint32Array(depth * CHANNELS * Hit.words);
    this.raw = new Uint32Array(depth * MAX_ENTRY_WORDS);
    this.fifo4 = board.registers.eventFifo4(0).address;
    this.openEntry = this.entryStart();
    this.wholeEntry = this.old ? this.openEntry : this.entryStart().read(this.fifo4);
  }

  fillOf(status: number): number {
    return fillOf(status, this.depth);
  }

  /** Forgets the hits taken so far. At most `depth` entries may be taken before the next call. */
  begin(): void {
    this.count = 0;
    this.entries = 0;
  }

  /** Takes entries that the FIFO is known to hold, in one batch of accesses. */
  take(entries: number): void {
    const first = this.count;
    this.decode(0, this.read(entries));
    if (this.old) this.finishOld(first);
  }

  /** Reads such entries into `raw` without decoding them, and returns the number of words. */
  read(entries: number): number {
    return this.board.bus.run(this.wholeEntry, this.raw, entries);
  }

  /** Begins to take one entry: its hits appear, without their second, and their traces may be read before `close`. */
  open(): void {
    this.opened = this.count;
    this.decode(0, this.board.bus.run(this.openEntry, this.raw));
  }

  close(): void {
    if (this.old) return this.finishOld(this.opened);
    const seconds = this.board.bus.read(this.fifo4);
    for (let hit = this.opened; hit < this.count; hit++) this.hits[hit * Hit.words + Hit.seconds] = seconds;
  }

  private entryStart(): AccessList {
    const { eventFifo1, eventFifo2, eventFifo3 } = this.board.registers;
    // In generation 1 each channel has a FIFO4 of its own, next to its FIFO3.
    return new AccessList()
      .readSelector(eventFifo1.address, layoutIn(fifo1.channels, 1)!.low)
      .read(eventFifo2.address)
      .readSelected(eventFifo3(0).address, CHANNEL_STRIDE, this.old ? 2 : 1);
  }

  /** Decodes the entries in that stretch of `raw`. */
  decode(from: number, to: number): void {
    const { raw, hits, old } = this;
    let row = this.count * Hit.words;
    let entry = this.entries;
    for (let at = from; at < to; entry++) {
      const first = raw[at++]!;
      const second = raw[at++]!;
      const map = channelsOf(first);
      const fourth = raw[at + countChannels(map)]!;
      for (let rest = map; rest !== 0; rest &= rest - 1, row += Hit.words) {
        const third = raw[at++]!;
        hits[row + Hit.entry] = entry;
        hits[row + Hit.channel] = 31 - Math.clz32(rest & -rest);
        hits[row + Hit.channelMap] = map;
        hits[row + Hit.seconds] = old ? (oldSecondsHigh(first) << 5) | oldSecondsLow(second) : fourth;
        hits[row + Hit.subseconds] = subsecondsOf(second);
        hits[row + Hit.precision] = precisionOf(second);
        hits[row + Hit.page] = old ? oldPageOf(third) : pageOf(third);
        hits[row + Hit.energy] = old ? oldEnergyOf(raw[at++]!) : energyOf(third);
        hits[row + Hit.eventId] = old ? 0 : (eventIdHigh(first) << 4) | eventIdLow(second);
        hits[row + Hit.flags] = 0;
        hits[row + Hit.trace] = 0;
      }
      if (!old) at++;
    }
    this.count = row / Hit.words;
    this.entries = entry;
  }

  /** Extends 13-bit seconds from SecTimer, which is read after the events and so is never behind them. */
  private finishOld(firstHit: number): void {
    // An entry without a channel has had no FIFO4 read, and would stay in the FIFO for ever.
    if (this.count === firstHit) this.board.bus.read(this.fifo4);
    const now = this.board.registers.secTimer.read();
    for (let at = firstHit * Hit.words + Hit.seconds; at < this.count * Hit.words; at += Hit.words) {
      this.hits[at] = now - ((now - this.hits[at]!) & OLD_SECONDS_MASK);
    }
  }
}
