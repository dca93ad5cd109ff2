// Tells which of a channel's peaks are the known lines, or why that cannot be told.
import { rounded, sum } from '../statistics.js';
import type { ChannelSpectrum } from './collect.js';
import { findPeaks, type Peak } from './peaks.js';

export interface EnergyLine {
  keV: number;
  /** Where its peak lies, in ADC counts. Left out, the strongest peak is taken to be one of the lines. */
  window?: readonly [low: number, high: number] | undefined;
}

/** No peak is significant with fewer. */
const FEWEST_COUNTS = 50;
/** A second peak must be weaker by this share, and by more than chance. */
const RIVAL = 0.15;
/** Without windows, the offset may be this share of the highest line's energy. More suggests a wrong peak. */
const LARGEST_OFFSET = 0.1;

const at = ({ position }: Peak): number => rounded(position);
const USE_WINDOW = 'Say where the line is with --window.';

/** The peak of each line, or the problem in words. */
export function identify({ spectrum, beyond }: ChannelSpectrum, lines: readonly EnergyLine[]): Peak[] | string {
  const peaks = findPeaks(spectrum);
  const total = Math.round(sum(spectrum.bins));
  const open = lines.some(({ window }) => !window);
  if (open && beyond > (peaks[0]?.area ?? total)) {
    return 'the line may lie beyond the end of the histogram. Raise binExponent, or say where it is with --window.';
  }
  if (peaks.length === 0 && total < FEWEST_COUNTS) return total === 0 ? 'no counts.' : `too few counts (${total}).`;
  const within = lines.map(({ window: [low, high] = [0, Infinity] }) => {
    return peaks.filter(({ position }) => position >= low && position <= high);
  });
  const empty = lines[within.findIndex(({ length }) => length === 0)];
  if (empty) return `no clear peak${empty.window ? ` from ${empty.window.join(' to ')} counts` : ''}.`;
  // Lines whose windows hold the same peaks must be told apart by their energies.
  const apart = new Set(within.map(([peak]) => peak)).size === lines.length;
  if (!apart) return byRatios(within, lines);
  const problem = within.map(doubtAbout).find(Boolean);
  return (
    problem ??
    checkOrder(
      within.map(([peak]) => peak!),
      lines,
    )
  );
}

function flawOf(peak: Peak): string | undefined {
  if (peak.flaw === 'edge') return `the peak at ${at(peak)} counts is cut by the threshold or the histogram's end.`;
  return peak.flaw && `no clear peak: what stands out at ${at(peak)} counts has not the shape of a line. ${USE_WINDOW}`;
}

/** Why the first of these peaks cannot be taken for the line. */
function doubtAbout([best, ...others]: Peak[]): string | undefined {
  if (best!.flaw) return flawOf(best!);
  const rival = others.find(({ area, areaError, sigma, flaw }) => {
    const chance = flaw ? 0 : 3 * Math.hypot(areaError, best!.areaError);
    const taller = area / sigma > best!.area / best!.sigma;
    return taller || best!.area - area < Math.max(RIVAL * best!.area, chance);
  });
  return rival && `the peaks at ${at(best!)} and ${at(rival)} counts could each be the line. ${USE_WINDOW}`;
}

/** Takes the strongest peak for each line in turn, and looks for the other lines where that puts them. */
function byRatios(within: Peak[][], lines: readonly EnergyLine[]): Peak[] | string {
  const strongest = within.flat().reduce((a, b) => (b.area > a.area ? b : a));
  if (strongest.flaw) return flawOf(strongest)!;
  const slack = LARGEST_OFFSET * Math.max(...lines.map(({ keV }) => keV));
  const matches = lines.flatMap((anchor, a) => {
    const offsetWith = (peak: Peak, keV: number): number =>
      Math.abs(keV - (peak.position * (anchor.keV - keV)) / (strongest.position - peak.position));
    const chosen = lines.map(({ keV }, i) => {
      if (i === a) return within[i]!.find((peak) => peak === strongest);
      const fitting = within[i]!.filter((peak) => peak !== strongest && offsetWith(peak, keV) <= slack);
      return fitting.length > 0 && !doubtAbout(fitting) ? fitting[0] : undefined;
    });
    return chosen.every((peak) => peak !== undefined) ? [chosen] : [];
  });
  if (matches.length === 1) return checkOrder(matches[0]!, lines);
  const how = matches.length === 0 ? 'no clear peaks lie as the lines do' : 'the lines fit its peaks in several ways';
  return `${how}, beside the strongest at ${at(strongest)} counts. Take more data, or give a --window for each.`;
}

function checkOrder(peaks: Peak[], lines: readonly EnergyLine[]): Peak[] | string {
  const rises = (i: number, j: number): boolean =>
    i === j || (peaks[i]!.position - peaks[j]!.position) * (lines[i]!.keV - lines[j]!.keV) > 0;
  const ordered = peaks.every((_, i) => peaks.every((_, j) => rises(i, j)));
  return ordered ? peaks : "the peaks are not in the order of the lines' energies. Check the windows.";
}
