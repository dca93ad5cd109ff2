// From what a user wrote of a board's channels to their complete settings.
import { VETO_CHANNELS } from '../../common/geometry.js';
import type { BoardSettings, ChannelSettings } from '../../common/settings.js';
import { valuesOf, type Given, type Layer } from './findings.js';
import type { ChannelInput } from '../input.js';
import { CHANNEL_KEYS, FULL_SCALE, THRESHOLD_MAX } from '../limits.js';
import { namePlaces, type Remarks, type Where } from '../remarks.js';
import type { StatedBoard } from './stated.js';
import { formatCounts, fromLevel, keVOf } from '../units.js';

interface Surroundings {
  filter: BoardSettings['filter'];
  /** The samples that the filter sums. */
  length: number;
  /** Whether a table or segments tell which channels are in use. */
  mapped: boolean;
  remarks: Remarks;
  uncalibrated: Uncalibrated;
}

type Level = Given<number | string>;

/** Collects the thresholds in keV that lack a calibration, so that one message names those of all boards. */
export type Uncalibrated = (Where & { threshold: Level })[];

/** In ADC counts. Below it, a unit has most likely been forgotten. */
const LOWEST_LIKELY_THRESHOLD = 2;

export function resolveChannels(
  stated: StatedBoard,
  start: ChannelSettings[],
  around: Surroundings,
): ChannelSettings[] {
  const { slot, keys } = stated;
  const common: Layer<ChannelInput> = Object.fromEntries(
    Object.entries(keys).filter(([key]) => CHANNEL_KEYS.some((other) => other === key)),
  );
  return start.map((before, channel) => {
    const where = { slot, channel };
    const own = stated.channels[channel];
    const { threshold, ...rest } = { ...common, ...own };
    const settings = { ...before, ...valuesOf<Omit<ChannelInput, 'threshold'>>(rest) };
    if (around.filter === 'veto' && !VETO_CHANNELS.includes(channel)) switchOff(settings, own, where, around.remarks);
    if (!threshold) return settings;
    if (keVOf(threshold.value) === undefined || settings.keVPerCount !== undefined) {
      return { ...settings, threshold: resolveThreshold(threshold, settings, where, around) ?? before.threshold };
    }
    const unused = around.mapped && !own && settings.segment === undefined;
    if (settings.enabled && unused) {
      const why = 'disabled, since the detector map leaves them out and a threshold in keV needs a calibration.';
      around.remarks.add(where, `${why} If that is meant, give them "enabled: false".`);
    } else if (settings.enabled) {
      around.uncalibrated.push({ ...where, threshold });
    }
    return { ...settings, enabled: false };
  });
}

export function refuseUncalibrated(places: Uncalibrated): void {
  const first = places[0]?.threshold;
  first?.at.refuse(
    `is ${first.value}, but there is no keVPerCount for ${namePlaces(places)}. ` +
      'Give it under "boards" or in a table\'s column "keV per count", or give thresholds in counts. ' +
      'A rough guess does for a first run, from which "fltv4 calibrate energy" measures it.',
  );
}

function switchOff(
  settings: ChannelSettings,
  own: Layer<ChannelInput> | undefined,
  where: Where,
  remarks: Remarks,
): void {
  if (settings.enabled && (own?.enabled ?? own?.segment)) {
    remarks.add(where, 'disabled, since veto firmware has no such channel.');
  }
  settings.enabled = settings.hitRate = false;
}

function resolveThreshold(
  { value: given, at }: Level,
  settings: ChannelSettings,
  where: Where,
  { filter, length, remarks }: Surroundings,
): number | undefined {
  const converted =
    typeof given === 'string' ? fromLevel('threshold', given, { ...settings, length }) : { value: given };
  const value = at.accept(converted);
  if (value === undefined || !settings.enabled) return value;
  const detail = `${given} is ${formatCounts(value, length)} with a filter of ${length} samples.`;
  if (value < LOWEST_LIKELY_THRESHOLD * length) {
    const hint = typeof given === 'number' ? ' A plain number is in register units: is "counts" or "keV" missing?' : '';
    remarks.add(
      where,
      `the threshold is under ${LOWEST_LIKELY_THRESHOLD} ADC counts, which noise exceeds.${hint}`,
      detail,
    );
  } else if (value < THRESHOLD_MAX && !canExceed(value, { filter, length })) {
    remarks.add(where, 'the threshold is one that no signal can exceed.', detail);
  }
  return value;
}

/** Only the trapezoid's arithmetic is documented. */
export function canExceed(threshold: number, { filter, length }: Pick<Surroundings, 'filter' | 'length'>): boolean {
  return threshold < (filter === 'trapezoid' ? FULL_SCALE * length : THRESHOLD_MAX);
}
