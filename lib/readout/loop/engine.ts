import type { RunSummary, SltCounters } from '../../common/run.js';
import type { CrateControl } from '../../crate/crate.js';
import type { RunContext, RunPlan } from '../context/context.js';
import { RunCounts } from '../context/counts.js';
import { Gate } from '../context/gate.js';
import { LiveTime } from '../context/live-time.js';
import { RunNotes } from '../context/notes.js';
import { RecordBuffer, type Chunk, type Ring } from '../context/record-buffer.js';
import { AllSources } from '../sources/all-sources.js';
import { recordStart, recordStop } from '../sources/slt-counters.js';
import { reconfigure } from './arming.js';
import { Orders, type OrderLine } from './orders.js';
import { NAP_MS, Pacer } from './pacer.js';
import { SubRuns } from './sub-runs.js';
import { checkAgainstHitRates, retireGoneBoards, watchHealth } from './watches.js';

const CLOCK_EVERY_MS = 10;

/** The engine's ties to the program. */
export interface EngineLink extends OrderLine {
  readonly ring: Ring;
  handOver(chunk: Chunk): void;
  stopRequested(): boolean;
}

/** The summary lacks the bus counts, which belong to whoever owns the bus. */
export interface Outcome {
  summary: Omit<RunSummary, 'busReads' | 'busWrites'>;
  error?: unknown;
}

/** The readout loop, as steps that never wait, so that it runs alike in a worker and between a program's awaits. */
export class Engine {
  /** Set when the run is over. */
  outcome: Outcome | undefined;
  private readonly context: RunContext;
  private readonly link: EngineLink;
  private readonly subRuns: SubRuns;
  private readonly orders: Orders;
  private readonly pacer: Pacer;
  private sources: AllSources;
  private failure: unknown;
  private clockReadAt = -Infinity;
  private lastSecond = -Infinity;

  /** Begins the run on a prepared crate. */
  constructor(crate: CrateControl, plan: RunPlan, link: EngineLink) {
    const { slt, bus } = crate;
    const buffer = new RecordBuffer(link.ring, (chunk) => link.handOver(chunk));
    const counts = new RunCounts(crate, plan.setup);
    // Looking for boards and registers may have timed out. From here on, nothing should.
    slt.registers.status.clear('fltTimeout');
    const gate = new Gate(slt, bus.clock, new LiveTime(slt, counts.on('slt').length > 0), plan.seconds);
    const notes = new RunNotes(plan.setup, counts, gate, buffer);
    const context = (this.context = { crate, plan: { ...plan }, buffer, counts, notes, gate, boundaries: [] });
    this.link = link;
    this.subRuns = new SubRuns(context);
    this.orders = new Orders(context, this.subRuns, link);
    recordStart(context);
    for (const warning of plan.warnings) notes.warn(warning);
    // At once, so that the calls from before the run meet its first strobe.
    this.orders.take();
    this.sources = new AllSources(context);
    this.pacer = new Pacer(bus.clock.now(), counts.on('flt').length > 0);
  }

  /** Does what is due, and returns for how many milliseconds there will be nothing to do, or else work to await. */
  step(): number | Promise<void> {
    try {
      return this.advance();
    } catch (error) {
      this.failure ??= error;
      const gone = retireGoneBoards(this.context, error);
      for (const { board } of gone)
        this.context.notes.warn('the board no longer answers, which ends the run.', board.slot);
      if (gone.length === 0) this.abandon();
      return 0;
    }
  }

  private advance(): number | Promise<void> {
    const { crate, gate, buffer, counts, notes, plan } = this.context;
    const { sources, subRuns, orders } = this;
    const { clock } = crate.bus;
    const now = clock.now();
    if (now - this.clockReadAt >= CLOCK_EVERY_MS) {
      this.clockReadAt = now;
      orders.take();
      gate.update(this.stopping, this.link.ring.inhibitedByProgram);
    }
    const newSecond = gate.second !== this.lastSecond;
    if (newSecond) sources.readHitRates();
    buffer.wasFull = false;
    const pressure = subRuns.write(sources) ? sources.pass() : 0;
    if (newSecond) this.eachSecond();
    if (gate.closed && sources.drained && subRuns.write(sources) && subRuns.next === Infinity) {
      return this.willReopen() ? this.applySettings() : this.finish();
    }
    if (this.pacer.handsOver(now, counts.eventsRead, this.link.ring.unhurried)) {
      notes.writeWarnings();
      buffer.flush();
    }
    const nap = plan.spin && !clock.virtual ? 0 : this.pacer.napAfter(now, clock.now(), pressure);
    // Spinning on a full buffer would take the core from whoever is to empty it.
    return buffer.wasFull && pressure === 0 ? NAP_MS : nap;
  }

  private get stopping(): boolean {
    return this.link.stopRequested() || this.failure !== undefined;
  }

  /** Whether the gate closes only for new settings, with time left to use them. It may read the SLT's clock. */
  private willReopen(): boolean {
    const { gate } = this.context;
    return this.orders.withSettings !== undefined && !this.stopping && gate.nextStrobe() < gate.plannedEnd;
  }

  private eachSecond(): void {
    const { gate, notes } = this.context;
    watchHealth(this.context);
    this.subRuns.eachSecond();
    // The status of the run's end comes last of all, from `finish`.
    if (gate.second >= gate.runStart && (gate.second !== gate.end || this.willReopen())) {
      notes.writeStatus(Math.min(this.sources.completeBefore, this.subRuns.next));
    }
    this.orders.answerDue();
    this.lastSecond = gate.second;
  }

  private async applySettings(): Promise<void> {
    this.context.buffer.flush();
    try {
      await reconfigure(this.context, this.orders.withSettings!.settings!);
      // That may have taken seconds, and the live time must see them inhibited before the gate opens.
      this.context.gate.update(false);
      if (!this.willReopen()) return;
      this.orders.settingsApplied();
      this.sources = new AllSources(this.context);
    } catch (error) {
      this.failure ??= error;
    }
  }

  private finish(): number {
    const { gate, notes, plan } = this.context;
    const lasted = `so the run lasted ${gate.end - gate.runStart} s and not ${plan.seconds}.`;
    if (gate.end > gate.plannedEnd) {
      notes.warn(`${gate.closingTries > 1 ? 'The inhibit was released again' : 'The readout was held up'}, ${lasted}`);
    } else if (gate.end < gate.plannedEnd && !this.stopping) {
      notes.warn(`New settings took until its end, ${lasted}`);
    }
    watchHealth(this.context);
    checkAgainstHitRates(this.context);
    const counters = recordStop(this.context);
    notes.writeStatus(gate.end);
    this.conclude(counters);
    return 0;
  }

  private abandon(): void {
    this.sources.abandon();
    for (const own of this.context.counts.boards) own.uncounted = true;
    this.subRuns.abandon();
    this.conclude();
  }

  private conclude(slt?: SltCounters): void {
    const { notes, buffer, plan } = this.context;
    this.outcome = { summary: notes.summarise(plan.setup, slt), error: this.failure };
    notes.writeWarnings();
    buffer.flush();
  }
}
