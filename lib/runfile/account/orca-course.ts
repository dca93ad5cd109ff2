import { Counter, counterKey, type OrcaEdge, type OrcaEdges } from '../orca/edges.js';
import type { Course, Edge } from './course.js';
import { LiveTime } from './live-time.js';

const RUN_TIME_COUNTS_PER_SECOND = 1e7;
const CLOCK_FAULTS = ['a GPS error', 'a PPS error', 'no access to a reference clock'];

/** A crate's course in a run without notes. ORCA clears the SLT's counters as a run begins. */
export function courseOfOrca(orca: OrcaEdges, crate: number): Course {
  const start = orca.list[0]!;
  const hasStart = orca.secondOf(start) !== null;
  const sinceStart = (edge: OrcaEdge, counter: number): number | undefined => {
    const [first, now] = [start, edge].map(({ counters }) => counters.get(counterKey(crate, counter)));
    if (edge === start && hasStart) return 0;
    return now === undefined ? undefined : Math.max(0, now - (first ?? 0));
  };
  const live = new LiveTime();
  const edges = [...orca.list, orca.end].map((edge): Edge => {
    const second = orca.secondOf(edge);
    const runTime = sinceStart(edge, Counter.runTime);
    if (second !== null && runTime !== undefined) live.add(second, runTime / RUN_TIME_COUNTS_PER_SECOND);
    const losses = Counter.losses.flatMap((counter) => sinceStart(edge, counter) ?? []);
    // ORCA records no losses but those that these counters see.
    const totals = { lost: losses.reduce((a, b) => a + b, 0), lostIsLowerBound: true };
    return { subRun: edge.subRun, opens: edge.opens, second, totals: losses.length > 0 ? totals : undefined };
  });
  return { edges, live };
}

/** What the SLT's synchronisation status has said against its clock. */
export function clockFaults(orca: OrcaEdges, crate: number): string[] {
  const key = counterKey(crate, Counter.synchronisation);
  const bits = [...orca.list, orca.end].reduce((all, { counters }) => all | ((counters.get(key) ?? 0) / 2 ** 32), 0);
  return CLOCK_FAULTS.filter((_, bit) => bits & (1 << bit)).map((fault) => `The SLT of crate ${crate} had ${fault}.`);
}
