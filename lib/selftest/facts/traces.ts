// Where a trace's samples lie in their ring.
import { comparePattern } from '../../board/adc-patterns.js';
import type { Board } from '../../board/board.js';
import { takeTraces } from '../../board/capture.js';
import { nextSecond, NO_EVENT, trigger, type Bench, type Steps } from '../bench.js';
import { cannotTell, type Answer, type Fact } from '../probe.js';
import { takeTracedHits } from '../traced-hits.js';

/** In samples, nearest first. */
const TURNS = Array.from({ length: 33 }, (_, i) => (i % 2 ? (i + 1) / 2 : -i / 2));

export const traceFacts: Fact[] = [
  {
    name: 'ring-restart',
    about: "a trace's ring address restarts at each second strobe",
    advice: 'Traces come rotated. Turn them by their trigger flag, and correct lib/board/traces.ts.',
    armed: true,
    board: tryRing,
  },
  {
    name: 'ring-end',
    about: "a trace's oldest sample is at subseconds + postTrigger in generation 3, and one later before",
    advice: 'Leave out so many samples at that end of each trace, or correct afterStamp in lib/board/traces.ts.',
    armed: true,
    board: tryRingEnd,
  },
];

/** A ring that ran on would be 1280 samples out after one second, since a second is no whole number of rings. */
async function* tryRing(board: Board, bench: Bench): Steps<Answer> {
  let right = 0;
  for (let second = 0; second < 2; second++) {
    yield nextSecond;
    await trigger(board, bench, 1);
    const hit = takeTracedHits(board, bench.channels(board)).find(({ trace }) => trace);
    if (!hit) return cannotTell(NO_EVENT);
    if (hit.trace!.showsTrigger) right++;
  }
  return { holds: right === 2, detail: `the trigger flag is where the subseconds put it in ${right} of 2 seconds` };
}

/** A PN pattern runs on without a break only if the ring is cut at exactly its oldest sample. */
async function tryRingEnd(board: Board, bench: Bench): Promise<Answer> {
  await board.adc.setPattern('pn23', { signal: bench.signal });
  // More than one channel, since one may have a bad bit.
  for (const samples of [...(await takeTraces(board, bench)).values()].slice(0, 3)) {
    const turned = (by: number): Uint16Array => Uint16Array.of(...samples.subarray(by), ...samples.subarray(0, by));
    const turn = TURNS.find((by) => !comparePattern('pn23', turned(by)));
    if (turn === undefined) continue;
    if (turn === 0) return { holds: true, detail: 'a PN pattern runs unbroken from the first sample to the last' };
    const which = `${Math.abs(turn)} of its samples`;
    const detail = turn > 0 ? `a trace begins with the newest ${which}` : `a trace ends with the oldest ${which}`;
    return { holds: false, detail };
  }
  return cannotTell('no PN pattern arrives intact');
}
