// The sub-runs, losses and settings below the plots.
import type { BoardView, CrateView, RunView, Settings } from '../view.js';
import { byId, make } from './dom.js';
import { dateTime, grouped, hertz, percent, words } from './format.js';

const MAX_VALUE_COLUMNS = 16;

const count = (value: number | null | undefined, decimals = 0): string =>
  typeof value === 'number' ? grouped(value, decimals) : '–';
const text = (value: Settings[string] | undefined): string =>
  typeof value === 'boolean' ? (value ? 'yes' : 'no') : String(value ?? '–');
const namesIn = (all: Settings[]): string[] => [...new Set(all.flatMap(Object.keys))];

function table(caption: string, headings: string[], rows: string[][]): HTMLElement[] {
  const line = (tag: 'th' | 'td', cells: string[]): HTMLElement =>
    make('tr', '', ...cells.map((cell) => make(tag, '', cell)));
  const lines = [...(headings.length > 0 ? [line('th', headings)] : []), ...rows.map((row) => line('td', row))];
  return rows.length > 0 ? [make('table', '', make('caption', '', caption), make('tbody', '', ...lines))] : [];
}

function lossTables(crate: CrateView): HTMLElement[] {
  const boards = crate.boards.map(({ slot, events, lost, lostIsLowerBound, fifoFill, problems }) => [
    String(slot),
    count(events),
    (lostIsLowerBound ? '≥ ' : '') + count(lost),
    percent(fifoFill),
    problems ? problems.join('; ') || 'ok' : '–',
  ]);
  const slt = [
    ...(crate.sltFifoWords === undefined ? [] : [['FIFO peak', `${grouped(crate.sltFifoWords)} words`]]),
    ...(crate.deadSeconds === undefined ? [] : [['dead-time counter', `${grouped(crate.deadSeconds, 6)} s`]]),
  ];
  const flags = Object.entries(crate.flags).map(([name, events]) => [words(name), grouped(events)]);
  return [
    ...table('Boards', ['slot', 'events', 'lost', 'FIFO peak', 'health'], boards),
    ...table('Doubtful events', ['flag', 'events'], flags),
    ...table('SLT', [], slt),
  ];
}

function settingTables(boards: BoardView[], chosen: BoardView | undefined): HTMLElement[] {
  const names = namesIn(boards.map((board) => board.settings));
  const differing = names.filter((name) => new Set(boards.map((board) => board.settings[name])).size > 1);
  const shared = names
    .filter((name) => !differing.includes(name))
    .map((name) => [name, text(boards[0]!.settings[name])]);
  const own = boards.map(({ slot, settings }) => [String(slot), ...differing.map((name) => text(settings[name]))]);
  const channelNames = namesIn(chosen?.channels.map((cell) => cell.settings) ?? []);
  const channels = (chosen?.channels ?? []).map(({ settings, rate, counts }, channel) => [
    String(channel),
    ...channelNames.map((name) => text(settings[name])),
    hertz(rate),
    grouped(counts),
  ]);
  return [
    ...table('All boards', [], shared),
    ...table('By board', ['slot', ...differing], differing.length > 0 ? own : []),
    ...table(`Channels of slot ${chosen?.slot}`, ['channel', ...channelNames, 'rate', 'counts'], channels),
  ];
}

function describeBetween({ events, liveSeconds, lost }: NonNullable<RunView['betweenSubRuns']>): string {
  const live = liveSeconds === null ? '' : ` in ${count(liveSeconds, 3)} s live`;
  return `between sub-runs: ${count(events)} event${events === 1 ? '' : 's'}${live}${lost ? `, ${count(lost)} lost` : ''}`;
}

let subRunsShown = '';

export function showSubRuns({ bySubRun, subRunCount, betweenSubRuns: between }: RunView, live: boolean): void {
  const names = namesIn(bySubRun.map(({ values }) => values)).slice(0, MAX_VALUE_COLUMNS);
  const hasChanges = bySubRun.some(({ changed }) => changed);
  const rows = bySubRun.map((row) => [
    String(row.subRun),
    ...names.map((name) => text(Object.hasOwn(row.values, name) ? row.values[name] : undefined)),
    row.startSecond === null ? '–' : dateTime(row.startSecond),
    count(row.seconds, 3),
    count(row.liveSeconds, 3),
    (row.eventsAreInexact ? '≈ ' : '') + count(row.events),
    (row.lostIsLowerBound && row.lost !== null ? '≥ ' : '') + count(row.lost),
    (row.eventsAreInexact && row.rate !== null ? '≈ ' : '') + count(row.rate, (row.rate ?? 0) < 100 ? 3 : 1),
    ...(hasChanges ? [row.changed?.join(', ') ?? ''] : []),
  ]);
  const headings = ['sub-run', ...names, 'start (UTC)', 'time (s)', 'live (s)', 'events', 'lost', 'events / live (Hz)'];
  if (hasChanges) headings.push('new settings');
  const notes = [
    between && describeBetween(between),
    subRunCount > rows.length &&
      `the latest ${grouped(rows.length)} of ${grouped(subRunCount)}; inspect --json lists all`,
    bySubRun.some((row) => row.eventsAreInexact) && '≈: it has not ended, or a histogram spans its boundary',
  ];
  byId('sub-runs-panel').hidden = !between && !bySubRun.some(({ subRun }) => subRun > 0);
  byId('sub-runs-note').textContent = notes.filter(Boolean).join(' · ');
  byId('settings-note').textContent = hasChanges || subRunCount > rows.length ? 'those of the latest sub-run' : '';
  const shown = JSON.stringify([headings, rows]);
  if (shown !== subRunsShown) byId('sub-runs').replaceChildren(...table('', headings, live ? rows.reverse() : rows));
  subRunsShown = shown;
}

export function showTables(crate: CrateView | undefined, board: BoardView | undefined): void {
  byId('more').hidden = !crate;
  if (!crate) return;
  byId('losses').replaceChildren(...lossTables(crate));
  byId('settings').replaceChildren(...settingTables(crate.boards, board));
}
