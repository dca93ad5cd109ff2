import type { EventBatch } from '../../runfile/batch.js';
import type { BoardSheet } from '../../runfile/board-sheets.js';
import type { RunAccount } from '../../runfile/account.js';
import type { ChannelView, Message, RunView } from '../view.js';
import { cellOf, CratePicture } from './crate.js';

/** Gathers what the page shows of a run, in bounded memory. */
export class RunPicture {
  readonly account: RunAccount;
  readonly #live: boolean;
  readonly #continues: boolean;
  readonly #crates: (CratePicture | undefined)[] = [];
  /** Events and measurements that cannot be drawn. */
  #leftOut = 0;
  #doubtfulHistograms = 0;

  /** A live picture shows the latest state, and a report's the whole run. The caller keeps `account` up to date. */
  constructor(sheets: BoardSheet[], account: RunAccount, { live = false, continues = false } = {}) {
    this.account = account;
    this.#live = live;
    this.#continues = continues;
    for (const sheet of sheets) this.#crate(sheet.crate).sheets.set(sheet.slot, sheet);
  }

  /** Each event stands for `weight` of them in the rates. Nothing of the batch is kept by reference. */
  addEvents(batch: EventBatch, weight = 1): void {
    const { crate, slot, channel, seconds, energy, flags } = batch;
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
      if (cell < 0 || !picture.channel(cell).addHistogram(histogram)) this.#leftOut++;
    }
    for (const note of batch.notes) if (note.type === 'status') this.#crate(note.crate).addStatus(note);
  }

  view(): Pick<RunView, 'crates' | 'bySubRun' | 'messages' | 'warningCount'> {
    const crates = this.#crates.flatMap((picture) => picture?.view() ?? []);
    const { errors, warnings, closingWarnings, warningCount, bySubRun } = this.account;
    const closing = [...closingWarnings];
    if (this.#doubtfulHistograms > 0)
      closing.push(`The spectra include ${this.#doubtfulHistograms} doubtful histograms.`);
    if (this.#leftOut > 0) {
      closing.push(
        `${this.#leftOut} entries are not drawn: their channel does not exist, or its binning changed too often.`,
      );
    }
    const messages = [
      ...errors.map((text): Message => ({ level: 'error', text })),
      ...closing.map((text): Message => ({ level: 'warning', text })),
      ...warnings.toReversed().map(({ crate, second, message }): Message => {
        return { level: 'warning', second, text: crates.length > 1 ? `Crate ${crate}: ${message}` : message };
      }),
    ];
    return { crates, bySubRun, messages, warningCount: warningCount + closing.length };
  }

  channelView(crate: number, slot: number, channel: number, maxTraces = 1): ChannelView | undefined {
    const cell = cellOf(slot, channel);
    return cell < 0 ? undefined : this.#crates[crate]?.channelView(cell, maxTraces);
  }

  #crate(crate: number): CratePicture {
    return (this.#crates[crate] ??= new CratePicture(
      this.account.crate(crate),
      this.#live,
      this.#continues ? undefined : 0,
    ));
  }
}
