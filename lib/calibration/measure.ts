// The channels' baselines, and their responses to the test pulser (manual, section 8).
import { liveSamples } from '../board/adc-watch.js';
import { arm, NEVER, takeHits, takeTraces, type CapturedHit, type Traces } from '../board/capture.js';
import { TICKS_PER_SECOND, TRACE_SAMPLES } from '../common/geometry.js';
import type { BoardSettings } from '../common/settings.js';
import { FULL_SCALE } from '../settings/limits.js';
import type { Member, Session } from './session.js';
import { midMean } from './statistics.js';

/** Enough that a pulse in one or two of them does not count. */
const TRACES = 7;
/** Between two looks at a page, so that one pulse does not show in both. */
const LOOK_MS = 1;

/** Each enabled channel's baseline in ADC counts. One that gives no trace is left out. */
export type Baselines = Map<number, number>;

/** From the pages that are being written, which costs no strobe. Where those show nothing fresh, by software triggers. */
export async function measureBaselines(
  { inhibit, signal }: Session,
  members: readonly Member[],
): Promise<Map<Member, Baselines>> {
  const found = new Map<Member, Baselines>();
  await inhibit.hold({ signal });
  for (const member of members) {
    const { board, channels } = member;
    await arm(board, channels, NEVER, { signal });
    const look = (): Promise<Traces> =>
      board.bus.clock.sleep(LOOK_MS, signal).then(() => liveSamples(board, channels, TRACE_SAMPLES));
    if ((await look()).size === channels.length) found.set(member, await baselinesIn(look));
  }
  for (const member of members.filter((one) => !found.has(one))) {
    await inhibit.lift({ signal });
    found.set(member, await baselinesIn(() => takeTraces(member.board, { signal })));
  }
  return found;
}

async function baselinesIn(take: () => Promise<Traces>): Promise<Baselines> {
  const levels = new Map<number, number[]>();
  for (let taken = 0; taken < TRACES; taken++) {
    for (const [channel, samples] of await take())
      levels.set(channel, [...(levels.get(channel) ?? []), midMean(samples)]);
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
export async function measureResponses({ crate, members, inhibit, signal }: Session): Promise<Map<Member, number[]>> {
  await inhibit.lift({ signal });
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
