// What makes a board trigger.
import type { Board } from '../../board/board.js';
import { arm, clearEvents, hasEvent, NEVER, takeHits } from '../../board/capture.js';
import { formatRanges } from '../../common/format.js';
import { FILTER, inhibit, type Bench, type Step, type Steps } from '../bench.js';
import { cannotTell, type Answer, type Fact } from '../probe.js';
import { triggersIn, coincidences, fire, listen, NO_RESPONSE, pulseOnce, responses } from '../pulses.js';

export const triggerFacts: Fact[] = [
  {
    name: 'software-trigger',
    about: 'the software trigger fires every enabled channel at once',
    advice: 'capture() and the checks that use it fail for this reason alone. Runs do not need it.',
    armed: true,
    board: trySoftwareTrigger,
  },
  {
    name: 'test-mode',
    about: 'mode 3 of generation 1 takes events as mode 1 does',
    advice: 'This firmware has a veto filter there, or nothing. Keep to filter: trapezoid.',
    armed: true,
    async board(board, bench) {
      if (board.generation > 1) return cannotTell('mode 3 is veto here, whose filter is not documented');
      await board.setMode('test', bench);
      await clearEvents(board, bench);
      board.softwareTrigger();
      await bench.sleep(1);
      const { length } = takeHits(board);
      return { holds: length > 0, detail: `a software trigger gives ${length} hits` };
    },
  },
  {
    name: 'inhibited-boards',
    about: 'an inhibited board takes no triggers',
    advice: 'A run may hold events from before its start and after its end. Cut on their time.',
    armed: true,
    board: tryInhibit,
  },
  {
    name: 'pulse-list',
    about: "a firing plays the SLT's timing list up to its first 0, a pattern word for each pulse",
    advice: "Keep to crate.pulser.select() and pulse(), which follow ORCA's example.",
    armed: true,
    board: tryPulseList,
  },
  {
    name: 'precision-bit',
    about: 'a 1 in precision bit 0 puts the trigger 25 ns into its tick',
    advice: 'Use seconds and subseconds alone, which are good to 50 ns. The precision bits are stored as read.',
    armed: true,
    board: tryPrecision,
  },
];

async function trySoftwareTrigger(board: Board, bench: Bench): Promise<Answer> {
  const enabled = bench.channels(board).slice(0, -1);
  await arm(board, enabled, NEVER, bench);
  board.softwareTrigger();
  await bench.sleep(1);
  const hits = takeHits(board);
  const fired = hits.filter(({ entry }) => entry === 0).map(({ channel }) => channel);
  const holds = enabled.every((channel) => fired.includes(channel)) && fired.length === hits.length;
  return {
    holds,
    detail: `with channels ${formatRanges(enabled)} enabled, its first event has ${formatRanges(fired) || 'none'}`,
  };
}

async function* tryInhibit(board: Board, bench: Bench): Steps<Answer> {
  await listen(board, bench);
  if ((yield* responses(board)).size === 0) return cannotTell(NO_RESPONSE);
  yield inhibit;
  await clearEvents(board, bench);
  yield fire;
  const holds = !hasEvent(board);
  return { holds, detail: `a test pulse gives ${holds ? 'no' : 'an'} event` };
}

const LIST_WORDS = 6;
const LIST_TIMING = 2000;

/** Three pulses, the end mark, and three more that must not be played. */
const fireList: Step = async (bench) => {
  const { pulser, slt } = bench.crate;
  pulser.set({ timing: new Array<number>(7).fill(LIST_TIMING) });
  slt.registers.testPulseTiming(3).write(0);
  await fire(bench);
  await bench.sleep(10);
};

async function* tryPulseList(board: Board, bench: Bench): Steps<Answer> {
  const channels = bench.channels(board);
  const wordOf = (channel: number): number => channels.indexOf(channel) % LIST_WORDS;
  await listen(board, bench);
  if ((yield* responses(board)).size === 0) return cannotTell(NO_RESPONSE);
  board.pulser.load(Array.from({ length: LIST_WORDS }, (_, word) => channels.filter((c) => wordOf(c) === word)));
  let played: number[] = [];
  // ORCA's example needs word 1 from one timing word: after a pulse of the firing's own, or in its place.
  const holds = (): boolean => ['0,1,2,3', '1,2,3'].includes(played.join());
  // Each word has three or four channels, and a pulse on three of them is seldom an accident.
  for (let tries = 0; tries < 3 && !holds(); tries++) {
    await clearEvents(board, bench);
    yield fireList;
    played = coincidences(takeHits(board)).flatMap((hits) => {
      const words = [...new Set(hits.map(({ channel }) => channel))].map(wordOf);
      return [...new Set(words)].filter((word) => words.filter((other) => other === word).length >= 3);
    });
  }
  return { holds: holds(), detail: `three timing words put out the pattern words ${played.join(', ') || '(none)'}` };
}

async function* tryPrecision(board: Board, bench: Bench): Steps<Answer> {
  const tally = { right: 0, wrong: 0, late: 0 };
  await listen(board, bench);
  const thresholds = board.filter.thresholds();
  // The gap moves the zero crossing by half a tick a step.
  for (const gap of [0, 1, 2, 3]) {
    await board.filter.set({ ...FILTER, gap }, bench);
    board.filter.setThresholds(thresholds);
    // An event has one precision for all its channels, so only events whose channels agree can tell.
    const hits = yield* pulseOnce(board, bench.channels(board));
    for (const entry of new Set(hits.map((hit) => hit.entry))) {
      const members = hits.filter((hit) => hit.entry === entry);
      const halves = members.map(
        ({ trace, energy }) =>
          trace && triggersIn(trace.samples, gap).find((found) => found.energy === energy)?.laterHalf,
      );
      if (halves[0] === undefined || halves.some((half) => half !== halves[0])) continue;
      tally[halves[0] === Boolean(members[0]!.precision & 1) ? 'right' : 'wrong']++;
      if (halves[0]) tally.late++;
    }
  }
  const { right, wrong, late } = tally;
  if (right + wrong === 0) return cannotTell("no event's energy could be worked out from its trace");
  return { holds: wrong === 0, detail: `right in ${right} of ${right + wrong} events, ${late} of them late` };
}
