// What must hold of the detector map as a whole.
import { FOCAL_PLANE, isGroupOf } from '../../common/detectors.js';
import type { BoardSettings } from '../../common/settings.js';
import type { Given } from './findings.js';
import { namePlaces, type Remarks, type Where } from '../remarks.js';
import type { StatedBoard } from './stated.js';

/** `FPD` and `fpd` are one group, which keeps its first spelling. */
export function unifyGroups(boards: BoardSettings[]): BoardSettings[] {
  const spellings = new Map<string, string>();
  const spell = (group: string): string => {
    const folded = group.normalize('NFKC').toLowerCase();
    if (!spellings.has(folded)) spellings.set(folded, group.normalize());
    return spellings.get(folded)!;
  };
  return boards.map((board) => ({
    ...board,
    channels: board.channels.map((one) => (one.group === undefined ? one : { ...one, group: spell(one.group) })),
  }));
}

/** A segment is one channel of its group. */
export function checkSegments(boards: BoardSettings[], stated: StatedBoard[], remarks: Remarks): void {
  const seen = new Map<string, { where: Where; given: Given<unknown> | undefined }>();
  for (const { slot, channels } of boards) {
    const said = stated.find((board) => board.slot === slot);
    channels.forEach(({ segment, group }, channel) => {
      if (segment === undefined) return;
      const where = { slot, channel };
      const own = said?.channels[channel];
      const given = own?.segment ?? own?.group ?? said?.keys.group;
      const name = `segment ${segment}${group === undefined ? '' : ` of ${group}`}`;
      const first = seen.get(name);
      if (first) {
        const [both, other] = [namePlaces([first.where, where]), given && first.given];
        const also = other && other !== given ? ` (see ${other.at.place})` : '';
        (given ?? first.given)?.at.refuse(`gives ${name} twice: to ${both}${also}. Change one, or its group.`);
      } else seen.set(name, { where, given });
      if (given && isGroupOf(FOCAL_PLANE, group) && segment >= FOCAL_PLANE.segments) {
        remarks.add(
          where,
          `the focal plane has only the segments 0 to ${FOCAL_PLANE.segments - 1}. Do yours count from 1?`,
        );
      }
    });
  }
}
