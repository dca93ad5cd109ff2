// From a run's events and histograms to a spectrum for each channel.
import { CHANNELS, HISTOGRAM_BINS } from '../../common/geometry.js';
import type { EventBatch } from '../../runfile/batch.js';
import type { BoardSheet } from '../../runfile/board-sheets.js';
import type { Histogram } from '../../runfile/orca/measurements.js';
import type { Remarks } from '../../settings/remarks.js';
import { sum } from '../statistics.js';
import { endOf, MAX_COUNTS, merge, slice, type Spectrum } from './spectrum.js';

export interface ChannelSpectrum {
  /** Without what the threshold cuts into, and without a histogram's first and last bin, which take all beyond them. */
  spectrum: Spectrum;
  /** The counts in a histogram's last bin. */
  beyond: number;
}

/** What a channel took with one shaping and one binning. */
interface Part extends Spectrum {
  kind: 'events' | 'histograms' | 'sums';
  /** The highest threshold under which it took counts, in ADC counts. */
  edge: number;
}

/** How the settings in force let a channel's data be used. */
interface Scale {
  slot: number;
  channel: number;
  length: number;
  edge: number;
  events?: Part;
}

const EVENT_BINS_PER_COUNT = 8;
/** A run that changes its binning at every sub-run must not fill the memory. */
const MAX_PARTS = 16;
/** What changes a pulse's height, besides its channel's gain. */
const RESPONSE_KEYS = ['filter', 'poleZero', 'energyOffset'];

const placeOf = (slot: number, channel: number): number => (slot << 8) | channel;

/** Takes the data of one crate for which the settings at the run's start hold. */
export class SpectrumCollector {
  private readonly parts = new Map<number, Map<string, Part>>();
  private readonly said = new Set<string>();
  private sheets: BoardSheet[] | undefined;
  /** By place. A string says why the channel's data cannot be used. */
  private scales: (Scale | string | undefined)[] = [];

  constructor(
    private readonly crate: number,
    private readonly atStart: BoardSheet[],
    private readonly remarks: Remarks,
  ) {}

  add(batch: EventBatch): void {
    if (batch.context.sheets !== this.sheets) this.follow(batch.context.sheets);
    const { crate, slot, channel, energy } = batch;
    for (let i = 0; i < batch.length; i++) {
      const scale = crate[i] === this.crate ? this.scaleOf(slot[i]!, channel[i]!) : undefined;
      const part = scale && (scale.events ??= this.eventPart(scale));
      if (!part) continue;
      const bin = Math.floor(energy[i]! / Math.round(part.width * scale.length));
      if (bin < part.bins.length) part.bins[bin]!++;
    }
    for (const histogram of batch.histograms) if (histogram.crate === this.crate) this.addHistogram(histogram);
  }

  /** Undefined for a channel without data. */
  spectrumOf(slot: number, channel: number): ChannelSpectrum | undefined {
    const all = [...(this.parts.get(placeOf(slot, channel))?.values() ?? [])];
    // ORCA's sums repeat its histograms, but may be all that a file has.
    const parts = all.some(({ kind }) => kind === 'histograms') ? all.filter(({ kind }) => kind !== 'sums') : all;
    if (parts.length === 0) return undefined;
    const inner = (part: Part): Spectrum => {
      const margin = part.kind === 'events' ? 0 : part.width / 2;
      return slice(part, Math.max(part.edge, part.origin + margin), endOf(part) - margin);
    };
    const beyond = sum(parts.map(({ kind, bins }) => (kind === 'events' ? 0 : bins.at(-1)!)));
    return { spectrum: merge(parts.map(inner)), beyond };
  }

  private follow(sheets: BoardSheet[]): void {
    this.sheets = sheets;
    this.scales = [];
    for (const sheet of sheets.filter(({ crate }) => crate === this.crate)) {
      const first = this.atStart.find(({ crate, slot }) => crate === this.crate && slot === sheet.slot);
      for (let channel = 0; first && channel < CHANNELS; channel++) {
        this.scales[placeOf(sheet.slot, channel)] = scaleUnder(sheet, first, channel);
      }
    }
  }

  private scaleOf(slot: number, channel: number): Scale | undefined {
    const scale = this.scales[placeOf(slot, channel)];
    return typeof scale === 'string' ? this.leaveOut({ slot, channel }, scale) : scale;
  }

  private eventPart(scale: Scale): Part | undefined {
    const step = Math.ceil(scale.length / EVENT_BINS_PER_COUNT);
    return this.partFor(scale, 'events', 0, step, Math.ceil((MAX_COUNTS * scale.length) / step));
  }

  private addHistogram({ slot, channel, min, binExponent, counts, sum, doubtful }: Histogram): void {
    const scale = counts.some(Boolean) ? this.scaleOf(slot, channel) : undefined;
    if (!scale) return;
    if (doubtful) return this.leaveOut(scale, 'histograms marked as doubtful are left out.');
    const part = this.partFor(scale, sum ? 'sums' : 'histograms', min, 2 ** Math.min(binExponent, 31), HISTOGRAM_BINS);
    for (let bin = 0; part && bin < HISTOGRAM_BINS; bin++) part.bins[bin]! += counts[bin]!;
  }

  /** `min` and `step` are in filter units. */
  private partFor(scale: Scale, kind: Part['kind'], min: number, step: number, size: number): Part | undefined {
    const place = placeOf(scale.slot, scale.channel);
    const parts = this.parts.get(place) ?? new Map<string, Part>();
    this.parts.set(place, parts);
    const key = [kind, scale.length, min, step].join();
    if (!parts.has(key)) {
      if (parts.size === MAX_PARTS) return this.leaveOut(scale, `only the first ${MAX_PARTS} binnings are used.`);
      const bins = kind === 'events' ? new Uint32Array(size) : new Float64Array(size);
      // Energies are whole numbers, so a bin begins half a unit below its first.
      parts.set(key, { kind, origin: (min - 0.5) / scale.length, width: step / scale.length, bins, edge: 0 });
    }
    const part = parts.get(key)!;
    part.edge = Math.max(part.edge, scale.edge);
    return part;
  }

  private leaveOut({ slot, channel }: Pick<Scale, 'slot' | 'channel'>, why: string): undefined {
    const key = `${placeOf(slot, channel)} ${why}`;
    if (!this.said.has(key)) this.remarks.add({ slot, channel }, why);
    this.said.add(key);
  }
}

function scaleUnder(sheet: BoardSheet, first: BoardSheet, channel: number): Scale | string {
  const { slot, settings, energyPerCount: length } = sheet;
  const { gain, threshold = 0 } = sheet.channels[channel]!;
  if (!length) return "the data is left out, since the header does not give the filter's length.";
  const changed = RESPONSE_KEYS.find((key) => settings[key] !== first.settings[key]);
  if (changed || gain !== first.channels[channel]!.gain) {
    return `data taken with another ${changed ?? 'gain'} than at the run's start is left out.`;
  }
  // No source says whether the threshold acts before or after the energy offset.
  const edge = Number(threshold) + Math.max(Number(settings.energyOffset ?? 0), 0) + 0.5;
  return { slot, channel, length, edge: edge / length };
}
