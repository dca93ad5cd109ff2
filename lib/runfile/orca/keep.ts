import { channelsIn, HIT_RATE_HEAD_WORDS, readHitRates } from './measurements.js';
import { DataId, SLT_EVENT_WORDS, SLT_HEAD_WORDS } from './records.js';
import { eventsIn, walkRecords } from './walk.js';

/** Whether to keep each event, hit rate and histogram, in the order of a batch. */
export interface Choice {
  events: Uint8Array;
  hitRates: boolean[];
  histograms: boolean[];
}

/** A hit-rate record of some of its channels. */
function keepChannels(records: Uint32Array, at: number, keep: boolean[]): number[] {
  const place = records[at + 1]!;
  const kept = keep.filter(Boolean).length;
  const body = [...records.subarray(at + HIT_RATE_HEAD_WORDS, at + HIT_RATE_HEAD_WORDS + (keep.length << (place & 1)))];
  const total = readHitRates(records, at).reduce(
    (sum, { rate, overflow }, i) => (keep[i] && !overflow ? sum + rate : sum),
    0,
  );
  const head = [place & 1 ? (place & ~0x1f00) | (kept << 8) : place, records[at + 2]!, records[at + 3]!, total];
  const words = [...head, ...body.filter((_, i) => keep[i % keep.length])];
  return [DataId.hitRate | (words.length + 1), ...words];
}

/** A copy of the records with only the chosen data, and all that is not data. */
export function keepRecords(records: Uint32Array, { events, hitRates, histograms }: Choice): Uint32Array {
  const out = new Uint32Array(records.length);
  let [end, event, hitRate, histogram] = [0, 0, 0, 0];
  const copy = (from: number, length: number): void => {
    for (let i = 0; i < length; i++) out[end++] = records[from + i]!;
  };
  walkRecords(records, (id, at, length) => {
    if (id === DataId.sltEnergy) {
      const begin = end;
      copy(at, SLT_HEAD_WORDS);
      for (let entry = at + SLT_HEAD_WORDS; entry < at + length; entry += SLT_EVENT_WORDS) {
        if (events[event++]) copy(entry, SLT_EVENT_WORDS);
      }
      out[begin] = id | (end - begin);
      if (end === begin + SLT_HEAD_WORDS) end = begin;
    } else if (id === DataId.hitRate) {
      const keep = hitRates.slice(hitRate, (hitRate += channelsIn(records, at)));
      const record = keep.includes(true) ? keepChannels(records, at, keep) : [];
      out.set(record, end);
      end += record.length;
    } else if (id === DataId.histogram ? histograms[histogram++] : eventsIn(id, length) === 0 || events[event++]) {
      copy(at, length);
    }
  });
  return out.subarray(0, end);
}
