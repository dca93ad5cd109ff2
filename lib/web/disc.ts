// The focal plane: a disc of 148 pixels of equal area, with four quarters in its centre and 12 rings of 12 around them.
import { FOCAL_PLANE } from '../common/detectors.js';

/** Radii are shares of the disc's. Angles are degrees, anticlockwise from 3 o'clock. */
export interface Sector {
  inner: number;
  outer: number;
  from: number;
  to: number;
}

/** The centre is ring 0. */
export const ringOf = (segment: number): number => Math.floor((segment + 8) / 12);

const outerRadius = (ring: number): number => Math.sqrt((4 + 12 * ring) / FOCAL_PLANE.segments);

export function sectorOf(segment: number): Sector {
  const ring = ringOf(segment);
  if (ring === 0) return { inner: 0, outer: outerRadius(0), from: 90 * segment, to: 90 * (segment + 1) };
  const from = 30 * ((segment + 8) % 12) - 15 * (ring % 2);
  return { inner: outerRadius(ring - 1), outer: outerRadius(ring), from, to: from + 30 };
}
