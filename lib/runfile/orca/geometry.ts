// The detector maps in a header, as ORCA's KatrinModel keeps them: a line of column names, and one for each segment.
import { channelsOfDetector, FOCAL_PLANE, VETO } from '../../common/detectors.js';
import { CHANNELS } from '../../common/geometry.js';
import type { RunInfo } from '../../common/run.js';
import { isFltCard } from './cards.js';
import { asDict, asDicts, asInteger, type PlistDict } from './plist.js';

export interface Segment {
  crate: number;
  slot: number;
  channel: number;
  segment: number;
  group: string;
}

const UNSET = '--';
const MAPS = [
  { key: 'FPDGeometry', detector: FOCAL_PLANE, others: ['kPreampModule', 'kPreampChannel', 'kOSBSlot', 'kOSBChannel'] },
  { key: 'VetoGeometry2018', detector: VETO, others: ['PanelSN', 'VetoSumChannel', 'AmpBoardNum', 'AmpChannel'] },
];

/** What `ObjectInfo` gains. A map has no column for the crate, so it is left out where its slots could mean two boards. */
export function geometryOf({ crates }: RunInfo): { KatrinModel?: Record<string, string> } {
  const channels = crates.flatMap(({ settings: { crate, boards } }) =>
    boards.flatMap(({ slot, channels }) => channels.map((keys, channel) => ({ ...keys, crate, slot, channel }))),
  );
  const maps = MAPS.flatMap(({ key, detector, others }) => {
    const found = channelsOfDetector(detector, channels);
    const bySegment = new Map(found.map((one) => [one.segment, one]));
    const misread = found.some((one) => channels.some(({ crate, slot }) => slot === one.slot && crate < one.crate));
    if (found.length === 0 || bySegment.size < found.length || misread) return [];
    const lines = Array.from({ length: detector.segments }, (_, segment) => {
      const { slot = UNSET, channel = UNSET } = bySegment.get(segment) ?? {};
      return [segment, slot, channel, ...others.map(() => UNSET)];
    });
    return [[key, `${[['kSegmentNumber', 'kSlot', 'kChannel', ...others], ...lines].join('\n')}\n`] as const];
  });
  return maps.length > 0 ? { KatrinModel: Object.fromEntries(maps) } : {};
}

/**
 * The segments of both maps that name a channel of one of the header's boards; of the lowest crate, where several have
 * the slot. A segment or a channel that comes again keeps its first line.
 */
export function segmentsOfHeader(plist: PlistDict): Segment[] {
  const objects = asDict(plist.ObjectInfo);
  const crateOfSlot = new Map<number | undefined, number>();
  for (const entry of asDicts(objects.Crates)) {
    const crate = asInteger(entry.CrateNumber) ?? 0;
    for (const slot of asDicts(entry.Cards)
      .filter(isFltCard)
      .map((card) => asInteger(card.Card))) {
      crateOfSlot.set(slot, Math.min(crate, crateOfSlot.get(slot) ?? crate));
    }
  }
  const taken = new Set<string>();
  return MAPS.flatMap(({ key, detector: { group, segments } }) =>
    linesOf(asDict(objects.KatrinModel)[key]).flatMap(([segment, slot, channel]) => {
      const crate = crateOfSlot.get(slot);
      const names = [`${group} ${segment}`, `${slot} ${channel}`];
      if (crate === undefined || segment >= segments || channel >= CHANNELS || names.some((name) => taken.has(name)))
        return [];
      for (const name of names) taken.add(name);
      return [{ crate, slot, channel, segment, group }];
    }),
  );
}

/** The first three fields of each line in which they are all set. */
function linesOf(text: unknown): [number, number, number][] {
  if (typeof text !== 'string') return [];
  return text.split(/[\r\n]+/).flatMap((line) => {
    const fields = line.split(',', 3).filter((field) => /^\d+$/.test(field.trim()));
    return fields.length === 3 ? [fields.map(Number) as [number, number, number]] : [];
  });
}
