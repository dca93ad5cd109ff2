import { periodSeconds } from '../../board/hit-rates.js';
import { DataId, location } from '../../runfile/orca/records.js';
import type { RunContext } from '../context/context.js';
import type { BoardCounts } from '../context/counts.js';

/** ORCA's decoder looks for an overflow in bit 23, and OrcaRoot's in bit 31. */
const WIDE_OVERFLOW = 0x80800000;

/**
 * Records one board's hit rates (manual, section 14). The board counts single seconds, and longer periods are summed
 * here: a board does not tell when its own begin, and firmwares differ in their length and in what the inhibit does.
 */
export class HitRateRecorder {
  private readonly context: RunContext;
  private readonly own: BoardCounts;
  /** The first second that is not yet read. */
  private next: number;
  /** The period so far: its seconds, which end before `next`, and each channel's counts. */
  private seconds = 0;
  private readonly sums = new Map<number, { count: number; overflow: boolean }>();

  constructor(context: RunContext, own: BoardCounts) {
    this.context = context;
    this.own = own;
    this.next = context.gate.start;
    own.allTriggersCounted &&= own.settings.channels.every(({ enabled, hitRate }) => hitRate || !enabled);
  }

  /** Call it in each new second. A period ends early at a pause, at a sub-run's boundary and at the run's end. */
  record(): void {
    const { gate, boundaries } = this.context;
    const { present, settings } = this.own;
    const { second, live } = gate;
    if (!present || second <= this.next || !settings.channels.some(({ hitRate }) => hitRate)) return;
    if (second > this.next + 1) this.write();
    const read = live.between(second - 1, second) > 0 && this.addSecond();
    if (live.between(this.next, read ? second - 1 : second) > 0) this.reportMissing();
    if (!read) this.write();
    this.next = second;
    const whole = this.seconds === periodSeconds(settings.hitRatePeriod);
    if (whole || live.inhibited || boundaries.findLast((one) => one.second <= second)?.second === second) this.write();
  }

  /** Returns false if the counters may have moved on to the next second. */
  private addSecond(): boolean {
    const { own, sums } = this;
    const rates = own.board.hitRates.read();
    if (this.context.crate.slt.time().seconds !== this.context.gate.second) return false;
    for (const { channel, count, overflow } of rates) {
      const sum = sums.get(channel) ?? { count: 0, overflow: false };
      sums.set(channel, { count: sum.count + count, overflow: sum.overflow || overflow });
      if (overflow) this.warn('a hit-rate counter overflowed.');
      else if (own.settings.channels[channel]!.enabled) own.triggers += count;
    }
    this.seconds++;
    return true;
  }

  private write(): void {
    const { seconds } = this;
    if (seconds === 0) return;
    const sums = [...this.sums].map(([channel, sum]) => ({ channel, ...sum }));
    const body = [
      location(this.context.plan.setup.settings.crate, this.own.board.slot) | (sums.length << 8) | 1,
      this.next - 1,
      seconds,
      Math.floor(sums.reduce((total, { count, overflow }) => (overflow ? total : total + count), 0) / seconds),
      ...sums.map(({ channel, count, overflow }) => {
        return (channel << 20) | (overflow || count > 0xffff ? 1 << 16 : 0) | (count & 0xffff);
      }),
      ...sums.map(({ count, overflow }) => Math.floor(count / seconds) | (overflow ? WIDE_OVERFLOW : 0)),
    ];
    if (this.context.buffer.add([DataId.hitRate | (body.length + 1), ...body]))
      this.context.counts.hitRates += sums.length;
    else this.reportMissing();
    this.sums.clear();
    this.seconds = 0;
  }

  private reportMissing(): void {
    this.warn('the readout was held up, so some hit-rate periods are missing.');
  }

  private warn(message: string): void {
    this.own.allTriggersCounted = false;
    this.context.notes.warn(message, this.own.board.slot);
  }
}
