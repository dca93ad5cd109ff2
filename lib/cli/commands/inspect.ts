import type { Command } from 'commander';
import { isRecording } from '../../bus/recording/listing.js';
import { inspect, type ChannelCounts, type Inspection } from '../../runfile/inspect.js';
import { openRunFile } from '../../runfile/run-file.js';
import { printJson, table, warn } from '../output.js';
import { printable } from '../printable.js';

type Row = (string | number)[];

function formatTime(seconds: number | null): string {
  const date = new Date((seconds ?? NaN) * 1000);
  return Number.isNaN(date.getTime()) ? 'unknown' : date.toISOString().replace('T', ' ').replace('.000Z', ' UTC');
}

function listCounts(counts: Record<string, number>): string[] {
  return Object.entries(counts).flatMap(([name, count]) => (count > 0 ? `${count} ${name}` : []));
}

function describeLosses({ lost, lostIsLowerBound, part }: Inspection): string {
  if (lost === null) return 'not recorded';
  return `${lostIsLowerBound ? 'at least ' : ''}${lost}${part > 0 ? ' since the run began' : ''}`;
}

function overview(found: Inspection): Row[] {
  const { events, doubtful, firstSecond, lastSecond } = found;
  const run = [found.runNumber ?? 'unnumbered', ...(found.part > 0 ? [`file ${found.part + 1}`] : [])];
  if (found.subRuns > 1) run.push(`${found.subRuns} sub-runs`);
  return [
    ['Run', run.join(', ') + (found.simulated ? '  (SIMULATED DATA)' : '')],
    ['Started', formatTime(found.startTime)],
    ['Ended', found.runErrors.length > 0 ? 'with an error' : found.complete ? 'properly' : 'not in this file'],
    ['Written by', `${found.writer ?? 'unknown'}, ${found.byteOrder}-endian`],
    ['Events', events > 0 ? `${events}, from ${formatTime(firstSecond)} to ${formatTime(lastSecond)}` : 0],
    ['Traces', found.traces],
    ['Hit rates', found.hitRates],
    [
      'Histograms',
      found.histograms +
        (found.histograms > 0 ? `, with ${countsOf(found.channels)[2]} events` : '') +
        (found.doubtfulHistograms > 0 ? ` (${found.doubtfulHistograms} doubtful)` : ''),
    ],
    ['Lost', describeLosses(found)],
    ['Doubtful', doubtful > 0 ? `${doubtful} (${listCounts(found.flags).join(', ')})` : 0],
    ...listCounts(found.skipped).map((entry, i) => [i === 0 ? 'Skipped' : '', entry]),
    ...found.runErrors.map((message) => ['Error', message]),
    ...found.runWarnings.map((message, i) => [i === 0 ? 'Warnings' : '', message]),
  ];
}

const COUNT_HEADINGS = ['Events', 'Hit-rate counts', 'Histogram counts'];
const countsOf = (channels: ChannelCounts[]): number[] =>
  (['events', 'hits', 'histogramCounts'] as const).map((key) => channels.reduce((sum, entry) => sum + entry[key], 0));

function boardRows({ boards, channels }: Inspection): Row[] {
  const places = new Map([...channels, ...boards].map((entry) => [entry.crate * 32 + entry.slot, entry]));
  const rows = [...places]
    .sort(([a], [b]) => a - b)
    .map(([, board]) => {
      const own = channels.filter(({ crate, slot }) => crate === board.crate && slot === board.slot);
      const { mode = '-', firmware = '-', shaping = '-' } = board as Partial<Record<string, string | number>>;
      const active = own.filter((entry) => countsOf([entry]).some(Boolean)).length;
      return [board.crate, board.slot, firmware, mode, shaping, active, ...countsOf(own)];
    });
  return [['Crate', 'Slot', 'Firmware', 'Mode', 'Shaping', 'Active channels', ...COUNT_HEADINGS], ...rows];
}

function channelRows({ channels }: Inspection): Row[] {
  const rows = channels.map((entry) => [entry.crate, entry.slot, entry.channel, ...countsOf([entry])]);
  return [['Crate', 'Slot', 'Channel', ...COUNT_HEADINGS], ...rows];
}

const render = (rows: Row[]): string => table(rows.map((row) => row.map((cell) => printable(String(cell)))));

export function define(program: Command): void {
  program
    .command('inspect')
    .description('say what a run file holds, and whether it is whole')
    .argument('<file>', 'a run file of fltv4 or of ORCA, or a recording of bus accesses, which is listed')
    .option('--channels', 'list each channel in place of each board')
    .option('--header', "print only the file's header, as JSON")
    .option('--json', 'print JSON')
    .action(async (path: string, options: { channels?: boolean; header?: boolean; json?: boolean }) => {
      if (isRecording(path)) return (await import('../list-recording.js')).printRecording(path, options.json);
      const file = await openRunFile(path);
      if (options.header) return printJson(file.header.plist);
      const found = await inspect(file);
      for (const message of found.warnings) warn(printable(message));
      if (options.json) return printJson(found);
      const details = options.channels ? channelRows(found) : boardRows(found);
      console.log(
        `${render(overview(found))}\n\n${details.length > 1 ? render(details) : 'The file has no FLT V4 data.'}`,
      );
    });
}
