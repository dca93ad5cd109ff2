// The SLT's and the boards' counters, as ORCA's SLT event records.
import type { SltCounters } from '../../common/run.js';
import { TICKS_PER_SECOND } from '../../common/geometry.js';
import { COUNTS_PER_SECOND } from '../../crate/slt.js';
import { DataId, location, SLT_STATION } from '../../runfile/orca/records.js';
import type { RunContext } from '../context/context.js';

const Counter = {
  second: 1,
  veto: 2,
  deadTime: 3,
  runTime: 4,
  lostInFlts: 5,
  lostInSlt: 6,
  lostBetweenFpgas: 7,
  sync: 8,
};
const Occasion = { runStart: 1, runStop: 2, start: 3, end: 4 };
/** `start` and `end` are a sub-run's. */
type Occasion = keyof typeof Occasion;

function record({ plan }: RunContext, counter: number, occasion: Occasion, high: number, low: number): Uint32Array {
  const place = location(plan.setup.settings.crate, SLT_STATION) | (counter << 4) | Occasion[occasion];
  return Uint32Array.of(DataId.sltEvent | 5, place, 0, high, low);
}

const count = (context: RunContext, counter: number, occasion: Occasion, value: number): Uint32Array =>
  record(context, counter, occasion, value / 2 ** 32, value % 2 ** 32);

/** The errors of the external strobe, and the microseconds between the SLT's clock and this computer's. */
function syncStatus(context: RunContext, occasion: Occasion): Uint32Array {
  const { slt, bus } = context.crate;
  const { gpsError, ppsError } = slt.sync();
  const { seconds, subseconds } = slt.time();
  const apart = Math.abs(seconds + subseconds / TICKS_PER_SECOND - bus.clock.wall() / 1000);
  const errors = Number(gpsError) | (Number(ppsError) << 1);
  return record(context, Counter.sync, occasion, errors, Math.min(Math.round(apart * 1e6), 0xffffffff));
}

export function announce(context: RunContext, occasion: Occasion, second: number): void {
  context.buffer.add(record(context, Counter.second, occasion, second, 0));
}

export function recordStart(context: RunContext): void {
  announce(context, 'runStart', context.gate.start);
  context.buffer.add(syncStatus(context, 'runStart'));
}

/** What ORCA writes once a sub-run's boundary has passed. */
export function boundaryRecords(context: RunContext, edge: 'start' | 'end'): Uint32Array[] {
  return [count(context, Counter.runTime, edge, context.crate.slt.counters().runTime), syncStatus(context, edge)];
}

export function recordStop(context: RunContext): SltCounters {
  const { crate, gate, counts, buffer } = context;
  const { veto, deadTime, runTime, lostEvents } = crate.slt.counters();
  const values = new Map([
    [Counter.veto, veto],
    [Counter.deadTime, deadTime],
    [Counter.runTime, runTime],
  ]);
  if (crate.slt.has('lossCounters')) values.set(Counter.lostInSlt, lostEvents);
  for (const { inFifo, betweenFpgas } of counts.boards.flatMap((own) => own.counted ?? [])) {
    values.set(Counter.lostInFlts, (values.get(Counter.lostInFlts) ?? 0) + inFifo);
    values.set(Counter.lostBetweenFpgas, (values.get(Counter.lostBetweenFpgas) ?? 0) + betweenFpgas);
  }
  announce(context, 'runStop', gate.end);
  for (const [counter, value] of values) buffer.add(count(context, counter, 'runStop', value));
  buffer.add(syncStatus(context, 'runStop'));
  return {
    runSeconds: runTime / COUNTS_PER_SECOND,
    deadSeconds: deadTime / COUNTS_PER_SECOND,
    vetoSeconds: veto / COUNTS_PER_SECOND,
    lostEvents,
  };
}
