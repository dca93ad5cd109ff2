import type {
  CrateSetup,
  Note,
  RunSummary,
  SltCounters,
  StatusNote,
  SubRunSummary,
  WarningNote,
} from '../../common/run.js';
import { slt } from '../../registers/slt.js';
import { extractor } from '../../registers/fields.js';
import { RunAccount } from '../../runfile/account.js';
import { noteRecord } from '../../runfile/orca/records.js';
import type { RunCounts } from './counts.js';
import type { Gate } from './gate.js';
import type { RecordBuffer } from './record-buffer.js';

const MAX_WARNINGS = 500;
const onExternalStrobe = extractor(slt.control.fields.ppsFromGps);

/** Writes a run's notes between its records, and makes its summary. */
export class RunNotes {
  readonly crate: number;
  private readonly counts: RunCounts;
  private readonly gate: Gate;
  private readonly buffer: RecordBuffer;
  private readonly account = new RunAccount();
  private readonly warnings = new Set<string>();
  private readonly unwritten: WarningNote[] = [];

  constructor(setup: CrateSetup, counts: RunCounts, gate: Gate, buffer: RecordBuffer) {
    this.crate = setup.settings.crate;
    this.counts = counts;
    this.gate = gate;
    this.buffer = buffer;
  }

  /** Each message is given once in a run. Running counts are in the status notes. */
  warn(text: string, slot?: number): void {
    const full = this.warnings.size >= MAX_WARNINGS;
    const message = full ? 'There were more warnings than these.' : slot ? `Slot ${slot}: ${text}` : text;
    if (this.warnings.has(message)) return;
    this.warnings.add(message);
    this.unwritten.push({ type: 'warning', crate: this.crate, second: this.gate.second, slot, message });
  }

  writeStatus(completeBefore: number): void {
    const { crate, counts, buffer } = this;
    const { second, live, runStart } = this.gate;
    buffer.applyFilter();
    const boards = counts.boards.map((own): StatusNote['boards'][number] => {
      const { fifoFill, problems } = own;
      if (own.lost > 0) this.warn('events were lost.', own.board.slot);
      own.fifoFill = 0;
      return { ...counts.totalsOf(own), fifoFill, problems };
    });
    if (counts.lostInSlt > 0) this.warn('Events were lost in the SLT.');
    const fills = { bufferFill: buffer.takePeak(), sltFifoWords: counts.sltFifoWords };
    const time = { liveSeconds: live.between(runStart, second), live: live.between(second - 1, second) > 0 };
    counts.sltFifoWords &&= 0;
    this.writeWarnings();
    // A status that finds no room is left out: the next one has the same running counts.
    this.write({ type: 'status', crate, second, completeBefore, ...fills, ...counts.totals(), ...time, boards });
  }

  /** Apart from `warn`, which may be called in the middle of a record. */
  writeWarnings(): void {
    while (this.unwritten[0] && this.write(this.unwritten[0])) this.unwritten.shift();
  }

  /** Returns false if the buffer has no room for it. */
  write(note: Note): boolean {
    if (!this.buffer.add(noteRecord(note))) return false;
    this.account.addNote(note);
    return true;
  }

  summarise(setup: CrateSetup, counters?: SltCounters): Omit<RunSummary, 'busReads' | 'busWrites'> {
    const { counts, gate, account } = this;
    const { simulated, mode, readout, sltControl = 0 } = setup;
    const { doubtful, traces, histograms, hitRates } = counts;
    // A run that broke off has the events of a part of its last second.
    const end = Math.max(Math.min(gate.end, gate.second + gate.fraction), gate.runStart);
    const summary = {
      ...{ ...counts.totals(), doubtful, flags: counts.flags(), traces, histograms, hitRates },
      ...{ simulated, mode, readout, startSecond: gate.runStart, seconds: Math.ceil(end) - gate.runStart },
      liveSeconds: gate.live.between(gate.runStart, end),
      externalStrobe: onExternalStrobe(sltControl) === 1,
      inhibitedBy: [...gate.live.sources],
      boards: counts.boards.map((own) => counts.totalsOf(own)),
      ...(counters && { slt: counters }),
      ...(counts.droppedByServer !== undefined && { serverDroppedBytes: counts.droppedByServer }),
      warnings: [...this.warnings],
    };
    account.addNote({
      type: 'summary',
      crate: this.crate,
      summary: { ...summary, bySubRun: [], busReads: 0, busWrites: 0 },
    });
    return { ...summary, bySubRun: account.bySubRun as SubRunSummary[] };
  }
}
