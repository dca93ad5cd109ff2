import { formatRanges } from '../common/format.js';

export interface CheckResult {
  name: string;
  about: string;
  /** Absent for a check of the whole crate. */
  slot?: number;
  status: 'pass' | 'fail' | 'skip';
  /** What is wrong, why the check was skipped, or a remark. It may be empty. */
  detail: string;
}

/** What a board said about something that the driver takes for granted without a source. */
export interface FactResult {
  name: string;
  about: string;
  /** The board that was asked, and its firmware. Absent where none could be. */
  slot?: number;
  firmware?: string;
  verdict: 'holds' | 'does not hold' | 'cannot tell';
  detail: string;
  /** What to do about it, where the fact does not hold. */
  advice?: string;
}

export interface SelfTestReport {
  /** Of this format. */
  version: 1;
  device: string;
  simulated: boolean;
  /** No check failed. Facts do not count. */
  passed: boolean;
  /** By the crate's clock. */
  seconds: number;
  checks: CheckResult[];
  facts: FactResult[];
}

/** One problem that names all the channels that have it, or none. */
export function onChannels(channels: readonly number[], problem: string): string[] {
  return channels.length === 0
    ? []
    : [`channel${channels.length > 1 ? 's' : ''} ${formatRanges(channels)}: ${problem}`];
}

/** The problem if the condition fails, or none. */
export function unless(condition: boolean, problem: string): string[] {
  return condition ? [] : [problem];
}
