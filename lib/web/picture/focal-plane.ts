// The focal plane's pixels, with those that are hot or dead.
import { channelsOfDetector, FOCAL_PLANE } from '../../common/detectors.js';
import { ringOf } from '../disc.js';
import type { FocalPlaneView, PixelView } from '../view.js';
import type { ChannelEntry } from './crate.js';
import type { Counted } from './timeline.js';

const HOT_FACTOR = 3;
const DEAD_FACTOR = 10;
/** Chance alone passes this less than once in a million times. */
const MIN_SURPRISE = 14;
/** The monitor takes the shortest of these times in which a typical pixel has enough counts. */
const WINDOWS = [10, 60, 600];
const ENOUGH_COUNTS = 30;

type Measured = Counted & { segment: number };

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
}

/** Chernoff's bound: a Poisson count lies this far from its mean with a probability below e^-surprise. */
function surprise(counts: number, mean: number): number {
  return mean - counts + (counts > 0 ? counts * Math.log(counts / mean) : 0);
}

/** The rate may vary from ring to ring, so a pixel must stand out from both its ring and the whole disc. */
export function judgePixels(pixels: Measured[]): Map<Measured, 'hot' | 'dead'> {
  const typical = (some: Measured[], added: number): number =>
    median(some.map(({ counts, seconds }) => (counts + added) / seconds));
  // One count more keeps a median of 0 from making every count hot.
  const [discLow, discHigh] = [typical(pixels, 0), typical(pixels, 1)];
  const states = new Map<Measured, 'hot' | 'dead'>();
  for (const pixel of pixels) {
    const { segment, counts, seconds } = pixel;
    const ring = pixels.filter((other) => other !== pixel && ringOf(other.segment) === ringOf(segment));
    const ringLow = ring.length > 0 ? typical(ring, 0) : discLow;
    const most = HOT_FACTOR * Math.max(discHigh, typical(ring, 1)) * seconds;
    // A dead board silences whole rings, so no counts at all are held against the disc.
    const expected = (counts === 0 ? Math.max(discLow, ringLow) : Math.min(discLow, ringLow)) * seconds;
    if (counts > most && surprise(counts, most) > MIN_SURPRISE) states.set(pixel, 'hot');
    else if (counts < expected / DEAD_FACTOR && surprise(counts, expected) > MIN_SURPRISE) states.set(pixel, 'dead');
  }
  return states;
}

/** Undefined where no channel is a pixel of the focal plane. */
export function viewFocalPlane(channels: ChannelEntry[], live: boolean): FocalPlaneView | undefined {
  const mapped = channelsOfDetector(FOCAL_PLANE, channels);
  if (mapped.length === 0) return undefined;
  const measure = (window: number): Measured[] =>
    mapped.map(({ segment, enabled, count }) => ({
      segment: segment!,
      ...(enabled ? count(window) : { counts: 0, seconds: 0 }),
    }));
  const known = (all: Measured[]): Measured[] => all.filter(({ seconds }) => seconds > 0);
  const suffices = (window: number): boolean =>
    median(known(measure(window)).map(({ counts }) => counts)) >= ENOUGH_COUNTS;
  const window = live ? (WINDOWS.find(suffices) ?? WINDOWS.at(-1)) : undefined;
  const measured = measure(window ?? Infinity);
  const states = judgePixels(known(measured));
  const pixels = mapped.map(({ crate, slot, channel, enabled, picture }, i): PixelView => {
    const { segment, counts, seconds } = measured[i]!;
    const state = !enabled ? 'off' : picture.overflow ? 'hot' : states.get(measured[i]!);
    return { segment, crate, slot, channel, rate: seconds > 0 ? counts / seconds : null, state };
  });
  return { window, pixels: pixels.sort((a, b) => a.segment - b.segment) };
}
