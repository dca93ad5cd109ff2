import type { RunSummary } from '../common/run.js';
import { table } from './output.js';

const number = (value: number): string => value.toLocaleString('en', { maximumFractionDigits: 1 });

/** The closing summary of a run. `more` are further rows. */
export function showSummary(summary: RunSummary, more: [string, string][]): string {
  const { events, lost, doubtful, seconds, slt, boards } = summary;
  const flags = Object.entries(summary.flags).filter(([, count]) => count > 0);
  const through = summary.mode === 'energy' && summary.readout === 'slt' ? ", through the SLT's FIFO" : '';
  const rows: ([string, string] | false | undefined)[] = [
    summary.simulated && ['Data', 'SIMULATED, by the software crate'],
    ['Run', `${seconds} s in ${summary.mode} mode, slot ${boards.map(({ slot }) => slot).join(', ')}${through}`],
    ['Events', number(events) + (seconds > 0 ? ` (${number(events / seconds)} Hz)` : '')],
    summary.mode === 'trace' && ['Traces', number(summary.traces)],
    summary.mode === 'histogram' && ['Histograms', number(summary.histograms)],
    [
      'Lost',
      summary.lostIsLowerBound ? `at least ${number(lost)} (a lower bound: not all could be counted)` : number(lost),
    ],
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
