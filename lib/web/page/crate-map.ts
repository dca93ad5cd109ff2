// The 20 x 24 map of rates, with each board's state under its column.
import { CHANNELS, SLOTS } from '../../common/geometry.js';
import type { BoardView, ChannelCell } from '../view.js';
import { colour, drawScale, ink } from './colours.js';
import { byId, make } from './dom.js';
import { compact, grouped, hertz, percent } from './format.js';

const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};
const FIFO_WARNING = 0.75;

/** Whole decades, so that the colours do not shift with every update. */
function decadesOf(boards: BoardView[]): [number, number] {
  const logs = boards.flatMap(({ channels }) => channels.flatMap(({ rate }) => (rate ? Math.log10(rate) : [])));
  if (logs.length === 0) return [0, 3];
  const high = Math.floor(Math.max(...logs)) + 1;
  return [Math.min(Math.floor(Math.min(...logs)), high - 2), high];
}

function drawCell(
  button: HTMLButtonElement,
  place: string,
  cell: ChannelCell | undefined,
  [low, high]: [number, number],
): void {
  const off = cell?.settings.enabled === false && !cell.rate;
  const share = cell?.rate ? (Math.log10(cell.rate) - low) / (high - low) : undefined;
  const rate = cell?.rate ?? null;
  const short =
    rate === null
      ? '–'
      : rate > 0 && rate < 0.01
        ? '<.01'
        : compact(rate, rate >= 100 && rate < 999.5 ? 3 : rate < 0.1 ? 1 : 2);
  button.disabled = !cell;
  button.className = !cell ? 'absent' : off ? 'off' : cell.overflow ? 'overflow' : '';
  button.textContent = !cell ? '' : off ? 'off' : cell.overflow ? 'ovfl' : short;
  button.title =
    button.ariaLabel = `${place}: ${!cell ? 'no board' : off ? 'off' : cell.overflow ? 'counter overflow' : hertz(rate)}`;
  const coloured = share !== undefined && !cell?.overflow;
  button.style.background = coloured ? colour(share) : '';
  button.style.color = coloured ? ink(share) : '';
}

function drawBoard([head, fifo, lost, health]: HTMLElement[], board: BoardView | undefined): void {
  const set = (element: HTMLElement, level: string, text: string, title = ''): void =>
    void Object.assign(element, {
      className: board ? `state ${level}` : 'state absent',
      textContent: board ? text : '',
      title,
    });
  const { fifoFill, problems, lost: count } = board ?? {};
  head!.className = board ? 'label present' : 'label';
  set(
    fifo!,
    fifoFill === undefined || fifoFill < FIFO_WARNING ? 'fill' : fifoFill < 1 ? 'warning' : 'error',
    percent(fifoFill),
  );
  fifo!.style.setProperty('--fill', percent(fifoFill ?? 0));
  set(
    lost!,
    count ? 'error' : '',
    count === undefined ? '–' : (board?.lostIsLowerBound ? '≥' : '') + compact(count, count < 1000 ? 3 : 2),
    count ? grouped(count) : '',
  );
  set(
    health!,
    !problems ? '' : problems.length > 0 ? 'error' : 'good',
    !problems ? '–' : problems.length > 0 ? 'fault' : 'ok',
    problems?.join('\n'),
  );
}

export class CrateMap {
  /** By slot less one, then by channel. */
  readonly #cells: HTMLButtonElement[][];
  readonly #boards: HTMLElement[][];

  constructor(choose: (slot: number, channel: number) => void) {
    const each = <T>(length: number, item: (index: number) => T): T[] => Array.from({ length }, (_, i) => item(i));
    this.#boards = each(SLOTS, (i) => [make('div', '', String(i + 1)), ...each(3, () => make('div'))]);
    this.#cells = each(SLOTS, (i) =>
      each(CHANNELS, (channel) => {
        const button = make('button');
        button.addEventListener('click', () => choose(i + 1, channel));
        button.addEventListener('keydown', (event) => this.#step(event, i, channel));
        return button;
      }),
    );
    const row = (label: string, items: HTMLElement[]): HTMLElement[] => [make('div', 'label side', label), ...items];
    const ofBoards = (n: number): HTMLElement[] => this.#boards.map((board) => board[n]!);
    byId('map').append(
      ...row('slot', ofBoards(0)),
      ...each(CHANNELS, (n) =>
        row(
          n === 0 ? 'ch 0' : String(n),
          this.#cells.map((column) => column[n]!),
        ),
      ).flat(),
      make('div', 'rule'),
      ...['FIFO', 'lost', 'health'].flatMap((label, n) => row(label, ofBoards(n + 1))),
    );
  }

  show(boards: BoardView[], chosen: { slot: number; channel: number } | undefined): void {
    const decades = decadesOf(boards);
    drawScale('scale', hertz(10 ** decades[0]), `${hertz(10 ** decades[1])} (log)`);
    // Beside the disc, empty slots are narrow.
    const widths = this.#cells.map((_, i) => (boards.some(({ slot }) => slot === i + 1) ? 2.25 : 0.3));
    byId('map').style.setProperty('--slots', widths.map((width) => `minmax(${width}rem, ${width}fr)`).join(' '));
    this.#cells.forEach((column, i) => {
      const board = boards.find(({ slot }) => slot === i + 1);
      drawBoard(this.#boards[i]!, board);
      column.forEach((button, channel) => {
        const pressed = chosen?.slot === i + 1 && chosen.channel === channel;
        drawCell(button, `Slot ${i + 1}, channel ${channel}`, board?.channels[channel], decades);
        Object.assign(button, { ariaPressed: String(pressed), tabIndex: pressed ? 0 : -1 });
      });
    });
  }

  /** The arrow keys move to the next channel, over empty slots. */
  #step(event: KeyboardEvent, column: number, channel: number): void {
    const [across, down] = ARROWS[event.key] ?? [];
    if (across === undefined) return;
    event.preventDefault();
    let next;
    do next = this.#cells[(column += across)]?.[(channel += down!)];
    while (next?.disabled);
    next?.focus();
    next?.click();
  }
}
