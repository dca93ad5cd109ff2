import { channelsOf } from '../../../board/channels.js';
import { Hit, isPossible, type EventFifo } from '../../../board/event-fifo.js';
import { PAGES } from '../../../board/traces.js';
import { readMany } from '../../../board/access.js';
import { CHANNELS } from '../../../common/geometry.js';
import { EventFlag } from '../../../common/run.js';
import type { BoardCounts } from '../../context/counts.js';
import type { Gate } from '../../context/gate.js';
import type { EventWriter } from './event-writer.js';

/** How far a pass over a slow link may run ahead of the last look at the clock. */
export const CLOCK_SLACK_SECONDS = 60;
/** Page 0, before a channel's first hit. */
const UNSEEN = 2 * PAGES;

/** Holds each hit against those before it, to find faulty entries and lost triggers on any firmware. */
export class HitCheck {
  /** Each channel's next page. */
  readonly expected = new Uint8Array(CHANNELS).fill(UNSEEN);
  private readonly gate: Gate;
  private readonly counts: BoardCounts;
  private readonly writer: EventWriter;
  private lastTime = -Infinity;

  constructor(gate: Gate, counts: BoardCounts, writer: EventWriter) {
    this.gate = gate;
    this.counts = counts;
    this.writer = writer;
  }

  /** Flags a drain that may have read past the FIFO's end, and strikes out the old entries that such reads repeat. */
  screen({ hits, count }: EventFifo, sound: boolean): void {
    const { gate, writer } = this;
    const end = count * Hit.words;
    if (sound) {
      if (count > 0) this.noteTime(hits, end - Hit.words);
      return;
    }
    this.lastTime = Math.max(this.lastTime, gate.ticksIntoRun(writer.lastSecond, writer.lastSubseconds));
    for (let row = 0, fresh = false; row < end; row += Hit.words) {
      if (row === 0 || hits[row + Hit.entry] !== hits[row - Hit.words + Hit.entry]) {
        fresh = this.timeOf(hits, row) > this.lastTime;
        if (fresh) this.noteTime(hits, row);
      }
      hits[row + Hit.flags]! |= EventFlag.fifoFault;
      // No mask enables a channel beyond the last.
      if (!fresh) hits[row + Hit.channel] = CHANNELS;
    }
  }

  /** Flags a hit that cannot be, and returns how many of its channel's triggers are missing before it. */
  follow(hits: Uint32Array, row: number): number {
    if (!this.canBe(hits, row)) hits[row + Hit.flags]! |= EventFlag.fifoFault;
    return this.countGap(hits[row + Hit.channel]!, hits[row + Hit.page]!);
  }

  /** Counts the triggers that were lost after each channel's last event. Call it once the board is quiet. */
  finish(channelMask: number): void {
    if (!this.counts.overflowed) return;
    const { board } = this.counts;
    const channels = channelsOf(channelMask);
    const registers = channels.map((channel) => board.registers.pageN(channel));
    const words = readMany(board.bus, registers);
    board.checkPresent();
    channels.forEach((channel, i) => this.countGap(channel, registers[i]!.decode(words[i]!).value));
  }

  /** A page number counts its channel's triggers, stored or not (manual, section 12), so a gap is a loss, modulo 64. */
  private countGap(channel: number, page: number): number {
    const expected = this.expected[channel]!;
    this.expected[channel] = (page + 1) & (PAGES - 1);
    // That pages begin at 0 is only inferred, so it alone is no proof of a loss.
    if (page === expected || (expected === UNSEEN && !this.counts.overflowed)) return 0;
    const gap = (page - expected) & (PAGES - 1);
    this.counts.skipped += gap;
    return gap;
  }

  private canBe(hits: Uint32Array, row: number): boolean {
    return isPossible(hits, row, this.gate.start, this.gate.second + CLOCK_SLACK_SECONDS);
  }

  /** A stamp from a read that timed out would make every later entry look old. */
  private noteTime(hits: Uint32Array, row: number): void {
    if (this.canBe(hits, row)) this.lastTime = this.timeOf(hits, row);
  }

  private timeOf(hits: Uint32Array, row: number): number {
    return this.gate.ticksIntoRun(hits[row + Hit.seconds]!, hits[row + Hit.subseconds]!);
  }
}
