// The spectra of whole detectors.
import { channelsOfDetector, FOCAL_PLANE } from '../../common/detectors.js';
import { sumInKeV } from '../kev.js';
import type { GroupView, SpectrumView } from '../view.js';
import type { ChannelEntry } from './crate.js';

const MAX_GROUPS = 32;

/** The focal plane first, then the other groups, then all channels. A group without a calibration has no spectrum. */
export function viewGroups(channels: ChannelEntry[]): GroupView[] {
  const own = new Map<ChannelEntry, SpectrumView | undefined>();
  for (const entry of channels) {
    const { picture } = entry;
    if (picture.entries > 0) own.set(entry, sumInKeV([...picture.spectra(), picture.earlier]));
  }
  const pixels = new Set(channelsOfDetector(FOCAL_PLANE, channels));
  const named = new Map<string, ChannelEntry[]>();
  for (const entry of own.keys()) {
    const { group } = entry;
    if (group === undefined || pixels.has(entry)) continue;
    if (named.has(group)) named.get(group)!.push(entry);
    else if (named.size < MAX_GROUPS) named.set(group, [entry]);
  }
  const groups = [['focal plane', [...pixels].filter((entry) => own.has(entry))] as const, ...named];
  if (!groups.some(([, members]) => members.length === own.size)) groups.push(['all channels', [...own.keys()]]);
  return groups.flatMap(([name, members]) => {
    const parts = members.flatMap((entry) => own.get(entry) ?? []);
    const sum = sumInKeV(parts, name);
    return sum ? { ...sum, channels: parts.length, uncalibrated: members.length - parts.length } : [];
  });
}
