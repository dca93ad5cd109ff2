// The focal plane as its disc. Hot and dead pixels have a sign as well as a colour, and are named below it.
import { FOCAL_PLANE } from '../../common/detectors.js';
import { sectorOf } from '../disc.js';
import type { FocalPlaneView, PixelView, Place } from '../view.js';
import { colour, drawScale, ink } from './colours.js';
import { byId, make, makeSvg } from './dom.js';
import { hertz, keyOf } from './format.js';

/** In the units of the picture's viewBox. */
const RADIUS = 300;
const SIGNS = { hot: 'M0-14L13 9H-13Z', dead: 'M-11-7l4-4 7 7 7-7 4 4-7 7 7 7-4 4-7-7-7 7-4-4 7-7Z' };
const MAX_NAMED = 12;
const STEPS = [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10];

function point(radius: number, degrees: number): string {
  const angle = (degrees * Math.PI) / 180;
  return `${(RADIUS * radius * Math.cos(angle)).toFixed(2)} ${(-RADIUS * radius * Math.sin(angle)).toFixed(2)}`;
}

function shapeOf(segment: number): { outline: string; centre: string; turn: number } {
  const { inner, outer, from, to } = sectorOf(segment);
  const arc = (radius: number, sweep: number, end: number): string =>
    `A${RADIUS * radius} ${RADIUS * radius} 0 0 ${sweep} ${point(radius, end)}`;
  const middle = (from + to) / 2;
  return {
    outline: `M${point(outer, from)}${arc(outer, 0, to)}L${point(inner, to)}${arc(inner, 1, from)}Z`,
    centre: `translate(${point(inner ? (inner + outer) / 2 : 0.6 * outer, middle)})`,
    // The outer rings are thin, so their numbers lie along them.
    turn: segment < 16 ? 0 : (middle > 180 ? 270 : 90) - middle,
  };
}

function describe({ segment, slot, channel, rate, state }: PixelView): string {
  const what = state === 'off' ? 'off' : hertz(rate) + (state ? `, ${state}` : '');
  return `Pixel ${segment}, slot ${slot}, channel ${channel}: ${what}`;
}

function sign(state: keyof typeof SIGNS, transform = ''): SVGElement {
  return makeSvg('path', { class: `sign ${state}`, d: SIGNS[state], transform });
}

export class Disc {
  readonly #choose: (place: Place) => void;
  readonly #parts: { path: SVGElement; title: SVGElement; label: SVGElement }[];
  readonly #marks = makeSvg('g', { class: 'marks' });
  #pixels = new Map<number, PixelView>();
  #top = 0;
  #named: string | undefined;

  constructor(choose: (place: Place) => void) {
    this.#choose = choose;
    this.#parts = Array.from({ length: FOCAL_PLANE.segments }, (_, segment) => {
      const { outline, centre, turn } = shapeOf(segment);
      const title = makeSvg('title');
      const path = makeSvg('path', { d: outline }, title);
      path.addEventListener('click', () => this.#chooseSegment(segment));
      return { path, title, label: makeSvg('text', { transform: `${centre} rotate(${turn})` }, String(segment)) };
    });
    byId('disc').append(...this.#parts.flatMap(({ path, label }) => [path, label]), this.#marks);
  }

  show(plane: FocalPlaneView | undefined, chosen: Place | undefined): void {
    byId('disc-panel').hidden = !plane;
    if (!plane) return;
    // Where two crates have the same pixel, that of the crate on show is drawn.
    const isShown = ({ crate }: Place): number => Number(crate === chosen?.crate);
    const inOrder = plane.pixels.toSorted((a, b) => isShown(a) - isShown(b));
    this.#pixels = new Map(inOrder.map((pixel) => [pixel.segment, pixel]));
    const pixels = [...this.#pixels.values()].sort((a, b) => a.segment - b.segment);
    this.#rescale(Math.max(0, ...pixels.map(({ rate, state }) => (state ? 0 : (rate ?? 0)))));
    byId('disc-time').textContent = plane.window ? `rates of the last ${plane.window} s` : 'mean rates';
    this.#parts.forEach((_, segment) => this.#drawPixel(segment));
    this.#drawMarks(pixels, chosen);
    this.#name(pixels);
  }

  #chooseSegment(segment: number): void {
    const pixel = this.#pixels.get(segment);
    if (pixel) this.#choose(pixel);
  }

  /** The scale ends at a round rate above the pixels that are not hot, and stays while it fits them. */
  #rescale(highest: number): void {
    if (highest > this.#top || highest <= 0.6 * this.#top) {
      const decade = 10 ** Math.floor(Math.log10(highest || 1));
      this.#top = decade * (STEPS.find((step) => step * decade >= highest) ?? 10);
    }
    drawScale('disc-scale', '0', hertz(this.#top));
  }

  #drawPixel(segment: number): void {
    const { path, title, label } = this.#parts[segment]!;
    const pixel = this.#pixels.get(segment);
    const share = pixel && !pixel.state && pixel.rate !== null ? pixel.rate / this.#top : undefined;
    path.setAttribute('class', `pixel ${pixel ? (pixel.state ?? '') : 'absent'}`);
    path.style.fill = share === undefined ? '' : colour(share);
    label.style.fill = share === undefined ? '' : ink(share);
    title.textContent = pixel ? describe(pixel) : `Pixel ${segment}: no channel`;
  }

  #drawMarks(pixels: PixelView[], chosen: Place | undefined): void {
    const outline = (segment: number, name: string): SVGElement =>
      makeSvg('path', { class: `outline ${name}`, d: shapeOf(segment).outline });
    const odd = pixels.flatMap(({ segment, state }) => (state === 'hot' || state === 'dead' ? { segment, state } : []));
    const picked = pixels.filter((pixel) => chosen && keyOf(pixel) === keyOf(chosen));
    this.#marks.replaceChildren(
      ...odd.map(({ segment, state }) => outline(segment, state)),
      ...picked.flatMap(({ segment }) => [outline(segment, 'halo'), outline(segment, 'chosen')]),
      ...odd.map(({ segment, state }) => sign(state, shapeOf(segment).centre)),
    );
  }

  /** The names are left alone while they stay, as one may have the focus. */
  #name(pixels: PixelView[]): void {
    const named = pixels.map(({ segment, state }) => (state ? state + segment : '')).join();
    if (named === this.#named) return;
    this.#named = named;
    const lists = (['hot', 'dead', 'off'] as const).flatMap((state) => {
      const found = pixels.filter((pixel) => pixel.state === state);
      const buttons = found.slice(0, MAX_NAMED).map(({ segment }) => {
        const button = make('button', '', String(segment));
        button.addEventListener('click', () => this.#chooseSegment(segment));
        return button;
      });
      const icon = state === 'off' ? '' : makeSvg('svg', { viewBox: '-16 -16 32 32' }, sign(state));
      const more = found.length > MAX_NAMED ? `and ${found.length - MAX_NAMED} more` : '';
      return found.length > 0 ? make('li', '', icon, make('b', '', state), ...buttons, more) : [];
    });
    byId('odd-pixels').replaceChildren(...(lists.length > 0 ? lists : [make('li', 'empty', 'No pixel stands out.')]));
  }
}
