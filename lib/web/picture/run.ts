import type { EventBatch } from '../../runfile/batch.js';
import type { BoardSheet } from '../../runfile/board-sheets.js';
import type { RunAccount } from '../../runfile/account.js';
import { betweenSubRuns } from '../../runfile/account/totals.js';
import { Labels } from '../../runfile/labels.js';
import { Budget } from '../budget.js';
import type { ChannelView, GroupView, Message, RunView } from '../view.js';
import { cellOf, CratePicture, type ChannelEntry } from './crate.js';
import { viewFocalPlane } from './focal-plane.js';
import { viewGroups } from './groups.js';
import { viewSubRuns, type SubRunsView } from './sub-runs.js';

/** Gathers what the page shows of a run, in bounded memory. */
export class RunPicture {
  readonly account: RunAccount;
  readonly #live: boolean;
  readonly #continues: boolean;
  readonly #crates: (CratePicture | undefined)[] = [];
  /** Events and measurements that cannot be drawn. */
  #leftOut = 0;
  #doubtfulHistograms = 0;
  #isInSubRun = true;
  #sheets: BoardSheet[] = [];
  /** Late events may bring back the settings of an earlier sub-run. These stay those of the latest. */
  #latest = { subRun: 0, labels: Labels.of([]) };
  /** The names of the settings that were new, by sub-run. */
  readonly #changes = new Map<number, string[]>();
  /** Thousands of sub-runs take a while to add up, so the monitor then does it less often. */
  readonly #subRunBudget = new Budget(0.03, 300);
  #subRuns = viewSubRuns([], this.#changes);
  /** All viewers share the sums, which are renewed as often as a fiftieth of the thread allows. */
  readonly #groupBudget = new Budget(0.02, 200);
  #groups: GroupView[] = [];

  /** A live picture shows the latest state, and a report's the whole run. The caller keeps `account` up to date. */
  constructor(sheets: BoardSheet[], account: RunAccount, { live = false, continues = false } = {}) {
    this.account = account;
    this.#live = live;
    this.#continues = continues;
    this.#configure(sheets, 0);
  }

  /** Each event stands for `weight` of them in the rates. Nothing of the batch is kept by reference. */
  addEvents(batch: EventBatch, weight = 1): void {
    const { crate, slot, channel, seconds, energy, flags } = batch;
    this.#configure(batch.context.sheets, batch.subRun);
    for (let i = 0; i < batch.length; i++) {
      const picture = this.#crate(crate[i]!);
      const cell = cellOf(slot[i]!, channel[i]!);
      picture.byFlags[flags[i]!]!++;
      if (cell < 0) {
        this.#leftOut++;
        continue;
      }
      const target = picture.channel(cell);
      target.fill(energy[i]!);
      picture.timeline.addEvents(cell, seconds[i]!, weight);
      const trace = batch.storedTrace(i);
      if (trace && this.#live) target.keepLatestTrace(batch, i, trace);
      else if (trace) target.keepSampleTrace(batch, i, trace);
    }
  }

  /** Takes all but a batch's events. */
  addMeasurements(batch: EventBatch): void {
    this.#configure(batch.context.sheets, batch.subRun);
    this.#isInSubRun = !batch.betweenSubRuns;
    for (const rate of batch.hitRates) {
      const [picture, cell] = [this.#crate(rate.crate), cellOf(rate.slot, rate.channel)];
      if (cell < 0) {
        this.#leftOut++;
        continue;
      }
      const channel = picture.channel(cell);
      channel.overflow = rate.overflow || (channel.overflow && !this.#live);
      picture.timeline.addHitRate(cell, rate);
    }
    for (const histogram of batch.histograms) {
      const [picture, cell] = [this.#crate(histogram.crate), cellOf(histogram.slot, histogram.channel)];
      if (histogram.doubtful) this.#doubtfulHistograms++;
      if (cell < 0) this.#leftOut++;
      else picture.channel(cell).addHistogram(histogram);
    }
    for (const note of batch.notes) if (note.type === 'status') this.#crate(note.crate).addStatus(note);
  }

  view(): Pick<RunView, 'crates' | 'focalPlane' | 'messages' | 'warningCount'> & SubRunsView {
    const crates = this.#crates.flatMap((picture) => picture?.view() ?? []);
    const { errors, warnings, closingWarnings, warningCount } = this.account;
    const entries = this.#entries();
    const dropped = entries.reduce((sum, { picture }) => sum + picture.dropped, 0);
    const closing = [...closingWarnings];
    if (this.#doubtfulHistograms > 0)
      closing.push(`The spectra include ${this.#doubtfulHistograms} doubtful histograms.`);
    if (this.#leftOut > 0) closing.push(`${this.#leftOut} entries are not drawn: their channel does not exist.`);
    if (dropped > 0) closing.push(`The spectra lack ${dropped} early counts: the energy scale changed too often.`);
    const messages = [
      ...errors.map((text): Message => ({ level: 'error', text })),
      ...closing.map((text): Message => ({ level: 'warning', text })),
      ...warnings.toReversed().map(({ crate, second, message }): Message => {
        return { level: 'warning', second, text: crates.length > 1 ? `Crate ${crate}: ${message}` : message };
      }),
    ];
    if (this.#live) this.#subRunBudget.spend(() => this.#addUpSubRuns());
    else this.#addUpSubRuns();
    const focalPlane = viewFocalPlane(entries, this.#live);
    return { crates, focalPlane, ...this.#subRuns, messages, warningCount: warningCount + closing.length };
  }

  groups(): GroupView[] {
    this.#groupBudget.spend(() => (this.#groups = viewGroups(this.#entries())));
    return this.#groups;
  }

  channelView(crate: number, slot: number, channel: number, maxTraces = 1): ChannelView | undefined {
    const cell = cellOf(slot, channel);
    return cell < 0 ? undefined : this.#crates[crate]?.channelView(cell, maxTraces);
  }

  #addUpSubRuns(): void {
    const { bySubRun, crates } = this.account;
    const last = bySubRun.at(-1);
    const isOpen = this.#isInSubRun && [...crates.values()].some(({ summary }) => !summary);
    // Its events are ahead of its live time, which is told once a second.
    if (last && this.#live && isOpen) last.eventsAreInexact = true;
    this.#subRuns = viewSubRuns(bySubRun, this.#changes);
    // While a run goes on, its totals and its sub-runs are not of the same moment.
    if (!this.#live) this.#subRuns.betweenSubRuns = betweenSubRuns([...crates.values()]);
  }

  #entries(): ChannelEntry[] {
    return this.#crates.flatMap((picture) => picture?.entries(this.#latest.labels) ?? []);
  }

  #configure(sheets: BoardSheet[], subRun: number): void {
    if (sheets === this.#sheets) return;
    this.#sheets = sheets;
    const labels = Labels.of(sheets);
    for (const sheet of sheets) this.#crate(sheet.crate).configure(sheet, labels, subRun);
    if (subRun < this.#latest.subRun) return;
    this.#latest = { subRun, labels };
    const changed = sheets.flatMap((sheet) => this.#crate(sheet.crate).show(sheet));
    if (changed.length > 0) this.#changes.set(subRun, [...new Set([...(this.#changes.get(subRun) ?? []), ...changed])]);
  }

  #crate(crate: number): CratePicture {
    return (this.#crates[crate] ??= new CratePicture(
      this.account.crate(crate),
      this.#live,
      this.#continues ? undefined : 0,
    ));
  }
}
