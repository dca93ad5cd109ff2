// The event FIFOs. Manual, section 11.
import type { Board } from '../../board/board.js';
import { arm, fifoOf, hasEvent, NEVER, takeHits } from '../../board/capture.js';
import { AccessList } from '../../bus/access-list.js';
import { poll } from '../../bus/poll.js';
import { TICKS_PER_SECOND } from '../../common/geometry.js';
import { SLT_EVENT_WORDS } from '../../runfile/orca/records.js';
import { NO_EVENT, trigger, type Bench } from '../bench.js';
import type { Check, Outcome } from '../probe.js';
import { onChannels, unless } from '../report.js';

export const DEPTH = 512;

export const eventChecks: Check[] = [
  {
    name: 'fifo',
    about: 'the event FIFO holds 512 events in order, and its flags are right',
    armed: true,
    board: checkFifo,
  },
  { name: 'fifo-pointers', about: "the FIFO's pointers show its fill", armed: true, board: checkPointers },
  { name: 'slt-fifo', about: "the board's events reach the SLT's FIFO", armed: true, board: checkSltFifo },
];

async function checkFifo(board: Board, bench: Bench): Promise<Outcome> {
  const { status } = board.registers;
  await arm(board, [0], NEVER, bench);
  if (hasEvent(board)) return ['the FIFO is not empty after a reset'];
  await trigger(board, bench, DEPTH + 8);
  const full = status.fields();
  const hits = takeHits(board).filter(({ channel }) => channel === 0);
  const drained = status.fields();
  const ticks = hits.map(({ seconds, subseconds }) => (seconds - hits[0]!.seconds) * TICKS_PER_SECOND + subseconds);
  return [
    ...unless(full.fifoFull && !full.fifoEmpty, `its flags do not show it full after ${DEPTH + 8} triggers`),
    ...unless(hits.length === DEPTH, `it gave ${hits.length} events, not ${DEPTH}`),
    ...unless(drained.fifoEmpty && !drained.fifoFull, 'its flags do not show it empty once it is read'),
    ...unless(
      ticks.every((tick, i) => i === 0 || tick > ticks[i - 1]!),
      'its events are not in time order',
    ),
  ];
}

async function checkPointers(board: Board, bench: Bench): Promise<Outcome> {
  await arm(board, [0], NEVER, bench);
  const cure = 'runs then read the status before every entry, which is slower';
  // The counts take the pointers past their end, and the last fills the FIFO.
  for (const count of [1, 5, 300, 300, DEPTH]) {
    await trigger(board, bench, count);
    const shown = fifoOf(board).fillOf(board.trust(board.registers.eventFifoStat.read()));
    const held = (takeHits(board).at(-1)?.entry ?? -1) + 1;
    if (held === 0) return { skip: NO_EVENT };
    if (shown !== held) return [`they show ${shown} events where there are ${held}; ${cure}`];
  }
  return [];
}

export const hasSltRoute = (board: Board, { crate }: Bench): boolean =>
  crate.slt.hasEventFifo && board.generation === 3;
export const NO_SLT_ROUTE = 'it needs generation 3 and an SLT with an event FIFO';

async function checkSltFifo(board: Board, bench: Bench): Promise<Outcome> {
  if (!hasSltRoute(board, bench)) return { skip: NO_SLT_ROUTE };
  const places = (await triggerThroughSlt(board, bench)).filter((_, i) => i % SLT_EVENT_WORDS === 2);
  const arrived = Array.from(places, (word) => (((word >>> 24) & 0x1f) === board.slot ? (word >>> 19) & 0x1f : -1));
  return [
    ...onChannels(
      bench.channels(board).filter((channel) => !arrived.includes(channel)),
      'the event did not arrive',
    ),
    ...unless(!arrived.includes(-1), 'an event names another slot'),
  ];
}

/** The words that one software trigger puts into the SLT's FIFO. */
export async function triggerThroughSlt(board: Board, bench: Bench): Promise<Uint32Array> {
  const { crate, signal } = bench;
  const { control, pixelBusEnable, eventFifoControl, eventFifoFill, eventFifoData } = crate.slt.registers;
  const expected = bench.channels(board).length * SLT_EVENT_WORDS;
  eventFifoControl.strobe('reset');
  pixelBusEnable.modify({ slots: 1 << (board.slot - 1) });
  control.modify({ run: true });
  try {
    board.softwareTrigger();
    await poll(crate.bus.clock, () => eventFifoFill.get('words') >= expected, 20, signal);
    const words = new Uint32Array(Math.min(eventFifoFill.get('words'), expected));
    if (words.length > 0) crate.bus.run(new AccessList().read(eventFifoData.address), words, words.length);
    crate.checkPresent();
    return words;
  } finally {
    crate.slt.keepEventsOut();
    eventFifoControl.strobe('reset');
  }
}
