// What `inspect` prints for people.
import { rateOf, type BetweenSubRuns, type Losses } from '../runfile/account/totals.js';
import type { ChannelCounts, Inspection } from '../runfile/inspect.js';
import { table } from './output.js';

type Row = (string | number)[];

function formatTime(seconds: number | null): string {
  const date = new Date((seconds ?? NaN) * 1000);
  return Number.isNaN(date.getTime()) ? 'unknown' : date.toISOString().replace('T', ' ').replace('.000Z', ' UTC');
}

function listCounts(counts: Record<string, number>): string[] {
  return Object.entries(counts).flatMap(([name, count]) => (count > 0 ? `${count} ${name}` : []));
}

export const figure = (value: number | null): string => (value === null ? 'unknown' : String(Number(value.toFixed(2))));

export function describeLosses({ lost, lostIsLowerBound }: Losses): string {
  return lost === null ? 'not recorded' : `${lostIsLowerBound ? 'at least ' : ''}${lost}`;
}

export function describeBetween({ events, liveSeconds, lost }: BetweenSubRuns): string {
  const live = liveSeconds === null ? '' : ` in ${figure(liveSeconds)} s live`;
  return `${events} event${events === 1 ? '' : 's'}${live}${lost ? `, ${lost} lost` : ''}`;
}

function describeLiveTime({ seconds, liveSeconds }: Inspection): string {
  if (liveSeconds !== null) return `${figure(liveSeconds)} s of ${figure(seconds)} s`;
  return seconds === null ? 'not recorded' : `not recorded (the data covers ${figure(seconds)} s)`;
}

function describeRate({ rate, complete, events, histogramCounts, liveSeconds }: Inspection): string {
  const isOwn = complete || figure(rate) === figure(rateOf({ events: events + histogramCounts, liveSeconds }));
  return `${figure(rate)} Hz${isOwn ? '' : ', from the last totals that the run recorded'}`;
}

function overview(found: Inspection): Row[] {
  const { events, doubtful, firstSecond, lastSecond } = found;
  const run = [found.runNumber ?? 'unnumbered', ...(found.part > 0 ? [`file ${found.part + 1}`] : [])];
  if (found.paths.length > 1) run.push(`in ${found.paths.length} files`);
  if (found.subRuns > 1) run.push(`${found.subRuns} sub-runs`);
  return [
    ['Run', run.join(', ') + (found.simulated ? '  (SIMULATED DATA)' : '')],
    ['Started', formatTime(found.startTime)],
    [
      'Ended',
      found.runErrors.length > 0 ? 'with an error' : found.complete ? 'properly' : 'INCOMPLETE: see the warnings',
    ],
    ['Written by', `${found.writer ?? 'unknown'}, ${found.byteOrder}-endian`],
    ['Events', events > 0 ? `${events}, from ${formatTime(firstSecond)} to ${formatTime(lastSecond)}` : 0],
    ['Traces', found.traces],
    ['Hit rates', found.hitRates],
    [
      'Histograms',
      found.histograms +
        (found.histograms > 0 ? `, with ${found.histogramCounts} events` : '') +
        (found.doubtfulHistograms > 0 ? ` (${found.doubtfulHistograms} doubtful)` : ''),
    ],
    ['Live time', describeLiveTime(found)],
    ...(found.rate === null ? [] : [['Rate', describeRate(found)]]),
    ['Lost', describeLosses(found) + (found.part > 0 && found.lost !== null ? ' since the run began' : '')],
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
      const {
        mode = '-',
        firmware = '-',
        shaping = '-',
      } = board as { mode?: string; firmware?: string; shaping?: number };
      const active = own.filter((entry) => countsOf([entry]).some(Boolean)).length;
      const later = 'laterShapings' in board ? `, then ${board.laterShapings!.join(', ')}` : '';
      return [board.crate, board.slot, firmware, mode, later ? shaping + later : shaping, active, ...countsOf(own)];
    });
  return [['Crate', 'Slot', 'Firmware', 'Mode', 'Shaping', 'Active channels', ...COUNT_HEADINGS], ...rows];
}

function channelRows({ channels }: Inspection): Row[] {
  const mapped = channels.some(({ segment, group }) => (segment ?? group) !== undefined);
  const rows = channels.map((entry) => {
    const labels = mapped ? [entry.segment ?? '-', entry.group ?? '-'] : [];
    return [entry.crate, entry.slot, entry.channel, ...countsOf([entry]), ...labels];
  });
  return [['Crate', 'Slot', 'Channel', ...COUNT_HEADINGS, ...(mapped ? ['Segment', 'Group'] : [])], ...rows];
}

export function subRunRows({ bySubRun, newSettingsIn }: Pick<Inspection, 'bySubRun' | 'newSettingsIn'>): Row[] {
  if (bySubRun.every(({ subRun }) => subRun === 0)) return [];
  const rows = bySubRun.map((part) => {
    const { subRun, startSecond, seconds, liveSeconds, events, values } = part;
    const remarks = Object.entries(values).map(([name, value]) => `${name}=${JSON.stringify(value)}`);
    if (newSettingsIn.includes(subRun)) remarks.push('(new settings)');
    const times = [formatTime(startSecond).replace(' UTC', ''), figure(seconds), figure(liveSeconds)];
    const counts = [events, figure(rateOf(part))].map((value) =>
      part.eventsAreInexact && value !== 'unknown' ? `about ${value}` : value,
    );
    return [subRun, ...times, ...counts, describeLosses(part), remarks.join(' ')];
  });
  return [['Sub-run', 'Start (UTC)', 'Seconds', 'Live', 'Events', 'Hz', 'Lost', 'Values'], ...rows];
}

export function showInspection(found: Inspection, byChannel: boolean): string {
  const details = byChannel ? channelRows(found) : boardRows(found);
  const subRuns = subRunRows(found);
  return [
    table(overview(found)),
    ...(subRuns.length > 0 ? [table(subRuns)] : []),
    ...(found.betweenSubRuns ? [`Between sub-runs: ${describeBetween(found.betweenSubRuns)}`] : []),
    details.length > 1 ? table(details) : 'The file has no FLT V4 data.',
  ].join('\n\n');
}
