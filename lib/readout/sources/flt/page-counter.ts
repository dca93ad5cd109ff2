import { channelsOf } from '../../../board/channels.js';
import { PAGES } from '../../../board/pages.js';
import { readMany } from '../../../board/read-many.js';
import { CHANNELS } from '../../../common/geometry.js';
import type { BoardTally } from '../../context/counts.js';

/** Page 0, before a channel's first hit. */
const UNSEEN = 2 * PAGES;

/**
 * Finds lost triggers on any firmware. A channel's page number counts its triggers, stored or not (manual, section 12),
 * so a gap in the numbers is a loss, modulo 64.
 */
export class PageCounter {
  private readonly tally: BoardTally;
  /** Each channel's next page. */
  readonly expected = new Uint8Array(CHANNELS).fill(UNSEEN);

  constructor(tally: BoardTally) {
    this.tally = tally;
  }

  /** Returns how many of the channel's triggers are missing before this one. */
  follow(channel: number, page: number): number {
    const expected = this.expected[channel]!;
    this.expected[channel] = (page + 1) & (PAGES - 1);
    // That pages begin at 0 is only inferred, so it alone is no proof of a loss.
    if (page === expected || (expected === UNSEEN && !this.tally.overflowed)) return 0;
    const gap = (page - expected) & (PAGES - 1);
    this.tally.skipped += gap;
    return gap;
  }

  /** Counts the triggers that were lost after each channel's last event. Call it once the board is quiet. */
  finish(channelMask: number): void {
    if (!this.tally.overflowed) return;
    const { board } = this.tally;
    const channels = channelsOf(channelMask);
    const registers = channels.map((channel) => board.registers.pageN(channel));
    const words = readMany(board.bus, registers);
    board.checkPresent();
    channels.forEach((channel, i) => this.follow(channel, registers[i]!.decode(words[i]!).value));
  }
}
