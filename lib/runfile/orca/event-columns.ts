// Where each field of an event lies, in an FLT record and in an entry of an SLT energy record.
import { countChannels, TICKS_PER_SECOND } from '../../common/geometry.js';
import { EventFlag } from '../../common/run.js';
import { DataId, SLT_EVENT_WORDS, SLT_HEAD_WORDS, unpackFlags } from './records.js';
import { crateOf, eventsIn, recordId, recordLength } from './walk.js';

/** Events of one kind and crate that lie at even distances: like FLT records in a row, or the entries of an SLT record. */
export interface Stretch {
  id: number;
  crate: number;
  /** The first word of its first event, and the words from one event to the next. */
  at: number;
  step: number;
  /** The numbers of its first event, and of the first after it. */
  from: number;
  to: number;
}

/** Also gives where the records that hold no events begin. */
export function findStretches(words: Uint32Array): { stretches: Stretch[]; others: number[] } {
  const [stretches, others]: [Stretch[], number[]] = [[], []];
  for (let at = 0, from = 0, next: number; at < words.length; at = next) {
    const head = words[at]!;
    const [id, length] = [recordId(head), recordLength(words, at)];
    const crate = crateOf(words[at + 1]!);
    let to = from + eventsIn(id, length);
    next = at + length;
    if (to === from) {
      others.push(at);
    } else if (id === DataId.sltEnergy) {
      stretches.push({ id, crate, at: at + SLT_HEAD_WORDS, step: SLT_EVENT_WORDS, from, to });
    } else {
      const last = words.length - length;
      for (; next <= last && words[next] === head && crateOf(words[next + 1]!) === crate; next += length) to++;
      stretches.push({ id, crate, at, step: length, from, to });
    }
    from = to;
  }
  return { stretches, others };
}

type Column = Uint8Array | Uint16Array | Uint32Array;
/** Each has a loop of its own that calls nothing it cannot inline, which makes it several times faster. */
type Fill = (out: Column, words: Uint32Array, stretch: Stretch) => void;

const bits =
  (word: number, shift: number, width: number): Fill =>
  (out, words, { at, step, from, to }) => {
    const [down, mask] = [shift, (2 ** width - 1) | 0];
    for (let i = from, place = at + word; i < to; i++, place += step) out[i] = (words[place]! >>> down) & mask;
  };

const crate: Fill = (out, _, { crate, from, to }) => void out.fill(crate, from, to);

const sltSeconds: Fill = (out, words, { at, step, from, to }) => {
  for (let i = from; i < to; i++, at += step) out[i] = (words[at]! << 29) | (words[at + 1]! & 0x1fffffff);
};

const fltFlags: Fill = (out, words, { at, step, from, to }) => {
  for (let i = from; i < to; i++, at += step) out[i] = unpackFlags(words[at + 5]!);
};

const sltFlags: Fill = (out, words, { at, step, from, to }) => {
  for (let i = from; i < to; i++, at += step) if (!isNumbered(words, at)) out[i] = EventFlag.fifoFault;
};

const fltMultiplicity: Fill = (out, words, { at, step, from, to }) => {
  for (let i = from; i < to; i++, at += step) out[i] = countChannels(words[at + 4]! & 0xffffff);
};

/** The field is a negative number of 12 bits, and 0 outside bipolar mode. */
const valleyDepth: Fill = (out, words, { at, step, from, to }) => {
  for (let i = from; i < to; i++, at += step) out[i] = -words[at + 4]! & 0xfff;
};

/** Each of an SLT event's six words has its number, from 1, in bits 31:29. */
export function isNumbered(words: Uint32Array, at: number): boolean {
  const wrong =
    (words[at]! ^ (1 << 29)) |
    (words[at + 1]! ^ (2 << 29)) |
    (words[at + 2]! ^ (3 << 29)) |
    (words[at + 3]! ^ (4 << 29)) |
    (words[at + 4]! ^ (5 << 29)) |
    (words[at + 5]! ^ (6 << 29));
  return wrong >>> 29 === 0;
}

type Decode<T> = (words: Uint32Array, stretches: readonly Stretch[]) => T;

/** A field that a kind of record lacks stays 0. */
function column<T extends Column>(Type: new (length: number) => T, flt: Fill | undefined, slt?: Fill): Decode<T> {
  return (words, stretches) => {
    const out = new Type(stretches.at(-1)?.to ?? 0);
    for (const stretch of stretches) (stretch.id === DataId.sltEnergy ? slt : flt)?.(out, words, stretch);
    return out;
  };
}

export const decodeColumn = {
  crate: column(Uint8Array, crate, crate),
  slot: column(Uint8Array, bits(1, 16, 5), bits(2, 24, 5)),
  channel: column(Uint8Array, bits(1, 8, 8), bits(2, 19, 5)),
  seconds: column(Uint32Array, bits(2, 0, 32), sltSeconds),
  subseconds: column(Uint32Array, bits(3, 0, 25), bits(0, 3, 25)),
  precision: column(Uint8Array, bits(5, 16, 2), bits(0, 28, 1)),
  energy: column(Uint32Array, bits(6, 0, 20), bits(5, 0, 20)),
  eventId: column(Uint16Array, bits(6, 20, 12), bits(2, 0, 14)),
  flags: column(Uint8Array, fltFlags, sltFlags),
  channelMap: column(Uint32Array, bits(4, 0, 24)),
  multiplicity: column(Uint8Array, fltMultiplicity, bits(2, 14, 5)),
  peakTime: column(Uint16Array, undefined, bits(3, 16, 9)),
  peakHeight: column(Uint16Array, undefined, bits(3, 0, 11)),
  valleyTime: column(Uint16Array, undefined, bits(4, 16, 9)),
  valleyDepth: column(Uint16Array, undefined, valleyDepth),
};

/** For each event, 1 + the index of its waveform record, or 0 if it has no trace. */
export const locateTraces = column(Uint32Array, (out, _, { id, at, step, from, to }) => {
  for (let i = from; id === DataId.waveform && i < to; i++, at += step) out[i] = at + 1;
});

/** When the first and the last event of each crate came, in seconds of its clock. */
export function timesOfEnds(words: Uint32Array, stretches: readonly Stretch[]): { crate: number; time: number }[] {
  const [firsts, lasts]: [Stretch[], Stretch[]] = [[], []];
  for (const stretch of stretches) {
    firsts[stretch.crate] ??= stretch;
    lasts[stretch.crate] = stretch;
  }
  const lastEvents = Object.values(lasts).map((last) => ({
    ...last,
    at: last.at + (last.to - last.from - 1) * last.step,
  }));
  const ends = [...Object.values(firsts), ...lastEvents].map((end, i) => ({ ...end, from: i, to: i + 1 }));
  const [seconds, ticks] = [decodeColumn.seconds(words, ends), decodeColumn.subseconds(words, ends)];
  return ends.map(({ crate }, i) => ({ crate, time: seconds[i]! + ticks[i]! / TICKS_PER_SECOND }));
}

export type EventColumns = { [Name in keyof typeof decodeColumn]: ReturnType<(typeof decodeColumn)[Name]> };
export type ColumnName = keyof EventColumns;
export const COLUMN_NAMES = Object.keys(decodeColumn) as ColumnName[];
