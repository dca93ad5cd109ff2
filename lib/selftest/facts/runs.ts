// What a run takes for granted besides its events: how it is set up, watched and ended.
import { patternsSent } from '../../board/adc-watch.js';
import type { Board } from '../../board/board.js';
import { clearEvents } from '../../board/capture.js';
import { formatRanges, hex } from '../../common/format.js';
import { FILTER, inhibit, midSecond, nextSecond, trigger, type Bench, type Steps } from '../bench.js';
import { DEPTH, hasSltRoute, NO_SLT_ROUTE, triggerThroughSlt } from '../checks/events.js';
import { cannotTell, type Answer, type Fact } from '../probe.js';

export const runFacts: Fact[] = [
  {
    name: 'stopped-fifo',
    about: 'a board whose own FIFO is full and stopped sends the SLT nothing; one that overwrites goes on',
    advice: 'Nothing, if a stopped board sends. If one that overwrites does not, set readout: flt.',
    armed: true,
    board: tryStoppedFifo,
  },
  {
    name: 'boxcar-bits',
    about: 'the boxcar is bits 15:14 of RunControl in generation 2, and 30:28 in generation 3',
    advice: 'Leave boxcar at 0, or correct RunControl in lib/registers/flt.ts.',
    armed: true,
    board: tryBoxcar,
  },
  {
    name: 'live-page',
    about: 'page 0 shows what the ADCs send while the crate is inhibited',
    advice: 'A run cannot warn of an ADC test pattern that was left on. End patterns with adc.setPattern("off").',
    armed: true,
    board: tryLivePage,
  },
  {
    name: 'second-set',
    about: "the SLT's SecondSet reads back, also after the strobe that takes it over",
    advice:
      "A killed run of this package may be taken for another program's, or the reverse. Use --take-over with care.",
    *board(_, { crate: { slt } }) {
      yield midSecond;
      const next = (slt.time().seconds + 1) >>> 0;
      slt.registers.secondSet.write(next);
      yield nextSecond;
      yield nextSecond;
      const found = slt.registers.secondSet.read();
      return { holds: found === next, detail: `it reads ${hex(found)} after writing ${hex(next)}` };
    },
  },
];

async function tryStoppedFifo(board: Board, bench: Bench): Promise<Answer> {
  if (!hasSltRoute(board, bench)) return cannotTell(NO_SLT_ROUTE);
  const sends: boolean[] = [];
  for (const fifoStopsWhenFull of [true, false]) {
    board.registers.control.update({ fifoStopsWhenFull });
    await board.idle(bench);
    await clearEvents(board, bench);
    await trigger(board, bench, DEPTH + 8);
    if (!board.registers.status.get('fifoFull')) return cannotTell('the software trigger does not fill the FIFO');
    sends.push((await triggerThroughSlt(board, bench)).length > 0);
  }
  const [stopped, overwriting] = sends.map((sent) => (sent ? 'sends' : 'sends nothing'));
  return { holds: !sends[0] && sends[1], detail: `stopped, it ${stopped}; overwriting, it ${overwriting}` };
}

async function tryBoxcar(board: Board, bench: Bench): Promise<Answer> {
  const { runControl } = board.registers;
  if (board.generation === 1) return cannotTell('generation 1 has no boxcar');
  runControl.modify({ boxcar: 3 });
  await board.idle(bench);
  const found = runControl.get('boxcar');
  await board.filter.set({ ...FILTER, boxcar: 0 }, bench);
  return { holds: found === 3, detail: `code 3 reads back as ${found}` };
}

async function* tryLivePage(board: Board, bench: Bench): Steps<Answer> {
  const channels = bench.channels(board);
  yield inhibit;
  await board.adc.setPattern('checkerboard', { signal: bench.signal });
  await clearEvents(board, bench);
  const seen = [...patternsSent(board, channels).keys()];
  return { holds: seen.length > 0, detail: `a pattern shows on channels: ${formatRanges(seen) || 'none'}` };
}
