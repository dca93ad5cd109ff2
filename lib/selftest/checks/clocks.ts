// Manual, sections 10 and 19.
import type { Board } from '../../board/board.js';
import { takeHits } from '../../board/capture.js';
import { hex } from '../../common/format.js';
import { TICKS_PER_SECOND } from '../../common/geometry.js';
import { boardsAhead } from '../../crate/time.js';
import { midSecond, nextSecond, NO_EVENT, type Bench, type Step, type Steps } from '../bench.js';
import type { Check, Outcome } from '../probe.js';
import { unless } from '../report.js';

/** 10 us. */
const STAMP_SLACK_TICKS = 200;

export const clockChecks: Check[] = [
  {
    name: 'timestamps',
    about: "an event is stamped with the SLT's time within the second",
    armed: true,
    board: checkStamps,
  },
  { name: 'clocks', about: "the board's clock can be set, and has kept step with the SLT's", board: checkClock },
];

async function* checkStamps(board: Board, bench: Bench): Steps<Outcome> {
  const { slt } = bench.crate;
  yield nextSecond;
  const second = board.registers.secTimer.read();
  const before = slt.time();
  board.softwareTrigger();
  const after = slt.time();
  await bench.sleep(1);
  const [hit] = takeHits(board);
  if (!hit) return { skip: NO_EVENT };
  if (slt.time().seconds !== before.seconds) return { skip: 'the link is too slow' };
  const off = hit.subseconds - Math.min(Math.max(hit.subseconds, before.subseconds), after.subseconds);
  return [
    ...unless(hit.seconds === second, `an event in second ${second} is stamped ${hit.seconds}`),
    ...unless(Math.abs(off) <= STAMP_SLACK_TICKS, `an event is stamped ${(off * 1e6) / TICKS_PER_SECOND} us off`),
  ];
}

/** It comes late, so that it covers the strobes of the checks before it. */
function* checkClock(board: Board, bench: Bench): Generator<Step, Outcome, void> {
  const start = bench.starts.get(board)!;
  yield midSecond;
  const problems = trySetting(board);
  yield nextSecond;
  const slip = (boardsAhead(bench.crate, [board])[0]! - start.ahead) | 0;
  problems.push(
    ...unless(slip === 0, `it ${slip < 0 ? 'lost' : 'gained'} ${Math.abs(slip)} s during the self-test`),
    ...unless(!board.interrupts.pending().includes('syncError'), 'a second strobe came outside its window'),
  );
  const remarks = [
    ...unless(start.ahead === 0, `it differs from the SLT's by ${start.ahead} s, until a run sets the clocks`),
    ...unless(!start.pending.includes('syncError'), 'a sync error was pending from earlier, and is now acknowledged'),
  ];
  return problems.length > 0 || remarks.length === 0 ? problems : { remark: remarks.join('; ') };
}

/** In the middle of a second, there is time to put the second back. */
function trySetting(board: Board): string[] {
  const { secTimer } = board.registers;
  const second = board.trust(secTimer.read());
  try {
    return [0xaaaaaaaa, 0x55555555].flatMap((word) => {
      secTimer.write(word);
      const found = board.trust(secTimer.read());
      return unless(found === word, `SecTimer reads ${hex(found)} after writing ${hex(word)}`);
    });
  } finally {
    secTimer.write(second);
  }
}
