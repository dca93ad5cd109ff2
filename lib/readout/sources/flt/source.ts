import { AccessList } from '../../../bus/access-list.js';
import type { BoardCounts } from '../../context/counts.js';
import type { BoardReader } from './board-reader.js';
import { EnergyReader } from './energies.js';
import { PagedReader } from './paged-energies.js';
import { TraceEventReader } from './traces.js';
import type { RunContext, Source } from '../../context/context.js';

/** Events from the boards' own FIFOs. */
export class FltSource implements Source {
  private readonly context: RunContext;
  private readers: BoardReader[];
  private readonly statusList = new AccessList();
  private readonly statuses: Uint32Array;
  private first = 0;

  constructor(context: RunContext) {
    this.context = context;
    this.readers = context.counts.on('flt').map((counts) => readerFor(context, counts));
    this.statuses = new Uint32Array(this.readers.length);
    this.listStatuses();
  }

  get drained(): boolean {
    return this.readers.every((reader) => reader.drained);
  }

  get completeBefore(): number {
    return Math.min(this.context.gate.second, ...this.readers.map((reader) => reader.completeBefore));
  }

  /** Hits have been read that are not yet written. */
  get holdsHits(): boolean {
    return this.readers.some((reader) => reader.holdsHits);
  }

  pass(): number {
    if (this.readers.some(isGone)) this.dropGoneBoards();
    const { readers, statuses } = this;
    const { bus } = this.context.crate;
    if (readers.length === 0) return 0;
    bus.run(this.statusList, statuses);
    let pressure = 0;
    // Where the buffer has room for only some boards, it must not always be the same ones.
    this.first = (this.first + 1) % readers.length;
    for (let n = 0; n < readers.length; n++) {
      const i = (this.first + n) % readers.length;
      pressure = Math.max(pressure, readers[i]!.drain(statuses[i]!));
    }
    return pressure;
  }

  abandon(): void {
    for (const reader of this.readers) reader.abandon();
  }

  private dropGoneBoards(): void {
    for (const reader of this.readers.filter(isGone)) reader.abandon();
    this.readers = this.readers.filter((reader) => !isGone(reader));
    this.listStatuses();
  }

  private listStatuses(): void {
    this.statusList.clear();
    for (const { counts } of this.readers) this.statusList.read(counts.board.registers.eventFifoStat.address);
  }
}

function readerFor(context: RunContext, counts: BoardCounts): BoardReader {
  if (counts.mode === 'trace') return new TraceEventReader(context, counts);
  return new (counts.board.generation === 1 ? PagedReader : EnergyReader)(context, counts);
}

function isGone({ counts }: BoardReader): boolean {
  return !counts.present;
}
