import { TICKS_PER_SECOND } from '../../../common/geometry.js';
import { DataId, ENERGY_WORDS } from '../../../runfile/orca/records.js';
import { extractor } from '../../../registers/fields.js';
import { flt } from '../../../registers/flt.js';
import type { EventWriter } from './event-writer.js';
import type { PageCounter } from './page-counter.js';

const channelsOf = extractor(flt.eventFifo1.fields.channels);
const eventIdHigh = extractor(flt.eventFifo1.fields.eventIdHigh);
const eventIdLow = extractor(flt.eventFifo2.fields.eventIdLow);
const subsecondsOf = extractor(flt.eventFifo2.fields.subseconds);
const precisionOf = extractor(flt.eventFifo2.fields.precision);
const pageOf = extractor(flt.eventFifo3.fields.page);
const energyOf = extractor(flt.eventFifo3.fields.energy);

// Local, so that the compiler can fold them into the loop.
const HEAD = DataId.energy | ENERGY_WORDS;
const RECORD_WORDS = ENERGY_WORDS;
const TICKS = TICKS_PER_SECOND;

export const PLAIN_ENTRY_WORDS = 4;

/**
 * The short cut for nearly all entries of generations 2 and 3: from the FIFO's words straight to energy records. It
 * stops at the first entry that is not one enabled channel on its next page at a possible time, and returns how many
 * it wrote. The rest go the general way, which gives the same records.
 */
export function writePlainEntries(
  raw: Uint32Array,
  count: number,
  { enabled, firstSecond, lastSecond }: { enabled: number; firstSecond: number; lastSecond: number },
  { expected }: PageCounter,
  writer: EventWriter,
): number {
  const { place, mode, buffer } = writer;
  const { words } = buffer;
  let { at } = buffer;
  let done = 0;
  for (let from = 0; done < count; done++, from += 4, at += RECORD_WORDS) {
    const first = raw[from]!;
    const second = raw[from + 1]!;
    const third = raw[from + 2]!;
    const seconds = raw[from + 3]!;
    const map = channelsOf(first);
    if ((map & (map - 1)) !== 0 || (map & enabled) === 0) break;
    const channel = 31 - Math.clz32(map);
    const page = pageOf(third);
    const subseconds = subsecondsOf(second);
    const energy = energyOf(third);
    if (page !== expected[channel] || energy === 0xfffff) break;
    if (seconds < firstSecond || seconds > lastSecond || subseconds >= TICKS) break;
    expected[channel] = (page + 1) & 63;
    words[at] = HEAD;
    words[at + 1] = place | (channel << 8);
    words[at + 2] = seconds;
    words[at + 3] = subseconds;
    words[at + 4] = map;
    words[at + 5] = mode | (precisionOf(second) << 16) | (page << 10);
    words[at + 6] = (eventIdHigh(first) << 24) | (eventIdLow(second) << 20) | energy;
  }
  writer.wrote(done);
  return done;
}
