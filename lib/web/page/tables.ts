// The losses and settings below the plots.
import type { BoardView, CrateView, Settings } from '../view.js';
import { byId, make } from './dom.js';
import { grouped, hertz, percent, words } from './format.js';

const count = (value: number | undefined): string => (value === undefined ? '–' : grouped(value));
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
    ...(crate.deadSeconds === undefined ? [] : [['dead time', `${grouped(crate.deadSeconds, 6)} s`]]),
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

export function showTables(crate: CrateView | undefined, board: BoardView | undefined): void {
  byId('more').hidden = !crate;
  if (!crate) return;
  byId('losses').replaceChildren(...lossTables(crate));
  byId('settings').replaceChildren(...settingTables(crate.boards, board));
}
