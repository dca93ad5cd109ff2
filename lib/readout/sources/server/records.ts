import { CHANNELS, HISTOGRAM_BINS } from '../../../common/geometry.js';
import {
  DataId,
  ENERGY_WORDS,
  HISTOGRAM_HEAD_WORDS,
  LENGTH_MASK,
  SLT_EVENT_WORDS,
  SLT_HEAD_WORDS,
  WAVEFORM_WORDS,
} from '../../../runfile/orca/records.js';
import { channelOf, recordId, slotOf } from '../../../runfile/orca/walk.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';
import { MAX_CHUNK_WORDS } from '../../context/record-buffer.js';
import { SltEventWriter } from '../slt-events.js';
import { ServedEvents } from './events.js';
import { ServedHistograms } from './histograms.js';

const ENERGY = DataId.energy | ENERGY_WORDS;
const WAVEFORM = DataId.waveform | WAVEFORM_WORDS;
const HISTOGRAM = DataId.histogram | (HISTOGRAM_HEAD_WORDS + HISTOGRAM_BINS);

/** Checks a server's records, and writes them anew as this package's own: with the true crate number, for one. */
export class ServedRecords {
  private readonly context: RunContext;
  /** Both by slot, with gaps. */
  private readonly events: ServedEvents[] = [];
  private readonly histograms: ServedHistograms[] = [];
  private readonly slt: SltEventWriter | undefined;
  private words: Uint32Array = new Uint32Array(0);
  private at = 0;

  constructor(context: RunContext) {
    const { counts } = context;
    this.context = context;
    for (const own of counts.on('flt')) this.events[own.board.slot] = new ServedEvents(context, own);
    for (const own of counts.on('histogram')) this.histograms[own.board.slot] = new ServedHistograms(context, own);
    if (counts.on('slt').length > 0) this.slt = new SltEventWriter(context);
  }

  get histogramsBefore(): number {
    return this.histograms.reduce((second, board) => Math.min(second, board.writtenBefore), Infinity);
  }

  /** The second before which a board's FIFO, or else the SLT's, has no more to give, by the stamps of its events. */
  seenBefore(own?: BoardCounts): number {
    return own ? this.events[own.board.slot]!.lastSecond : this.slt!.completeBefore;
  }

  /** Takes the payload of a fetch, once the last one is written. */
  begin(words: Uint32Array): void {
    this.words = words;
    this.at = 0;
  }

  /** Writes the payload, and all held events from before `second`. Returns false if the buffer has no room for all. */
  write(second: number): boolean {
    const { words } = this;
    for (let length; this.at < words.length; this.at += length) {
      length = words[this.at]! & LENGTH_MASK;
      if (length < SLT_HEAD_WORDS || this.at + length > words.length) {
        this.reject();
        length = words.length - this.at;
      } else if (!this.writeRecord(words, this.at, length)) {
        return false;
      }
    }
    return this.events.every((board) => board.release(second));
  }

  /** After the last payload. Returns false if the buffer has no room yet. */
  finish(): boolean {
    if (!this.write(Infinity)) return false;
    this.events.forEach((board) => board.finish());
    this.slt?.finish();
    return true;
  }

  abandon(): void {
    this.events.forEach((board) => board.abandon());
  }

  private writeRecord(words: Uint32Array, at: number, length: number): boolean {
    const head = words[at]!;
    const place = words[at + 1]!;
    if (channelOf(place) >= CHANNELS) return this.reject();
    const events = this.events[slotOf(place)];
    if (events && (head === ENERGY || (head === WAVEFORM && events.traces))) return events.take(words, at);
    const histograms = this.histograms[slotOf(place)];
    if (histograms && head === HISTOGRAM) return histograms.take(words.subarray(at, at + length));
    const whole = (length - SLT_HEAD_WORDS) % SLT_EVENT_WORDS === 0 && length < MAX_CHUNK_WORDS / 2;
    if (!this.slt || recordId(head) !== DataId.sltEnergy || !whole) return this.reject();
    return this.slt.copy(words.subarray(at + SLT_HEAD_WORDS, at + length));
  }

  private reject(): true {
    const { counts, notes } = this.context;
    for (const own of counts.boards) own.uncounted = true;
    notes.warn('The server sent words that are no record of this run. They are left out.');
    return true;
  }
}
