import { KeptFile } from './disk/kept-file.js';
import { DataId, HISTOGRAM_HEAD_WORDS, LENGTH_MASK } from '../orca/records.js';
import { eventsIn, walkRecords } from '../orca/walk.js';

/** Some words, up to the first record that is not whole. */
export function wholeRecords(words: Uint32Array): Uint32Array {
  let at = 0;
  for (let length; (length = (words[at] ?? 0) & LENGTH_MASK) > 0 && at + length <= words.length;) at += length;
  return words.subarray(0, at);
}

/** As a run's summary counts them: with those in histograms, but for ORCA's sums, which repeat them. */
function countEvents(records: Uint32Array): number {
  let events = 0;
  walkRecords(records, (id, at, length) => {
    events += eventsIn(id, length);
    if (id !== DataId.histogram || records[at + 11]! & 6) return;
    for (let bin = at + HISTOGRAM_HEAD_WORDS; bin < at + length; bin++) events += records[bin]!;
  });
  return events;
}

/** A file that holds only whole records, whatever happens to a write. */
export class RecordFile extends KeptFile {
  #events = 0;

  /** How many of the events that were put are in the file. */
  get events(): number {
    return this.destroyed ? 0 : this.#events;
  }

  put(records: Uint32Array): void {
    const within = (bytes: number): Uint32Array => wholeRecords(records.subarray(0, bytes >>> 2));
    const before = this.bytes;
    try {
      this.append(records, (written) => within(written).byteLength);
    } catch (error) {
      this.#events += countEvents(within(this.bytes - before));
      throw error;
    }
    this.#events += countEvents(records);
  }
}
