import type { CrateSetup } from '../../common/run.js';
import type { CrateControl } from '../../crate/crate.js';
import type { Extra } from '../../registers/table.js';
import type { RunCounts } from './counts.js';
import type { Gate } from './gate.js';
import type { RunNotes } from './notes.js';
import type { RecordBuffer } from './record-buffer.js';

/** All that the readout loop needs to know. It is plain data, so that it can go to a worker. */
export interface RunPlan {
  setup: CrateSetup;
  seconds: number | undefined;
  subRunSeconds: number | undefined;
  spin: boolean;
  statusPerEntry: boolean;
  /** What probing found, by slot and for the SLT, so that the worker need not probe again. */
  extras: Record<number, Partial<Record<Extra, boolean>>>;
  sltExtras: Partial<Record<Extra, boolean>>;
  warnings: string[];
}

/** What the parts of the readout loop share. */
export interface RunContext {
  readonly crate: CrateControl;
  readonly plan: RunPlan;
  readonly buffer: RecordBuffer;
  readonly counts: RunCounts;
  readonly notes: RunNotes;
  readonly gate: Gate;
  /** Where sub-runs end or start, as far as that is known, and whether a histogram has counts from both sides. */
  readonly boundaries: { second: number; spanned?: boolean }[];
}

/** Where a run's data comes from: the boards' FIFOs, the SLT's, or the histogram pages. */
export interface Source {
  /**
   * Reads a bounded share of what is waiting, from every board in turn. Returns how much was waiting, where 1 is the
   * amount worth coming for and Infinity asks to be called again at once.
   */
  pass(): number;
  /** The gate is closed, and everything has been written. */
  readonly drained: boolean;
  /** Every event stamped before this second has been written. */
  readonly completeBefore: number;
  /** Writes what is held back, when the run cannot go on. Makes no access. */
  abandon?(): void;
}
