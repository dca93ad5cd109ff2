// Fits each bump of a spectrum as a Gaussian over its background, and says which are no clear peaks.
import { sum } from '../statistics.js';
import { fitCounts, type Model } from './likelihood.js';
import { findBumps, WIDEST_SIGMA, type Bump } from './search.js';
import { coarsen, endOf, slice, type Spectrum } from './spectrum.js';

/** In ADC counts. Errors are standard deviations. */
export interface Peak {
  position: number;
  positionError: number;
  sigma: number;
  sigmaError: number;
  /** The counts above the background. */
  area: number;
  areaError: number;
  /** It lies within a bin or two, so its position is known only to half a bin, and `sigma` is an upper limit. */
  unresolved: boolean;
  /** The fit's deviance beyond what chance explains. */
  misfit: number;
  /** Why it is no clear peak. */
  flaw?: 'edge' | 'shape' | undefined;
}

type Gaussian = Pick<Peak, 'position' | 'sigma' | 'area'>;

/** How far the fit reaches, in standard deviations. It draws in where the background does not follow its model. */
const REACHES = [6, 4.5, 3.5];
const LEAST_REACH_BINS = 6;
/** So much of a peak must lie above the threshold and within the histogram. */
const CLEARANCE_SIGMAS = 2.5;
const RESOLVED_BINS = 0.4;
/** Deviance for each count of the peak. A flat top gives 0.2 and more, and a real peak's tails a few hundredths. */
const WORST_MISFIT = 0.1;
/** Low, since the search has shown that something is there, and a supple background blurs the area. */
const LEAST_SIGNIFICANCE = 2.5;
/** The mean deviance of a bin with about one count. With many it is 1. */
const SPARSE_DEVIANCE = 1.15;
/** Keeps the likelihood finite where there is no background. */
const FLOOR = 1e-3;
const MAX_PEAKS = 40;
const MAX_NEIGHBOURS = 4;
const MAX_BINS = 100;

/** By falling area. */
export function findPeaks(spectrum: Spectrum): Peak[] {
  const bumps = findBumps(spectrum).slice(0, MAX_PEAKS);
  return bumps.map((bump) => fitPeak(spectrum, bump, bumps)).sort((a, b) => b.area - a.area);
}

function fitPeak(spectrum: Spectrum, bump: Bump, all: readonly Bump[]): Peak {
  const others = all.filter((other) => other !== bump);
  // The first fit only finds the width, by which the others choose their range.
  let peak = fitWithin(spectrum, bump, REACHES[1]!, others);
  const strayed = (): boolean => !(Math.abs(peak.position - bump.position) <= 2 * bump.sigma + spectrum.width);
  for (const reach of REACHES) {
    if (strayed()) break;
    peak = fitWithin(spectrum, peak, reach, others);
    if (peak.misfit === 0) break;
  }
  const { position, positionError, sigma, area, areaError, misfit } = peak;
  const room = Math.min(position - spectrum.origin, endOf(spectrum) - position);
  const clear = misfit <= WORST_MISFIT * area && area >= LEAST_SIGNIFICANCE * areaError && positionError > 0;
  if (!clear || strayed() || sigma > WIDEST_SIGMA * position) return { ...peak, ...bump, flaw: 'shape' };
  return room >= CLEARANCE_SIGMAS * sigma ? peak : { ...peak, flaw: 'edge' };
}

/** Other peaks that come within its reach are fitted with it. */
function fitWithin(spectrum: Spectrum, start: Gaussian, reach: number, others: readonly Gaussian[]): Peak {
  const half = Math.max(reach * start.sigma, LEAST_REACH_BINS * spectrum.width);
  const flank = ({ sigma }: Gaussian): number => CLEARANCE_SIGMAS * sigma;
  const near = others.filter((other) => Math.abs(other.position - start.position) < half + flank(other));
  const peaks = [start, ...near.slice(0, MAX_NEIGHBOURS)];
  const from = Math.min(start.position - half, ...peaks.map((peak) => peak.position - flank(peak)));
  const to = Math.max(start.position + half, ...peaks.map((peak) => peak.position + flank(peak)));
  const finest = Math.max(start.sigma / 2, (to - from) / MAX_BINS);
  const part = coarsen(slice(spectrum, from, to), 2 ** Math.max(Math.floor(Math.log2(finest / spectrum.width)), 0));

  const { values, errors, deviance } = fitCounts(part.bins, modelOf(part, peaks));
  // Of the background's shapes, one is a sum of the others.
  const freedom = Math.max(part.bins.length - values.length + 1, 1);
  const misfit = Math.max(deviance - SPARSE_DEVIANCE * freedom - 3 * Math.sqrt(2 * freedom), 0);
  // Where the model does not quite hold, the errors grow with the misfit.
  const scaled = errors.map((error) => (misfit > 0 ? error * Math.sqrt(deviance / freedom) : error));
  const [area, position, sigma] = values as [number, number, number];
  const [areaError, positionError, sigmaError] = scaled as [number, number, number];
  const limit = RESOLVED_BINS * part.width;
  if (sigma >= limit) return { area, areaError, position, positionError, sigma, sigmaError, unresolved: false, misfit };
  const bounds = { positionError: part.width / Math.sqrt(12), sigma: limit, sigmaError: limit };
  return { area, areaError: Math.sqrt(sum(part.bins)), position, ...bounds, unresolved: true, misfit };
}

/**
 * The parameters are each peak's area, position and sigma, and then the heights of the background's shapes. Those make
 * a parabola, and a step under the first peak, that never go below 0. Bins are integrated, so wide ones bias nothing.
 */
function modelOf({ origin, width, bins }: Spectrum, peaks: Gaussian[]): Model {
  const shapes = Array.from(bins, (_, bin) => {
    const ramp = (bin + 0.5) / bins.length;
    const step = normal((origin + (bin + 0.5) * width - peaks[0]!.position) / peaks[0]!.sigma);
    return [(1 - ramp) ** 2, 2 * ramp * (1 - ramp), ramp ** 2, 1 - step, step];
  });
  const heights = Array<number>(5).fill(Math.max(Math.min(bins[0] ?? 0, bins.at(-1) ?? 0), 1) / 2);
  return {
    start: [...peaks.flatMap(({ area, position, sigma }) => [area, position, sigma]), ...heights],
    lowest: [...peaks.flatMap(() => [FLOOR, -Infinity, width / 5]), ...heights.map(() => 0)],
    evaluate: (values) =>
      shapes.map((background, bin) => {
        let expected = background.reduce((total, shape, k) => total + shape * values[3 * peaks.length + k]!, FLOOR);
        const slopes = peaks.flatMap((_, i) => {
          const [area, position, sigma] = values.slice(3 * i) as [number, number, number];
          const low = (origin + bin * width - position) / sigma;
          const high = low + width / sigma;
          const [share, a, b] = [Math.max(normal(high) - normal(low), 0), density(low), density(high)];
          expected += area * share;
          return [share, (area * (a - b)) / sigma, (area * (low * a - high * b)) / sigma];
        });
        return { expected, slopes: [...slopes, ...background] };
      }),
  };
}

const density = (z: number): number => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);

/** The normal distribution function, by its power series. */
function normal(z: number): number {
  if (!(Math.abs(z) < 7)) return Number(z > 0);
  let total = 0;
  for (let term = z, n = 3; Math.abs(term) > 1e-13 * Math.abs(total); term *= (z * z) / n, n += 2) total += term;
  return Math.min(Math.max(0.5 + density(z) * total, 0), 1);
}
