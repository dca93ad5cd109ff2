// Picks the FLT, SLT and run records out of a stretch of a file, and leaves them in the form of records.ts.
import {
  dropFalseEntries,
  fitsKind,
  HEAD_WORDS,
  isConsistent,
  areNumbered,
  judgeNote,
  namesChannel,
} from './checks.js';
import { asExcerpt } from '../orca/excerpt.js';
import type { Findings } from './findings.js';
import { isHeaderRecord } from './header.js';
import type { Input } from './input.js';
import { isExtended, swap, type Layout } from './layout.js';
import { orderSamples, widenFifoRecords } from './normalise.js';
import { DataId, ENERGY_WORDS, FileOnlyId, LENGTH_MASK } from '../orca/records.js';
import { readNote } from '../orca/walk.js';

/** An empty histogram is 48 bytes in a file and 8 KiB in a batch. */
const MAX_HISTOGRAMS_PER_BATCH = 256;

/** Why the picker has stopped at a record. */
export type Obstacle =
  /** The window must hold this many words. */
  | { type: 'short'; words: number }
  | { type: 'header'; words: number }
  /** Another device's record, which reaches beyond the window. */
  | { type: 'foreign'; words: number; name: string }
  | { type: 'bad'; cause: string; name?: string }
  /** Its head is sound, but what follows is not: it may be torn. */
  | { type: 'suspect' };

export class RecordPicker {
  /** The next record was suspect, and has been looked into. */
  vouched = false;
  readonly layout: Layout;
  readonly #findings: Findings;
  /** Words of the window that have been dealt with, and those at its start that now hold the records to read. */
  #used = 0;
  #kept = 0;
  #histograms = 0;
  #hasFifoRecords = false;

  constructor(layout: Layout, findings: Findings) {
    this.layout = layout;
    this.#findings = findings;
  }

  /** Works through the window in place, and moves it on to the first record that it cannot deal with. */
  pick(input: Input): { records: Uint32Array; obstacle?: Obstacle } {
    const words = new Uint32Array(input.window.buffer, input.window.byteOffset, input.window.length >>> 2);
    this.#used = this.#kept = this.#histograms = 0;
    this.#hasFifoRecords = false;
    let obstacle: Obstacle | undefined;
    while (!obstacle && this.#used < words.length && this.#histograms < MAX_HISTOGRAMS_PER_BATCH) {
      this.#takeEnergies(words);
      obstacle = this.#takeRecord(words, input);
    }
    input.consume(4 * this.#used);
    const records = words.subarray(0, this.#kept);
    return { records: this.#hasFifoRecords ? widenFifoRecords(records) : records, obstacle };
  }

  /** The short cut for an energy record that another follows, which is most records of many files. */
  #takeEnergies(words: Uint32Array): void {
    const { bigEndian, mapped } = this.layout;
    let [used, kept] = [this.#used, this.#kept];
    const word0 = words[used]!;
    if (bigEndian || (word0 & LENGTH_MASK) !== ENERGY_WORDS || this.layout.kindOf(word0)?.id !== DataId.energy) return;
    const last = words.length - ENERGY_WORDS;
    while (used < last && words[used + ENERGY_WORDS] === word0 && namesChannel(words, used, mapped)) {
      words[kept] = DataId.energy | ENERGY_WORDS;
      if (kept !== used) for (let i = 1; i < ENERGY_WORDS; i++) words[kept + i] = words[used + i]!;
      used += ENERGY_WORDS;
      kept += ENERGY_WORDS;
    }
    [this.#used, this.#kept] = [used, kept];
  }

  /** Nothing of a record is changed before it is known to be sound, so that damage can be searched as it was. */
  #takeRecord(words: Uint32Array, { window, offset, ended, live }: Input): Obstacle | undefined {
    const { layout } = this;
    const at = this.#used;
    const word0 = layout.word(window, 4 * at);
    const length = layout.lengthAt(window, 4 * at);
    const shift = Number(isExtended(word0));
    const kind = layout.kindOf(word0);
    if (word0 === 0) return { type: 'bad', cause: 'a record has no length' };
    if (!kind) {
      const name = `id 0x${((word0 & (word0 >>> 31 ? 0xfc000000 : ~LENGTH_MASK)) >>> 0).toString(16)}`;
      return { type: 'bad', cause: 'a record has an id that its header does not name', name };
    }
    if (length > 1 || shift) if (at + 2 > words.length) return { type: 'short', words: 2 };
    const { id, name } = kind;
    if (id === FileOnlyId.header) {
      const isHeader = isHeaderRecord(word0, layout.word(window, 4 * at + 4));
      return isHeader ? { type: 'header', words: length } : { type: 'bad', cause: 'a header there cannot be read' };
    }
    if (id === undefined ? length <= shift : !fitsKind(id, length - shift)) {
      return { type: 'bad', cause: `a record for ${name} cannot be ${length - shift} words long` };
    }
    const end = at + length;
    if (id === undefined) {
      if (end > words.length) return { type: 'foreign', words: length, name };
      this.#findings.countSkipped(name);
      this.#used = end;
      return undefined;
    }
    // What follows shows whether a record is torn. A live source is not kept waiting for it.
    const ahead = ended || live || id === DataId.run ? 0 : HEAD_WORDS + 1;
    if (end + ahead > words.length) return { type: 'short', words: length + ahead };
    const [source, from] = layout.bigEndian ? [words.slice(at + shift, end).map(swap), 0] : [words, at + shift];
    const own = length - shift;
    const consistent = isConsistent(id, source, from, own, layout.mapped);
    const note = consistent && id === DataId.note ? judgeNote(source, from) : 'good';
    if (!consistent || note === 'damaged') return { type: 'bad', cause: `a record for ${name} contradicts itself` };
    const numbered = id !== DataId.sltEnergy || areNumbered(source, from, own);
    const followed = end === words.length || words[end] === words[at] || layout.mayBegin(window, 4 * end);
    if (!(numbered && followed) && !this.vouched) return { type: 'suspect' };
    this.vouched = false;
    this.#used = end;
    if (note === 'unknown') this.#passOverNote(source, from);
    else this.#keep(words, id, source.subarray(from, from + own), numbered, offset + 4 * at);
    return undefined;
  }

  #passOverNote(words: Uint32Array, at: number): void {
    const excerpt = asExcerpt(readNote(words, at));
    if (excerpt) this.#findings.excerpt = excerpt;
    else this.#findings.countSkipped('notes of a later release');
  }

  #keep(words: Uint32Array, id: number, record: Uint32Array, numbered: boolean, offset: number): void {
    const at = this.#kept;
    if (record.buffer !== words.buffer || record.byteOffset !== words.byteOffset + 4 * at) words.set(record, at);
    const length =
      !numbered || id === FileOnlyId.sltFifo ? dropFalseEntries(id, words, at, record.length) : record.length;
    if (length < record.length) {
      this.#findings.flaw(
        'record',
        `has an SLT record at byte ${offset} with words that are no events. They were skipped.`,
      );
    }
    if (id === DataId.waveform && !orderSamples(words, at) && this.#findings.count('order') === 0) {
      const doubt = 'whose trigger flag is not where it should be. Its samples may be out of order.';
      this.#findings.warn('order', `has a trace at byte ${offset} ${doubt}`);
    }
    words[at] = id | length;
    this.#kept += length;
    if (id === DataId.histogram) this.#histograms++;
    if (id === FileOnlyId.sltFifo) this.#hasFifoRecords = true;
  }
}
