// A channel's spectrum on the scale of ADC counts, on which runs of any shaping agree.

/** The ADC's range: no pulse is higher. */
export const MAX_COUNTS = 4096;

export interface Spectrum {
  /** Where bin 0 begins. */
  origin: number;
  width: number;
  bins: Float64Array | Uint32Array;
}

export const endOf = ({ origin, width, bins }: Spectrum): number => origin + width * bins.length;

/** The whole bins between two places. */
export function slice({ origin, width, bins }: Spectrum, from: number, to: number): Spectrum {
  const first = Math.max(Math.ceil((from - origin) / width), 0);
  const end = Math.max(Math.floor((to - origin) / width), first);
  return { origin: origin + first * width, width, bins: bins.subarray(first, end) };
}

/** Joins each `factor` bins into one, and drops those left over. */
export function coarsen({ origin, width, bins }: Spectrum, factor: number): Spectrum {
  const joined = new Float64Array(Math.floor(bins.length / factor));
  for (let i = 0; i < joined.length * factor; i++) joined[Math.floor(i / factor)]! += bins[i]!;
  return { origin, width: width * factor, bins: joined };
}

/** Their sum where all have bins, in the widest of those. A bin that lies across an edge is shared out. */
export function merge(spectra: readonly Spectrum[]): Spectrum {
  if (spectra.length === 1) return spectra[0]!;
  const widest = spectra.reduce((a, b) => (b.width > a.width ? b : a));
  const from = Math.max(...spectra.map(({ origin }) => origin));
  const { origin, width, bins: common } = slice(widest, from, Math.min(...spectra.map(endOf)));
  // With a bin to spare at either end.
  const sum = new Float64Array(common.length + 2);
  for (const part of spectra) {
    part.bins.forEach((count, i) => {
      const start = (part.origin + i * part.width - origin) / width + 1;
      const bin = Math.floor(start);
      if (count === 0 || bin < 0 || bin > common.length) return;
      const share = Math.min(((bin + 1 - start) * width) / part.width, 1);
      sum[bin]! += count * share;
      sum[bin + 1]! += count * (1 - share);
    });
  }
  return { origin, width, bins: sum.subarray(1, -1) };
}
