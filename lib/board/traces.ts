import { AccessList } from '../bus/access-list.js';
import { TICKS_PER_SECOND, TRACE_SAMPLES } from '../data/geometry.js';
import type { Board } from './board.js';
import { addPageRead, PAGE_WORDS } from './pages.js';

/** Manual, section 12. */
export const SAMPLE_VALUE = 0xfff;
const SAMPLE_TRIGGER = 0x8000;

// The stamp and the flag may lie a few samples apart.
const TRIGGER_SLACK = 16;
// Covers the way from the trigger's entry in the FIFO to its last sample in the RAM.
const WRITE_MARGIN_MS = 0.005;

/** Reads traces in time order. Manual, section 12. */
export class TraceReader {
  /** The last trace read, flags included: as samples, and as bytes. */
  readonly samples: Uint16Array;
  readonly bytes: Uint8Array;
  /** An event shows in the FIFO this long before its trace is complete. */
  readonly completeAfterMs: number;
  readonly postTrigger: number;
  private readonly board: Board;
  private readonly words: Uint32Array;
  private readonly list = new AccessList();
  /** Twice a trace long, so that the ring can be unrolled in place. */
  private readonly scratch = new Uint16Array(2 * TRACE_SAMPLES);

  constructor(board: Board, postTrigger: number) {
    this.board = board;
    this.postTrigger = postTrigger;
    this.samples = this.scratch.subarray(0, TRACE_SAMPLES);
    this.bytes = new Uint8Array(this.scratch.buffer, 0, 4 * PAGE_WORDS);
    this.words = new Uint32Array(this.scratch.buffer, 0, PAGE_WORDS);
    this.completeAfterMs = (postTrigger * 1000) / TICKS_PER_SECOND + WRITE_MARGIN_MS;
  }

  read(channel: number, page: number, subseconds: number): void {
    this.board.bus.run(addPageRead(this.list.clear(), this.board, channel, page), this.words);
    const oldest = (subseconds + this.postTrigger + 1) % TRACE_SAMPLES;
    this.scratch.copyWithin(TRACE_SAMPLES, 0, oldest).copyWithin(0, oldest, oldest + TRACE_SAMPLES);
  }

  /** Whether the last trace has a trigger flag where its event's stamp puts it. */
  showsTrigger(): boolean {
    const expected = 2 * TRACE_SAMPLES - 1 - this.postTrigger;
    for (let i = expected - TRIGGER_SLACK; i <= expected + TRIGGER_SLACK; i++) {
      if (this.samples[i % TRACE_SAMPLES]! & SAMPLE_TRIGGER) return true;
    }
    return false;
  }

  /** Manual, section 19: the ring address restarts at the strobe, which puts such a trace out of order. */
  spansStrobe(subseconds: number): boolean {
    const last = subseconds + this.postTrigger;
    return last >= TICKS_PER_SECOND || last < TRACE_SAMPLES - 1;
  }
}
