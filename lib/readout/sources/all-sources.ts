import type { RunContext, Source } from '../context/context.js';
import { FltSource } from './flt/source.js';
import { HistogramSource } from './histograms.js';
import { HitRateRecorder } from './hit-rates.js';
import { SltSource } from './slt-fifo.js';

/** All that is read while the gate is open once, each board by its own path. */
export class AllSources implements Source {
  private readonly context: RunContext;
  private readonly sources: Source[] = [];
  private readonly histograms: HistogramSource | undefined;
  private readonly hitRates: HitRateRecorder[];

  constructor(context: RunContext) {
    const { counts } = context;
    this.context = context;
    if (counts.on('flt').length > 0) this.sources.push(new FltSource(context));
    if (counts.on('slt').length > 0) this.sources.push(new SltSource(context));
    if (counts.on('histogram').length > 0) this.sources.push((this.histograms = new HistogramSource(context)));
    this.hitRates = counts.boards.map((own) => new HitRateRecorder(context, own));
  }

  get drained(): boolean {
    return this.sources.every((source) => source.drained);
  }

  get completeBefore(): number {
    return Math.min(this.context.gate.second, ...this.sources.map((source) => source.completeBefore));
  }

  /** Every histogram that began before this second has been written. */
  get histogramsBefore(): number {
    return this.histograms?.writtenBefore ?? Infinity;
  }

  pass(): number {
    let pressure = 0;
    for (const source of this.sources) pressure = Math.max(pressure, source.pass());
    return pressure;
  }

  readHitRates(): void {
    for (const recorder of this.hitRates) recorder.record();
  }

  abandon(): void {
    for (const source of this.sources) source.abandon?.();
  }
}
