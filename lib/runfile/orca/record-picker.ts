// Picks the FLT, SLT and run records out of a stretch of a file, and leaves them in the form of records.ts.
import { ownIdOf } from './dictionary.js';
import type { Findings } from './findings.js';
import { asDict, asInteger, type RunHeader } from './header.js';
import { fitsKind, isConsistent, judgeNote, orderSamples } from './normalise.js';
import { DataId, LENGTH_MASK } from './records.js';
import { runRecordKind } from './run-records.js';

/** An empty histogram is 48 bytes in a file and 8 KiB in a batch. */
const MAX_HISTOGRAMS_PER_BATCH = 256;

interface Kind {
  name: string;
  /** The `DataId`, for a kind that is read. */
  id?: number;
  unnamed?: boolean;
}

/** The next record, where `sift` cannot deal with it. */
export interface Obstacle extends Kind {
  words: number;
  isHeader: boolean;
}

const swap = (word: number): number =>
  ((word << 24) | ((word & 0xff00) << 8) | ((word >>> 8) & 0xff00) | (word >>> 24)) >>> 0;

/** The id's bits as a small number. The short form has 6 of them and the others 14. */
const keyOf = (word0: number): number => (word0 >>> 31 ? (word0 >>> 26) << 8 : word0 >>> 18);

function readKinds({ plist }: RunHeader): Map<number, Kind> {
  const kinds = new Map<number, Kind>();
  for (const [owner, records] of Object.entries(asDict(plist.dataDescription))) {
    for (const [record, entry] of Object.entries(asDict(records))) {
      const { dataId, decoder } = asDict(entry);
      const name = typeof decoder === 'string' ? decoder : `${owner} ${record}`;
      const key = keyOf(asInteger(dataId) ?? 0);
      // Only the long form can hold one of the records that are read.
      if (key !== 0) kinds.set(key, { name, id: key < 0x2000 ? ownIdOf(name) : undefined });
    }
  }
  return kinds;
}

export class Sieve {
  /** The sub-run of the records last kept. */
  subRun = 0;
  /** After `sift`: how many words it has dealt with, and how many at the start now hold the records to read. */
  used = 0;
  kept = 0;
  #histograms = 0;
  #kinds: Map<number, Kind>;
  readonly #bigEndian: boolean;
  readonly #findings: Findings;

  constructor(header: RunHeader, findings: Findings) {
    this.#kinds = readKinds(header);
    this.#bigEndian = header.byteOrder === 'big';
    this.#findings = findings;
  }

  /** Ids are handed out anew with each header. */
  adopt(header: RunHeader): void {
    this.#kinds = readKinds(header);
  }

  /**
   * Works through `words`, which begin at byte `offset` of the file, in place. It stops before a header, a record that
   * is not whole, and a change of sub-run. Damage is returned, so that the records before it can be delivered first.
   */
  sift(words: Uint32Array, offset: number): Obstacle | Error | undefined {
    this.used = this.kept = this.#histograms = 0;
    let key = -1;
    let kind: Kind = { name: '' };
    while (this.used < words.length && this.#histograms < MAX_HISTOGRAMS_PER_BATCH) {
      const here = offset + 4 * this.used;
      const word0 = this.#word(words, this.used);
      const extended = word0 >>> 31 === 0 && (word0 & LENGTH_MASK) === 0;
      if (extended && this.used + 1 === words.length) return { name: 'record', words: 2, isHeader: false, id: 0 };
      const length = word0 >>> 31 ? 1 : extended ? this.#word(words, this.used + 1) : word0 & LENGTH_MASK;
      if (word0 === 0 || (extended && length < 2)) return this.#findings.damage(here, 'a record has no length');
      if (keyOf(word0) === 0) return { name: 'header', words: length, isHeader: true };
      if (keyOf(word0) !== key) kind = this.#kindOf((key = keyOf(word0)));
      if (kind.unnamed && !this.#findings.tolerateUnnamed(key, here)) {
        return this.#findings.damage(here, 'its records are not those that its header names');
      }
      // In the extended form, the length stands between word 0 and the rest.
      const own = length - Number(extended);
      if (kind.id !== undefined && !fitsKind(kind.id, own)) {
        return this.#findings.damage(here, `a record for ${kind.name} cannot be ${own} words long`);
      }
      if (length > words.length - this.used) return { ...kind, words: length, isHeader: false };
      if (kind.id === undefined) this.#findings.countSkipped(kind.name);
      else if (kind.id === DataId.run && this.kept > 0) return undefined;
      else if (!this.#keep(words, kind.id, this.used + length - own, own, here)) {
        return this.#findings.damage(here, `a record for ${kind.name} contradicts itself`);
      }
      this.used += length;
    }
    return undefined;
  }

  #word(words: Uint32Array, at: number): number {
    return this.#bigEndian ? swap(words[at]!) : words[at]!;
  }

  #kindOf(key: number): Kind {
    return this.#kinds.get(key) ?? { name: `id 0x${((key << 18) >>> 0).toString(16)}`, unnamed: true };
  }

  #keep(words: Uint32Array, id: number, from: number, length: number, offset: number): boolean {
    const at = this.kept;
    if (this.#bigEndian) for (let i = 1; i < length; i++) words[at + i] = swap(words[from + i]!);
    else if (at !== from) words.copyWithin(at + 1, from + 1, from + length);
    words[at] = id | length;
    if (id === DataId.run) {
      this.#followRun(words[at + 1]!);
      return true;
    }
    if (id === DataId.note) {
      const verdict = judgeNote(words, at, length);
      if (verdict === 'unknown') this.#findings.countSkipped('notes of a later release');
      if (verdict !== 'good') return verdict === 'unknown';
    } else if (id === DataId.waveform && !orderSamples(words, at)) {
      const doubt = 'whose trigger flag is not where it should be. Its samples may be out of order.';
      this.#findings.warn('order', `has a trace at byte ${offset} ${doubt}`);
    } else if (!isConsistent(id, words, at, length)) {
      return false;
    }
    if (id === DataId.histogram) this.#histograms++;
    this.kept += length;
    return true;
  }

  #followRun(word1: number): void {
    const kind = runRecordKind(word1);
    if (kind !== 'heartbeat') this.#findings.complete = kind === 'stop';
    if (kind === 'start') this.subRun = 0;
    if (kind !== 'subRunStart') return;
    this.subRun = word1 >>> 16;
    this.#findings.subRuns++;
  }
}
