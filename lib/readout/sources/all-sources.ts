import type { RunContext, Source } from '../context/context.js';
import { FltSource } from './flt/source.js';
import { HistogramSource } from './histograms.js';
import { HitRateRecorder } from './hit-rates.js';
import { ServerSource } from './server/source.js';
import { SltSource } from './slt-fifo.js';

/** All that is read while the gate is open once, each board by its own path. */
export class AllSources implements Source {
  private readonly context: RunContext;
  private readonly sources: Source[];
  private readonly histograms: { readonly writtenBefore: number } | undefined;
  private readonly hitRates: HitRateRecorder[];

  constructor(context: RunContext) {
    const { counts, plan } = context;
    this.context = context;
    const byPath = { flt: FltSource, slt: SltSource, histogram: HistogramSource };
    const paths = (['flt', 'slt', 'histogram'] as const).filter((path) => counts.on(path).length > 0);
    const kinds = plan.setup.readout === 'server' ? [ServerSource] : paths.map((path) => byPath[path]);
    const sources = (this.sources = kinds.map((Kind) => new Kind(context)));
    this.histograms = sources.find((source) => 'writtenBefore' in source);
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
