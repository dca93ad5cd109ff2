import type { EventBatch } from '../runfile/batch.js';

const ENERGY_BITS = 20;
const FINE_SHIFT = 4;
const COLUMNS = 64;
const ROWS = 8;
const BLOCKS = ' ▁▂▃▄▅▆▇█';

/** The energies of all channels, as a small picture for the terminal. */
export class TerminalSpectrum {
  private readonly fine = new Float64Array(1 << (ENERGY_BITS - FINE_SHIFT));

  add(batch: EventBatch): void {
    const { fine } = this;
    const { energy } = batch;
    for (let i = 0; i < energy.length; i++) fine[energy[i]! >>> FINE_SHIFT]!++;
    for (const { counts, min, binExponent } of batch.histograms) {
      counts.forEach((count, bin) => {
        if (count > 0) fine[Math.min((min + (bin + 0.5) * 2 ** binExponent) >>> FINE_SHIFT, fine.length - 1)]! += count;
      });
    }
  }

  /** Undefined without events. */
  draw(): string | undefined {
    const total = this.fine.reduce((sum, count) => sum + count, 0);
    if (total === 0) return undefined;
    // A few piled-up events far above the rest would squeeze the picture, so the last column takes them.
    let below = 0;
    const top = this.fine.findIndex((count) => (below += count) >= total * 0.999);
    const width = Math.ceil(((top + 1) * 1.05) / COLUMNS);
    const columns = new Array<number>(COLUMNS).fill(0);
    this.fine.forEach((count, bin) => (columns[Math.min(Math.floor(bin / width), COLUMNS - 1)]! += count));

    const peak = Math.max(...columns);
    const margin = String(peak).length;
    const eighths = columns.map((count) => Math.ceil((count / peak) * ROWS * 8));
    const lines = Array.from({ length: ROWS }, (_, row) => {
      const bars = eighths.map((height) => BLOCKS[Math.min(Math.max(height - (ROWS - 1 - row) * 8, 0), 8)]);
      return `${(row === 0 ? String(peak) : '').padStart(margin)} │${bars.join('')}`.trimEnd();
    });
    const end = String((COLUMNS * width) << FINE_SHIFT);
    const axis = '0'.padEnd(22) + 'energy, filter units'.padEnd(COLUMNS - 22 - end.length) + end;
    return [...lines, `${'0'.padStart(margin)} └${'─'.repeat(COLUMNS)}`, ' '.repeat(margin + 2) + axis].join('\n');
  }
}
