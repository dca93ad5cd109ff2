import { AccessList } from '../bus/access-list.js';
import type { Abortable } from '../bus/poll.js';
import { checkInteger, InputError } from '../common/errors.js';
import { HISTOGRAM_BINS } from '../common/geometry.js';
import type { HistogramSettings } from '../common/settings.js';
import { readMany, type BoardAccess } from './access.js';
import { checkChannel } from './channels.js';
import { addPageRead, PAGE_WORDS } from './traces.js';

export interface HistogramState {
  /** The page being filled, 0 or 1. The other holds the last finished histograms. */
  page: number;
  /** Finished cycles, modulo 64. */
  cycles: number;
  /** Seconds for which the page has been filling. */
  seconds: number;
}

export interface HistogramReading {
  /** 2048 bins. */
  counts: Uint32Array;
  /** They disagree with the board's first and last filled bin, or may be those of the other page. */
  doubtful: boolean;
}

/** Only six bits of the cycle counter can be relied on. */
export const CYCLES = 64;

/** The histogram unit. Manual, section 13. */
export class Histograms {
  /** Whether the finished page always shows as page 0, as it did for ORCA before 2017, once a page has told. */
  private finishedAtZero: boolean | undefined;
  /** Whether HistLastFirst agrees with the pages, once a page has told. If so, only its range is read. */
  private rangeHolds: boolean | undefined;

  /** @internal */
  constructor(private readonly board: BoardAccess) {}

  /** Changing either of the modes restarts the unit. */
  set({ min, binExponent, seconds, clear, stopIfNotCleared }: Partial<HistogramSettings>): void {
    const { histgrSettings, histMeasTime } = this.board.registers;
    if (seconds !== undefined) checkInteger('The seconds of a histogram', seconds, 1, 0xffffffff);
    if (clear !== undefined && clear !== 'auto' && clear !== 'user') {
      throw new InputError(`A histogram's clear mode is auto or user, not ${String(clear)}.`);
    }
    this.board.checkNoRun();
    histgrSettings.update({ min, binExponent, stopIfNotCleared, clearedByUser: clear && clear === 'user' });
    histMeasTime.update({ value: seconds });
  }

  state(): HistogramState {
    const { status, histNofMeas, histRecTime } = this.board.registers;
    const once = [histNofMeas, status, histRecTime];
    const words = readMany(this.board.bus, [...once, histNofMeas, ...once]);
    this.board.checkPresent();
    // If the pages swapped during the first reading, they cannot have done so again during the second.
    const [cycles, statusWord, seconds] = words.slice(words[0] === words[once.length] ? 0 : -once.length);
    return { page: status.decode(statusWord!).histogramPage, cycles: cycles! % CYCLES, seconds: seconds! };
  }

  /** The first and last filled bin of the finished page, or undefined if it is empty. */
  range(channel: number): { first: number; last: number } | undefined {
    const range = this.board.registers.histLastFirst(channel).fields();
    return range.last < range.first ? undefined : range;
  }

  /** The finished page, wherever this firmware shows it, checked against `range`. */
  finished(channel: number, page = 1 - this.state().page): HistogramReading {
    checkInteger('A histogram page', page, 0, 1);
    const range = this.range(channel);
    const agrees = (bins: Uint32Array): boolean =>
      bins.findIndex(Boolean) === (range?.first ?? -1) && bins.findLastIndex(Boolean) === (range?.last ?? -1);
    const likely = this.finishedAtZero ? 0 : page;
    const certain = page === 0 || this.finishedAtZero !== undefined;
    if (certain && this.rangeHolds && (range?.last ?? 0) < HISTOGRAM_BINS) {
      // Twenty boards' whole pages take a second to read. The bin on either side shows a range that is too narrow.
      const first = Math.max((range?.first ?? 0) - 1, 0);
      const last = Math.min((range?.last ?? 0) + 1, HISTOGRAM_BINS - 1);
      const counts = this.read(channel, likely, { first, last });
      if (agrees(counts)) return { counts, doubtful: false };
    }
    const counts = this.read(channel, likely);
    const found =
      page === 0 || (certain && agrees(counts))
        ? { counts, doubtful: !agrees(counts) }
        : this.choose(channel, likely, counts, agrees);
    if (!agrees(found.counts)) this.rangeHolds = false;
    else if (range) this.rangeHolds ??= true;
    return found;
  }

  /** The page being filled, which no register describes. It is taken to show where the finished one does not. */
  unfinished(channel: number, page = this.state().page): HistogramReading {
    checkInteger('A histogram page', page, 0, 1);
    const unsure = page === 0 && this.finishedAtZero === undefined && this.finished(channel, 1).doubtful;
    const counts = this.read(channel, this.finishedAtZero ? 1 : page);
    // A swap may have moved it meanwhile.
    return this.state().page === page ? { counts, doubtful: unsure } : this.finished(channel, page);
  }

  /** The 2048 bins in RAM pages 2 x page and the next. Bins outside `first` to `last` are not read, and given as 0. */
  read(channel: number, page: number, { first = 0, last = HISTOGRAM_BINS - 1 } = {}): Uint32Array {
    checkChannel(channel);
    checkInteger('A histogram page', page, 0, 1);
    checkInteger('The last bin', last, checkInteger('The first bin', first, 0, HISTOGRAM_BINS - 1), HISTOGRAM_BINS - 1);
    const list = new AccessList();
    // A histogram is two RAM pages long.
    for (const half of [0, 1]) {
      const from = Math.max(first - half * PAGE_WORDS, 0);
      const to = Math.min(last + 1 - half * PAGE_WORDS, PAGE_WORDS);
      if (to > from) addPageRead(list, this.board, channel, 2 * page + half, from, to - from);
    }
    const bins = new Uint32Array(HISTOGRAM_BINS);
    this.board.bus.run(list, bins.subarray(first));
    this.board.checkPresent();
    return bins;
  }

  /** Clears the finished page of every channel at once, so read them all first. */
  async clear({ signal }: Abortable = {}): Promise<void> {
    this.board.checkNoRun();
    this.board.registers.command.strobe('resetPages');
    await this.board.idle({ signal });
  }

  /** Finds out where page 1 shows once it is finished, given the `counts` at the `likely` place. */
  private choose(
    channel: number,
    likely: number,
    counts: Uint32Array,
    agrees: (bins: Uint32Array) => boolean,
  ): HistogramReading {
    const places = [
      { at: likely, counts },
      { at: 1 - likely, counts: this.read(channel, 1 - likely) },
    ];
    let fitting = places.filter((place) => agrees(place.counts));
    if (fitting.length === 2 && same(counts, places[1]!.counts)) return { counts, doubtful: false };
    // The page being filled may span the same bins, but only the finished one stands still.
    if (fitting.length === 2) fitting = places.filter((place) => same(place.counts, this.read(channel, place.at)));
    const now = this.state();
    // After another swap, the range was that of the other page.
    if (now.page !== 0) return { counts, doubtful: true };
    if (fitting.length === 1) {
      this.finishedAtZero = fitting[0]!.at === 0;
      return { counts: fitting[0]!.counts, doubtful: false };
    }
    // At a low rate both stand still, but the one that was only just begun holds far less.
    const [less, more] = fitting.map((place) => place.counts).sort((a, b) => total(a) - total(b));
    const plain = less && more && now.seconds === 0 && total(more) > 2 * total(less);
    return plain ? { counts: more, doubtful: false } : { counts, doubtful: true };
  }
}

function same(a: Uint32Array, b: Uint32Array): boolean {
  return a.every((count, bin) => count === b[bin]);
}

function total(bins: Uint32Array): number {
  return bins.reduce((sum, count) => sum + count, 0);
}
