// The start, the end and the sub-run boundaries of a run, as ORCA's run records and SLT event records tell them.
import { DataId } from './records.js';
import { runRecordKind } from './run-records.js';
import { crateOf, recordId } from './walk.js';

export const Counter = { second: 1, runTime: 4, losses: [5, 6, 7], synchronisation: 8 } as const;
const Occasion = { start: 1, stop: 2, subRunStart: 3, subRunEnd: 4 } as const;

export interface OrcaEdge {
  subRun: number;
  opens: boolean;
  /** Its second on the crate's clock, which the SLT's record gives beforehand. */
  announced?: number;
  /** The computer's clock in its run record. */
  recorded?: number;
  /** By `counterKey`. */
  counters: Map<number, number>;
}

export const counterKey = (crate: number, counter: number): number => 16 * crate + counter;

export class OrcaEdges {
  /** The start, then each boundary. */
  readonly list: OrcaEdge[];
  readonly end: OrcaEdge = { subRun: 0, opens: false, counters: new Map() };
  /** The index of the last edge whose run record has come. */
  passed = 0;

  constructor(subRun: number) {
    this.list = [{ subRun, opens: true, counters: new Map() }];
  }

  /** Takes a run record or an SLT event record. */
  add(words: Uint32Array, at: number): void {
    const word1 = words[at + 1]!;
    if (recordId(words[at]!) === DataId.run) return this.#addRunRecord(word1, words[at + 3]!);
    const [counter, occasion] = [(word1 >>> 4) & 0xf, word1 & 0xf];
    const edge = counter === Counter.second ? this.#announce(occasion, words[at + 3]!) : this.#latest(occasion);
    const key = counterKey(crateOf(word1), counter);
    if (edge && !edge.counters.has(key)) edge.counters.set(key, words[at + 3]! * 2 ** 32 + words[at + 4]!);
  }

  /** The second at which a crate has said that it began. Those of a merged run may differ. */
  startOf(crate: number): number | undefined {
    const value = this.list[0]!.counters.get(counterKey(crate, Counter.second));
    return value === undefined ? undefined : Math.floor(value / 2 ** 32);
  }

  /** On the crate's clock, as far as that is known. */
  secondOf({ announced, recorded }: OrcaEdge): number | null {
    const start = this.list[0]!;
    const ahead = start.announced !== undefined && start.recorded !== undefined ? start.announced - start.recorded : 0;
    return announced ?? (recorded === undefined ? null : recorded + ahead);
  }

  #addRunRecord(word1: number, time: number): void {
    const kind = runRecordKind(word1);
    if (kind === 'start') this.list[0]!.recorded ??= time;
    if (kind === 'stop') this.end.recorded = time;
    if (kind !== 'subRunStart' && kind !== 'subRunEnd') return;
    const opens = kind === 'subRunStart';
    do this.passed++;
    while (this.list[this.passed]?.opens === !opens);
    Object.assign(this.list[this.passed] ?? this.#append(opens), { subRun: word1 >>> 16, recorded: time });
  }

  #announce(occasion: number, second: number): OrcaEdge | undefined {
    let edge = this.#latest(occasion);
    const isBoundary = occasion === Occasion.subRunStart || occasion === Occasion.subRunEnd;
    // Each crate announces the same boundary, and an announcement may trail its run record.
    const isKnown = edge?.announced === undefined ? edge === this.list.at(-1) : edge.announced === second;
    if (isBoundary && !isKnown) edge = this.#append(occasion === Occasion.subRunStart);
    if (edge) edge.announced ??= second;
    return edge;
  }

  #latest(occasion: number): OrcaEdge | undefined {
    if (occasion === Occasion.start) return this.list[0];
    if (occasion === Occasion.stop) return this.end;
    if (occasion !== Occasion.subRunStart && occasion !== Occasion.subRunEnd) return undefined;
    const boundaries = this.list.slice(Math.max(1, this.list.length - 2));
    return boundaries.findLast(({ opens }) => opens === (occasion === Occasion.subRunStart));
  }

  #append(opens: boolean): OrcaEdge {
    const edge = { subRun: this.list.at(-1)!.subRun + Number(opens), opens, counters: new Map<number, number>() };
    this.list.push(edge);
    return edge;
  }
}
