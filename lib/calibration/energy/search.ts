// Finds where a spectrum stands above both its sides, at any width. An edge or a slope never does.
import { coarsen, type Spectrum } from './spectrum.js';

export interface Bump {
  position: number;
  sigma: number;
  /** Counts above the higher side. */
  area: number;
  /** In standard deviations. */
  significance: number;
}

/** Chance gives this on both sides at once in fewer than one of 10,000 channels. */
const LEAST_SIGNIFICANCE = 4.5;
/** The box that shows a Gaussian best is about so many of its standard deviations wide. */
const BOX_SIGMAS = 3;
/** Of its position. What is wider is a continuum. */
export const WIDEST_SIGMA = 0.15;

/** By falling significance. */
export function findBumps(spectrum: Spectrum): Bump[] {
  // Cells of an ADC count, or the steps of an ADC without noise would each be a peak.
  const factor = Math.max(1, Math.floor(Math.min(1 / spectrum.width, spectrum.bins.length / 256)));
  const cells = coarsen(spectrum, factor);
  const sums = new Float64Array(cells.bins.length + 1);
  cells.bins.forEach((count, i) => (sums[i + 1] = sums[i]! + count));

  const found: Bump[] = [];
  // Narrow ones come first, so that a wide box over two peaks does not take their place.
  for (let box = 1; 2 * box <= cells.bins.length; box = Math.ceil(box * 1.3)) {
    for (const bump of bumpsOfWidth(cells, sums, box)) {
      const [same, another] = found.filter((other) => overlap(bump, other));
      if (!same) found.push(bump);
      else if (!another && bump.significance > 1.03 * same.significance) Object.assign(same, bump);
    }
  }
  return found.sort((a, b) => b.significance - a.significance);
}

const overlap = (a: Bump, b: Bump): boolean =>
  Math.abs(a.position - b.position) < (BOX_SIGMAS / 2) * (a.sigma + b.sigma);

/** By falling significance. */
function bumpsOfWidth({ origin, width, bins }: Spectrum, sums: Float64Array, box: number): Bump[] {
  const bumps: Bump[] = [];
  const sigma = (box * width) / BOX_SIGMAS;
  const shortest = Math.ceil(box / 4);
  for (let start = shortest; start + box + shortest <= bins.length; start += Math.ceil(box / 6)) {
    const position = origin + (start + box / 2) * width;
    const inside = sums[start + box]! - sums[start]!;
    if (inside < LEAST_SIGNIFICANCE ** 2 || sigma > WIDEST_SIGMA * position) continue;
    const above = (from: number, to: number): { area: number; significance: number } => {
      const ratio = box / (to - from);
      const side = sums[to]! - sums[from]!;
      const area = inside - ratio * side;
      return { area, significance: area / Math.sqrt(ratio * (inside + side)) };
    };
    const left = above(Math.max(start - box, 0), start);
    const right = above(start + box, Math.min(start + 2 * box, bins.length));
    const weaker = left.significance < right.significance ? left : right;
    if (weaker.significance >= LEAST_SIGNIFICANCE) bumps.push({ position, sigma, ...weaker });
  }
  return bumps.sort((a, b) => b.significance - a.significance);
}
