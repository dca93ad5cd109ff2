import { checkInteger, DeviceError } from '../common/errors.js';
import type { CrateControl } from '../crate/crate.js';
import { FULL_SCALE } from '../settings/limits.js';
import { DacSearch } from './dac-search.js';
import { isClipped, measureBaselines, forPulsing, LEAST_RESPONSE, measureResponses, startPulser } from './measure.js';
import { calibrate, checkNumber } from './session.js';
import type { CalibratedChannel, Calibration, CalibrationOptions, Findings, Member, Session } from './session.js';
import { midMean, rounded } from './statistics.js';

export interface GainOptions extends CalibrationOptions {
  /** The response to aim for, in ADC counts. The default is the middle of the channels' responses at the start. */
  response?: number | undefined;
  /** The test pulse's height, as the SLT's shape word. The default is 0x210. */
  height?: number | undefined;
  /** How far a channel may lie from the target, in percent. The default is 1. */
  tolerance?: number | undefined;
}

const MAX_MEASUREMENTS = 14;
/** The search aims at this part of the tolerance, which leaves room for noise and keeps any two channels within it. */
const AIM = 0.2;

interface Subject {
  member: Member;
  channel: number;
  gain: number;
  response: number;
  /** Whether the pulse has triggered it at any gain. */
  alive: boolean;
}

/** Finds the gains at which every enabled channel gives the same response to the test pulser. */
export async function calibrateGains(
  crate: CrateControl,
  { response, height, tolerance = 1, ...options }: GainOptions = {},
): Promise<Calibration> {
  if (response !== undefined) checkNumber('The response in ADC counts', response, 2 * LEAST_RESPONSE, FULL_SCALE);
  if (height !== undefined) checkInteger('The height of the test pulse', height, 1, 0xffffffff);
  checkNumber('The tolerance in percent', tolerance, 0.1, 50);
  const run = async (session: Session): Promise<Findings> => {
    await startPulser(session, height);
    const subjects = session.members.flatMap((member) =>
      member.channels.map((channel) => {
        return { member, channel, gain: member.settings.channels[channel]!.gain, response: 0, alive: false };
      }),
    );
    await measure(session, subjects);
    const target = response ?? usualResponse(subjects);
    await search(session, subjects, target, (target * tolerance) / 100);
    return { target, channels: await conclude(session, subjects, target, tolerance) };
  };
  return calibrate(crate, { maxMeasurements: MAX_MEASUREMENTS, setUp: forPulsing, run }, options);
}

/** Loads the subjects' gains, and notes their responses. */
async function measure(session: Session, subjects: Subject[]): Promise<void> {
  const bySlot: Record<number, { gains: Record<number, number> }> = {};
  for (const { member, channel, gain } of subjects) (bySlot[member.board.slot] ??= { gains: {} }).gains[channel] = gain;
  await session.inhibit.hold(session);
  await session.crate.loadAnalog(bySlot, session);
  const responses = await measureResponses(session);
  for (const subject of subjects) {
    subject.response = responses.get(subject.member)![subject.channel]!;
    subject.alive ||= subject.response > 0;
  }
  session.measured();
}

function usualResponse(subjects: Subject[]): number {
  const responses = subjects.filter(({ alive }) => alive).map(({ response }) => response);
  if (responses.length > 0) return rounded(midMean(responses));
  const cure = 'Raise its height, check the baselines with fltv4 calibrate offset, or run fltv4 selftest.';
  throw new DeviceError('fault', `No channel answers the test pulse with ${LEAST_RESPONSE} counts or more. ${cure}`);
}

/** Ends with a measurement of the chosen gains, so that no lucky reading is reported. */
async function search(session: Session, subjects: Subject[], target: number, tolerance: number): Promise<void> {
  const searches = new Map(subjects.map((subject) => [subject, new DacSearch(target, AIM * tolerance)]));
  let open = subjects;
  for (let count = 1; count < MAX_MEASUREMENTS && open.length > 0; count++) {
    open = open.filter((subject) => {
      const one = searches.get(subject)!;
      one.add(subject.gain, subject.response);
      const next = count < MAX_MEASUREMENTS - 1 ? one.next() : undefined;
      subject.gain = next ?? one.best();
      return next !== undefined;
    });
    await measure(session, subjects);
  }
}

async function conclude(
  session: Session,
  subjects: Subject[],
  target: number,
  tolerance: number,
): Promise<CalibratedChannel[]> {
  const baselines = await measureBaselines(session, session.members);
  return subjects.map(({ member, channel, gain, response, alive }) => {
    const settings = member.settings.channels[channel]!;
    const kept = { slot: member.board.slot, channel, value: settings.gain };
    if (!alive) return { ...kept, problem: 'It answers the test pulse at no gain, and keeps its own.' };
    const baseline = baselines.get(member)!.get(channel);
    // A clipped pulse says nothing of the gain. The filter reads a decaying pulse low, hence the tenth more.
    if (baseline !== undefined && (isClipped(baseline) || isClipped(baseline + 1.1 * response))) {
      return { ...kept, problem: 'The ADC clips its pulse, so it keeps its gain. Change the offset or the height.' };
    }
    settings.gain = gain;
    const result = { ...kept, value: gain, measured: rounded(response) };
    if (Math.abs(response / target - 1) <= tolerance / 100) return result;
    return { ...result, problem: `The nearest response to ${target} counts that a gain gave is ${result.measured}.` };
  });
}
