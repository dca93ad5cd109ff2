import { maskOf } from '../../../board/channels.js';
import { EventFifo, isEmpty } from '../../../board/event-fifo.js';
import { Hit, isPossible } from '../../../board/hits.js';
import { DeviceError } from '../../../common/errors.js';
import { ALL_CHANNELS, CHANNELS } from '../../../common/geometry.js';
import { EventFlag } from '../../../common/run.js';
import { ENERGY_WORDS } from '../../../runfile/orca/records.js';
import { EventWriter } from './event-writer.js';
import { FifoWatch } from './fifo-watch.js';
import { PageCounter } from './page-counter.js';
import { PageGuard } from './page-guard.js';
import { PLAIN_ENTRY_WORDS, writePlainEntries } from './plain-entries.js';
import type { RunContext } from '../../context/context.js';
import type { BoardTally } from '../../context/counts.js';
import { TraceStore } from './trace-store.js';

/** Entries worth coming for: enough to spread the status reads, and far from what a FIFO or 64 pages hold. */
const TARGET = { traces: 4, energiesInPages: 32, energies: 48 };
const ENTRIES_WITHOUT_POINTERS = 32;
/** How far a pass over a slow link may run ahead of the last look at the clock. */
const CLOCK_SLACK_SECONDS = 60;

/** Drains one board's event FIFO into records. Manual, section 11. */
export class BoardReader {
  readonly tally: BoardTally;
  drained = false;
  completeBefore: number;
  private readonly context: RunContext;
  private readonly fifo: EventFifo;
  private readonly watch: FifoWatch;
  private readonly writer: EventWriter;
  private readonly pages: PageCounter;
  private readonly traces: TraceStore | undefined;
  private readonly guard: PageGuard | undefined;
  private readonly enabled: number;
  private readonly target: number;
  /** Entries taken so far, and so the number of the next. */
  private taken = 0;
  private takenAfterClose = 0;
  /** Entries before this one were in the FIFO while triggers may have passed it by. */
  private uncertainBefore = 0;
  private lastTime = -Infinity;

  constructor(context: RunContext, tally: BoardTally) {
    const { board, settings } = tally;
    this.context = context;
    this.tally = tally;
    this.completeBefore = context.gate.start;
    this.fifo = new EventFifo(board, settings.fifoDepth);
    this.watch = new FifoWatch(context, tally, this.fifo);
    this.writer = new EventWriter(context, tally);
    this.pages = new PageCounter(tally);
    if (context.plan.setup.mode === 'trace') this.traces = new TraceStore(context, tally);
    if (this.traces || board.generation === 1) this.guard = new PageGuard(context, tally, this.writer, this.traces);
    this.enabled = maskOf(ALL_CHANNELS.filter((channel) => settings.channels[channel]!.enabled));
    const target = this.traces ? TARGET.traces : this.guard ? TARGET.energiesInPages : TARGET.energies;
    this.target = Math.min(target, settings.fifoDepth / 4);
  }

  /** Takes a word of eventFIFOstat that was read in this pass. Returns what `Source.pass` does. */
  drain(status: number): number {
    const { watch, guard, fifo, context, traces } = this;
    if (guard && !guard.write()) return 0;
    // Other boards' traces may have taken many milliseconds since.
    watch.before(traces && !isEmpty(status) ? this.tally.board.registers.eventFifoStat.read() : status);
    const waiting = watch.fill;
    if (waiting === 0) return this.rest();
    if (!guard && !context.buffer.room(waiting * CHANNELS * ENERGY_WORDS)) return 0;

    fifo.begin();
    const trusted = watch.trustPointers;
    const { clock } = context.crate.bus;
    const seenAt = traces ? clock.now() : 0;
    const sound = trusted ? this.takeMany(waiting, seenAt) : this.takeSingly();
    traces?.pace(clock.now() - seenAt);
    this.deliver(sound);
    const leftOver = trusted ? fifo.entries < waiting : watch.fill > 0;
    this.completeBefore = Math.max(this.completeBefore, this.writer.lastSecond);
    if (!leftOver && (!guard || guard.empty)) this.completeBefore = Math.max(this.completeBefore, context.gate.second);
    if (context.gate.closed && (this.takenAfterClose += fifo.entries) > 4 * fifo.depth) {
      throw new DeviceError('fault', `The event FIFO of slot ${this.tally.board.slot} does not empty after the run.`);
    }
    return leftOver ? Infinity : fifo.entries / this.target;
  }

  abandon(): void {
    this.guard?.doubtAll();
    if (this.guard?.write() === false) this.guard.discard();
    this.drained = true;
    this.completeBefore = Infinity;
  }

  private rest(): number {
    const { gate } = this.context;
    this.guard?.judgeUpTo(Infinity);
    if (this.guard?.write() === false) return 0;
    this.completeBefore = Math.max(this.completeBefore, gate.second);
    if (gate.closed && !this.drained) this.pages.finish(this.enabled);
    this.drained = gate.closed;
    return 0;
  }

  private takeMany(waiting: number, seenAt: number): boolean {
    const { fifo, traces } = this;
    if (traces) {
      for (let used = 0; fifo.entries < waiting && used < 1;) {
        used += this.takeWithTraces(traces, waiting - fifo.entries - 1, seenAt);
      }
    } else if (this.guard) {
      fifo.take(waiting);
    } else {
      return this.takeEnergies(waiting);
    }
    return this.watch.after(fifo.entries);
  }

  private takeEnergies(waiting: number): boolean {
    const { fifo, enabled } = this;
    const { start, second } = this.context.gate;
    const words = fifo.read(waiting);
    const sound = this.watch.after(waiting);
    const limits = { enabled, firstSecond: start, lastSecond: second + CLOCK_SLACK_SECONDS };
    if (sound) fifo.entries = writePlainEntries(fifo.raw, waiting, limits, this.pages, this.writer);
    fifo.decode(fifo.entries * PLAIN_ENTRY_WORDS, words);
    return sound;
  }

  private takeSingly(): boolean {
    const { fifo, traces, watch } = this;
    for (let used = 0; watch.fill > 0 && fifo.entries < ENTRIES_WITHOUT_POINTERS && used < 1;) {
      if (traces) used += this.takeWithTraces(traces, undefined, this.tally.board.bus.clock.now());
      else fifo.take(1);
      watch.after(1);
    }
    return true;
  }

  /** Takes one entry, which had `behind` others after it at the time `seenAt`. Returns what `fetch` does, summed. */
  private takeWithTraces(traces: TraceStore, behind: number | undefined, seenAt: number): number {
    const { fifo } = this;
    const entry = this.taken + fifo.entries;
    traces.awaitComplete(entry, entry + 1 + (behind ?? 0), seenAt);
    let row = fifo.count * Hit.words;
    let used = 0;
    for (fifo.open(); row < fifo.count * Hit.words; row += Hit.words) {
      if ((this.enabled >>> fifo.hits[row + Hit.channel]!) & 1) used += traces.fetch(fifo.hits, row, entry, behind);
    }
    fifo.close();
    return used;
  }

  /** Passes the drain's hits on, now that the look after it has shown the board to be there. */
  private deliver(sound: boolean): void {
    const { fifo, guard, watch, pages, writer, enabled } = this;
    const { hits } = fifo;
    const { gate } = this.context;
    const latest = gate.second + CLOCK_SLACK_SECONDS;
    const end = fifo.count * Hit.words;
    const horizon = this.taken + fifo.entries + watch.fill;
    if (watch.overflow) {
      this.uncertainBefore = horizon;
      guard?.doubtAll();
      this.traces?.forgetAges();
    }
    if (!sound) this.screen(end);
    else if (end > 0) this.lastTime = this.timeAt(end - Hit.words);
    for (let row = 0; row < end; row += Hit.words) {
      const channel = hits[row + Hit.channel]!;
      if (!((enabled >>> channel) & 1)) continue;
      if (!isPossible(hits, row, gate.start, latest)) hits[row + Hit.flags]! |= EventFlag.fifoFault;
      const gap = pages.follow(channel, hits[row + Hit.page]!);
      if (guard) {
        const entry = this.taken + hits[row + Hit.entry]!;
        if (entry < this.uncertainBefore) hits[row + Hit.flags]! |= EventFlag.pageUncertain;
        guard.admit(hits, row, entry, horizon, gap);
      } else {
        writer.energy(hits, row);
      }
    }
    this.taken += fifo.entries;
    if (watch.fill === 0) this.traces?.backlog.emptied(this.taken);
    guard?.judgeUpTo(watch.fill === 0 ? Infinity : this.taken);
    guard?.write();
  }

  /** Flags a drain that may have read past the FIFO's end, and strikes out the old entries that such reads repeat. */
  private screen(end: number): void {
    const { hits } = this.fifo;
    const { lastSecond, lastSubseconds } = this.writer;
    this.lastTime = Math.max(this.lastTime, this.context.gate.ticksIntoRun(lastSecond, lastSubseconds));
    let fresh = false;
    for (let row = 0; row < end; row += Hit.words) {
      if (row === 0 || hits[row + Hit.entry] !== hits[row - Hit.words + Hit.entry]) {
        fresh = this.timeAt(row) > this.lastTime;
        if (fresh) this.lastTime = this.timeAt(row);
      }
      hits[row + Hit.flags]! |= EventFlag.fifoFault;
      // No mask enables a channel beyond the last.
      if (!fresh) hits[row + Hit.channel] = CHANNELS;
    }
  }

  private timeAt(row: number): number {
    const { hits } = this.fifo;
    return this.context.gate.ticksIntoRun(hits[row + Hit.seconds]!, hits[row + Hit.subseconds]!);
  }
}
