// From the analog board to the ADCs. Manual, sections 7 and 8.
import type { Board } from '../../board/board.js';
import { takeTraces } from '../../board/capture.js';
import { hex } from '../../common/format.js';
import { ALL_CHANNELS } from '../../common/geometry.js';
import { DAC_DEFAULT, type Bench, type Steps } from '../bench.js';
import type { Check, Outcome } from '../probe.js';
import { listen, NO_RESPONSE, responses } from '../pulses.js';
import { onChannels, unless } from '../report.js';

const AD9222 = 0x07;
const DAC_TRIALS = [0x600, 0xa00];
/** Far below what ORCA's estimate of the offset law gives for the two trials, which is 588. */
const LEAST_SHIFT = 50;
const LEAST_GAIN_CHANGE = 0.02;

export const analogChecks: Check[] = [
  { name: 'adc-chips', about: 'three AD9222 answer over SPI', board: checkChips },
  {
    name: 'adc-patterns',
    about: 'every ADC test pattern arrives intact on every channel',
    armed: true,
    board: checkPatterns,
  },
  { name: 'adc-wiring', about: 'each channel has an ADC output of its own', armed: true, board: checkWiring },
  {
    name: 'offset-dac',
    about: 'loading the offset moves every baseline',
    armed: true,
    pulsed: true,
    board: checkOffset,
  },
  {
    name: 'test-pulse',
    about: 'a test pulse triggers each channel that it is sent to, and no other',
    armed: true,
    pulsed: true,
    board: checkPulse,
  },
  {
    name: 'gain-dacs',
    about: "loading the gains changes every channel's response",
    armed: true,
    pulsed: true,
    board: checkGains,
  },
];

async function checkChips({ adc }: Board, { signal }: Bench): Promise<Outcome> {
  const problems: string[] = [];
  for (const chip of adc.chips) {
    const { value } = await chip.read('chipId', { signal });
    problems.push(...unless(value === AD9222, `chip ${chip.name} has the id ${hex(value, 2)}, not ${hex(AD9222, 2)}`));
  }
  return problems;
}

async function checkPatterns(board: Board, bench: Bench): Promise<Outcome> {
  // The board is armed for all channels. Arming it for fewer would cost four strobes.
  const faults = await board.adc.check({ signal: bench.signal });
  return faults.filter(({ channel }) => bench.channels(board).includes(channel)).map(({ message }) => message);
}

async function checkWiring(board: Board, bench: Bench): Promise<Outcome> {
  const wires = await board.adc.wiring(bench);
  const loose = bench.channels(board).filter((channel) => !wires.some((wire) => wire.channel === channel));
  const sharing = wires.filter((a) => wires.some((b) => a !== b && a.chip === b.chip && a.output === b.output));
  return [
    ...onChannels(loose, 'no ADC output found'),
    ...onChannels(
      sharing.map(({ channel }) => channel),
      'fed by the same ADC output as another',
    ),
  ];
}

async function* checkOffset(board: Board, bench: Bench): Steps<Outcome> {
  const baselines: number[][] = [];
  for (const offset of DAC_TRIALS) {
    yield* bench.loadDacs(board, offset, DAC_DEFAULT);
    const traces = [await takeTraces(board, bench), await takeTraces(board, bench)];
    // Pile-up can lift most of a trace by as much as the offset does, but hardly the lowest sample of two.
    baselines.push(ALL_CHANNELS.map((channel) => Math.min(...traces.flatMap((one) => [...(one.get(channel) ?? [])]))));
  }
  const moved = (channel: number): boolean =>
    Math.abs(baselines[0]![channel]! - baselines[1]![channel]!) >= LEAST_SHIFT;
  return onChannels(
    bench.channels(board).filter((channel) => !moved(channel)),
    'the baseline does not follow the offset',
  );
}

async function* checkPulse(board: Board, bench: Bench): Steps<Outcome> {
  const channels = bench.channels(board);
  const silent: number[] = [];
  const stray: number[] = [];
  await listen(board, bench);
  for (const parity of [0, 1]) {
    const pulsed = channels.filter((channel) => channel % 2 === parity);
    board.pulser.load([[], pulsed]);
    const found = yield* responses(board);
    silent.push(...pulsed.filter((channel) => !found.has(channel)));
    stray.push(...[...found.keys()].filter((channel) => !pulsed.includes(channel)));
  }
  const problems = [
    ...onChannels(silent, 'no trigger on a test pulse'),
    ...onChannels(stray, "a trigger on another's test pulse"),
  ];
  const absent = ALL_CHANNELS.filter((channel) => !channels.includes(channel));
  const [remark] = onChannels(absent, 'absent, as in veto firmware, and not tested');
  return remark && problems.length === 0 ? { remark } : problems;
}

/** No source gives the gain law, so any change in either direction passes. */
async function* checkGains(board: Board, bench: Bench): Steps<Outcome> {
  const found: Map<number, number>[] = [];
  await listen(board, bench);
  for (const gain of DAC_TRIALS) {
    yield* bench.loadDacs(board, DAC_DEFAULT, gain);
    found.push(yield* responses(board));
  }
  const [first, second] = found as [Map<number, number>, Map<number, number>];
  if (first.size + second.size === 0) return { skip: NO_RESPONSE };
  const unmoved = [...first].filter(
    ([channel, energy]) => Math.abs(second.get(channel)! / energy - 1) < LEAST_GAIN_CHANGE,
  );
  return onChannels(
    unmoved.map(([channel]) => channel),
    'the response does not follow the gain',
  );
}
