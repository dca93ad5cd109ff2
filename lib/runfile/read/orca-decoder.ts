import { isDeepStrictEqual } from 'node:util';
import { EventBatch } from '../batch.js';
import { boardSheets, type BoardSheet } from '../board-sheets.js';
import type { BatchContext } from '../context.js';
import { cutRecords, type Piece } from '../orca/cut.js';
import { OrcaEdges } from '../orca/edges.js';
import type { Findings } from './findings.js';
import { OrcaHabits } from './habits.js';
import { placeOf, type RunHeader } from './header.js';
import { DataId } from '../orca/records.js';
import { recordId } from '../orca/walk.js';

/** How many boundaries an event may stand away from its own place. */
const REACH = 16;
const MAX_WAITING_WORDS = 16 << 20;

/**
 * Makes the batches of a run that ORCA wrote. At high rates its run records cannot stand at the right place among the
 * events, so where the SLT has announced a boundary's second, the time of an event decides its sub-run.
 */
export class OrcaDecoder {
  readonly #edges: OrcaEdges;
  readonly #habits = new OrcaHabits();
  readonly #findings: Findings;
  #header!: RunHeader;
  #sheets: BoardSheet[] = [];
  /** By the index of the edge that they follow. */
  readonly #contexts = new Map<number, BatchContext>();
  /** Events of a sub-run can come before its header, and wait for its number and its settings. */
  readonly #waiting: Piece<number>[] = [];
  #waitingWords = 0;

  constructor(header: RunHeader, findings: Findings) {
    this.#edges = new OrcaEdges(placeOf(header).subRun);
    this.#findings = findings;
    this.adopt(header);
    this.#contextAfter(0);
  }

  adopt(header: RunHeader): void {
    const sheets = boardSheets(header);
    this.#header = header;
    if (!isDeepStrictEqual(sheets, this.#sheets)) this.#sheets = sheets;
    this.#habits.adopt(sheets, header.startTime);
  }

  decode(records: Uint32Array): EventBatch[] {
    this.#habits.mend(records, this.#findings);
    for (const piece of cutRecords(records, (at, entry) => this.#sideOf(records, at, entry))) {
      this.#waiting.push(piece);
      this.#waitingWords += piece[1].length;
    }
    const { list, passed } = this.#edges;
    const waits = ([side]: Piece<number>): boolean =>
      side > passed && list.slice(passed + 1, side + 1).some(({ opens }) => opens);
    const first = this.#waitingWords > MAX_WAITING_WORDS ? -1 : this.#waiting.findIndex(waits);
    return this.flush(first < 0 ? Infinity : first);
  }

  /** The batches that have waited, for when no more records will come. */
  flush(count = Infinity): EventBatch[] {
    const batches = this.#waiting.splice(0, count).map(([side, records]) => {
      this.#waitingWords -= records.length;
      return new EventBatch(records, this.#contextAfter(side));
    });
    const oldest = (this.#waiting[0]?.[0] ?? this.#edges.passed) - 2 * REACH;
    for (const side of this.#contexts.keys()) if (side < oldest) this.#contexts.delete(side);
    return batches;
  }

  #sideOf(records: Uint32Array, at: number, entry: number | undefined): number {
    const id = recordId(records[at]!);
    const { list, passed } = this.#edges;
    if (id === DataId.run || id === DataId.sltEvent) return this.#follow(records, at);
    if (list.length === 1 || id === DataId.note || (id === DataId.sltEnergy && entry === undefined)) return passed;
    const second =
      entry === undefined ? records[at + 2]! : ((records[entry]! << 29) | (records[entry + 1]! & 0x1fffffff)) >>> 0;
    let side = passed;
    while (side < passed + REACH && (list[side + 1]?.announced ?? Infinity) <= second) side++;
    while (side > Math.max(0, passed - REACH) && (list[side]!.announced ?? 0) > second) side--;
    return side;
  }

  #follow(records: Uint32Array, at: number): number {
    const before = this.#edges.passed;
    this.#edges.add(records, at);
    const { passed } = this.#edges;
    if (passed !== before) this.#contexts.delete(passed);
    this.#contextAfter(passed);
    return passed;
  }

  #contextAfter(side: number): BatchContext {
    const { subRun, opens } = this.#edges.list[side]!;
    const context = this.#contexts.get(side) ?? {
      ...{ subRun, betweenSubRuns: !opens },
      ...{ sheets: this.#sheets, header: this.#header },
    };
    this.#contexts.set(side, context);
    return context;
  }
}
