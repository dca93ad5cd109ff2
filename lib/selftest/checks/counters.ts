// Hit rates and histograms. Manual, sections 13 and 14.
import type { Board } from '../../board/board.js';
import { NEVER } from '../../board/capture.js';
import { HISTOGRAM_BINS } from '../../common/geometry.js';
import { nextSecond, type Bench, type Steps } from '../bench.js';
import type { Check, Outcome } from '../probe.js';
import { BURST, fireBurst, listen, median, NO_RESPONSE, PEAK_WIDTH, responses } from '../pulses.js';
import { onChannels, unless } from '../report.js';

/** A signal on the input may hide or shift a few test pulses. */
const ENOUGH = BURST * 0.75;

export const counterChecks: Check[] = [
  {
    name: 'hit-rates',
    about: 'the hit-rate counters count test pulses, and start afresh each second',
    armed: true,
    pulsed: true,
    board: checkRates,
  },
  {
    name: 'histograms',
    about: 'test pulses fill the right bins of both histogram pages',
    armed: true,
    pulsed: true,
    board: (board, bench) => fillHistograms(board, bench, HISTOGRAM_BINS / 4),
  },
];

async function* checkRates(board: Board, bench: Bench): Steps<Outcome> {
  await listen(board, bench);
  const live = yield* responses(board);
  if (live.size === 0) return { skip: NO_RESPONSE };
  board.hitRates.set({ period: 1, channels: bench.channels(board) });
  yield nextSecond;
  yield fireBurst;
  board.filter.setThresholds(NEVER);
  yield nextSecond;
  const low = board.hitRates
    .read()
    .filter(({ channel, count, overflow }) => live.has(channel) && count < ENOUGH && !overflow);
  yield nextSecond;
  const restless = board.hitRates.read().filter(({ count, overflow }) => count > 0 || overflow);
  return [
    ...onChannels(
      low.map(({ channel }) => channel),
      `${low[0]?.count} counts for ${BURST} test pulses`,
    ),
    ...onChannels(
      restless.map(({ channel }) => channel),
      'counts in a second without triggers',
    ),
  ];
}

/** Puts the test pulse near bin `centre` of one page and then of the other, and looks for it there. */
export async function* fillHistograms(board: Board, bench: Bench, centre: number): Steps<Outcome> {
  const { histograms } = board;
  await listen(board, bench);
  const energies = yield* responses(board);
  if (energies.size === 0) return { skip: NO_RESPONSE };
  const typical = median([...energies.values()]);
  const binExponent = Math.max(0, Math.floor(Math.log2(typical / centre)));
  const min = typical - (centre << binExponent);
  if (min < 0) return { skip: 'the test pulse is too small' };
  const binOf = (energy: number): number => Math.min(Math.max((energy - min) >> binExponent, 0), HISTOGRAM_BINS - 1);

  await board.setMode('standby', bench);
  // Nothing clears a page in this mode, so there is no hurry to read it.
  histograms.set({ min, binExponent, seconds: 1, clear: 'user', stopIfNotCleared: false });
  yield nextSecond;
  await board.setMode('histogram', bench);
  const pages: number[] = [];
  for (let i = 0; i < 2; i++) {
    yield nextSecond;
    pages.push(histograms.state().page);
    yield fireBurst;
  }
  board.filter.setThresholds(NEVER);
  yield nextSecond;

  const missing: number[] = [];
  const outside: number[] = [];
  for (const [channel, energy] of energies) {
    const peak = { first: binOf(energy * (1 - PEAK_WIDTH)), last: binOf(energy * (1 + PEAK_WIDTH)) };
    const counts = [0, 1].map((page) => histograms.read(channel, page, peak).reduce((sum, count) => sum + count, 0));
    if (counts.some((count) => count < ENOUGH)) missing.push(channel);
    const range = histograms.range(channel);
    if (!range || range.first > peak.last || range.last < peak.first) outside.push(channel);
  }
  return [
    ...unless(pages[0] !== pages[1], 'the pages do not swap'),
    ...onChannels(missing, 'the test pulses are not in their bins'),
    ...onChannels(outside, 'the first and last bin leave the test pulses out'),
  ];
}
