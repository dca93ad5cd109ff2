import { Hit } from '../../../board/event-fifo.js';
import { CHANNELS, TICKS_PER_SECOND } from '../../../common/geometry.js';
import { extractor } from '../../../registers/fields.js';
import { flt } from '../../../registers/flt.js';
import { DataId, ENERGY_WORDS } from '../../../runfile/orca/records.js';
import { BoardReader } from './board-reader.js';
import { CLOCK_SLACK_SECONDS } from './hit-check.js';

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
const PLAIN_ENTRY_WORDS = 4;

/** Energies of generations 2 and 3, which stand in the FIFO itself: all waiting entries in one list of accesses. */
export class EnergyReader extends BoardReader {
  protected readonly target = 48;
  readonly holdsHits = false;
  /** Words in the FIFO's `raw` that are not yet decoded. */
  private rawWords = 0;

  protected look(status: number): boolean {
    this.watch.before(status);
    return this.watch.fill === 0 || this.context.buffer.room(this.watch.fill * CHANNELS * ENERGY_WORDS);
  }

  protected take(known?: number): number {
    if (known) this.rawWords = this.fifo.read((this.fifo.entries = known));
    else this.fifo.take(1);
    return 0;
  }

  protected deliver(sound: boolean): void {
    const { fifo, check, enabled } = this;
    const { hits } = fifo;
    if (this.rawWords > 0) {
      fifo.entries = sound ? this.writePlainEntries() : 0;
      fifo.decode(fifo.entries * PLAIN_ENTRY_WORDS, this.rawWords);
      this.rawWords = 0;
    }
    check.screen(fifo, sound);
    for (let row = 0; row < fifo.count * Hit.words; row += Hit.words) {
      if (!((enabled >>> hits[row + Hit.channel]!) & 1)) continue;
      check.follow(hits, row);
      this.writer.energy(hits, row);
    }
  }

  /**
   * The short cut for nearly all entries: from the FIFO's words straight to energy records. It stops at the first entry
   * that is not one enabled channel on its next page at a possible time, and returns how many it wrote. The rest go the
   * general way, which gives the same records.
   */
  private writePlainEntries(): number {
    const { enabled, writer } = this;
    const { raw, entries: count } = this.fifo;
    const { expected } = this.check;
    const firstSecond = this.context.gate.start;
    const lastSecond = this.context.gate.second + CLOCK_SLACK_SECONDS;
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
}
