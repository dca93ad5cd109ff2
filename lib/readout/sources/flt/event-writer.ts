import { Hit } from '../../../board/event-fifo.js';
import { EventFlag } from '../../../common/run.js';
import {
  DataId,
  ENERGY_WORDS,
  location,
  packFlags,
  WAVEFORM_HEAD_WORDS,
  WAVEFORM_VERSION,
  WAVEFORM_WORDS,
} from '../../../runfile/orca/records.js';
import type { RecordBuffer } from '../../context/record-buffer.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts, RunCounts } from '../../context/counts.js';

export const HARDWARE_MODE = { trapezoid: 1, veto: 3, bipolar: 5 };

/** Turns one board's hits into ORCA's energy and waveform records. The caller has asked the buffer for room. */
export class EventWriter {
  /** The time of the last event written whose stamp can be believed. */
  lastSecond = 0;
  lastSubseconds = 0;
  readonly buffer: RecordBuffer;
  /** What words 1 and 5 have in common for all of the board's events. */
  readonly place: number;
  readonly mode: number;
  private readonly board: BoardCounts;
  private readonly run: RunCounts;

  constructor({ buffer, counts, plan }: RunContext, board: BoardCounts) {
    const { slot, boxcar, shaping, filter } = board.settings;
    this.buffer = buffer;
    this.board = board;
    this.run = counts;
    this.place = location(plan.setup.settings.crate, slot) | ((boxcar & 3) << 4) | shaping;
    this.mode = HARDWARE_MODE[filter] << 24;
  }

  energy(hits: Uint32Array, row: number): void {
    this.head(hits, row, DataId.energy | ENERGY_WORDS);
    this.buffer.at += ENERGY_WORDS;
  }

  /** Accounts for energy records without flags that were put into the buffer directly. */
  wrote(count: number): void {
    if (count === 0) return;
    const { buffer } = this;
    buffer.at += count * ENERGY_WORDS;
    this.board.events += count;
    this.lastSecond = buffer.words[buffer.at - ENERGY_WORDS + 2]!;
    this.lastSubseconds = buffer.words[buffer.at - ENERGY_WORDS + 3]!;
  }

  /** The samples are in time order, which a start index and a word 8 of zero tell every reader. */
  waveform(hits: Uint32Array, row: number, samples: Uint8Array): void {
    const { words, at } = this.buffer;
    this.head(hits, row, DataId.waveform | WAVEFORM_WORDS);
    words[at + 7] = WAVEFORM_VERSION;
    words[at + 8] = 0;
    this.buffer.put(samples, at + WAVEFORM_HEAD_WORDS);
    this.buffer.at += WAVEFORM_WORDS;
    this.run.traces++;
  }

  private head(hits: Uint32Array, row: number, first: number): void {
    const { words, at } = this.buffer;
    const flags = hits[row + Hit.flags]!;
    words[at] = first;
    words[at + 1] = this.place | (hits[row + Hit.channel]! << 8);
    words[at + 2] = hits[row + Hit.seconds]!;
    words[at + 3] = hits[row + Hit.subseconds]!;
    words[at + 4] = hits[row + Hit.channelMap]!;
    words[at + 5] = packFlags(flags) | this.mode | (hits[row + Hit.precision]! << 16) | (hits[row + Hit.page]! << 10);
    words[at + 6] = (hits[row + Hit.eventId]! << 20) | hits[row + Hit.energy]!;
    this.board.events++;
    if (flags !== 0) this.run.countFlags(flags);
    if (flags & EventFlag.fifoFault) return;
    this.lastSecond = hits[row + Hit.seconds]!;
    this.lastSubseconds = hits[row + Hit.subseconds]!;
  }
}
