import type { RunSummary, StatusNote, WarningNote } from '../common/run.js';
import type { EventBatch } from './batch.js';
import { DataId } from './orca/records.js';
import { crateOf } from './orca/walk.js';

/** Half of them are the run's first warnings and half its latest. */
const MAX_WARNINGS = 200;
/** The SLT event records that count lost events, and the occasion that marks a run's start. */
const LOSS_COUNTERS = [5, 6, 7];
const AT_RUN_START = 1;

export interface Losses {
  /** Events known to be lost since the run began, or null where the file does not say. */
  lost: number | null;
  lostIsLowerBound: boolean;
}

export class CrateAccount {
  status: StatusNote | undefined;
  summary: RunSummary | undefined;
  /** ORCA's loss counters, by word 1 of their records without the occasion. */
  readonly counters = new Map<number, { start: number; latest: number }>();

  /** Without the summary, something may have been lost after the last word on it. */
  get losses(): Losses {
    if (this.summary) return { lost: this.summary.lost, lostIsLowerBound: this.summary.lostIsLowerBound };
    const counted = [...this.counters.values()].reduce(
      (sum, { start, latest }) => sum + Math.max(0, latest - start),
      0,
    );
    return { lost: this.status?.lost ?? (this.counters.size > 0 ? counted : null), lostIsLowerBound: true };
  }
}

/** What a run's notes and counters say about its losses and faults. */
export class Ledger {
  readonly crates = new Map<number, CrateAccount>();
  readonly warnings: WarningNote[] = [];
  warningCount = 0;

  account(crate: number): CrateAccount {
    let account = this.crates.get(crate);
    if (!account) this.crates.set(crate, (account = new CrateAccount()));
    return account;
  }

  add(batch: EventBatch): void {
    for (const at of batch.find(DataId.sltEvent)) this.#addCounter(batch.records, at);
    for (const note of batch.notes) {
      if (note.type === 'status') this.account(note.crate).status = note;
      else if (note.type === 'summary') this.account(note.crate).summary = note.summary;
      else if (note.type === 'warning') this.#addWarning(note);
    }
  }

  get losses(): Losses {
    const all = [...this.crates.values()].map((account) => account.losses);
    const known = all.flatMap(({ lost }) => lost ?? []);
    if (known.length === 0) return { lost: null, lostIsLowerBound: true };
    return { lost: known.reduce((a, b) => a + b), lostIsLowerBound: all.some((crate) => crate.lostIsLowerBound) };
  }

  /** Why crates ended their runs early. */
  get errors(): string[] {
    return [...this.crates.values()].flatMap(({ summary }) => summary?.error ?? []);
  }

  /** The warnings of the summaries that no note has given already. */
  get closingWarnings(): string[] {
    const given = new Set(this.warnings.map((note) => note.message));
    return [...this.crates.values()]
      .flatMap(({ summary }) => summary?.warnings ?? [])
      .filter((text) => !given.has(text));
  }

  #addWarning(note: WarningNote): void {
    this.warningCount++;
    if (this.warnings.push(note) > MAX_WARNINGS) this.warnings.splice(MAX_WARNINGS / 2, 1);
  }

  #addCounter(words: Uint32Array, at: number): void {
    const word1 = words[at + 1]!;
    if (!LOSS_COUNTERS.includes((word1 >>> 4) & 0xf)) return;
    const { counters } = this.account(crateOf(word1));
    const key = word1 & 0x1f00f0;
    const latest = words[at + 3]! * 2 ** 32 + words[at + 4]!;
    counters.set(key, { start: (word1 & 0xf) === AT_RUN_START ? latest : (counters.get(key)?.start ?? 0), latest });
  }
}
