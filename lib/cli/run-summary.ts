import type { RunSummary } from '../common/run.js';
import { betweenSubRuns, rateOf } from '../runfile/account/totals.js';
import { describeBetween } from './inspection-text.js';
import { table } from './output.js';

const number = (value: number): string => value.toLocaleString('en', { maximumFractionDigits: 1 });

/** The closing summary of a run. `more` are further rows. Boards may have `modes` other than the run's. */
export function showSummary(summary: RunSummary, more: [string, string][], modes: string[] = [summary.mode]): string {
  const {
    events,
    lost,
    doubtful,
    seconds,
    liveSeconds,
    storedEvents,
    slt,
    boards,
    bySubRun,
    inhibitedBy = [],
  } = summary;
  const flags = Object.entries(summary.flags).filter(([, count]) => count > 0);
  const through = { flt: '', slt: ", through the SLT's FIFO", server: ", through the server's buffer" }[
    summary.readout
  ];
  const rate = rateOf(summary);
  const between = betweenSubRuns([{ totals: summary, bySubRun }]);
  const rows: ([string, string] | false | undefined)[] = [
    summary.simulated && ['Data', 'SIMULATED, by the software crate'],
    ['Run', `${seconds} s in ${modes.join(' and ')} mode, slot ${boards.map(({ slot }) => slot).join(', ')}${through}`],
    ['Live', `${liveSeconds} s${inhibitedBy.length > 0 ? ` (inhibited by ${inhibitedBy.join(', ')})` : ''}`],
    (bySubRun.length > 1 || between) && [
      'Sub-runs',
      bySubRun.length + (between ? ` (between sub-runs: ${describeBetween(between)})` : ''),
    ],
    ['Strobe', summary.externalStrobe ? 'external' : 'internal, so not synchronised with the experiment'],
    ['Events', number(events) + (rate === null ? '' : ` (${number(rate)} Hz)`)],
    storedEvents !== undefined && ['Stored', `only ${number(storedEvents)} of them are in the file`],
    (modes.includes('trace') || summary.traces > 0) && ['Traces', number(summary.traces)],
    (modes.includes('histogram') || summary.histograms > 0) && ['Histograms', number(summary.histograms)],
    [
      'Lost',
      summary.lostIsLowerBound ? `at least ${number(lost)} (a lower bound: not all could be counted)` : number(lost),
    ],
    !!summary.serverDroppedBytes && ['Dropped', `${number(summary.serverDroppedBytes)} bytes, by the server`],
    doubtful > 0 && [
      'Doubtful',
      `${number(doubtful)} (${flags.map(([name, n]) => `${name} ${number(n)}`).join(', ')})`,
    ],
    slt && [
      'SLT',
      `run time ${slt.runSeconds} s, dead time ${slt.deadSeconds} s, ${number(slt.lostEvents)} events lost`,
    ],
    summary.warnings.length > 0 && ['Warnings', String(summary.warnings.length)],
    ...more,
  ];
  return table(rows.filter((row) => Array.isArray(row)));
}
