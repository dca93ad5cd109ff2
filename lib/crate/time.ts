// The clocks of the SLT and the boards. Manual, sections 10 and 19.
import { readMany } from '../board/access.js';
import type { Board } from '../board/board.js';
import type { Bus } from '../bus/bus.js';
import { poll } from '../bus/poll.js';
import { checkInteger, DeviceError } from '../common/errors.js';
import { TICKS_PER_SECOND } from '../common/geometry.js';
import { STROBE_MS, type Slt } from './slt.js';

export interface ClockReport {
  /** The SLT's second. */
  seconds: number;
  /** How far the SLT is ahead of this computer, in seconds. */
  aheadOfHost: number;
  /** `ahead` is in whole seconds, and 0 on a board that agrees with the SLT. */
  boards: { slot: number; ahead: number; syncError: boolean }[];
}

interface Timekeeper {
  readonly bus: Bus;
  readonly slt: Slt;
}

const TRIES = 3;

/** How many seconds each board is ahead of the SLT. */
export function boardsAhead(crate: Timekeeper, boards: readonly Board[]): number[] {
  const { seconds, subseconds } = crate.slt.registers;
  const clocks = [subseconds, seconds, ...boards.map((board) => board.registers.secTimer), subseconds, seconds];
  for (let tries = 0; tries < TRIES; tries++) {
    const words = readMany(crate.bus, clocks);
    // With a strobe among the reads, the boards would seem to disagree.
    if (words[1] !== words.at(-1)) continue;
    return boards.map((board, i) => (board.trust(words[i + 2]!) - words[1]!) | 0);
  }
  throw new DeviceError('fault', "The SLT's second changes at every reading.");
}

export function checkClocks(crate: Timekeeper, all: readonly Board[]): ClockReport {
  const { seconds, subseconds } = crate.slt.time();
  const aheadOfHost = seconds + subseconds / TICKS_PER_SECOND - crate.bus.clock.wall() / 1000;
  const ahead = boardsAhead(crate, all);
  const boards = all.map((board, i) => ({
    slot: board.slot,
    ahead: ahead[i]!,
    syncError: !board.health().sync,
  }));
  return { seconds, aheadOfHost, boards };
}

/** Whether `setClocks` would leave the clocks as they are. */
export function clocksAreSet(crate: Timekeeper, boards: readonly Board[], source: 'host' | 'slt'): boolean {
  const { seconds, subseconds } = crate.slt.time();
  const host = crate.bus.clock.wall() / 1000 - subseconds / TICKS_PER_SECOND;
  return (source === 'slt' || isHostTime(seconds, host)) && boardsAhead(crate, boards).every((ahead) => ahead === 0);
}

/** The strobe has a phase of its own. A clock within a second of the host's is kept, so runs never overlap in time. */
function isHostTime(seconds: number, host: number): boolean {
  return Math.abs(host - seconds) < 1;
}

/**
 * Gives the SLT and the boards one second: this computer's, the SLT's own, or a given one. The SLT takes it over at
 * the next strobe, which this waits for.
 */
export async function setClocks(
  crate: Timekeeper,
  boards: readonly Board[],
  source: 'host' | 'slt' | number,
  signal?: AbortSignal,
): Promise<void> {
  if (typeof source !== 'string') checkInteger('The seconds', source, 0, 0xfffffffe);
  const { slt, bus } = crate;
  for (let tries = 0; tries < TRIES; tries++) {
    const { seconds, fraction } = await midSecond(crate, signal);
    const host = bus.clock.wall() / 1000 - fraction;
    const fromHost = isHostTime(seconds, host) ? seconds : Math.round(host);
    const now = source === 'host' ? fromHost : source === 'slt' ? seconds : source;
    slt.registers.secondSet.write(now + 1);
    for (const board of boards) board.registers.secTimer.write(now);
    const after = slt.time();
    const inTime = after.seconds === seconds && after.subseconds / TICKS_PER_SECOND >= fraction;
    await slt.nextSecond({ signal });
    if (inTime) return;
  }
  throw new DeviceError(
    'timeout',
    'The clocks could not be set within one second. Is the link to the crate very slow?',
  );
}

async function midSecond(crate: Timekeeper, signal?: AbortSignal): Promise<{ seconds: number; fraction: number }> {
  const time = { seconds: 0, fraction: 0 };
  const reached = (): boolean => {
    const { seconds, subseconds } = crate.slt.time();
    Object.assign(time, { seconds, fraction: subseconds / TICKS_PER_SECOND });
    return time.fraction >= 0.3 && time.fraction <= 0.7;
  };
  if (await poll(crate.bus.clock, reached, TRIES * STROBE_MS, signal, () => crate.slt.napBefore(0.3))) return time;
  throw new DeviceError('timeout', "The SLT's clock is not running. Check its clock source.");
}
