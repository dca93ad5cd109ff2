// Spectra in keV. The server adds up groups with this, and the page a channel's own.
import type { SpectrumView } from './view.js';

const MAX_BINS = 4096;

/** The same bins on an axis in keV, if the spectrum has a calibration. */
function inKeV({ source, min, width, counts, unit, calibration, thresholds }: SpectrumView): SpectrumView | [] {
  if (unit === 'keV') return { source, min, width, counts, unit };
  if (!calibration) return [];
  const keV = (energy: number): number => calibration.offset + calibration.slope * energy;
  // Energies are whole numbers, so a bin's edge lies half a unit below its first.
  const axis = { min: keV(min - 0.5), width: width * calibration.slope, unit: 'keV' as const };
  return { source, ...axis, counts, thresholds: thresholds?.map(keV) };
}

/** Shares each bin's counts among the bins of `sums` that it overlaps. */
function spread({ min, width, counts }: SpectrumView, sums: Float64Array, start: number, step: number): void {
  const length = width / step;
  for (let i = 0; i < counts.length; i++) {
    if (counts[i] === 0) continue;
    const from = (min + i * width - start) / step;
    for (let bin = Math.floor(from); bin < Math.min(from + length, sums.length); bin++) {
      sums[bin]! += (counts[i]! * (Math.min(bin + 1, from + length) - Math.max(bin, from))) / length;
    }
  }
}

/** Adds up the spectra that have a calibration, each by its own. */
export function sumInKeV(spectra: (SpectrumView | undefined)[], source = 'keV'): SpectrumView | undefined {
  const parts = spectra.flatMap((spectrum) => (spectrum ? inKeV(spectrum) : []));
  if (parts.length < 2) return parts[0] && { ...parts[0], source };
  const least = (value: (part: SpectrumView) => number): number =>
    parts.reduce((all, part) => Math.min(all, value(part)), Infinity);
  const [low, high] = [least(({ min }) => min), -least(({ min, width, counts }) => -min - width * counts.length)];
  // With edges at multiples of a power of two, adding to a sum again does not blur it.
  const finest = least((part) => part.width);
  const width = 2 ** Math.ceil(Math.log2(Math.max((high - low) / MAX_BINS, finest)));
  const min = Math.floor(low / width) * width;
  const sums = new Float64Array(Math.ceil((high - min) / width) || 0);
  for (const part of parts) spread(part, sums, min, width);
  // Rounding the running total gives whole counts, and keeps their number.
  let total = 0;
  const counts = Array.from(sums, (sum) => -Math.round(total) + Math.round((total += sum)));
  return { source, unit: 'keV', min, width, counts };
}
