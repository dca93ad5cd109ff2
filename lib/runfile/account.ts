import type { Note, WarningNote } from '../common/run.js';
import { CrateAccount, type Shared } from './account/crate-account.js';
import { clockFaults } from './account/orca-course.js';
import { addUp, type Losses, type Scope, type SubRunAccount, type Totals } from './account/totals.js';
import type { EventBatch } from './batch.js';
import { OrcaEdges } from './orca/edges.js';
import { channelsIn } from './orca/measurements.js';
import { DataId } from './orca/records.js';
import { crateOf } from './orca/walk.js';

/** Half of them are the run's first warnings and half its latest. */
const MAX_WARNINGS = 200;

export const channelKey = (crate: number, slot: number, channel: number): number =>
  (crate << 16) | (slot << 8) | channel;

/**
 * The one account of a run: its events, losses, live time, rates and sub-runs. Given notes alone, it says what the run
 * said of itself. Given batches, it counts what they hold, and holds that against the notes.
 */
export class RunAccount {
  readonly crates = new Map<number, CrateAccount>();
  readonly warnings: WarningNote[] = [];
  warningCount = 0;
  /** The sum of each channel's histograms, by `channelKey`. */
  readonly histogramCounts = new Map<number, number>();
  readonly #hasOrdinaryHistograms = new Set<number>();
  readonly #shared: Shared;

  /** For a run that is `running`, the latest status is up to date. Otherwise only a summary makes the losses exact. */
  constructor({ running = false } = {}) {
    this.#shared = { running, incomplete: false };
  }

  /** Of all crates. Their times are those of the crate that had the least. */
  get totals(): Totals {
    const all = [...this.crates.values()].map((crate) => crate.totals);
    const rates = all.map(({ rate }) => rate);
    const known = rates.length > 0 && rates.every((rate) => rate !== null);
    return { ...addUp(all, Math.min), rate: known ? rates.reduce((a, b) => a + b) : null };
  }

  get losses(): Losses {
    const { lost, lostIsLowerBound } = this.totals;
    return { lost, lostIsLowerBound };
  }

  get bySubRun(): SubRunAccount[] {
    const byNumber = new Map<number, Map<number, SubRunAccount>>();
    for (const [crate, account] of this.crates) {
      for (const part of account.bySubRun) {
        byNumber.set(part.subRun, (byNumber.get(part.subRun) ?? new Map<number, SubRunAccount>()).set(crate, part));
      }
    }
    const subRuns = [...byNumber.values()].map((byCrate) => {
      const parts = [...byCrate.values()];
      const values = Object.fromEntries(parts.flatMap((part) => Object.entries(part.values)));
      const figures = addUp(parts, Math.min);
      const lostIsLowerBound = figures.lostIsLowerBound || [...this.crates.values()].some(({ hasGap }) => hasGap);
      const { subRun, startSecond } = parts[0]!;
      const inexact = parts.some((part) => part.eventsAreInexact) && { eventsAreInexact: true };
      return { subRun, startSecond, ...figures, lostIsLowerBound, ...inexact, values };
    });
    return subRuns.sort((a, b) => a.subRun - b.subRun);
  }

  /** Why crates ended their runs early. */
  get errors(): string[] {
    return [...this.crates.values()].flatMap(({ summary }) => summary?.error ?? []);
  }

  /** What the summaries, or else the SLT's records, warn of that no note has given already. */
  get closingWarnings(): string[] {
    const { orca } = this.#shared;
    const given = new Set(this.warnings.map((note) => note.message));
    return [...this.crates.values()]
      .flatMap(({ crate, summary }) => summary?.warnings ?? (orca ? clockFaults(orca, crate) : []))
      .filter((text) => !given.has(text));
  }

  get scope(): Scope | undefined {
    return this.#shared.scope;
  }

  crate(crate: number): CrateAccount {
    let account = this.crates.get(crate);
    if (!account) this.crates.set(crate, (account = new CrateAccount(crate, this.#shared)));
    return account;
  }

  addNote(note: Note): void {
    const account = this.crate(note.crate);
    account.notes.add(note);
    if (note.type !== 'warning') return;
    account.hasGap ||= note.gap === true;
    this.warningCount++;
    if (this.warnings.push(note) > MAX_WARNINGS) this.warnings.splice(MAX_WARNINGS / 2, 1);
  }

  /** Takes a batch of a file or of a `BatchDecoder`, with its notes. It does no work for each event. */
  add(batch: EventBatch): void {
    const { context, records, notes } = batch;
    const orca = (this.#shared.orca ??= new OrcaEdges(context.subRun));
    for (const at of batch.find(DataId.run, DataId.sltEvent)) orca.add(records, at);
    for (const at of batch.find(DataId.sltEvent)) this.crate(crateOf(records[at + 1]!));
    this.#count(batch);
    const begun = new Set<number>();
    for (const note of notes) {
      const course = this.crate(note.crate).notes;
      course.recordedStart ??= orca.startOf(note.crate);
      if (note.type === 'subRun') begun.add(note.crate);
      if (note.type === 'subRun' ? note.edge === 'end' : note.type !== 'warning' && !begun.has(note.crate)) {
        course.enter(context);
      }
      this.addNote(note);
    }
    for (const { crate, time } of batch.sampleTimes()) this.crate(crate).notes.addEventTime(time);
  }

  /** Says that the batches are only a selection, so that times are those of `scope` and counts need not add up. */
  narrow({ subRuns, from = 0, until = Infinity }: Scope): void {
    const before = this.#shared.scope;
    const last = Math.min(until, before?.until ?? Infinity);
    const earlier = new Set(before?.subRuns ?? subRuns);
    this.#shared.scope = {
      subRuns: subRuns?.filter((subRun) => earlier.has(subRun)) ?? before?.subRuns,
      from: Math.max(from, before?.from ?? 0) || undefined,
      until: last === Infinity ? undefined : last,
    };
  }

  /** Says that something is missing, or may be, so that no count of losses is exact. */
  markIncomplete(): void {
    this.#shared.incomplete = true;
  }

  #count(batch: EventBatch): void {
    const { records } = batch;
    const subRun = batch.betweenSubRuns ? undefined : batch.subRun;
    batch.census.events.forEach((events, crate) => {
      if (events === 0) return;
      this.crate(crate).count(events, subRun);
      this.crate(crate).counted.traces += batch.census.traces[crate]!;
    });
    for (const at of batch.find(DataId.hitRate)) {
      this.crate(crateOf(records[at + 1]!)).counted.hitRates += channelsIn(records, at);
    }
    for (const { crate, slot, channel, sum, counts } of batch.histograms) {
      const key = channelKey(crate, slot, channel);
      this.crate(crate).counted.histograms++;
      // ORCA's sums repeat the counts of its ordinary histograms, but may be all that a file has.
      if (!sum) this.#hasOrdinaryHistograms.add(key);
      else if (this.#hasOrdinaryHistograms.has(key)) continue;
      let events = 0;
      for (let bin = 0; bin < counts.length; bin++) events += counts[bin]!;
      this.crate(crate).count(events, subRun);
      this.histogramCounts.set(key, (this.histogramCounts.get(key) ?? 0) + events);
    }
  }
}
