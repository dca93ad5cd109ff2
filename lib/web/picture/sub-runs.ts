// The sub-runs of an account as a table and as scans, of bounded size.
import { rateOf, type SubRunAccount } from '../../runfile/account/totals.js';
import type { RunView, ScanView, Settings } from '../view.js';

const MAX_ROWS = 1000;
const MAX_POINTS = 500;
const MAX_VALUES = 16;
const MAX_DEPTH = 3;
const MAX_TEXT = 80;

export type SubRunsView = Pick<RunView, 'bySubRun' | 'subRunCount' | 'betweenSubRuns' | 'scans'>;

const clip = (text: string): string => (text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT - 1)}…` : text);

/** The first of a user's values, with names such as `supply.volts` for those within others. */
function flatten(values: object, found = new Map<string, Settings[string]>(), path: string[] = []): typeof found {
  for (const [key, value] of Object.entries(values) as [string, unknown][]) {
    if (found.size === MAX_VALUES) break;
    const names = [...path, key];
    const isPlain = typeof value === 'number' || typeof value === 'boolean';
    if (value && typeof value === 'object' && !Array.isArray(value) && names.length < MAX_DEPTH) {
      flatten(value, found, names);
    } else {
      found.set(
        clip(names.join('.')),
        isPlain ? value : clip(typeof value === 'string' ? value : JSON.stringify(value)),
      );
    }
  }
  return found;
}

/** Sub-runs at the same value make one point. Where that gives too many, so do those at neighbouring values. */
function scanOf(name: string | null, steps: [value: number, SubRunAccount][]): ScanView {
  steps.sort(([a], [b]) => a - b);
  const [low, high] = [steps[0]![0], steps.at(-1)![0]];
  const joined = new Set(steps.map(([value]) => value)).size > MAX_POINTS;
  const points = new Map<number, { value: number; events: number; liveSeconds: number; doubtful: boolean }>();
  for (const [value, { events, liveSeconds, lost, eventsAreInexact }] of steps) {
    const key = joined ? Math.floor(((value - low) / (high - low)) * (MAX_POINTS - 1)) : value;
    const point = points.get(key) ?? { value, events: 0, liveSeconds: 0, doubtful: false };
    point.events += events;
    point.liveSeconds += liveSeconds!;
    point.value += ((value - point.value) * liveSeconds!) / point.liveSeconds;
    point.doubtful ||= Boolean(lost || eventsAreInexact);
    points.set(key, point);
  }
  return {
    name,
    joined,
    points: [...points.values()].map(({ value, doubtful, ...counted }) => {
      const error = Math.sqrt(Math.max(1, counted.events)) / counted.liveSeconds;
      return { value, rate: rateOf(counted)!, error, doubtful };
    }),
  };
}

/** `changes` names the settings that were new in a sub-run. */
export function viewSubRuns(all: SubRunAccount[], changes: ReadonlyMap<number, string[]>): SubRunsView {
  const timed = all.length > 1 ? all.filter(({ liveSeconds }) => liveSeconds) : [];
  const byName = new Map<string, [number, SubRunAccount][]>();
  for (const subRun of timed) {
    for (const [name, value] of flatten(subRun.values)) {
      if (typeof value !== 'number') continue;
      if (byName.has(name)) byName.get(name)!.push([value, subRun]);
      else if (byName.size < MAX_VALUES) byName.set(name, [[value, subRun]]);
    }
  }
  const scans = [...byName].map(([name, steps]) => scanOf(name, steps));
  const numbered = timed.map((subRun): [number, SubRunAccount] => [subRun.subRun, subRun]);
  if (timed.length > 0) scans.push(scanOf(null, numbered));
  const bySubRun = all.slice(-MAX_ROWS).map((subRun) => ({
    ...subRun,
    rate: rateOf(subRun),
    values: Object.fromEntries(flatten(subRun.values)),
    changed: changes.get(subRun.subRun),
  }));
  return { bySubRun, subRunCount: all.length, scans };
}
