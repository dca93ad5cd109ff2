// Where each field of an event lies, in an FLT record and in an entry of an SLT energy record.
import { countChannels } from '../../common/geometry.js';
import { EventFlag } from '../../common/run.js';
import { DataId, LENGTH_MASK, SLT_EVENT_WORDS, SLT_HEAD_WORDS, unpackFlags } from './records.js';
import { crateOf, eventsIn, recordId } from './walk.js';

type Column = Uint8Array | Uint16Array | Uint32Array;
type Decode<T> = (words: Uint32Array, events: number) => T;
type Bits = readonly [word: number, shift: number, width: number];
const ABSENT: Bits = [0, 0, 0];

/** A column that is a plain bit field. These loops call nothing, which makes them several times faster. */
function field<T extends Column>(Type: new (length: number) => T, flt: Bits, slt: Bits): Decode<T> {
  return (words, events) => {
    const out = new Type(events);
    const [fltWord, fltShift, fltMask] = [flt[0], flt[1], (1 << flt[2]) - 1];
    const [sltWord, sltShift, sltMask] = [slt[0], slt[1], (1 << slt[2]) - 1];
    for (let at = 0, n = 0, end: number; n < events; at = end) {
      const id = words[at]! & ~LENGTH_MASK;
      end = at + (words[at]! & LENGTH_MASK);
      if (id === DataId.sltEnergy) {
        for (let entry = at + SLT_HEAD_WORDS; entry + SLT_EVENT_WORDS <= end; entry += SLT_EVENT_WORDS) {
          out[n++] = (words[entry + sltWord]! >>> sltShift) & sltMask;
        }
      } else if (id === DataId.energy || id === DataId.waveform) {
        out[n++] = (words[at + fltWord]! >>> fltShift) & fltMask;
      }
    }
    return out;
  };
}

function computed<T extends Column>(
  Type: new (length: number) => T,
  flt: (words: Uint32Array, record: number) => number,
  slt: (words: Uint32Array, entry: number, record: number) => number,
): Decode<T> {
  return (words, events) => {
    const out = new Type(events);
    for (let at = 0, n = 0; n < events; at += words[at]! & LENGTH_MASK) {
      const id = recordId(words[at]!);
      const count = eventsIn(id, words[at]! & LENGTH_MASK);
      if (id === DataId.sltEnergy) {
        for (let i = 0; i < count; i++) out[n++] = slt(words, at + SLT_HEAD_WORDS + i * SLT_EVENT_WORDS, at);
      } else if (count > 0) {
        out[n++] = flt(words, at);
      }
    }
    return out;
  };
}

function checkWordNumbers(words: Uint32Array, entry: number): number {
  for (let i = 0; i < SLT_EVENT_WORDS; i++) if (words[entry + i]! >>> 29 !== i + 1) return EventFlag.fifoFault;
  return 0;
}

const none = (): number => 0;

export const decodeColumn = {
  crate: computed(
    Uint8Array,
    (words, record) => crateOf(words[record + 1]!),
    (words, _, record) => crateOf(words[record + 1]!),
  ),
  slot: field(Uint8Array, [1, 16, 5], [2, 24, 5]),
  channel: field(Uint8Array, [1, 8, 8], [2, 19, 5]),
  seconds: computed(
    Uint32Array,
    (words, record) => words[record + 2]!,
    (words, entry) => (words[entry]! << 29) | (words[entry + 1]! & 0x1fffffff),
  ),
  subseconds: field(Uint32Array, [3, 0, 25], [0, 3, 25]),
  precision: field(Uint8Array, [5, 16, 2], [0, 28, 1]),
  energy: field(Uint32Array, [6, 0, 20], [5, 0, 20]),
  eventId: field(Uint16Array, [6, 20, 12], [2, 0, 14]),
  flags: computed(Uint8Array, (words, record) => unpackFlags(words[record + 5]!), checkWordNumbers),
  channelMap: field(Uint32Array, [4, 0, 24], ABSENT),
  multiplicity: computed(
    Uint8Array,
    (words, record) => countChannels(words[record + 4]! & 0xffffff),
    (words, entry) => (words[entry + 2]! >>> 14) & 0x1f,
  ),
  peakTime: field(Uint16Array, ABSENT, [3, 16, 9]),
  peakHeight: field(Uint16Array, ABSENT, [3, 0, 11]),
  valleyTime: field(Uint16Array, ABSENT, [4, 16, 9]),
  // The field is a negative number of 12 bits, and 0 outside bipolar mode.
  valleyDepth: computed(Uint16Array, none, (words, entry) => -words[entry + 4]! & 0xfff),
};

/** For each event, 1 + the index of its waveform record, or 0 if it has no trace. */
export const locateTraces = computed(
  Uint32Array,
  (words, record) => (recordId(words[record]!) === DataId.waveform ? record + 1 : 0),
  none,
);

export type EventColumns = { [Name in keyof typeof decodeColumn]: ReturnType<(typeof decodeColumn)[Name]> };
export type ColumnName = keyof EventColumns;
export const COLUMN_NAMES = Object.keys(decodeColumn) as ColumnName[];
