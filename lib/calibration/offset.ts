import type { CrateControl } from '../crate/crate.js';
import { FULL_SCALE } from '../settings/limits.js';
import { DacSearch } from './dac-search.js';
import { isClipped, measureBaselines, type Baselines } from './measure.js';
import { calibrate, checkNumber } from './session.js';
import type { CalibratedChannel, Calibration, CalibrationOptions, Findings, Member, Session } from './session.js';
import { midMean, rounded } from './statistics.js';

export interface OffsetOptions extends CalibrationOptions {
  /** The baseline to aim for, in ADC counts. The default is 400. */
  baseline?: number | undefined;
  /** How far one channel may lie from it, in ADC counts, since a board has one offset for all. The default is 100. */
  tolerance?: number | undefined;
}

const MAX_MEASUREMENTS = 14;
/** In ADC counts. One code of the DAC is about 0.6. */
const AIM = 0.5;
const BOARD_TOLERANCE = 3;

interface Subject {
  member: Member;
  search: DacSearch;
  /** The code to try next. */
  code: number | undefined;
  /** The channels' baselines at each code tried. */
  tries: Map<number, Baselines>;
}

/** Finds the offset of each board that brings the middle of its enabled channels' baselines to `baseline`. */
export async function calibrateOffset(
  crate: CrateControl,
  { baseline = 400, tolerance = 100, ...options }: OffsetOptions = {},
): Promise<Calibration> {
  checkNumber('The target baseline in ADC counts', baseline, 1, FULL_SCALE - 1);
  checkNumber('The tolerance in ADC counts', tolerance, 1, FULL_SCALE);
  const run = async (session: Session): Promise<Findings> => {
    const subjects = await search(session, baseline);
    return { target: baseline, channels: subjects.flatMap((subject) => conclude(subject, baseline, tolerance)) };
  };
  return calibrate(crate, { maxMeasurements: MAX_MEASUREMENTS, setUp: (board) => board, run }, options);
}

async function search(session: Session, target: number): Promise<Subject[]> {
  const { crate, members, inhibit, signal } = session;
  const subjects = members.map((member): Subject => {
    return { member, search: new DacSearch(target, AIM), code: member.settings.offset, tries: new Map() };
  });
  for (let count = 0; count < MAX_MEASUREMENTS; count++) {
    const open = subjects.filter(({ code }) => code !== undefined);
    if (open.length === 0) break;
    const loads = open.map(({ member, code }) => [member.board.slot, { offset: code }] as const);
    await inhibit.hold({ signal });
    await crate.loadAnalog(Object.fromEntries(loads), { signal });
    const found = await measureBaselines(
      session,
      open.map(({ member }) => member),
    );
    for (const subject of open) {
      const baselines = found.get(subject.member)!;
      subject.tries.set(subject.code!, baselines);
      subject.search.add(subject.code!, levelOf(baselines));
      subject.code = subject.search.next();
    }
    session.measured();
  }
  return subjects;
}

/** The board's baseline, which a few broken channels do not move. */
function levelOf(baselines: Baselines): number {
  return baselines.size > 0 ? midMean([...baselines.values()]) : 0;
}

function conclude({ member, search, tries }: Subject, target: number, tolerance: number): CalibratedChannel[] {
  const value = search.best();
  const baselines = tries.get(value)!;
  member.settings.offset = value;
  const level = rounded(levelOf(baselines));
  const problemOf = (baseline: number): string | undefined => {
    if (Math.abs(level - target) > Math.min(BOARD_TOLERANCE, tolerance)) {
      return `The nearest baseline to ${target} counts that an offset gave its board is ${level}.`;
    }
    if (isClipped(baseline)) return "Its baseline is at an end of the ADC's range.";
    if (Math.abs(baseline - target) <= tolerance) return undefined;
    return `Its baseline is ${baseline} counts, more than ${tolerance} from those of its board's other channels.`;
  };
  return member.channels.map((channel) => {
    const where = { slot: member.board.slot, channel, value };
    if (!baselines.has(channel)) return { ...where, problem: 'It gives no trace on the software trigger.' };
    const measured = rounded(baselines.get(channel)!);
    const problem = problemOf(measured);
    return { ...where, measured, ...(problem && { problem }) };
  });
}
