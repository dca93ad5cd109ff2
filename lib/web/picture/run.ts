import type { EventBatch } from '../../runfile/batch.js';
import type { BoardSheet } from '../../runfile/board-sheets.js';
import { Ledger } from '../../runfile/account.js';
import type { ChannelView, Message, RunView } from '../view.js';
import { cellOf, CratePicture } from './crate.js';

/** Gathers what the page shows of a run, in bounded memory. */
export class RunPicture {
  readonly ledger = new Ledger();
  readonly #live: boolean;
  readonly #continues: boolean;
  readonly #crates: (CratePicture | undefined)[] = [];
  /** Events and measurements that cannot be drawn. */
  #leftOut = 0;
  #doubtfulHistograms = 0;

  /** A live picture shows the latest state, and a report's the whole run. */
  constructor(sheets: BoardSheet[], { live = false, continues = false } = {}) {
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
      picture.events++;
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
      const before = cell < 0 ? 0 : picture.channel(cell).entries;
      if (cell < 0 || !picture.channel(cell).addHistogram(histogram)) this.#leftOut++;
      else picture.events += picture.channel(cell).entries - before;
    }
    for (const note of batch.notes) if (note.type === 'status') this.#crate(note.crate).addStatus(note);
    this.ledger.add(batch);
  }

  view(): Pick<RunView, 'crates' | 'messages' | 'warningCount'> {
    const crates = this.#crates.flatMap((picture, crate) => picture?.view(crate, this.ledger.account(crate)) ?? []);
    const { errors, warnings, closingWarnings, warningCount } = this.ledger;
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
    return { crates, messages, warningCount: warningCount + closing.length };
  }

  channelView(crate: number, slot: number, channel: number, maxTraces = 1): ChannelView | undefined {
    const cell = cellOf(slot, channel);
    return cell < 0 ? undefined : this.#crates[crate]?.channelView(cell, maxTraces);
  }

  #crate(crate: number): CratePicture {
    return (this.#crates[crate] ??= new CratePicture(this.#live, this.#continues ? undefined : 0));
  }
}
