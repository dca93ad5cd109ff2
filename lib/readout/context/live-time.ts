import { TICKS_PER_SECOND } from '../../common/geometry.js';
import { COUNTS_PER_SECOND, type CrateTime, type Slt, type SltCounts } from '../../crate/slt.js';

/** How far from whole seconds the SLT's counters may put the inhibited part of a stretch that nobody watched. */
const COUNTER_SLACK_SECONDS = 0.2;

const hundredths = (seconds: number): number => Math.round(seconds * 100) / 100;

/** When the boards could trigger. It watches the inhibit itself, so it does not matter who moves that. */
export class LiveTime {
  /** The sources that have held the inhibit while the run was open. */
  readonly sources = new Set<string>();
  /** Some seconds had to be guessed. */
  guessed = false;
  /** Sources other than the software's are enabled, and those may act at any time. */
  othersEnabled = false;
  private readonly slt: Slt;
  private readonly sltFifo: boolean;
  /** The inhibited stretches, in seconds of the crate's clock. The last has no end while the inhibit holds. */
  private readonly gaps = [{ from: -Infinity, to: Infinity }];
  private last: { at: number; counts: SltCounts } | undefined;

  constructor(slt: Slt, sltFifo: boolean) {
    this.slt = slt;
    this.sltFifo = sltFifo;
  }

  get inhibited(): boolean {
    return this.gaps.at(-1)!.to === Infinity;
  }

  between(from: number, to: number): number {
    let live = Math.max(to - from, 0);
    for (let i = this.gaps.length - 1; i >= 0 && this.gaps[i]!.to > from; i--) {
      live -= Math.max(Math.min(this.gaps[i]!.to, to) - Math.max(this.gaps[i]!.from, from), 0);
    }
    return hundredths(live);
  }

  /** The first second from `second` on in which the boards could trigger. Infinity if there has been none. */
  firstFrom(second: number): number {
    return Math.floor(Math.max(this.gaps.findLast(({ from }) => from <= second)!.to, second));
  }

  /** The first look in a second. Returns false, having noted nothing, if the next second began meanwhile. */
  beginSecond({ seconds, subseconds }: CrateTime, open: boolean): boolean {
    const { slt, last } = this;
    const now = { at: seconds + subseconds / TICKS_PER_SECOND, counts: slt.counters() };
    const inhibited = slt.inhibited();
    this.othersEnabled = slt.registers.control.get('otherInhibits') !== 0;
    if (slt.time().seconds !== seconds) return false;
    if (last && seconds > Math.floor(last.at) + 1) this.fillIn(last, now, inhibited);
    this.last = now;
    this.set(seconds, inhibited);
    if (inhibited && open) this.noteSources();
    return true;
  }

  /** A further look within `second`. */
  lookAgain(second: number): void {
    if (this.slt.inhibited() === this.inhibited) return;
    const { seconds, subseconds } = this.slt.time();
    if (seconds !== second) return;
    this.set(seconds + hundredths(subseconds / TICKS_PER_SECOND), !this.inhibited);
    if (this.inhibited) this.noteSources();
  }

  /** For whole seconds that passed unwatched. While inhibited, either the run time stands or the dead time counts. */
  private fillIn(last: NonNullable<LiveTime['last']>, now: typeof last, inhibited: boolean): void {
    const [from, to] = [Math.floor(last.at) + 1, Math.floor(now.at)];
    const rise = (name: keyof SltCounts): number => now.counts[name] - last.counts[name];
    // A full FIFO in the SLT is dead time too, but what it turns away is counted as lost.
    const fifoWasFull = this.sltFifo && (rise('lostEvents') > 0 || !this.slt.has('lossCounters'));
    const counted = Math.min(
      rise('runTime') / COUNTS_PER_SECOND,
      now.at - last.at - (fifoWasFull ? 0 : rise('deadTime') / COUNTS_PER_SECOND),
    );
    const live = counted - this.between(last.at, from) - (inhibited ? 0 : now.at - to);
    const dead = to - from - Math.round(live);
    if (dead < 0 || dead > to - from || Math.abs(live - Math.round(live)) > COUNTER_SLACK_SECONDS) {
      this.guessed = true;
      this.set(from, inhibited);
    } else if (inhibited) {
      if (dead < to - from) this.set(from, false);
      this.set(to - dead, true);
    } else {
      this.set(from, true);
      this.set(from + dead, false);
    }
  }

  private set(at: number, inhibited: boolean): void {
    if (inhibited === this.inhibited) return;
    if (inhibited) this.gaps.push({ from: at, to: Infinity });
    else this.gaps.at(-1)!.to = at;
  }

  private noteSources(): void {
    for (const source of this.slt.inhibitSources()) this.sources.add(source);
  }
}
