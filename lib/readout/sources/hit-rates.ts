import { periodSeconds, type ChannelRate } from '../../board/hit-rates.js';
import { DataId, location } from '../../runfile/orca/records.js';
import type { RunContext } from '../context/context.js';
import type { BoardCounts } from '../context/counts.js';

/** ORCA's decoder looks for an overflow in bit 23, and OrcaRoot's in bit 31. */
const WIDE_OVERFLOW = 0x80800000;
/** How long a run that was asked to stop still waits for its last period. */
const PATIENCE_SECONDS = 2;

/**
 * Records one board's hit rates (manual, section 14). Reading once in each period gives every period once, whichever
 * second the board's periods begin on.
 */
export class HitRateRecorder {
  private readonly context: RunContext;
  private readonly counts: BoardCounts;
  private readonly period: number;
  private due: number;

  constructor(context: RunContext, counts: BoardCounts) {
    this.context = context;
    this.counts = counts;
    this.period = periodSeconds(counts.settings.hitRatePeriod);
    this.due = counts.settings.channels.some(({ hitRate }) => hitRate) ? context.gate.start + this.period : Infinity;
  }

  /** The period that holds the run's last second has been read. */
  get finished(): boolean {
    return !this.counts.live || this.due === Infinity || this.due - this.period >= this.lastPeriodEnd;
  }

  /** Call it in each new second. */
  record(stopRequested: boolean): void {
    const { gate, buffer, crate } = this.context;
    if (this.finished) return;
    if (gate.second >= this.due) {
      const rates = this.counts.board.hitRates.read();
      const late = Math.floor((crate.slt.time().seconds - this.due) / this.period);
      const second = this.due + late * this.period;
      this.due = second + this.period;
      const written = second >= this.lastPeriodEnd + this.period || buffer.add(this.encode(rates, second));
      this.count(rates);
      if (late > 0 || !written) this.warn('the readout was held up, so some hit-rate periods are missing.');
      if (rates.some(({ overflow }) => overflow)) this.warn('a hit-rate counter overflowed.');
    }
    if (stopRequested && gate.closed && !this.finished && this.due - gate.end > PATIENCE_SECONDS) {
      this.warn('the run was stopped before its last hit-rate period ended, so that period is missing.');
      this.due = Infinity;
    }
  }

  private count(rates: ChannelRate[]): void {
    const { counts } = this;
    for (const { channel, count, overflow } of rates) {
      if (!overflow && counts.settings.channels[channel]!.enabled) counts.triggers += count;
    }
  }

  private get lastPeriodEnd(): number {
    return this.context.gate.end + this.period - 1;
  }

  private encode(rates: ChannelRate[], readAt: number): number[] {
    const whole = rates.map(({ rate }) => Math.floor(rate));
    const body = [
      location(this.context.plan.setup.settings.crate, this.counts.board.slot) | (rates.length << 8) | 1,
      readAt - 1,
      this.period,
      Math.floor(rates.reduce((sum, { rate, overflow }) => (overflow ? sum : sum + rate), 0)),
      ...rates.map(({ channel, count, overflow }) => {
        return (channel << 20) | (overflow || count > 0xffff ? 1 << 16 : 0) | (count & 0xffff);
      }),
      ...rates.map(({ overflow }, i) => whole[i]! | (overflow ? WIDE_OVERFLOW : 0)),
    ];
    return [DataId.hitRate | (body.length + 1), ...body];
  }

  private warn(message: string): void {
    this.counts.allTriggersCounted = false;
    this.context.notes.warn(message, this.counts.board.slot);
  }
}
