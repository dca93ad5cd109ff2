// Hit rates.
import type { Board } from '../../board/board.js';
import { arm, NEVER } from '../../board/capture.js';
import { hex } from '../../common/format.js';
import { nextSecond, triggerMany, type Bench, type Steps } from '../bench.js';
import { cannotTell, type Answer, type Fact } from '../probe.js';

const NOT_COUNTED = 'software triggers are not counted';
/** More than 16 bits hold, in batches that a slow link takes in time. */
const BATCH = 4400;
const BATCHES = 15;

export const counterFacts: Fact[] = [
  {
    name: 'hit-rate-width',
    about: 'a hit-rate count has 23 bits in generation 3, and 16 with an overflow flag before',
    advice: 'Distrust rates above 65535 counts a period, and correct HitRate in lib/registers/flt.ts.',
    armed: true,
    board: tryWidth,
  },
  {
    name: 'hit-rate-period',
    about: 'period code n is 2^n s, in generation 1 too',
    advice:
      'Runs count single seconds, and are right. Keep to 1 s in hitRates.set(), or correct lib/board/hit-rates.ts.',
    armed: true,
    board: tryPeriod,
  },
];

async function* tryWidth(board: Board, bench: Bench): Steps<Answer> {
  const { slt } = bench.crate;
  await arm(board, [0], NEVER, bench);
  board.hitRates.set({ period: 1, channels: [0] });
  yield nextSecond;
  const { seconds } = slt.time();
  for (let batch = 0; batch < BATCHES && slt.time().seconds === seconds; batch++) triggerMany(board, BATCH);
  if (slt.time().seconds !== seconds)
    return cannotTell(`the link is too slow for ${BATCH * BATCHES} triggers in a second`);
  yield nextSecond;
  const register = board.registers.hitRate(0);
  const word = register.read();
  if (slt.time().seconds !== seconds + 1) return cannotTell('the link is too slow');
  if (word === 0) return cannotTell(NOT_COUNTED);
  const { count, overflow } = register.decode(word);
  const holds = board.generation === 3 ? count === BATCH * BATCHES && !overflow : overflow;
  return { holds, detail: `${BATCH * BATCHES} triggers read as ${hex(word)}` };
}

/** Second k gets 2^k triggers, so a count shows which seconds its period took in. */
async function* tryPeriod(board: Board, bench: Bench): Steps<Answer> {
  await arm(board, [0], NEVER, bench);
  board.hitRates.set({ period: 2, channels: [0] });
  yield nextSecond;
  for (let second = 0; second < 4; second++) {
    triggerMany(board, 2 ** second);
    yield nextSecond;
  }
  const { count } = board.hitRates.read()[0]!;
  const code = board.registers.hrControl.get('period');
  const holds = count === 0b0110 || count === 0b1100;
  // A period of four seconds that ends at the first strobe ends again at the last, so only silence gives 0.
  if (count === 0) return cannotTell(NOT_COUNTED);
  return { holds, detail: `code ${code} is ${holds ? '' : 'not '}2 s` };
}
