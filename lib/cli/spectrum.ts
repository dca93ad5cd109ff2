import type { EventBatch } from '../runfile/batch.js';
import { Labels } from '../runfile/labels.js';

const ENERGY_BITS = 20;
const FINE_SHIFT = 4;
const FINE_BINS = 1 << (ENERGY_BITS - FINE_SHIFT);
const COLUMNS = 64;
const ROWS = 8;
const BLOCKS = ' ▁▂▃▄▅▆▇█';

const sumOf = (counts: Float64Array): number => counts.reduce((sum, count) => sum + count, 0);
const fineBin = (position: number): number => Math.min(Math.max(Math.floor(position), 0), FINE_BINS - 1);

/** The energies of all channels, as a small picture for the terminal. It is in keV if most counts are calibrated. */
export class TerminalSpectrum {
  private readonly fine = new Float64Array(FINE_BINS);
  private readonly fineKeV = new Float64Array(FINE_BINS);
  /** The width of a bin in keV, at which the first calibration's whole range fits. */
  private keVStep = 0;

  add(batch: EventBatch): void {
    const { fine, fineKeV } = this;
    const { energy } = batch;
    const labels = Labels.of(batch.context.sheets);
    const calibrated = labels.has('toKeV');
    if (calibrated)
      this.keVStep ||= Math.max(...labels.all.map(({ toKeV }) => toKeV?.(2 ** ENERGY_BITS) ?? 0)) / FINE_BINS;
    for (let i = 0; i < energy.length; i++) fine[energy[i]! >>> FINE_SHIFT]!++;
    if (calibrated) for (const keV of batch.keV) if (!Number.isNaN(keV)) fineKeV[fineBin(keV / this.keVStep)]!++;
    for (const { crate, slot, channel, counts, min, binExponent } of batch.histograms) {
      const { toKeV } = labels.at(crate, slot, channel);
      counts.forEach((count, bin) => {
        if (count === 0) return;
        const middle = min + (bin + 0.5) * 2 ** binExponent;
        fine[fineBin(middle >>> FINE_SHIFT)]! += count;
        if (toKeV) fineKeV[fineBin(toKeV(middle) / this.keVStep)]! += count;
      });
    }
  }

  /** Undefined without events. */
  draw(): string | undefined {
    const total = sumOf(this.fine);
    if (total === 0) return undefined;
    const lacking = total - sumOf(this.fineKeV);
    if (lacking > total / 2) return drawBins(this.fine, 2 ** FINE_SHIFT, 'filter units');
    const note = lacking > 0 ? `\n(without ${lacking} uncalibrated count${lacking > 1 ? 's' : ''})` : '';
    return drawBins(this.fineKeV, this.keVStep, 'keV') + note;
  }
}

function drawBins(fine: Float64Array, step: number, unit: string): string {
  const total = sumOf(fine);
  // A few piled-up events far above the rest would squeeze the picture, so the last column takes them.
  let below = 0;
  const top = fine.findIndex((count) => (below += count) >= total * 0.999);
  const width = Math.ceil(((top + 1) * 1.05) / COLUMNS);
  const columns = new Array<number>(COLUMNS).fill(0);
  fine.forEach((count, bin) => (columns[Math.min(Math.floor(bin / width), COLUMNS - 1)]! += count));

  const peak = Math.max(...columns);
  const margin = String(peak).length;
  const eighths = columns.map((count) => Math.ceil((count / peak) * ROWS * 8));
  const lines = Array.from({ length: ROWS }, (_, row) => {
    const bars = eighths.map((height) => BLOCKS[Math.min(Math.max(height - (ROWS - 1 - row) * 8, 0), 8)]);
    return `${(row === 0 ? String(peak) : '').padStart(margin)} │${bars.join('')}`.trimEnd();
  });
  const end = String(Number((COLUMNS * width * step).toPrecision(unit === 'keV' ? 3 : 7)));
  const axis = '0'.padEnd(22) + `energy, ${unit}`.padEnd(COLUMNS - 22 - end.length) + end;
  return [...lines, `${'0'.padStart(margin)} └${'─'.repeat(COLUMNS)}`, ' '.repeat(margin + 2) + axis].join('\n');
}
