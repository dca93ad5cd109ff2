// uPlot with the page's looks, a size that follows its panel, and a zoom that outlasts new data.
import { make, themeColour } from './dom.js';
import { compact } from './format.js';

export type Range = [number, number];

/** A dashed line across the plot at a value of one scale. */
export interface Marker {
  scale: string;
  value: number;
  label: string;
}

/** Draws over a plot's curves, within its frame. */
export type Painter = (plot: uPlot) => void;

const fontSize = (): number => Math.round(0.8 * parseFloat(getComputedStyle(document.documentElement).fontSize));
export const font = (ratio = 1): string => `${fontSize() * ratio}px ${getComputedStyle(document.body).fontFamily}`;

export function axis(label: string | undefined, options: uPlot.Axis = {}): uPlot.Axis {
  const line = { stroke: themeColour('grid'), width: 1 };
  const upright = options.scale !== undefined;
  return {
    label,
    font: font(),
    labelFont: font(),
    labelSize: 1.4 * fontSize(),
    size: (upright ? 4.4 : 1.9) * fontSize(),
    space: (upright ? 2.4 : 7) * fontSize(),
    gap: 3,
    stroke: themeColour('muted'),
    grid: line,
    ticks: { ...line, size: 4 },
    values: (_, splits) => splits.map((value) => (value === null ? '' : compact(value, 6))),
    ...options,
  };
}

export function series(label: string, colour: string, options: uPlot.Series = {}): uPlot.Series {
  return { label, stroke: themeColour(colour), width: 1.5, points: { show: false }, ...options };
}

function drawMarker(plot: uPlot, { scale, value, label }: Marker): void {
  const { ctx, bbox } = plot;
  const at = plot.valToPos(value, scale, true);
  const upright = scale === 'x';
  const [start, length] = upright ? [bbox.left, bbox.width] : [bbox.top, bbox.height];
  if (!(at >= start && at <= start + length)) return;
  const gap = 4 * devicePixelRatio;
  ctx.save();
  ctx.strokeStyle = ctx.fillStyle = themeColour(upright ? 'marker' : 'filter');
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([gap, gap]);
  ctx.stroke(new Path2D(upright ? `M${at} ${bbox.top}v${bbox.height}` : `M${bbox.left} ${at}h${bbox.width}`));
  ctx.font = font(devicePixelRatio);
  ctx.textAlign = 'left';
  ctx.textBaseline = upright ? 'top' : 'bottom';
  if (upright) ctx.fillText(label, at + gap, bbox.top + gap / 2);
  else ctx.fillText(label, bbox.left + gap, at - gap / 2);
  ctx.restore();
}

export function paintMarkers(markers: Marker[]): Painter {
  return (plot) => markers.forEach((marker) => drawMarker(plot, marker));
}

export class Plot {
  /** The range of x that the user has chosen. */
  zoom: Range | undefined;
  readonly #host: HTMLElement;
  readonly #redraw: () => void;
  #plot: uPlot | undefined;
  #look = '';
  #range: Range = [0, 1];
  #painter: Painter | undefined;

  /** `redraw` is called when the zoom or the size has changed. */
  constructor(host: HTMLElement, redraw: () => void) {
    this.#host = host;
    this.#redraw = redraw;
    host.addEventListener('dblclick', () => this.zoomTo(undefined));
    new ResizeObserver(redraw).observe(host);
  }

  get width(): number {
    return this.#host.clientWidth;
  }

  zoomTo(range: Range | undefined): void {
    this.zoom = range;
    this.#redraw();
  }

  showText(text: string): void {
    this.#plot?.destroy();
    this.#plot = undefined;
    this.#host.replaceChildren(make('p', 'empty', text));
  }

  /** `options` is called again only when `look` has changed. */
  show(
    look: string,
    options: () => Partial<uPlot.Options>,
    data: uPlot.AlignedData,
    range: Range,
    painter?: Painter,
  ): void {
    this.#range = this.zoom ?? range;
    this.#painter = painter;
    const sized = `${look} ${this.width} ${this.#host.clientHeight}`;
    if (this.#plot && sized === this.#look) return this.#plot.setData(data);
    this.#look = sized;
    this.#plot?.destroy();
    this.#host.replaceChildren();
    this.#plot = new uPlot(this.#complete(options()), data, this.#host);
  }

  #complete(options: Partial<uPlot.Options>): uPlot.Options {
    const select = (plot: uPlot): void => {
      const { left, width } = plot.select;
      plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      if (width > 3) this.zoomTo([plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x')]);
    };
    const paint = (plot: uPlot): void => {
      const { ctx, bbox } = plot;
      ctx.save();
      ctx.clip(new Path2D(`M${bbox.left} ${bbox.top}h${bbox.width}v${bbox.height}h${-bbox.width}Z`));
      this.#painter?.(plot);
      ctx.restore();
    };
    return {
      width: this.width,
      height: this.#host.clientHeight,
      series: [],
      padding: [8, (options.axes?.length ?? 0) > 2 ? 0 : 2.5 * fontSize(), 0, 0],
      cursor: { y: false, drag: { x: true, y: false, setScale: false }, points: { size: 6 } },
      ...options,
      scales: { ...options.scales, x: { time: false, ...options.scales?.x, range: () => this.#range } },
      hooks: { setSelect: [select], draw: [paint] },
    };
  }
}
