import { fitsKind, HEAD_WORDS, isConsistent, isTypical } from './checks.js';
import { ownIdOf } from '../orca/dictionary.js';
import { isHeaderRecord, type RunHeader } from './header.js';
import { asDict, asInteger } from '../orca/plist.js';
import { FileOnlyId, LENGTH_MASK } from '../orca/records.js';

export interface Kind {
  name: string;
  /** The id in this package's form, for a kind that is read. */
  id?: number;
}

const HEADER: Kind = { name: 'header', id: FileOnlyId.header };

export const swap = (word: number): number =>
  ((word << 24) | ((word & 0xff00) << 8) | ((word >>> 8) & 0xff00) | (word >>> 24)) >>> 0;

/** The id's bits as a small number. The short form has 6 of them and the others 14. */
export const keyOf = (word0: number): number => (word0 >>> 31 ? (word0 >>> 26) << 8 : word0 >>> 18);

/** In the extended form, the length stands between word 0 and the rest. */
export const isExtended = (word0: number): boolean => word0 >>> 31 === 0 && (word0 & LENGTH_MASK) === 0;

/** How the records after one header are framed and named. Places are offsets in bytes, which need no alignment. */
export class Layout {
  readonly bigEndian: boolean;
  /** This package always writes an event's channel into its channel map. */
  readonly mapped: boolean;
  readonly #kinds = Array<Kind | undefined>(1 << 14).fill(undefined);
  readonly #head = new Uint32Array(HEAD_WORDS);

  constructor({ plist, byteOrder, info }: RunHeader) {
    this.bigEndian = byteOrder === 'big';
    this.mapped = info !== undefined;
    for (const [owner, records] of Object.entries(asDict(plist.dataDescription))) {
      for (const [record, entry] of Object.entries(asDict(records))) {
        const { dataId, decoder } = asDict(entry);
        const name = typeof decoder === 'string' ? decoder : `${owner} ${record}`;
        const key = keyOf(asInteger(dataId) ?? 0);
        // Only the long form can hold one of the records that are read, and an id with two meanings has none.
        const id = key < 0x2000 ? ownIdOf(name) : undefined;
        this.#kinds[key] = { name, id: this.#kinds[key] && this.#kinds[key].id !== id ? undefined : id };
      }
    }
    this.#kinds[0] = HEADER;
  }

  kindOf(word0: number): Kind | undefined {
    return this.#kinds[keyOf(word0)];
  }

  /** Beyond the end, it is 0. */
  word(bytes: Buffer, at: number): number {
    return at + 4 > bytes.length ? 0 : this.bigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at);
  }

  /** The length in words that the record at `at` claims. */
  lengthAt(bytes: Buffer, at: number): number {
    const word0 = this.word(bytes, at);
    return word0 >>> 31 ? 1 : word0 & LENGTH_MASK || this.word(bytes, at + 4);
  }

  /** Whether a header, or a record that is read, begins at `at` beyond reasonable doubt. */
  surelyBegins(bytes: Buffer, at: number): boolean {
    const word0 = this.word(bytes, at);
    const id = this.kindOf(word0)?.id;
    if (id === undefined) return false;
    if (id === FileOnlyId.header) {
      return isHeaderRecord(word0, this.word(bytes, at + 4)) && bytes.toString('latin1', at + 8, at + 13) === '<?xml';
    }
    const shift = Number(isExtended(word0));
    const length = this.lengthAt(bytes, at) - shift;
    if (!fitsKind(id, length)) return false;
    const head = this.#head;
    for (let i = 1; i < HEAD_WORDS; i++) head[i] = i < length ? this.word(bytes, at + 4 * (i + shift)) : 0;
    return isConsistent(id, head, 0, length, this.mapped) && isTypical(id, head, 0);
  }

  /** Whether `at` is a likely place for a record to end: of another device's record, only the id can be checked. */
  mayBegin(bytes: Buffer, at: number): boolean {
    const kind = this.kindOf(this.word(bytes, at));
    return kind !== undefined && (kind.id === undefined || this.surelyBegins(bytes, at));
  }

  /** The first place from `from` up to `to` at which a record surely begins, or -1. */
  findRecord(bytes: Buffer, from: number, to: number): number {
    for (let at = from; at < to; at++) if (this.surelyBegins(bytes, at)) return at;
    return -1;
  }
}
