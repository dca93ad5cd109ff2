// The SLT's and the boards' counters, as ORCA's SLT event records.
import type { SltCounters } from '../../common/run.js';
import { DataId, location, SLT_STATION } from '../../runfile/orca/records.js';
import type { RunContext } from '../context/context.js';

const Counter = { second: 1, veto: 2, deadTime: 3, runTime: 4, lostInFlts: 5, lostInSlt: 6, lostBetweenFpgas: 7 };
const Occasion = { start: 1, stop: 2 };
const COUNTS_PER_SECOND = 1e7;

function write({ buffer, plan }: RunContext, counter: number, occasion: number, high: number, low: number): void {
  const place = location(plan.setup.settings.crate, SLT_STATION) | (counter << 4) | occasion;
  buffer.add([DataId.sltEvent | 5, place, 0, high, low]);
}

export function recordStart(context: RunContext): void {
  write(context, Counter.second, Occasion.start, context.gate.start, 0);
}

export function recordStop(context: RunContext): SltCounters {
  const { crate, gate, counts } = context;
  const { veto, deadTime, runTime, lostEvents } = crate.slt.counters();
  const values = new Map([
    [Counter.veto, veto],
    [Counter.deadTime, deadTime],
    [Counter.runTime, runTime],
    [Counter.lostInSlt, lostEvents],
  ]);
  const counted = counts.boards.flatMap((own) => own.counted ?? []);
  for (const { inFifo, betweenFpgas } of counted) {
    values.set(Counter.lostInFlts, (values.get(Counter.lostInFlts) ?? 0) + inFifo);
    values.set(Counter.lostBetweenFpgas, (values.get(Counter.lostBetweenFpgas) ?? 0) + betweenFpgas);
  }
  write(context, Counter.second, Occasion.stop, gate.end, 0);
  for (const [counter, count] of values) write(context, counter, Occasion.stop, count / 2 ** 32, count % 2 ** 32);
  return {
    runSeconds: runTime / COUNTS_PER_SECOND,
    deadSeconds: deadTime / COUNTS_PER_SECOND,
    vetoSeconds: veto / COUNTS_PER_SECOND,
    lostEvents,
  };
}
