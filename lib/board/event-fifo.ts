import { AccessList } from '../bus/access-list.js';
import { CHANNELS } from '../data/geometry.js';
import { extractor, layoutIn } from '../registers/fields.js';
import { flt } from '../registers/flt.js';
import { CHANNEL_STRIDE } from '../registers/table.js';
import type { Board } from './board.js';
import { Hit, HIT_WORDS } from './hits.js';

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
  readonly depth: number;
  private readonly board: Board;
  private readonly old: boolean;
  private readonly raw: Uint32Array;
  private readonly wholeEntry: AccessList;
  private readonly openEntry: AccessList;
  private readonly fifo4: number;
  private opened = 0;

  constructor(board: Board, depth: number) {
    this.board = board;
    this.depth = depth;
    this.old = board.generation === 1;
    this.hits = new Uint32Array(depth * CHANNELS * HIT_WORDS);
    this.raw = new Uint32Array(depth * MAX_ENTRY_WORDS);
    this.fifo4 = board.registers.eventFifo4(0).address;
    this.openEntry = this.entryStart();
    this.wholeEntry = this.old ? this.openEntry : this.entryStart().read(this.fifo4);
  }

  /** The entries that a word of eventFIFOstat shows. Equal pointers mean empty or full, and the flag says which. */
  fillOf(status: number): number {
    return isEmpty(status) ? 0 : (writePointerOf(status) - readPointerOf(status)) & (this.depth - 1) || this.depth;
  }

  /** Forgets the hits taken so far. At most `depth` entries may be taken before the next call. */
  begin(): void {
    this.count = 0;
    this.entries = 0;
  }

  /** Takes entries that the FIFO is known to hold, in one batch of accesses. */
  take(entries: number): void {
    const words = this.board.bus.run(this.wholeEntry, this.raw, entries);
    const first = this.count;
    for (let at = 0; at < words;) at = this.old ? this.decodeOld(at) : this.decode(at);
    if (this.old) this.finishOld(first);
  }

  /** Begins to take one entry: its hits appear, without their second, and their traces may be read before `close`. */
  open(): void {
    this.board.bus.run(this.openEntry, this.raw);
    this.opened = this.count;
    if (this.old) this.decodeOld(0);
    else this.decode(0);
  }

  close(): void {
    if (this.old) return this.finishOld(this.opened);
    const seconds = this.board.bus.read(this.fifo4);
    for (let hit = this.opened; hit < this.count; hit++) this.hits[hit * HIT_WORDS + Hit.seconds] = seconds;
  }

  private entryStart(): AccessList {
    const { eventFifo1, eventFifo2, eventFifo3 } = this.board.registers;
    // In generation 1 each channel has a FIFO4 of its own, next to its FIFO3.
    return new AccessList()
      .readSelector(eventFifo1.address, layoutIn(fifo1.channels, 1)!.low)
      .read(eventFifo2.address)
      .readSelected(eventFifo3(0).address, CHANNEL_STRIDE, this.old ? 2 : 1);
  }

  /** Decodes the entry at `start` of the raw words, and returns where the next begins. */
  private decode(start: number): number {
    const { raw, hits } = this;
    const first = raw[start]!;
    const second = raw[start + 1]!;
    const map = channelsOf(first);
    const eventId = (eventIdHigh(first) << 4) | eventIdLow(second);
    const firstRow = this.count * HIT_WORDS;
    let at = start + 2;
    for (let rest = map; rest !== 0; rest &= rest - 1) {
      const third = raw[at++]!;
      this.add(rest, map, second, pageOf(third), energyOf(third), eventId);
    }
    for (let row = firstRow; row < this.count * HIT_WORDS; row += HIT_WORDS) hits[row + Hit.seconds] = raw[at]!;
    this.entries++;
    return at + 1;
  }

  private decodeOld(start: number): number {
    const { raw, hits } = this;
    const first = raw[start]!;
    const second = raw[start + 1]!;
    const map = channelsOf(first);
    let at = start + 2;
    for (let rest = map; rest !== 0; rest &= rest - 1, at += 2) {
      const row = this.add(rest, map, second, oldPageOf(raw[at]!), oldEnergyOf(raw[at + 1]!), 0);
      hits[row + Hit.seconds] = (oldSecondsHigh(first) << 5) | oldSecondsLow(second);
    }
    this.entries++;
    return at;
  }

  /** Adds a hit on the lowest channel of `rest`. */
  private add(rest: number, map: number, time: number, page: number, energy: number, eventId: number): number {
    const { hits } = this;
    const row = this.count++ * HIT_WORDS;
    hits[row + Hit.entry] = this.entries;
    hits[row + Hit.channel] = 31 - Math.clz32(rest & -rest);
    hits[row + Hit.channelMap] = map;
    hits[row + Hit.subseconds] = subsecondsOf(time);
    hits[row + Hit.precision] = precisionOf(time);
    hits[row + Hit.page] = page;
    hits[row + Hit.energy] = energy;
    hits[row + Hit.eventId] = eventId;
    hits[row + Hit.flags] = 0;
    hits[row + Hit.trace] = 0;
    return row;
  }

  /** Extends 13-bit seconds from SecTimer, which is read after the events and so is never behind them. */
  private finishOld(firstHit: number): void {
    // An entry without a channel has had no FIFO4 read, and would stay in the FIFO for ever.
    if (this.count === firstHit) this.board.bus.read(this.fifo4);
    const now = this.board.registers.secTimer.read();
    for (let at = firstHit * HIT_WORDS + Hit.seconds; at < this.count * HIT_WORDS; at += HIT_WORDS) {
      this.hits[at] = now - ((now - this.hits[at]!) & OLD_SECONDS_MASK);
    }
  }
}
