// Brings what ORCA writes in several ways into the one form of records.ts.
import { TRACE_SAMPLES } from '../../common/geometry.js';
import {
  DataId,
  FIFO_EVENT_WORDS,
  FileOnlyId,
  SLT_EVENT_WORDS,
  SLT_HEAD_WORDS,
  WAVEFORM_HEAD_WORDS,
} from '../orca/records.js';
import { walkRecords } from '../orca/walk.js';

/** How far the trigger flag may lie from where the post-trigger time puts it. */
const TRIGGER_SLACK = 32;

function hasTriggerNear(samples: Uint16Array, place: number): boolean {
  for (let i = place - TRIGGER_SLACK; i <= place + TRIGGER_SLACK; i++) {
    if (samples[i & (TRACE_SAMPLES - 1)]! & 0x8000) return true;
  }
  return false;
}

/**
 * Puts the samples of a waveform record in time order. ORCA's older writers store the ring as it is, and are known by
 * the post-trigger time in word 8. Returns false if the trigger flag speaks against the result.
 */
export function orderSamples(words: Uint32Array, at: number): boolean {
  const postTrigger = words[at + 8]!;
  if (postTrigger === 0) return true;
  const samples = new Uint16Array(words.buffer, words.byteOffset + 4 * (at + WAVEFORM_HEAD_WORDS), TRACE_SAMPLES);
  const start = (words[at + 7]! >>> 8) & (TRACE_SAMPLES - 1);
  const newest = samples.slice(0, start);
  samples.copyWithin(0, start).set(newest, TRACE_SAMPLES - start);
  words[at + 7]! &= 0xff;
  words[at + 8] = 0;
  return hasTriggerNear(samples, TRACE_SAMPLES - (postTrigger % TRACE_SAMPLES)) || samples.every((s) => s < 0x8000);
}

/** An event of the first KATRIN SLT's FIFO in the six words of the later one. Its filter results are not documented. */
function sixWordsOf([place = 0, second = 0, time = 0, counter = 0]: Uint32Array): number[] {
  const [slot, channel, multiplicity] = [(place >>> 25) & 0x1f, (place >>> 20) & 0x1f, (time >>> 25) & 0x1f];
  return [
    ((time >>> 31) << 28) | ((time & 0x1ffffff) << 3) | (second >>> 29),
    second & 0x1fffffff,
    (slot << 24) | (channel << 19) | (multiplicity << 14) | (counter >>> 21),
    0,
    0,
    place & 0xfffff,
  ].map((word, i) => word | ((i + 1) << 29));
}

/** The records, with an SLT energy record for each record of four-word events. */
export function widenFifoRecords(records: Uint32Array): Uint32Array {
  const out = new Uint32Array(Math.ceil((records.length * SLT_EVENT_WORDS) / FIFO_EVENT_WORDS));
  let end = 0;
  walkRecords(records, (id, at, length) => {
    const begin = end;
    const same = id === FileOnlyId.sltFifo ? SLT_HEAD_WORDS : length;
    out.set(records.subarray(at, at + same), begin);
    end += same;
    for (let entry = at + same; entry < at + length; entry += FIFO_EVENT_WORDS, end += SLT_EVENT_WORDS) {
      out.set(sixWordsOf(records.subarray(entry, entry + FIFO_EVENT_WORDS)), end);
    }
    if (id === FileOnlyId.sltFifo) out[begin] = DataId.sltEnergy | (end - begin);
  });
  return out.subarray(0, end);
}
