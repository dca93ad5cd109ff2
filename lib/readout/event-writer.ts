import { Hit } from '../board/hits.js';
import {
  DataId,
  ENERGY_WORDS,
  location,
  packFlags,
  WAVEFORM_HEAD_WORDS,
  WAVEFORM_VERSION,
  WAVEFORM_WORDS,
} from '../formats/orca/records.js';
import type { RecordBuffer } from './record-buffer.js';
import type { RunContext } from './source.js';
import type { BoardTally, RunTally } from './tally.js';

const HARDWARE_MODE = { trapezoid: 1, veto: 3, bipolar: 5 };

/** Turns one board's hits into ORCA's energy and waveform records. The caller has asked the buffer for room. */
export class EventWriter {
  /** The second of the last event written. */
  lastSecond = 0;
  private readonly buffer: RecordBuffer;
  private readonly board: BoardTally;
  private readonly run: RunTally;
  private readonly place: number;
  private readonly mode: number;

  constructor({ buffer, journal, plan }: RunContext, board: BoardTally) {
    const { slot, boxcar, shaping, filter } = board.settings;
    this.buffer = buffer;
    this.board = board;
    this.run = journal.tally;
    this.place = location(plan.setup.settings.crate, slot) | ((boxcar & 3) << 4) | shaping;
    this.mode = HARDWARE_MODE[filter] << 24;
  }

  energy(hits: Uint32Array, row: number): void {
    this.head(hits, row, DataId.energy | ENERGY_WORDS);
    this.buffer.at += ENERGY_WORDS;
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
    words[at + 2] = this.lastSecond = hits[row + Hit.seconds]!;
    words[at + 3] = hits[row + Hit.subseconds]!;
    words[at + 4] = hits[row + Hit.channelMap]!;
    words[at + 5] = packFlags(flags) | this.mode | (hits[row + Hit.precision]! << 16) | (hits[row + Hit.page]! << 10);
    words[at + 6] = (hits[row + Hit.eventId]! << 20) | hits[row + Hit.energy]!;
    this.board.events++;
    if (flags !== 0) this.run.countFlags(flags);
  }
}
