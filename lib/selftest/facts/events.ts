// How events are stored.
import type { Board } from '../../board/board.js';
import { arm, clearEvents, fifoOf, NEVER, takeHits } from '../../board/capture.js';
import { readPointerOf } from '../../board/event-fifo.js';
import { PAGES } from '../../board/traces.js';
import { SLT_EVENT_WORDS } from '../../runfile/orca/records.js';
import { NO_EVENT, trigger, type Bench, type Steps } from '../bench.js';
import { DEPTH, hasSltRoute, NO_SLT_ROUTE, triggerThroughSlt } from '../checks/events.js';
import { cannotTell, type Answer, type Fact } from '../probe.js';
import { fire, listen } from '../pulses.js';

export const eventFacts: Fact[] = [
  {
    name: 'fifo-flags',
    about: 'eventFIFOstat has almost empty at bit 29, almost full at 12 and full at 13',
    advice: 'Take these flags from Status, as the driver does.',
    armed: true,
    board: tryFlags,
  },
  {
    name: 'fifo-fill',
    about: "the pointers give the FIFO's fill, and that many entries can be read in a row",
    advice: 'Acquire with --status-per-entry (statusPerEntry).',
    armed: true,
    board: tryFill,
  },
  {
    name: 'fifo-release',
    about: 'the first read of eventFIFO4 after eventFIFO1 releases an entry',
    advice:
      "Nothing, if eventFIFO1 does: the driver's order suits that too. Otherwise correct lib/board/event-fifo.ts.",
    armed: true,
    board: tryRelease,
  },
  {
    name: 'page-number',
    about: "PageN counts each channel's own triggers from 0, in six bits",
    advice:
      'Distrust the lost count and the trace flags of a run whose FIFO backed up, and correct lib/registers/flt.ts.',
    armed: true,
    board: tryPageNumbers,
  },
  {
    name: 'slt-word-numbers',
    about: "the six words of an event in the SLT's FIFO are numbered in bits 31:29",
    advice: 'Every event through the SLT is flagged fifoFault, though kept. Ignore that, or set readout: flt.',
    armed: true,
    async board(board, bench) {
      if (!hasSltRoute(board, bench)) return cannotTell(NO_SLT_ROUTE);
      const numbers = Array.from(await triggerThroughSlt(board, bench), (word) => word >>> 29);
      if (numbers.length === 0) return cannotTell(NO_EVENT);
      const holds = numbers.every((number, i) => number === (i % SLT_EVENT_WORDS) + 1);
      return { holds, detail: `the first event has ${numbers.slice(0, SLT_EVENT_WORDS).join(', ')}` };
    },
  },
];

async function tryFlags(board: Board, bench: Bench): Promise<Answer> {
  const { status, eventFifoStat } = board.registers;
  let fill = 0;
  for (const more of [1, DEPTH / 2, DEPTH / 2 - 2, 1]) {
    await trigger(board, bench, more);
    fill += more;
    const [there, here] = [status.fields(), eventFifoStat.fields()];
    if (there.fifoEmpty) return cannotTell(NO_EVENT);
    const agree =
      here.almostEmpty === there.fifoAlmostEmpty &&
      here.almostFull === there.fifoAlmostFull &&
      here.full === there.fifoFull;
    if (!agree) return { holds: false, detail: `they differ from those of Status after ${fill} triggers` };
  }
  return { holds: true, detail: 'they agree with those of Status at four fills' };
}

async function tryFill(board: Board, bench: Bench): Promise<Answer> {
  const fifo = fifoOf(board);
  const fill = (): number => fifo.fillOf(board.registers.eventFifoStat.read());
  await arm(board, [0], NEVER, bench);
  for (const count of [7, DEPTH]) {
    await trigger(board, bench, count);
    const shown = fill();
    if (shown === 0) return cannotTell(NO_EVENT);
    if (shown !== count) return { holds: false, detail: `they show ${shown} after ${count} triggers` };
    fifo.begin();
    fifo.take(count);
    if (fill() !== 0) return { holds: false, detail: `${fill()} of ${count} entries are left after reading them all` };
  }
  return { holds: true, detail: `with 7 entries and with ${DEPTH}` };
}

async function tryRelease(board: Board, bench: Bench): Promise<Answer> {
  const { eventFifoStat, eventFifo1, eventFifo2, eventFifo3, eventFifo4 } = board.registers;
  await arm(board, [0], NEVER, bench);
  await trigger(board, bench, 2);
  if (eventFifoStat.get('empty')) return cannotTell(NO_EVENT);
  const before = readPointerOf(eventFifoStat.read());
  const releasing = [eventFifo1, eventFifo2, eventFifo3(0), eventFifo4(0)].findIndex((register) => {
    register.read();
    return readPointerOf(eventFifoStat.read()) !== before;
  });
  if (releasing < 0) return cannotTell('the read pointer does not move');
  return { holds: releasing === 3, detail: `the read pointer moves on eventFIFO${releasing + 1}` };
}

async function* tryPageNumbers(board: Board, bench: Bench): Steps<Answer> {
  const channels = bench.channels(board);
  const words = (): number[] => channels.map((channel) => board.registers.pageN(channel).read());
  await listen(board, bench);
  board.pulser.load([[], channels.filter((channel) => channel % 2 === 1)]);
  await clearEvents(board, bench);
  yield fire;
  board.filter.setThresholds(NEVER);
  await trigger(board, bench, PAGES + 3);
  const hits = takeHits(board);
  const counts = channels.map((channel) => hits.filter((hit) => hit.channel === channel).length);
  if (new Set(counts).size === 1) return cannotTell('the channels could not be triggered apart');
  if (hits.at(-1)!.entry === DEPTH - 1) return cannotTell('signals on the inputs filled the FIFO');
  const found = words();
  const wrong = found.findIndex((word, i) => word !== counts[i]! % PAGES);
  const i = Math.max(wrong, 0);
  return { holds: wrong < 0, detail: `channel ${channels[i]} reads ${found[i]} after ${counts[i]} triggers` };
}
