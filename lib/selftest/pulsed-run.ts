// Takes one run of all the boards that ask for it, fires test pulses into it, and tallies what it delivers.
import type { Board } from '../board/board.js';
import { poll } from '../bus/poll.js';
import { TICKS_PER_SECOND } from '../common/geometry.js';
import type { RunMode } from '../common/run.js';
import type { CrateTime } from '../crate/slt.js';
import { Crate } from '../open-crate.js';
import type { EventBatch } from '../runfile/batch.js';
import type { BoardInput } from '../settings/input.js';
import type { Bench, Step } from './bench.js';
import { fire, PEAK_WIDTH, showsPulse } from './pulses.js';

export interface ChannelTally {
  /** Of the firings, those that the run has: with their energy and, but in a histogram, at their time. */
  pulses: number;
  /** Events, or counts in histograms. */
  delivered: number;
  /** Triggers, by the run's hit rates. NaN after an overflow. */
  counted: number;
  /** Of the test pulses' traces that carry no flag. */
  goodTraces: number;
  badTraces: number;
}

/** One board's part. */
export interface RunResult {
  fired: number;
  tallies: Map<number, ChannelTally>;
  /** The hit rates cover the whole run. */
  ratesWhole: boolean;
  /** Signals on the crate's inputs were more than the readout could take, and the run said so. */
  excused: boolean;
  lost: number;
  warnings: string[];
}

interface Entrant extends RunResult {
  settings: BoardInput;
  /** The test pulse's energy in each channel that takes part. */
  energies: Map<number, number>;
  /** By channel, the last firing that was found. */
  found: number[];
}

/** In ticks. */
type Span = { from: number; to: number };

/** Twenty boards give 480 traces for each, which take half a second to read. */
const PULSES = { energy: 12, trace: 4, histogram: 12 };
const PAUSE_MS = 10;
/** Preparing a run takes three strobes, and more over a slow link. */
const START_MS = 120_000;
/** 10 us, for the clocks' disagreement. */
const SLACK_TICKS = 200;

const waiting = new WeakMap<Board, Entrant>();
const stepFor =
  (mode: RunMode): Step =>
  (bench) =>
    takeRun(bench, mode);
const STEPS = { energy: stepFor('energy'), trace: stepFor('trace'), histogram: stepFor('histogram') };

export function* takePulsedRun(
  board: Board,
  mode: RunMode,
  settings: BoardInput,
  energies: Map<number, number>,
): Generator<Step, RunResult | { skip: string }, void> {
  const empty = { pulses: 0, delivered: 0, counted: 0, goodTraces: 0, badTraces: 0 };
  const tallies = new Map([...energies.keys()].map((channel) => [channel, { ...empty }]));
  const entrant = {
    settings,
    energies,
    tallies,
    found: [],
    fired: 0,
    ratesWhole: false,
    excused: false,
    lost: 0,
    warnings: [],
  };
  waiting.set(board, entrant);
  yield STEPS[mode];
  return entrant.fired > 0 ? entrant : { skip: 'the link is too slow to fire a test pulse within the run' };
}

async function takeRun(bench: Bench, mode: RunMode): Promise<void> {
  const { crate, signal } = bench;
  const entrants = new Map<number, Entrant>();
  for (const board of bench.boards.filter((one) => waiting.has(one))) {
    entrants.set(board.slot, waiting.get(board)!);
    waiting.delete(board);
  }
  if (!(crate instanceof Crate)) throw new Error('Only a crate from openCrate() can take a run.');
  const settings = { boards: [...entrants.values()].map((entrant) => entrant.settings) };
  const run = crate.acquire({ mode, seconds: 1, settings, keepClock: true, signal });
  const firings: Span[] = [];
  let over = false;
  const read = async (): Promise<void> => {
    for await (const batch of run) tally(batch, entrants, firings);
  };
  const results = await bench.lendCrate(() =>
    Promise.allSettled([read().finally(() => (over = true)), fireInto(bench, PULSES[mode], firings, () => over)]),
  );
  signal?.throwIfAborted();
  for (const result of results) if (result.status === 'rejected') throw result.reason;

  const { boards, lost, lostIsLowerBound, flags, startSecond, seconds } = run.summary!;
  const fired = firings.filter(({ to }) => to < (startSecond + seconds) * TICKS_PER_SECOND).length;
  const tallies = [...entrants.values()].flatMap((entrant) => [...entrant.tallies.values()]);
  const quiet = tallies.every(({ counted, delivered }) => Math.max(counted, delivered) <= 2 * fired);
  const excused = !quiet && (lost > 0 || lostIsLowerBound || flags.traceLost > 0);
  for (const board of boards) Object.assign(entrants.get(board.slot)!, { fired, excused, lost: board.lost });
}

/** Near today's seconds, these are exact to a few ticks. */
const ticksOf = ({ seconds, subseconds }: CrateTime): number => seconds * TICKS_PER_SECOND + subseconds;

async function fireInto(bench: Bench, count: number, firings: Span[], over: () => boolean): Promise<void> {
  const { crate, signal } = bench;
  const live = (): boolean => crate.takingData && !crate.slt.inhibited();
  await poll(crate.bus.clock, () => over() || live(), START_MS, signal);
  while (firings.length < count) {
    await bench.sleep(PAUSE_MS);
    if (over() || !live()) return;
    // Its events may be delivered before its end is known.
    const span = { from: ticksOf(crate.slt.time()) - SLACK_TICKS, to: Infinity };
    firings.push(span);
    await fire(bench);
    span.to = ticksOf(crate.slt.time()) + SLACK_TICKS;
  }
}

function tally(batch: EventBatch, entrants: Map<number, Entrant>, firings: Span[]): void {
  const isPulse = ({ energies }: Entrant, channel: number, energy: number): boolean =>
    Math.abs(energy / energies.get(channel)! - 1) <= PEAK_WIDTH;
  const tallyOf = (slot: number, channel: number): ChannelTally | undefined => entrants.get(slot)?.tallies.get(channel);
  for (let i = 0; i < batch.length; i++) {
    const [slot, channel, energy] = [batch.slot[i]!, batch.channel[i]!, batch.energy[i]!];
    const [entrant, own] = [entrants.get(slot)!, tallyOf(slot, channel)];
    if (!own) continue;
    own.delivered++;
    const at = ticksOf({ seconds: batch.seconds[i]!, subseconds: batch.subseconds[i]! });
    const firing = firings.findIndex(({ from, to }) => at >= from && at <= to);
    if (firing <= (entrant.found[channel] ?? -1) || !isPulse(entrant, channel, energy)) continue;
    entrant.found[channel] = firing;
    own.pulses++;
    const trace = batch.flags[i] === 0 ? batch.storedTrace(i) : undefined;
    if (trace) own[showsPulse(trace, energy) ? 'goodTraces' : 'badTraces']++;
  }
  for (const { slot, channel, min, binExponent, counts } of batch.histograms) {
    const own = tallyOf(slot, channel);
    for (let bin = 0; own && bin < counts.length; bin++) {
      own.delivered += counts[bin]!;
      if (isPulse(entrants.get(slot)!, channel, min + (bin + 0.5) * 2 ** binExponent)) own.pulses += counts[bin]!;
    }
  }
  for (const { slot, channel, count, overflow } of batch.hitRates) {
    const own = tallyOf(slot, channel);
    if (!own) continue;
    own.counted += overflow ? NaN : count;
    // The run is one period long.
    entrants.get(slot)!.ratesWhole = true;
  }
  for (const note of batch.notes) {
    if (note.type !== 'warning') continue;
    for (const [slot, { warnings }] of entrants) if ((note.slot ?? slot) === slot) warnings.push(note.message);
  }
}
