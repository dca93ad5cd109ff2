// From the peaks of known lines to a channel's calibration and resolution.
import { rounded, sum } from '../statistics.js';
import type { EnergyLine } from './lines.js';
import type { Peak } from './peaks.js';

/** Each error is one standard deviation. */
export interface FittedLine {
  keV: number;
  /** In ADC counts. */
  position: number;
  positionError: number;
  /** Those of the peak, above its background. */
  counts: number;
  fwhmKeV: number;
  fwhmKeVError: number;
}

/** keV = keVOffset + keVPerCount x ADC counts. Each error is one standard deviation. */
export interface EnergyScale {
  keVPerCount: number;
  keVPerCountError: number;
  /** From two lines or more. */
  keVOffset?: number;
  keVOffsetError?: number;
  /** The resolution at the first line. A peak narrower than its bins gives an upper limit, with as large an error. */
  fwhmKeV: number;
  fwhmKeVError: number;
  lines: FittedLine[];
}

const FWHM_PER_SIGMA = 2 * Math.sqrt(2 * Math.LN2);

/** In standard deviations: 99% of a Gaussian, and all of an even spread over a bin. */
const CONFIDENCE = 2.58;
const HALF_BIN = Math.sqrt(3);

const digits = (value: number, count: number): number => Number(value.toPrecision(count));

/** `tolerance` is the share of its position to which the best peak must be known. Returns the problem if it is not. */
export function scaleOf(peaks: Peak[], lines: readonly EnergyLine[], tolerance: number): EnergyScale | string {
  const doubt = ({ position, positionError, unresolved }: Peak): number =>
    ((unresolved ? HALF_BIN : CONFIDENCE) * positionError) / position;
  const best = peaks.reduce((a, b) => (doubt(b) < doubt(a) ? b : a));
  if (doubt(best) > tolerance) {
    const known = `the peak at ${rounded(best.position)} counts is known only to ${digits(100 * doubt(best), 2)}%`;
    if (best.unresolved) return `the bins are too wide: ${known}. Lower binExponent.`;
    return best.misfit > 0 ? `no clear peak: ${known}, as it is far from a Gaussian.` : `too few counts: ${known}.`;
  }
  const { slope, slopeError, ...offset } = straightLine(peaks, lines);
  const miss = (peak: Peak, i: number): number =>
    Math.abs((offset.keVOffset ?? 0) + slope * peak.position - lines[i]!.keV);
  const stray = peaks.findIndex(
    (peak, i) => miss(peak, i) > tolerance * lines[i]!.keV + 4 * slope * peak.positionError,
  );
  if (stray >= 0) {
    return `the peaks lie on no straight line: ${lines[stray]!.keV} keV is ${digits(miss(peaks[stray]!, stray), 2)} keV off.`;
  }
  const fitted = peaks.map(({ position, positionError, area, sigma, sigmaError }, i) => ({
    keV: lines[i]!.keV,
    position: digits(position, 7),
    positionError: digits(positionError, 2),
    counts: Math.round(area),
    fwhmKeV: digits(FWHM_PER_SIGMA * slope * sigma, 4),
    fwhmKeVError: digits(FWHM_PER_SIGMA * Math.hypot(slope * sigmaError, slopeError * sigma), 2),
  }));
  const { fwhmKeV, fwhmKeVError } = fitted[0]!;
  const scale = { keVPerCount: digits(slope, 6), keVPerCountError: digits(slopeError, 2), ...offset };
  return { ...scale, fwhmKeV, fwhmKeVError, lines: fitted };
}

/** Weighted least squares of the positions, which have the errors, on the energies. One line goes through zero. */
function straightLine(
  peaks: Peak[],
  lines: readonly EnergyLine[],
): { slope: number; slopeError: number } & Pick<EnergyScale, 'keVOffset' | 'keVOffsetError'> {
  const points = peaks.map(({ position, positionError }, i) => ({
    x: lines[i]!.keV,
    y: position,
    w: positionError ** -2,
  }));
  if (points.length === 1) {
    const { x, y, w } = points[0]!;
    return { slope: x / y, slopeError: x / y ** 2 / Math.sqrt(w) };
  }
  const weight = sum(points.map(({ w }) => w));
  const meanX = sum(points.map(({ x, w }) => w * x)) / weight;
  const meanY = sum(points.map(({ y, w }) => w * y)) / weight;
  const spread = sum(points.map(({ x, w }) => w * (x - meanX) ** 2));
  const slope = spread / sum(points.map(({ x, y, w }) => w * (x - meanX) * (y - meanY)));
  const slopeError = slope ** 2 / Math.sqrt(spread);
  return {
    slope,
    slopeError,
    keVOffset: digits(meanX - slope * meanY, 5),
    keVOffsetError: digits(Math.hypot(slope / Math.sqrt(weight), slopeError * meanY), 2),
  };
}
