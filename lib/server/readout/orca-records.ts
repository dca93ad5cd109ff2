import { oldestSample } from '../../board/traces.js';
import { BoardFlag, type ServedBoard, type ServerConfiguration } from '../../bus/orca/configuration.js';
import { HISTOGRAM_BINS, TRACE_SAMPLES } from '../../common/geometry.js';
import type { RunContext } from '../../readout/context/context.js';
import type { BoardCounts } from '../../readout/context/counts.js';
import { HistogramInfo } from '../../readout/sources/histogram-writer.js';
import { extractor } from '../../registers/fields.js';
import { flt } from '../../registers/flt.js';
import { DataId, HISTOGRAM_HEAD_WORDS, location, WAVEFORM_HEAD_WORDS } from '../../runfile/orca/records.js';
import { channelOf, readNote, slotOf, walkRecords } from '../../runfile/orca/walk.js';

/** ORCA's loops keep only the even part of a crate's number. */
const placeOf = (crate: number, station: number): number => location(crate & ~1, station);
const MODE_BITS = 0xf << 24;
const isFull = extractor(flt.eventFifoStat.fields.full);
const isAlmostFull = extractor(flt.eventFifoStat.fields.almostFull);
const isAlmostEmpty = extractor(flt.eventFifoStat.fields.almostEmpty);

/** Turns the sources' records into those that ORCA's own loops build, with the ids of the client's configuration. */
export class OrcaRecords {
  private readonly context: RunContext;
  private readonly slt: ServerConfiguration['slt'];
  /** By slot. */
  private readonly boards: BoardRecords[] = [];
  private readonly warn: (text: string, slot?: number) => void;

  constructor(context: RunContext, { slt, boards }: ServerConfiguration, warn: OrcaRecords['warn']) {
    this.context = context;
    this.slt = slt;
    this.warn = warn;
    for (const own of context.counts.boards) {
      const served = boards.find(({ slot }) => slot === own.board.slot)!;
      this.boards[served.slot] = new BoardRecords(own, served);
    }
  }

  /** Takes the records of one pass, and returns the part of them that now holds the result. */
  convert(records: Uint32Array): Uint32Array {
    const { slt } = this;
    let kept = 0;
    let now: number | undefined;
    walkRecords(records, (id, at, length) => {
      const board = this.boards[slotOf(records[at + 1]!)]!;
      if (id === DataId.note) {
        const note = readNote(records, at);
        return note.type === 'warning' ? this.warn(note.message, note.slot) : undefined;
      } else if (id === DataId.sltEnergy) {
        records[at] = slt.energyId | length;
        records[at + 1] = placeOf(slt.crate, slt.station);
      } else if (id === DataId.histogram) {
        if (!board.histogram(records.subarray(at, at + length), (now ??= this.context.gate.nextStrobe() - 1))) return;
      } else {
        board.event(records, at, id, length);
      }
      if (kept !== at) records.copyWithin(kept, at, at + length);
      kept += length;
    });
    return records.subarray(0, kept);
  }

  /** The sum histograms that the configuration asks for. */
  sums(): Uint32Array[] {
    return this.boards.flatMap((board) => [...board.sums.values()]);
  }
}

class BoardRecords {
  /** By channel. */
  readonly sums = new Map<number, Uint32Array>();
  private readonly own: BoardCounts;
  private readonly served: ServedBoard;
  private readonly place: number;
  /** Of the last entry. */
  private readPointer: number;
  private lastSubseconds = -1;

  constructor(own: BoardCounts, served: ServedBoard) {
    this.own = own;
    this.served = served;
    this.readPointer = own.board.registers.eventFifoStat.get('readPointer') - 1;
    this.place = placeOf(served.crate, served.slot) | ((served.boxcar & 3) << 4) | (served.shaping & 0xf);
  }

  /** The driver's flags stay, in bits that ORCA leaves unused. */
  event(records: Uint32Array, at: number, id: number, length: number): void {
    const { served } = this;
    const subseconds = records[at + 3]!;
    records[at] = (id === DataId.energy ? served.energyId : served.waveformId) | length;
    records[at + 1] = this.place | (records[at + 1]! & 0xff00);
    const state = ((served.hardwareMode << 24) & MODE_BITS) | this.fifoState(subseconds);
    records[at + 5] = (records[at + 5]! & ~MODE_BITS) | state;
    if (id === DataId.energy) return;
    const oldest = oldestSample(this.own.board.generation, served.postTrigger, subseconds);
    records[at + 7]! |= oldest << 8;
    if (oldest % 2 === 0) return;
    // ORCA begins with the whole word that holds the oldest sample, and so with the newest.
    const samples = new Uint16Array(records.buffer, records.byteOffset + 4 * (at + WAVEFORM_HEAD_WORDS), TRACE_SAMPLES);
    const newest = samples[TRACE_SAMPLES - 1]!;
    samples.copyWithin(1, 0)[0] = newest;
  }

  /** Returns whether the record is to be sent. */
  histogram(record: Uint32Array, now: number): boolean {
    const { served } = this;
    const { seconds } = this.own.settings.histogram;
    record[0] = served.histogramId | record.length;
    record[1] = this.place | (record[1]! & 0xff00);
    // ORCA dates a finished page back from its reading, and counts only finished cycles.
    if (record[11]! & HistogramInfo.unfinished) record[10]!--;
    else record.set([now - seconds, seconds], 2);
    record[11]! &= ~HistogramInfo.unfinished;
    if (served.flags & (BoardFlag.sums | BoardFlag.sumsOnly)) this.addToSum(record);
    return !(served.flags & BoardFlag.sumsOnly);
  }

  private addToSum(record: Uint32Array): void {
    const channel = channelOf(record[1]!);
    const sum = this.sums.get(channel) ?? record.slice().fill(0, 3, 4).fill(0, 11);
    this.sums.set(channel, sum);
    sum[3]! += record[3]!;
    sum[10] = 100 * this.served.slot + channel;
    sum[11]! |= HistogramInfo.sum | (record[11]! & HistogramInfo.doubtful);
    for (let i = HISTOGRAM_HEAD_WORDS; i < HISTOGRAM_HEAD_WORDS + HISTOGRAM_BINS; i++) sum[i]! += record[i]!;
  }

  /** Bits 23:20 and 9:0 of word 5. The status is read for each drain, not each entry, so the read pointer is counted. */
  private fifoState(subseconds: number): number {
    const { fifoStatus, settings } = this.own;
    if (subseconds !== this.lastSubseconds) this.readPointer = (this.readPointer + 1) % settings.fifoDepth;
    this.lastSubseconds = subseconds;
    const flags = (isFull(fifoStatus) << 3) | (isAlmostFull(fifoStatus) << 2) | (isAlmostEmpty(fifoStatus) << 1);
    return (flags << 20) | this.readPointer;
  }
}
