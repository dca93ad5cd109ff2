import { AccessList } from '../bus/access-list.js';
import { DeviceError } from '../common/errors.js';
import { filterLength, type BoardSettings } from '../common/settings.js';
import type { CrateControl } from '../crate/crate.js';
import { FULL_SCALE, THRESHOLD_MAX } from '../settings/limits.js';
import { RateSearch } from './rate-search.js';
import { calibrate, checkNumber } from './session.js';
import type { CalibratedChannel, Calibration, CalibrationOptions, Findings, Member, Session } from './session.js';
import { rounded } from './statistics.js';

export interface ThresholdOptions extends CalibrationOptions {
  /** The trigger rate to aim for, in Hz. The default is 100. */
  rate?: number | undefined;
}

const MAX_MEASUREMENTS = 15;
/** Below the 16 bits of the older counters. */
const MAX_RATE = 50_000;
/** For the boards to latch their counts after the strobe. */
const LATCH_MS = 2;
/** The first try suits noise of 32 counts rms, which is more than any working channel has. */
const START_COUNTS = 128;

interface Subject {
  member: Member;
  channel: number;
  search: RateSearch;
}

/** Finds the threshold at which each enabled channel triggers at `rate`, in at most 15 one-second measurements. */
export async function calibrateThresholds(
  crate: CrateControl,
  { rate = 100, ...options }: ThresholdOptions = {},
): Promise<Calibration> {
  checkNumber('The target rate in Hz', rate, 1, MAX_RATE);
  return calibrate(crate, { maxMeasurements: MAX_MEASUREMENTS, setUp, run: (session) => run(session, rate) }, options);
}

function setUp(board: BoardSettings): BoardSettings {
  const muted = { threshold: THRESHOLD_MAX, hitRate: true, pixel: 'normal' } as const;
  const channels = board.channels.map((channel) => (channel.enabled ? { ...channel, ...muted } : channel));
  // Nobody reads the FIFO, so it must not stop the board.
  return { ...board, hitRatePeriod: 0, fifoOverflow: 'overwrite', channels };
}

async function run(session: Session, target: number): Promise<Findings> {
  const { members, signal } = session;
  for (const { board, settings } of members) {
    await board.setMode(settings.filter === 'trapezoid' ? 'run' : settings.filter, { signal });
  }
  const subjects = members.flatMap((member) => {
    const length = filterLength(member.settings, member.board.generation);
    const start = Math.round(START_COUNTS * Math.sqrt(2 * length));
    const max = FULL_SCALE * 2 ** member.settings.shaping;
    return member.channels.map((channel) => ({ member, channel, search: new RateSearch(target, start, max) }));
  });
  let spoilt = 0;
  for (let count = 0; count < MAX_MEASUREMENTS; count++) {
    if (subjects.every(({ search }) => search.done)) break;
    if (!(await measure(session, subjects)) && ++spoilt > MAX_MEASUREMENTS / 3) {
      const cure = 'Is this computer overloaded, or the link to the crate very slow?';
      throw new DeviceError('timeout', `Too many rate measurements missed their second. ${cure}`);
    }
    session.measured();
  }
  return { target, channels: subjects.map((subject) => conclude(subject, target)) };
}

/**
 * One second of the hit-rate counters (manual, section 14), between two inhibited ones, in which the thresholds are
 * written and the counts read. False if they were read too late to be trusted.
 */
async function measure({ crate, members, inhibit, signal }: Session, subjects: Subject[]): Promise<boolean> {
  const { slt, bus } = crate;
  const thresholds = subjects.map(({ search }) => (search.done ? undefined : search.next()));
  setThresholds(crate, subjects, thresholds);
  await inhibit.lift({ signal });
  const counted = slt.time().seconds;
  await inhibit.hold({ signal });
  // A crate without a strobe goes without the inhibit, but latches no counts either.
  if (slt.time().seconds === counted && (await slt.nextSecond({ signal })) === counted) {
    throw new DeviceError('timeout', 'The SLT counts no seconds, so no rate can be measured. Check its second strobe.');
  }
  await bus.clock.sleep(LATCH_MS, signal);
  const counters = new Map(members.map((member) => [member, member.board.hitRates.read()]));
  if (slt.time().seconds !== counted + 1) return false;
  subjects.forEach(({ member, channel, search }, i) => {
    const { count, overflow } = counters.get(member)!.find((counter) => counter.channel === channel)!;
    if (thresholds[i] !== undefined) search.add({ threshold: thresholds[i], rate: overflow ? Infinity : count });
  });
  return true;
}

/** In one batch, and muting those that have no value. */
function setThresholds(crate: CrateControl, subjects: Subject[], thresholds: (number | undefined)[]): void {
  const list = new AccessList();
  subjects.forEach(({ member, channel }, i) => {
    const register = member.board.registers.threshold(channel);
    list.write(register.address, register.encode({ value: thresholds[i] ?? THRESHOLD_MAX }));
  });
  crate.bus.run(list, new Uint32Array(0));
}

function conclude({ member, channel, search }: Subject, target: number): CalibratedChannel {
  const settings = member.settings.channels[channel]!;
  const found = search.result();
  const where = { slot: member.board.slot, channel };
  if (found === 'quiet' || found === 'loud') {
    const side =
      found === 'quiet'
        ? `below ${target} Hz at every threshold: is it dead, or its input clipped`
        : `above ${target} Hz at every threshold: is it oscillating`;
    return { ...where, value: settings.threshold, problem: `Its rate stays ${side}? It keeps its threshold.` };
  }
  settings.threshold = found.threshold;
  const result = { ...where, value: found.threshold, measured: rounded(found.rate) };
  if (search.accepts(found.rate)) return result;
  return { ...result, problem: `The nearest rate to ${target} Hz that a threshold gave is ${result.measured} Hz.` };
}
