// The trace pages, and the filter's work as the traces show it. Manual, sections 9 and 12.
import type { Board } from '../../board/board.js';
import { NEVER, POST_TRIGGER } from '../../board/capture.js';
import { ALL_CHANNELS, CHANNELS, TRACE_SAMPLES } from '../../common/geometry.js';
import { SampleFlag, sampleFlags } from '../../runfile/event.js';
import { FILTER, type Bench, type Steps } from '../bench.js';
import type { Check, Outcome } from '../probe.js';
import { listen, NO_RESPONSE, pulseOnce, responses, showsPulse, triggersIn } from '../pulses.js';
import { onChannels } from '../report.js';
import type { HitTrace } from '../traced-hits.js';

const TRACE_TRIES = 4;
/** The firmware may pick the energy a sample earlier or later than the manual's diagram. */
const ENERGY_SLACK = 0.07;

export const traceChecks: Check[] = [
  {
    name: 'traces',
    about: "each channel's trace shows the test pulse at its trigger",
    armed: true,
    pulsed: true,
    board: checkTraces,
  },
  {
    name: 'filter',
    about: 'a test pulse has the energy of its trace, and triggers only above the threshold',
    armed: true,
    pulsed: true,
    board: checkFilter,
  },
];

/** Judges the traces of test pulses. A signal on the input may spoil one, but hardly all, unless it is seen to. */
async function* badTraces(
  board: Board,
  bench: Bench,
  isGood: (trace: HitTrace, energy: number) => boolean,
): Steps<number[] | undefined> {
  const good = new Set<number>();
  const bad: number[] = [];
  await listen(board, bench);
  const thresholds = board.filter.thresholds();
  for (let tries = 0; tries < TRACE_TRIES; tries++) {
    board.filter.setThresholds(thresholds);
    const open = ALL_CHANNELS.filter((channel) => !good.has(channel));
    for (const { channel, energy, trace } of yield* pulseOnce(board, open)) {
      if (!trace) continue;
      // Such a page began at this trigger, so it lacks what came before.
      const appended = sampleFlags(trace.samples)[TRACE_SAMPLES - POST_TRIGGER + 8]! & SampleFlag.append;
      if (isGood(trace, energy)) good.add(channel);
      else if (!appended && !trace.spansStrobe) bad.push(channel);
    }
  }
  board.checkPresent();
  if (good.size + bad.length === 0) return undefined;
  return ALL_CHANNELS.filter((channel) => !good.has(channel) && bad.indexOf(channel) < bad.lastIndexOf(channel));
}

async function* checkTraces(board: Board, bench: Bench): Steps<Outcome> {
  const isGood = (trace: HitTrace, energy: number): boolean => trace.showsTrigger && showsPulse(trace.samples, energy);
  const bad = yield* badTraces(board, bench, isGood);
  return bad ? onChannels(bad, 'no trigger flag, or no pulse before it') : { skip: NO_RESPONSE };
}

async function* checkFilter(board: Board, bench: Bench): Steps<Outcome> {
  // The veto filter is not documented.
  const veto = bench.channels(board).length < CHANNELS;
  const bad = yield* badTraces(
    board,
    bench,
    ({ samples }, energy) =>
      veto || triggersIn(samples, FILTER.gap).some((found) => Math.abs(found.energy / energy - 1) <= ENERGY_SLACK),
  );
  if (!bad) return { skip: NO_RESPONSE };
  await listen(board, bench);
  const energies = yield* responses(board);
  const live = [...energies.keys()];
  const [silent, stray]: [number[], number[]] = [[], []];
  // Half of the channels always answer, since it is by them that the test pulse is told from other signals.
  for (const parity of [0, 1]) {
    const open = live.filter((_, i) => i % 2 === parity);
    const threshold = (channel: number): number => (open.includes(channel) ? 0.8 : 1.25) * energies.get(channel)!;
    board.filter.setThresholds(ALL_CHANNELS.map((channel) => Math.round(threshold(channel)) || NEVER));
    const found = yield* responses(board);
    silent.push(...open.filter((channel) => !found.has(channel)));
    stray.push(...[...found.keys()].filter((channel) => !open.includes(channel)));
  }
  return [
    ...onChannels(bad, 'the energy is not that of the trace'),
    ...onChannels(silent, 'no trigger just above the threshold'),
    ...onChannels(stray, 'a trigger below the threshold'),
  ];
}
