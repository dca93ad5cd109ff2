// The channels' baselines, and their responses to the test pulser (manual, section 8).
import { arm, NEVER, takeHits, takeTraces, type CapturedHit } from '../board/capture.js';
import { TICKS_PER_SECOND } from '../common/geometry.js';
import type { BoardSettings } from '../common/settings.js';
import { FULL_SCALE } from '../settings/limits.js';
import type { Member, Session } from './session.js';
import { midMean } from './statistics.js';

/** Enough that a pulse in one or two of them does not count. */
const TRACES = 7;

/** Each enabled channel's baseline in ADC counts, from software-triggered traces. One that gives none is left out. */
export async function measureBaselines(
  { board, channels }: Member,
  signal: AbortSignal | undefined,
): Promise<Map<number, number>> {
  await arm(board, channels, NEVER, { signal });
  const levels = new Map<number, number[]>();
  for (let taken = 0; taken < TRACES; taken++) {
    for (const [channel, samples] of await takeTraces(board, { signal })) {
      levels.set(channel, [...(levels.get(channel) ?? []), midMean(samples)]);
    }
  }
  return new Map([...levels].map(([channel, values]) => [channel, midMean(values)]));
}

/** Whether a level is at an end of the ADC's range, so that the true one is unknown. */
export function isClipped(level: number): boolean {
  return level < 1 || level > FULL_SCALE - 1;
}

/** Long enough to average noise out, and with a gap that covers the pulse's rise. */
const FILTER = { shaping: 6, gap: 7, poleZero: 0, energyOffset: 0 };
const LENGTH = 2 ** FILTER.shaping;
/** The least response that triggers, in ADC counts. */
export const LEAST_RESPONSE = 50;
const PULSES = 32;
const PULSE_MS = 1;
/** One pulse triggers all its channels within this many ticks. */
const COINCIDENCE = 16;

/** A board's settings while it is pulsed. */
export function forPulsing(board: BoardSettings): BoardSettings {
  return { ...board, ...FILTER, fifoDepth: 512, fifoOverflow: 'stop' };
}

export async function startPulser({ crate, members, signal }: Session, height: number | undefined): Promise<void> {
  for (const { board, channels } of members) await arm(board, channels, LEAST_RESPONSE * LENGTH, { signal });
  const bySlot = Object.fromEntries(members.map(({ board, channels }) => [board.slot, channels]));
  await crate.pulser.select(bySlot, { height, signal });
}

/** In ADC counts, by board and channel: 0 for a channel that missed most of the pulses. */
export async function measureResponses({ crate, members, signal }: Session): Promise<Map<Member, number[]>> {
  const energies = new Map(members.map((member) => [member, member.settings.channels.map((): number[] => [])]));
  for (let pulse = 0; pulse < PULSES; pulse++) {
    for (const { board } of members) board.registers.command.strobe('resetFifo');
    for (const { board } of members) await board.idle({ signal });
    crate.pulser.fire();
    await crate.bus.clock.sleep(PULSE_MS, signal);
    for (const member of members) {
      for (const { channel, energy } of pulseAmong(takeHits(member.board)))
        energies.get(member)![channel]!.push(energy);
    }
  }
  const responseOf = (values: number[]): number => (values.length > PULSES / 2 ? midMean(values) / LENGTH : 0);
  return new Map([...energies].map(([member, byChannel]) => [member, byChannel.map(responseOf)]));
}

/** Detector signals may trigger as well. The test pulse is the one that reaches the most channels at once. */
function pulseAmong(hits: CapturedHit[]): CapturedHit[] {
  const ticksOf = (hit: CapturedHit): number => (hit.seconds - hits[0]!.seconds) * TICKS_PER_SECOND + hit.subseconds;
  let best: CapturedHit[] = [];
  hits.forEach((first, start) => {
    const together = new Map<number, CapturedHit>();
    for (let i = start; i < hits.length && Math.abs(ticksOf(hits[i]!) - ticksOf(first)) <= COINCIDENCE; i++) {
      if (!together.has(hits[i]!.channel)) together.set(hits[i]!.channel, hits[i]!);
    }
    if (together.size > best.length) best = [...together.values()];
  });
  return best;
}
