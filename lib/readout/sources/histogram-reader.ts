import { CYCLES, type HistogramState } from '../../board/histogram.js';
import { HistogramWriter } from './histogram-writer.js';

/** Follows one board's histogram pages through a run. Manual, section 13. */
export class HistogramReader extends HistogramWriter {
  done = false;
  private last = this.counts.board.histograms.state();

  /** Reads the finished page if the pages have swapped, and returns whether they have. */
  readFinished(): boolean {
    const { board, settings } = this.counts;
    const { state, second } = this.stateAndSecond();
    const swaps = (state.cycles - this.last.cycles + CYCLES) % CYCLES;
    if (swaps === 0 && state.page === this.last.page) return false;
    const { seconds, clear, stopIfNotCleared } = settings.histogram;
    const end = second - state.seconds;
    // Only the clock shows that the unit had stopped, or that its cycle counter has come round.
    const allowed = clear === 'user' && stopIfNotCleared ? seconds : CYCLES * seconds;
    if (swaps > 1 || this.liveSince(end) > allowed) this.reportMissed();

    const page = 1 - state.page;
    const spectra = this.channels.map((channel) => board.histograms.finished(channel, page));
    // After a further swap the page is being filled again, and a clear would wipe the other one.
    if (board.histograms.state().cycles === state.cycles) {
      if (clear === 'user') board.registers.command.strobe('resetPages');
      this.write(spectra, swaps > 1 ? end - seconds : this.covered, end, state.cycles, page);
    } else {
      this.reportMissed();
    }
    this.last = state;
    this.covered = Math.max(this.covered, end);
    this.done = this.context.gate.closed && this.covered > this.context.gate.end;
    return true;
  }

  /** Reads the page that was being filled when the run ended. */
  readUnfinished(): void {
    const { histograms } = this.counts.board;
    const { page, cycles } = this.last;
    const spectra = this.channels.map((channel) => histograms.unfinished(channel, page));
    // One swap leaves the page as it is, since no triggers come any more; the next may clear it.
    if ((histograms.state().cycles - cycles + CYCLES) % CYCLES > 1) this.reportMissed();
    if (this.liveSince(this.context.gate.end) > this.counts.settings.histogram.seconds) this.reportMissed();
    this.write(spectra, this.covered, Infinity, cycles + 1, page);
    this.done = true;
  }

  private stateAndSecond(): { state: HistogramState; second: number } {
    const { slt } = this.context.crate;
    const before = slt.time().seconds;
    const state = this.counts.board.histograms.state();
    const second = slt.time().seconds;
    return { state: second === before ? state : this.counts.board.histograms.state(), second };
  }
}
