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

/** Only six bits of the cycle counter can be relied on. */
export const CYCLES = 64;

/** The histogram unit. Manual, section 13. */
export class Histograms {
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

  /** The 2048 bins of a page. Bins outside `first` to `last` are not read, and given as 0. */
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
}
