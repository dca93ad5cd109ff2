// The monitor's state in Prometheus's text format. It comes from the run's records, never from the hardware.
import { Counter, Gauge, Registry } from 'prom-client';
import type { BoardView, CrateView, RunView } from './view.js';

type Labels = Record<string, string | number>;
type Sample = [Labels, number | boolean | null | undefined];

export const METRICS_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

function listMetrics(run: RunView): [name: string, help: string, Sample[]][] {
  const ofCrates = (value: (crate: CrateView) => Sample[1]): Sample[] =>
    run.crates.map((crate) => [{ crate: crate.crate }, value(crate)]);
  const boards = run.crates.flatMap(({ crate, boards }) =>
    boards.map((board) => [{ crate, slot: board.slot }, board] as const),
  );
  const ofBoards = (value: (board: BoardView) => Sample[1]): Sample[] =>
    boards.map(([labels, board]) => [labels, value(board)]);
  const ofChannels = (key: 'rate' | 'overflow'): Sample[] =>
    boards.flatMap(([labels, board]) =>
      board.channels.map((cell, channel): Sample => [{ ...labels, channel }, cell[key]]),
    );
  return [
    ['running', '1 while a run takes data.', [[{}, run.state === 'running']]],
    ['simulated', '1 if the data comes from the software crate.', [[{}, run.simulated]]],
    ['source_connected', '1 while the source that is followed is open.', [[{}, run.following?.connected]]],
    ['run_number', 'The number of the run.', [[{}, run.runNumber]]],
    ['sub_run', 'The number of the latest sub-run.', [[{}, run.bySubRun.at(-1)?.subRun]]],
    ['warnings_total', 'Warnings in this run.', [[{}, run.warningCount]]],
    ['monitor_sampled_ratio', "The share of the events in the monitor's spectra.", [[{}, run.sampled]]],
    ['crate_clock_seconds', "The crate's clock at its latest status.", ofCrates((crate) => crate.second)],
    ['run_seconds_total', 'The time since the run began.', ofCrates((crate) => crate.duration)],
    ['live_seconds_total', 'The time in which the boards could trigger.', ofCrates((crate) => crate.liveSeconds)],
    ['events_total', 'Events delivered in this run.', ofCrates((crate) => crate.events)],
    ['lost_events_total', 'Events known to be lost in this run.', ofCrates((crate) => crate.lost)],
    ['lost_is_lower_bound', '1 if more may be lost than can be counted.', ofCrates((crate) => crate.lostIsLowerBound)],
    ['doubtful_events_total', 'Events with a flag, among those sampled.', ofCrates((crate) => crate.doubtful)],
    [
      'buffer_fill_ratio',
      "The highest fill of the host's buffer in the last second.",
      ofCrates((crate) => crate.bufferFill),
    ],
    [
      'slt_fifo_words',
      "The highest fill of the SLT's FIFO in the last second.",
      ofCrates((crate) => crate.sltFifoWords),
    ],
    ['board_events_total', "A board's events in this run.", ofBoards((board) => board.events)],
    ['board_lost_events_total', "A board's events known to be lost in this run.", ofBoards((board) => board.lost)],
    [
      'board_lost_is_lower_bound',
      '1 if a board may have lost more than that.',
      ofBoards((board) => board.lostIsLowerBound),
    ],
    [
      'board_fifo_fill_ratio',
      "The highest fill of a board's FIFO in the last second.",
      ofBoards((board) => board.fifoFill),
    ],
    [
      'board_healthy',
      '1 if a board reports no problem.',
      ofBoards((board) => board.problems && board.problems.length === 0),
    ],
    ['hit_rate_hertz', "A channel's latest trigger rate.", ofChannels('rate')],
    ['hit_rate_overflow', "1 if a channel's hit-rate counter overflowed.", ofChannels('overflow')],
  ];
}

export function renderMetrics(run: RunView): Promise<string> {
  const registry = new Registry();
  for (const [name, help, samples] of listMetrics(run)) {
    const known = samples.filter(([, value]) => value !== undefined && value !== null);
    if (known.length === 0) continue;
    const options = { name: `fltv4_${name}`, help, labelNames: Object.keys(known[0]![0]), registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of known) metric.inc(labels, Number(value));
  }
  return registry.metrics();
}
