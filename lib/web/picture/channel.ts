import { HISTOGRAM_BINS } from '../../common/geometry.js';
import { EventFlag } from '../../common/run.js';
import type { EventBatch } from '../../runfile/batch.js';
import type { BoardSheet } from '../../runfile/board-sheets.js';
import { findTrigger, sampleValues } from '../../runfile/event.js';
import type { ChannelLabel } from '../../runfile/labels.js';
import type { Histogram } from '../../runfile/orca/measurements.js';
import { sumInKeV } from '../kev.js';
import type { Settings, SpectrumView, TraceView } from '../view.js';
import { Spectrum } from './spectrum.js';

const MAX_TRACES = 8;
/** Sub-runs may change the energy scale or the binning, and spectra that differ in those can be added only in keV. */
const MAX_SPECTRA = 6;
const SCALE_KEYS = ['filter', 'gain', 'energyOffset', 'poleZero'];

type KeptTrace = Omit<TraceView, 'flags' | 'trigger' | 'samples'> & { flags: number; stored: Uint16Array };
type Scale = Pick<SpectrumView, 'perCount' | 'calibration'>;

interface KeptSpectrum extends Scale {
  kind: string;
  scaleKey: string;
  /** The first that it has counts of. */
  subRun: number;
  thresholds: number[];
  spectrum: Spectrum;
}

const isSum = ({ kind }: KeptSpectrum): boolean => kind.startsWith('sum');

/** One channel's spectra and sample traces, each with the settings that it was taken with. */
export class ChannelPicture {
  overflow = false;
  /** The sum in keV of the spectra that had to make room. */
  earlier: SpectrumView | undefined;
  /** The counts of those among them that had no calibration. */
  dropped = 0;
  #retired = 0;
  #kept: KeptSpectrum[] = [];
  #events: Spectrum | undefined;
  #settings: Settings = {};
  #scale: Scale = {};
  #scaleKey = '';
  #subRun = 0;
  #traces: KeptTrace[] = [];
  #tracesSeen = 0;
  #stride = 1;

  get entries(): number {
    return this.#shown().reduce((sum, { spectrum }) => sum + spectrum.entries, this.#retired);
  }

  /** Sets the settings of all that follows. */
  configure(sheet: BoardSheet, channel: number, { toKeV }: ChannelLabel, subRun: number): void {
    const all = { ...sheet.settings, ...sheet.channels[channel] };
    const pick = (keys: string[]): Settings =>
      Object.fromEntries(keys.flatMap((key) => (key in all ? [[key, all[key]!]] : [])));
    const calibration = toKeV && { offset: toKeV(0), slope: toKeV(1) - toKeV(0) };
    const isUsable = calibration && calibration.slope > 0 && Number.isFinite(toKeV(2 ** 32));
    this.#scale = { perCount: sheet.energyPerCount, calibration: isUsable ? calibration : undefined };
    this.#scaleKey = JSON.stringify([this.#scale, pick(SCALE_KEYS)]);
    this.#settings = pick(['filter', 'shaping', 'gap', 'threshold']);
    this.#subRun = subRun;
    this.#events = undefined;
  }

  fill(energy: number): void {
    (this.#events ??= this.#spectrumOf('events', () => new Spectrum())).fill(energy);
  }

  addHistogram({ min, binExponent, sum, counts }: Histogram): void {
    const kind = `${sum ? 'sum histograms' : 'histograms'} from ${min}, bins of ${2 ** binExponent}`;
    this.#spectrumOf(kind, () => new Spectrum(min, binExponent, HISTOGRAM_BINS)).add(counts);
  }

  keepLatestTrace(batch: EventBatch, index: number, stored: Uint16Array): void {
    const buffer = this.#traces[0]?.stored ?? new Uint16Array(stored.length);
    buffer.set(stored);
    this.#traces = [this.#describeTrace(batch, index, buffer)];
  }

  /** Keeps a few traces, evenly spread over all that are offered. */
  keepSampleTrace(batch: EventBatch, index: number, stored: Uint16Array): void {
    if (this.#tracesSeen++ % this.#stride !== 0) return;
    this.#traces.push(this.#describeTrace(batch, index, stored.slice()));
    if (this.#traces.length <= MAX_TRACES) return;
    this.#traces = this.#traces.filter((_, i) => i % 2 === 0);
    this.#stride *= 2;
  }

  /** Those of the latest settings come first. */
  spectra(): SpectrumView[] {
    const shown = this.#shown().filter(({ spectrum }) => spectrum.entries > 0);
    const differ = this.#retired > 0 || shown.some(({ scaleKey }) => scaleKey !== shown[0]!.scaleKey);
    const rank = ({ scaleKey, kind }: KeptSpectrum): number =>
      2 * Number(scaleKey === this.#scaleKey) + Number(kind === 'events');
    return shown
      .sort((a, b) => rank(b) - rank(a))
      .map((kept) => viewOf(kept, differ ? `${kept.kind}, as set in sub-run ${kept.subRun}` : kept.kind));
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

  #spectrumOf(kind: string, make: () => Spectrum): Spectrum {
    const scaleKey = this.#scaleKey;
    let kept = this.#kept.find((other) => other.kind === kind && other.scaleKey === scaleKey);
    if (!kept) {
      if (this.#kept.length === MAX_SPECTRA) this.#retireOldest();
      this.#kept.push(
        (kept = { kind, scaleKey, subRun: this.#subRun, thresholds: [], spectrum: make(), ...this.#scale }),
      );
    }
    const { threshold } = this.#settings;
    const all = typeof threshold === 'number' ? [...kept.thresholds, threshold] : [];
    if (all.length > 0) kept.thresholds = [...new Set([Math.min(...all), Math.max(...all)])];
    return kept.spectrum;
  }

  #retireOldest(): void {
    const shown = this.#shown();
    const oldest = this.#kept.shift()!;
    this.#events = undefined;
    if (!shown.includes(oldest) || oldest.spectrum.entries === 0) return;
    this.#retired += oldest.spectrum.entries;
    if (oldest.calibration) this.earlier = sumInKeV([this.earlier, viewOf(oldest, '')]);
    else this.dropped += oldest.spectrum.entries;
  }

  /** ORCA's sums repeat the counts of its ordinary histograms, so they are shown only where they stand alone. */
  #shown(): KeptSpectrum[] {
    const hasOrdinary = this.#kept.some(({ kind }) => kind.startsWith('histograms'));
    return this.#kept.filter((kept) => !(hasOrdinary && isSum(kept)));
  }

  #describeTrace({ seconds, subseconds, energy, flags }: EventBatch, i: number, stored: Uint16Array): KeptTrace {
    const event = { seconds: seconds[i]!, subseconds: subseconds[i]!, energy: energy[i]!, flags: flags[i]! };
    return { ...event, settings: this.#settings, stored };
  }
}

function viewOf({ spectrum, perCount, calibration, thresholds }: KeptSpectrum, source: string): SpectrumView {
  return { ...spectrum.view(source), perCount, calibration, thresholds };
}
