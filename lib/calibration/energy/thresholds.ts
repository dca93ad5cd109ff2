// What a new calibration does to thresholds. A run file has them in filter units, however they were given.
import type { BoardSettings } from '../../common/settings.js';
import { THRESHOLD_MAX } from '../../settings/limits.js';
import { namePlaces, type Remarks, type Where } from '../../settings/remarks.js';
import { fromLevel, type Scale } from '../../settings/units.js';

/** A threshold in keV, by the run's calibration and by the new one. */
export interface ThresholdMove extends Required<Where> {
  from: number;
  to: number;
  /** The level that keeps it at `from`. Absent if the new calibration cannot reach that. */
  level?: string;
}

/** A smaller share is within the calibration's own error. */
const NOTABLE_MOVE = 0.002;

const rounded = (keV: number, digits: number): number => Number(keV.toPrecision(digits));
const keVAt = (threshold: number, { length, keVPerCount, keVOffset = 0 }: Scale): number =>
  keVOffset + (keVPerCount! * threshold) / length;

/** Undefined for a channel that had no calibration, or never triggers. */
export function moveOf({ slot, channels }: BoardSettings, channel: number, scale: Scale): ThresholdMove | undefined {
  const { threshold, keVPerCount, keVOffset } = channels[channel]!;
  if (keVPerCount === undefined || threshold === THRESHOLD_MAX) return undefined;
  const old = { length: scale.length, keVPerCount, keVOffset };
  const from = keVAt(threshold, old);
  // The shortest level that gives the run's threshold is most likely the one that its user wrote.
  const level = [1, 2, 3, 4, 5, 6, 7, 8]
    .map((digits) => `${rounded(from, digits)} keV`)
    .find((text) => valueOf(text, old) === threshold);
  const reachable = level !== undefined && valueOf(level, scale) !== undefined;
  return { slot, channel, from, to: keVAt(threshold, scale), ...(reachable && { level }) };
}

function valueOf(level: string, scale: Scale): number | undefined {
  const converted = fromLevel('threshold', level, scale);
  return 'value' in converted ? converted.value : undefined;
}

export function remarkOnMoves(moves: ThresholdMove[], remarks: Remarks): void {
  const size = ({ from, to }: ThresholdMove): number => Math.abs(to - from);
  const [most] = moves.filter((move) => size(move) > NOTABLE_MOVE * move.from).sort((a, b) => size(b) - size(a));
  if (!most) return;
  const example = `${namePlaces([most])}: from ${rounded(most.from, 3)} to ${rounded(most.to, 3)} keV`;
  const moved = `Thresholds keep their counts, so they move by up to ${rounded(size(most), 2)} keV (${example}).`;
  remarks.add(undefined, `${moved} To keep their keV, add --keep-kev (in code: keepKeV).`);
}
