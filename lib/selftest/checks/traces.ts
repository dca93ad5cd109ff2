// The trace pages, and the filter's work as the traces show it. Manual, sections 9 and 12.
import type { Board } from '../../board/board.js';
import { NEVER, POST_TRIGGER } from '../../board/capture.js';
import { SAMPLE_VALUE, TraceReader } from '../../board/traces.js';
import { ALL_CHANNELS, TRACE_SAMPLES } from '../../common/geometry.js';
import { FILTER, FILTER_LENGTH, type Bench, type Steps } from '../bench.js';
import type { Check, Outcome } from '../probe.js';
import { triggersIn, listen, median, NO_RESPONSE, pulseOnce, responses } from '../pulses.js';
import { onChannels } from '../report.js';

/** How far a step may lie before its trigger: the filter's delay and the firmware's, which no source gives. */
const EDGE_SAMPLES = 128;
const TRACE_TRIES = 3;
/** The firmware may pick the energy a sample earlier or later than the manual's diagram. */
const ENERGY_SLACK = 0.07;

export const traceChecks: Check[] = [
  {
    name: 'traces',
    about: "each channel's trace shows the test pulse at its trigger",
    armed: true,
    board: checkTraces,
  },
  {
    name: 'filter',
    about: 'a test pulse has the energy of its trace, and triggers only above the threshold',
    armed: true,
    board: checkFilter,
  },
];

/** Judges the trace of a test pulse on each channel. A signal on the input may spoil one, but hardly three. */
async function* badTraces(
  board: Board,
  bench: Bench,
  isGood: (reader: TraceReader, energy: number) => boolean,
): Steps<number[] | undefined> {
  const reader = new TraceReader(board, POST_TRIGGER);
  const good = new Map<number, boolean>();
  await listen(board, bench);
  const thresholds = board.filter.thresholds();
  for (let tries = 0; tries < TRACE_TRIES; tries++) {
    board.filter.setThresholds(thresholds);
    const hits = yield* pulseOnce(board, { thenDeaf: true });
    for (const { channel, page, subseconds, energy } of hits.filter((hit) => !good.get(hit.channel))) {
      reader.read(channel, page, subseconds);
      good.set(channel, isGood(reader, energy));
    }
  }
  board.checkPresent();
  return good.size === 0 ? undefined : ALL_CHANNELS.filter((channel) => good.get(channel) === false);
}

async function* checkTraces(board: Board, bench: Bench): Steps<Outcome> {
  const bad = yield* badTraces(
    board,
    bench,
    (reader, energy) => reader.showsTrigger() && riseOf(reader.samples) >= energy / FILTER_LENGTH / 2,
  );
  return bad ? onChannels(bad, 'no trigger flag, or no pulse before it') : { skip: NO_RESPONSE };
}

async function* checkFilter(board: Board, bench: Bench): Steps<Outcome> {
  const bad = yield* badTraces(board, bench, ({ samples }, energy) =>
    triggersIn(samples, FILTER.gap).some((found) => Math.abs(found.energy / energy - 1) <= ENERGY_SLACK),
  );
  if (!bad) return { skip: NO_RESPONSE };
  await listen(board, bench);
  const energies = yield* responses(board);
  const times = (factor: number): number[] =>
    ALL_CHANNELS.map((channel) => Math.round(factor * (energies.get(channel) ?? 0)) || NEVER);
  board.filter.setThresholds(times(0.8));
  const above = yield* responses(board);
  board.filter.setThresholds(times(1.25));
  const below = yield* responses(board);
  return [
    ...onChannels(bad, 'the energy is not that of the trace'),
    ...onChannels(
      [...energies.keys()].filter((channel) => !above.has(channel)),
      'no trigger just above the threshold',
    ),
    ...onChannels([...below.keys()], 'a trigger below the threshold'),
  ];
}

function riseOf(samples: Uint16Array): number {
  const trigger = TRACE_SAMPLES - 1 - POST_TRIGGER;
  const values = samples
    .slice(trigger - 2 * EDGE_SAMPLES, trigger + FILTER_LENGTH)
    .map((sample) => sample & SAMPLE_VALUE);
  return Math.max(...values.subarray(EDGE_SAMPLES)) - median(values.subarray(0, EDGE_SAMPLES));
}
