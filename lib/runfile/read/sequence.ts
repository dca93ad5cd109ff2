import { basename } from 'node:path';
import type { RunAccount } from '../account.js';
import type { Findings } from './findings.js';
import type { RunHeader } from './header.js';
import { runRecordKind } from '../orca/run-records.js';

const ALL_PARTS = 'A run that was rolled over is read whole by naming all its files.';

/** What tells one run from another. The crates of a run may each have written files of their own. */
export function identityOf({ runNumber, startTime, info }: RunHeader): string {
  const date = new Date(1000 * (startTime ?? NaN));
  const began = Number.isNaN(date.getTime()) ? '' : ` of ${date.toISOString().replace('.000', '')}`;
  const crates = info ? `, crate ${info.crates.map(({ settings }) => settings.crate).join(' and ')}` : '';
  return `run ${runNumber ?? 'without a number'}${began}${crates}`;
}

/** A header that stands in for a damaged one has no crates, and may be any run's. */
export function isSameRun(first: RunHeader, later: RunHeader): boolean {
  if (first.info?.crates.length === 0) return true;
  return first.info || later.info ? identityOf(first) === identityOf(later) : first.runNumber === later.runNumber;
}

/** The files from part `first` until `part`, by name if the file at `path` still has the name of that part. */
function filesBefore(path: string, first: number, part: number): string {
  const [, stem, number, ending] = /^(.*)_(\d{4,})(\..*|)$/.exec(basename(path)) ?? [];
  const parts = [...new Set([first, part - 1])];
  if (Number(number) !== part) return `file${parts.length > 1 ? 's' : ''} ${parts.map((n) => n + 1).join(' to ')}`;
  return parts.map((n) => `${stem}${n > 0 ? `_${String(n).padStart(4, '0')}` : ''}${ending}`).join(' to ');
}

/** Follows a run's headers, starts and stops, and finds what is missing from it or does not belong. */
export class Sequence {
  /** The last run record was a stop. */
  stopped = false;
  #started = false;
  #part = -1;
  readonly #first: RunHeader;
  readonly #findings: Findings;

  constructor(first: RunHeader, findings: Findings) {
    this.#first = first;
    this.#findings = findings;
  }

  /** A header begins a file, or a file that was joined to it, or a sub-run. */
  addHeader(header: RunHeader, offset: number): void {
    const findings = this.#findings;
    const part = header.part ?? (offset === 0 || this.stopped ? 0 : this.#part);
    if (!isSameRun(this.#first, header)) {
      findings.flaw('run', `holds another run from byte ${offset} on. Its losses and settings are not told apart.`);
    } else if (part > this.#part + 1) {
      const lacking = filesBefore(findings.path, this.#part + 1, part);
      const what =
        offset === 0 ? `is file ${part + 1} of its run` : `has file ${part + 1} of its run at byte ${offset}`;
      findings.flaw(
        'part',
        `${what}, and ${lacking} before it ${part > this.#part + 2 ? 'are' : 'is'} missing. ${ALL_PARTS}`,
      );
    } else if (part < this.#part || (part === this.#part && this.stopped)) {
      findings.flaw('part', `has files of its run doubled or out of order at byte ${offset}.`);
    } else if (part > this.#part && offset > 0 && !this.stopped) {
      findings.flaw('end', `has no stop record before byte ${offset}, where the next file of its run begins.`);
    }
    if (part !== this.#part) this.stopped = false;
    this.#part = part;
  }

  addRunRecord(word1: number): void {
    const kind = runRecordKind(word1);
    if (kind !== 'heartbeat') this.stopped = kind === 'stop';
    if (kind === 'start') this.#started = true;
  }

  /** At the end of each file. */
  endFile(cutShort: boolean): void {
    if (!this.#started) this.#findings.flaw('start', 'has no start record: it begins in mid-run.');
    if (this.stopped || cutShort) return;
    this.#findings.flaw('end', 'has no stop record: its run is still going, or was cut off.');
  }

  /** At the end of the last: holds what was read against what the run says of itself. */
  endRun(account: RunAccount): void {
    const findings = this.#findings;
    if (findings.excerpt) {
      const { reasons, scope } = findings.excerpt;
      if (scope) account.narrow(scope);
      const losses = scope && account.losses.lost ? ['Its count of losses also covers what it leaves out.'] : [];
      findings.flaw('excerpt', ['is not its whole run.', ...reasons, ...losses].join(' '));
    }
    // A run of other devices still has its times and sub-runs.
    if (account.crates.size === 0) account.crate(0);
    const isOwn = this.#first.info !== undefined;
    for (const { crate, summary, status, discrepancies, hasGap } of account.crates.values()) {
      const of = account.crates.size > 1 ? ` of crate ${crate}` : '';
      if (hasGap) findings.flaw('gap', `lacks data of crate ${crate}, which never reached it.`);
      if (discrepancies.length > 0) {
        findings.flaw('count', `has a summary${of} that the data does not match: ${discrepancies.join(', ')}.`);
      } else if (!summary && (isOwn || status) && this.stopped && !hasGap && !findings.excerpt) {
        findings.flaw('summary', `has no summary${of}, so its run's end is missing. ${ALL_PARTS}`);
      }
    }
    if (findings.flawed) account.markIncomplete();
  }
}
