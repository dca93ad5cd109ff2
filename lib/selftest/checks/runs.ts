// A short run in each mode, taken as a user takes one, and held against the test pulses that were fired.
import type { Board } from '../../board/board.js';
import { POST_TRIGGER } from '../../board/capture.js';
import { ALL_CHANNELS, HISTOGRAM_BINS } from '../../common/geometry.js';
import type { RunMode } from '../../common/run.js';
import type { BoardInput } from '../../settings/input.js';
import { DAC_DEFAULT, FILTER, type Bench, type Steps } from '../bench.js';
import type { Check, Outcome } from '../probe.js';
import { listen, NO_RESPONSE, responses } from '../pulses.js';
import { onChannels, unless } from '../report.js';
import { takePulsedRun, type ChannelTally, type RunResult } from '../pulsed-run.js';

/** A signal on the input may hide or shift a few test pulses. */
const ENOUGH = 0.75;
/** Of the test pulse's energy, so that few other signals load the readout. */
const THRESHOLD = 0.8;

const inMode = (mode: RunMode, about: string): Check => ({
  name: `${mode}-run`,
  about,
  armed: true,
  pulsed: true,
  board: (board, bench) => checkRun(board, bench, mode),
});

export const runChecks: Check[] = [
  inMode('energy', 'a run of energies has each test pulse once, at its time'),
  inMode('trace', 'a run of traces has each test pulse, with its trace'),
  inMode('histogram', 'a run of histograms has each test pulse in its bin'),
];

async function* checkRun(board: Board, bench: Bench, mode: RunMode): Steps<Outcome> {
  await listen(board, bench);
  const energies = yield* responses(board);
  if (energies.size === 0) return { skip: NO_RESPONSE };
  const result = yield* takePulsedRun(board, mode, settingsFor(board, energies), energies);
  return 'skip' in result ? result : judge(result, mode);
}

function settingsFor({ slot }: Board, energies: Map<number, number>): BoardInput {
  const binExponent = Math.max(Math.ceil(Math.log2((2 * Math.max(...energies.values())) / HISTOGRAM_BINS)), 0);
  const channels = ALL_CHANNELS.map((channel) => {
    const energy = energies.get(channel);
    return energy === undefined ? { enabled: false, hitRate: false } : { threshold: Math.round(THRESHOLD * energy) };
  });
  const analog = { offset: DAC_DEFAULT, gain: DAC_DEFAULT };
  return { slot, ...FILTER, ...analog, postTrigger: POST_TRIGGER, histogram: { binExponent, seconds: 1 }, channels };
}

function judge({ fired, tallies, ratesWhole, excused, lost, warnings }: RunResult, mode: RunMode): Outcome {
  const where = (problem: string, test: (tally: ChannelTally) => boolean): string[] =>
    onChannels(
      [...tallies].flatMap(([channel, tally]) => (test(tally) ? [channel] : [])),
      problem,
    );
  const all = [...tallies.values()];
  const few = (count: number): boolean => count < ENOUGH * fired;
  const problems = [
    ...where(`not all of ${fired} test pulses are in the run`, ({ pulses }) => few(pulses) && !excused),
    ...where('the hit rates miss test pulses', ({ counted }) => ratesWhole && few(counted)),
    ...where('more events than triggers', ({ counted, delivered }) => ratesWhole && delivered > 1.01 * counted),
    ...where('fewer events than triggers', ({ counted, delivered }) => !excused && delivered < 0.99 * counted),
    ...where('the traces do not show the test pulse', ({ goodTraces, badTraces }) => badTraces > goodTraces + 1),
    ...unless(lost === 0 || excused, `${lost} events were lost, though there were only test pulses to take`),
    ...unless(ratesWhole || warnings.length > 0, 'the run has no hit rates'),
    ...unless(mode !== 'trace' || excused || all.some(({ goodTraces }) => goodTraces > 0), 'no trace is whole'),
  ];
  if (problems.length > 0) return [...problems, ...warnings];
  if (excused && all.every(({ pulses }) => few(pulses)))
    return { skip: 'the inputs carry more signals than this mode can take, as the run reports' };
  return warnings.length > 0 ? { remark: warnings.join(' ') } : [];
}
