// The detectors of KATRIN that ORCA keeps maps of.
import type { DetectorSettings } from './settings.js';

export interface Detector {
  group: string;
  /** They count from 0. */
  segments: number;
  names: RegExp;
}

export const FOCAL_PLANE: Detector = {
  group: 'FPD',
  segments: 148,
  names: /^(fpd|focal[ _-]?plane([ _-]?detector)?)$/i,
};
export const VETO: Detector = { group: 'veto', segments: 40, names: /^veto$/i };

export function isGroupOf({ names }: Detector, group: string | undefined): boolean {
  return group !== undefined && names.test(group);
}

/**
 * The channels that are segments of the detector; none if a segment does not fit it. Segments without a group are the
 * focal plane's, unless others have its name.
 */
export function channelsOfDetector<T extends DetectorSettings>(detector: Detector, channels: readonly T[]): T[] {
  const mapped = channels.filter(({ segment }) => segment !== undefined);
  const named = mapped.filter(({ group }) => isGroupOf(detector, group));
  const found =
    named.length === 0 && detector === FOCAL_PLANE ? mapped.filter(({ group }) => group === undefined) : named;
  return found.every(({ segment }) => segment! < detector.segments) ? found : [];
}
