// Histograms. Manual, section 13.
import type { Board } from '../../board/board.js';
import { HISTOGRAM_BINS } from '../../common/geometry.js';
import { inhibit, nextSecond, triggerMany, type Bench, type Steps } from '../bench.js';
import { fillHistograms } from '../checks/counters.js';
import { cannotTell, type Answer, type Fact } from '../probe.js';

export const histogramFacts: Fact[] = [
  {
    name: 'histogram-pages',
    about: 'a histogram is two RAM pages in a row, from page 0 or 2',
    advice: 'Distrust histograms above bin 1023, and correct lib/board/histogram.ts.',
    armed: true,
    async *board(board, bench): Steps<Answer> {
      const outcome = yield* fillHistograms(board, bench, (3 * HISTOGRAM_BINS) / 4);
      if ('skip' in outcome) return cannotTell(outcome.skip);
      const problems = Array.isArray(outcome) ? outcome : [];
      return { holds: problems.length === 0, detail: problems.join('; ') || 'the upper half of both pages is there' };
    },
  },
  {
    name: 'histogram-cleared',
    about: 'pStatus bit 5 is the "histogram cleared" flag',
    advice: 'Take the flag from Status, as the driver does.',
    armed: true,
    board: tryCleared,
  },
  {
    name: 'histogram-place',
    about: 'finished page h shows from RAM page 2h, or always from 0, and HistLastFirst tells which',
    advice: 'Runs mark histograms as doubtful. Correct finished() in lib/board/histogram.ts.',
    armed: true,
    board: tryPlace,
  },
  {
    name: 'histogram-timer',
    about: "the inhibit holds the histogram unit's timer",
    advice: 'Nothing: runs suit both. In a program of your own, pages go on swapping while the crate is inhibited.',
    armed: true,
    board: tryTimer,
  },
];

/** With a swap at every strobe, and no page cleared. */
async function* begin(board: Board, bench: Bench): Steps<void> {
  await board.setMode('standby', bench);
  board.histograms.set({ min: 0, binExponent: 0, seconds: 1, clear: 'user', stopIfNotCleared: false });
  yield nextSecond;
  await board.setMode('histogram', bench);
  yield nextSecond;
}

async function* tryCleared(board: Board, bench: Bench): Steps<Answer> {
  const { status, pStatusA } = board.registers;
  const flags = (): boolean[] => [status.get('histogramCleared'), pStatusA.get('histogramCleared')];
  yield* begin(board, bench);
  const swapped = flags();
  await board.histograms.clear(bench);
  await bench.sleep(10);
  const cleared = flags();
  if (swapped[0] === cleared[0]) return cannotTell('the flag of Status does not change');
  const holds = swapped[0] === swapped[1] && cleared[0] === cleared[1];
  return { holds, detail: `it ${holds ? 'follows' : 'does not follow'} the flag of Status` };
}

/** Only page 1 gets counts, since page 0 shows in the same place either way. */
async function* tryPlace(board: Board, bench: Bench): Steps<Answer> {
  const { histograms } = board;
  yield* begin(board, bench);
  if (histograms.state().page !== 1) yield nextSecond;
  triggerMany(board, 8);
  yield nextSecond;
  if (histograms.state().page !== 0) return cannotTell('the pages do not swap');
  const places = [0, 1].filter((page) => histograms.read(0, page).some(Boolean));
  if (places.length === 0) return cannotTell('software triggers reach no histogram');
  const { counts, doubtful } = histograms.finished(0, 1);
  const holds = !doubtful && counts.some(Boolean);
  return { holds, detail: `page 1 shows from RAM page ${places.map((page) => 2 * page).join(' and ')}` };
}

async function* tryTimer(board: Board, bench: Bench): Steps<Answer> {
  yield* begin(board, bench);
  yield inhibit;
  await bench.sleep(10);
  const { cycles } = board.histograms.state();
  if (cycles === 0) return cannotTell('the pages do not swap');
  yield nextSecond;
  const holds = board.histograms.state().cycles === cycles;
  return { holds, detail: `the pages ${holds ? 'stand still' : 'go on swapping'}` };
}
