import type { CrateControl } from '../../crate/crate.js';
import { DeviceError } from '../../common/errors.js';
import type { RunSummary, SltCounters } from '../../common/run.js';
import { recordStart, recordStop } from '../sources/slt-counters.js';
import { FltSource } from '../sources/flt/source.js';
import { Gate } from '../context/gate.js';
import { checkAgainstHitRates, watchHealth } from './watches.js';
import { HistogramSource } from '../sources/histograms.js';
import { HitRateRecorder } from '../sources/hit-rates.js';
import { RunNotes } from '../context/notes.js';
import { Pacer } from './pacer.js';
import { RecordBuffer, type Chunk, type Ring } from '../context/record-buffer.js';
import { SltSource } from '../sources/slt-fifo.js';
import type { RunContext, RunPlan, Source } from '../context/context.js';
import { BoardCounts, RunCounts } from '../context/counts.js';

const CLOCK_EVERY_MS = 10;
const FLUSH_EVERY_MS = 50;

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
  private readonly ring: Ring;
  private readonly source: Source;
  private readonly hitRates: HitRateRecorder[];
  private readonly pacer: Pacer;
  private failure: unknown;
  private clockReadAt = -Infinity;
  private flushedAt = -Infinity;
  private statusSecond = -Infinity;

  /** Begins the run on a prepared crate. */
  constructor(crate: CrateControl, plan: RunPlan, ring: Ring, handOver: (chunk: Chunk) => void) {
    const { settings, mode, readout } = plan.setup;
    const buffer = new RecordBuffer(ring, handOver);
    const boards = settings.boards.map((board) => new BoardCounts(crate.board(board.slot), board));
    const counts = new RunCounts(boards);
    const notes = new RunNotes(settings.crate, counts, buffer);
    // Looking for boards and registers may have timed out. From here on, nothing should.
    crate.slt.registers.status.clear('fltTimeout');
    const gate = new Gate(crate.slt, crate.bus.clock, notes, plan.seconds);
    const context = (this.context = { crate, plan, buffer, counts, notes, gate });
    this.ring = ring;
    this.source = new (mode === 'histogram' ? HistogramSource : readout === 'slt' ? SltSource : FltSource)(context);
    this.hitRates = boards.map((own) => new HitRateRecorder(context, own));
    this.pacer = new Pacer(crate.bus.clock.now());
    notes.second = gate.second;
    recordStart(context);
    for (const warning of plan.warnings) notes.warn(warning);
  }

  /** Does what is due, and returns for how many milliseconds there will be nothing to do. */
  step(): number {
    try {
      return this.advance();
    } catch (error) {
      this.failure ??= error;
      if (!this.retireGoneBoards(error)) this.abandon();
      return 0;
    }
  }

  private advance(): number {
    const { crate, gate, buffer, notes, plan } = this.context;
    const { clock } = crate.bus;
    const now = clock.now();
    if (now - this.clockReadAt >= CLOCK_EVERY_MS) {
      this.clockReadAt = now;
      gate.update(this.stopping);
      notes.second = gate.second;
    }
    const pressure = this.source.pass();
    if (gate.second !== this.statusSecond) this.eachSecond();
    if (gate.closed && this.source.drained && this.hitRates.every(({ finished }) => finished)) return this.finish();
    if (now - this.flushedAt >= FLUSH_EVERY_MS) {
      this.flushedAt = now;
      notes.writeWarnings();
      buffer.flush();
    }
    return plan.spin && !clock.virtual ? 0 : this.pacer.napAfter(now, clock.now(), pressure);
  }

  private get stopping(): boolean {
    return this.ring.stopRequested || this.failure !== undefined;
  }

  private eachSecond(): void {
    const { gate, notes } = this.context;
    for (const recorder of this.hitRates) recorder.record(this.stopping);
    watchHealth(this.context);
    // The status of the run's end comes last of all, from `finish`.
    if (gate.second >= gate.start && gate.second !== gate.end) notes.writeStatus(this.source.completeBefore);
    this.statusSecond = gate.second;
  }

  /** If the error came from boards that are gone while the crate is not, the others can end their run in order. */
  private retireGoneBoards(error: unknown): boolean {
    const { crate, counts, notes } = this.context;
    if (!(error instanceof DeviceError) || !['lost', 'fault'].includes(error.code) || !answers(crate)) return false;
    const gone = counts.boards.filter(({ live, board }) => live && !answers(board));
    for (const own of gone) {
      own.live = false;
      own.uncounted = true;
      own.problems = ['it no longer answers'];
      notes.warn('the board no longer answers, which ends the run.', own.board.slot);
    }
    return gone.length > 0;
  }

  private finish(): number {
    watchHealth(this.context);
    checkAgainstHitRates(this.context);
    const counters = recordStop(this.context);
    this.context.notes.writeStatus(this.context.gate.end);
    this.conclude(counters);
    return 0;
  }

  private abandon(): void {
    this.source.abandon?.();
    for (const own of this.context.counts.boards) own.uncounted = true;
    this.conclude();
  }

  private conclude(slt?: SltCounters): void {
    const { counts, notes, gate, buffer, plan } = this.context;
    const { simulated, mode, readout } = plan.setup;
    const { doubtful, traces, histograms } = counts;
    const boards = counts.boards.map(({ board: { slot }, events, lost, lostIsLowerBound }) => {
      return { slot, events, lost, lostIsLowerBound };
    });
    const totals = { ...counts.totals(), doubtful, flags: counts.flags(), traces, histograms };
    const time = { startSecond: gate.start, seconds: Math.max(Math.min(gate.end, gate.second) - gate.start, 0) };
    const warnings = [...notes.warnings];
    notes.writeWarnings();
    buffer.flush();
    this.outcome = {
      summary: {
        ...totals,
        liveSeconds: time.seconds,
        bySubRun: [],
        simulated,
        mode,
        readout,
        ...time,
        boards,
        ...(slt && { slt }),
        warnings,
      },
      error: this.failure,
    };
  }
}

function answers(part: { checkPresent(): void }): boolean {
  try {
    part.checkPresent();
    return true;
  } catch {
    return false;
  }
}
