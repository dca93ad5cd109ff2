import { PAGES } from '../../../board/traces.js';
import { CHANNELS } from '../../../common/geometry.js';
import type { Gate } from '../../context/gate.js';

/** Estimates how close a board's backlog is to overwriting a channel's pages, or to filling the FIFO. */
export class Backlog {
  private readonly gate: Gate;
  private readonly depth: number;
  private readonly lastEntry = new Float64Array(CHANNELS);
  /** A running mean of the entries from one of a channel's hits to the next. */
  private readonly spacing = new Float32Array(CHANNELS).fill(CHANNELS);
  private readonly hitsSinceEmpty = new Uint32Array(CHANNELS);
  private emptyAt = 0;

  constructor(gate: Gate, depth: number) {
    this.gate = gate;
    this.depth = depth;
  }

  /** The FIFO was empty before this entry. */
  emptied(entry: number): void {
    this.emptyAt = entry;
    this.hitsSinceEmpty.fill(0);
  }

  /** Above 1, there is no time for this hit's trace. `behind` entries wait after it, if the pointers tell. */
  strain(channel: number, entry: number, behind: number | undefined): number {
    if (behind === undefined) {
      // Without pointers a trace can be judged only when the FIFO is next empty, so that must not be far off.
      return Math.max(++this.hitsSinceEmpty[channel]! / (PAGES / 2), (entry - this.emptyAt) / (this.depth / 2));
    }
    const spacing = (this.spacing[channel]! += (entry - this.lastEntry[channel]! - this.spacing[channel]!) / 8);
    this.lastEntry[channel] = entry;
    const overflowing = behind > (this.depth * 3) / 4 && !this.gate.closed;
    return overflowing ? Infinity : behind / spacing / ((PAGES * 3) / 4);
  }
}
