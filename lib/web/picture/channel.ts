import { HISTOGRAM_BINS } from '../../common/geometry.js';
import { EventFlag } from '../../common/run.js';
import type { EventBatch } from '../../runfile/batch.js';
import { findTrigger, sampleValues } from '../../runfile/event.js';
import type { Histogram } from '../../runfile/orca/measurements.js';
import type { SpectrumView, TraceView } from '../view.js';
import { Spectrum } from './spectrum.js';

const MAX_TRACES = 8;
/** Sub-runs may change the binning, and histograms of different binnings cannot be added. */
const MAX_BINNINGS = 4;

type KeptTrace = Pick<TraceView, 'seconds' | 'subseconds' | 'energy'> & { flags: number; stored: Uint16Array };

/** One channel's spectra and sample traces. */
export class ChannelPicture {
  overflow = false;
  #events: Spectrum | undefined;
  readonly #histograms = new Map<string, { sum: boolean; spectrum: Spectrum }>();
  #traces: KeptTrace[] = [];
  #tracesSeen = 0;
  #stride = 1;

  get entries(): number {
    return this.#spectra().reduce((sum, [, spectrum]) => sum + spectrum.entries, 0);
  }

  fill(energy: number): void {
    (this.#events ??= new Spectrum()).fill(energy);
  }

  /** False if the histogram had to be left out. */
  addHistogram({ min, binExponent, sum, counts }: Histogram): boolean {
    const name = `${sum ? 'sum histograms' : 'histograms'} from ${min}, bins of ${2 ** binExponent}`;
    if (!this.#histograms.has(name)) {
      if (this.#histograms.size === MAX_BINNINGS) return false;
      this.#histograms.set(name, { sum, spectrum: new Spectrum(min, binExponent, HISTOGRAM_BINS) });
    }
    this.#histograms.get(name)!.spectrum.add(counts);
    return true;
  }

  keepLatestTrace(batch: EventBatch, index: number, stored: Uint16Array): void {
    const buffer = this.#traces[0]?.stored ?? new Uint16Array(stored.length);
    buffer.set(stored);
    this.#traces = [describeTrace(batch, index, buffer)];
  }

  /** Keeps a few traces, evenly spread over all that are offered. */
  keepSampleTrace(batch: EventBatch, index: number, stored: Uint16Array): void {
    if (this.#tracesSeen++ % this.#stride !== 0) return;
    this.#traces.push(describeTrace(batch, index, stored.slice()));
    if (this.#traces.length <= MAX_TRACES) return;
    this.#traces = this.#traces.filter((_, i) => i % 2 === 0);
    this.#stride *= 2;
  }

  spectra(): SpectrumView[] {
    return this.#spectra().flatMap(([source, spectrum]) => (spectrum.entries > 0 ? spectrum.view(source) : []));
  }

  traces(limit: number): TraceView[] {
    const step = Math.ceil(this.#traces.length / limit);
    return this.#traces
      .filter((_, i) => i % step === 0)
      .map(({ stored, flags, ...event }) => ({
        ...event,
        flags: Object.entries(EventFlag).flatMap(([name, bit]) => (flags & bit ? name : [])),
        trigger: findTrigger(stored),
        samples: [...sampleValues(stored)],
      }));
  }

  /** ORCA's sums repeat the counts of its ordinary histograms, so they are shown only where they stand alone. */
  #spectra(): [string, Spectrum][] {
    const all = [...this.#histograms];
    const ordinary = all.filter(([, { sum }]) => !sum);
    const shown = (ordinary.length > 0 ? ordinary : all).map(([name, entry]): [string, Spectrum] => [
      name,
      entry.spectrum,
    ]);
    return this.#events ? [['events', this.#events], ...shown] : shown;
  }
}

function describeTrace(batch: EventBatch, i: number, stored: Uint16Array): KeptTrace {
  const { seconds, subseconds, energy, flags } = batch;
  return { seconds: seconds[i]!, subseconds: subseconds[i]!, energy: energy[i]!, flags: flags[i]!, stored };
}
