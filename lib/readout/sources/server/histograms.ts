import { CYCLES, type HistogramReading } from '../../../board/histogram.js';
import { HISTOGRAM_HEAD_WORDS } from '../../../runfile/orca/records.js';
import { channelOf } from '../../../runfile/orca/walk.js';
import type { RunContext } from '../../context/context.js';
import type { BoardCounts } from '../../context/counts.js';
import { HistogramInfo, HistogramWriter } from '../histogram-writer.js';

/**
 * One board's histogram records from a server. That dates a page back from the second in which it reads it, by the
 * measuring time, whatever the inhibit did. So only that second is used.
 */
export class ServedHistograms extends HistogramWriter {
  private cycle: number;
  /** The page that is arriving, a channel at a time. */
  private spectra: HistogramReading[] = [];

  constructor(context: RunContext, counts: BoardCounts) {
    super(context, counts);
    this.cycle = counts.board.histograms.state().cycles;
  }

  get writtenBefore(): number {
    return this.counts.present && this.channels.length > 0 ? this.nextBegins : Infinity;
  }

  /** Returns false, having taken nothing, if the buffer has no room. */
  take(record: Uint32Array): boolean {
    if (!this.hasRoom()) return false;
    const index = this.channels.indexOf(channelOf(record[1]!));
    if (index !== this.spectra.length) {
      // The server has dropped a part of the page.
      this.reportMissed();
      this.spectra = [];
      if (index !== 0) return true;
    }
    const doubtful = (record[11]! & HistogramInfo.doubtful) !== 0;
    this.spectra.push({ counts: record.slice(HISTOGRAM_HEAD_WORDS), doubtful });
    if (this.spectra.length === this.channels.length) this.writePage(record, this.spectra.splice(0));
    return true;
  }

  private writePage(record: Uint32Array, spectra: HistogramReading[]): void {
    const { seconds } = this.counts.settings.histogram;
    const [duration, cycle, page] = [record[3]!, record[10]! % CYCLES, record[11]! & 1];
    const end = record[2]! + duration;
    const swaps = (cycle - this.cycle + CYCLES) % CYCLES;
    // A stop adds the page being filled, with its time so far. If that is 0, it adds the finished one, perhaps again.
    if (duration === 0 && swaps === 0) return;
    const unfinished = duration > 0 && duration < seconds;
    const missed = swaps > (unfinished ? 0 : 1) && this.liveSince(end) > seconds;
    if (missed) this.reportMissed();
    const from = missed ? end - (duration || seconds) : this.covered;
    this.write(spectra, from, unfinished ? Infinity : end, cycle + Number(unfinished), page);
    this.cycle = cycle;
    this.covered = Math.max(this.covered, end);
  }
}
