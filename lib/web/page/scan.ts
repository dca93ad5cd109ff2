// Events over live time against a value of the sub-runs, such as a voltage.
import type { ScanView } from '../view.js';
import { byId, offer, themeColour } from './dom.js';
import { exact, hertz } from './format.js';
import { axis, Plot, series, type Range } from './plot.js';

type Point = ScanView['points'][number];

const idOf = ({ name }: ScanView): string => (name === null ? '#' : `=${name}`);

function padded(values: number[], share: number): Range {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = share * (high - low) || Math.max(1, Math.abs(low) * 1e-6);
  return [low - margin, high + margin];
}

/** A doubtful point is hollow, as well as of another colour. */
function drawPoints(plot: uPlot, points: Point[]): void {
  const { ctx, bbox } = plot;
  const radius = (bbox.width / points.length > 8 * devicePixelRatio ? 2.5 : 1) * devicePixelRatio;
  const [sure, unsure, hollow] = ['data', 'warning', 'panel'].map(themeColour);
  ctx.lineWidth = 1.25 * devicePixelRatio;
  for (const { value, rate, error, doubtful } of points) {
    const x = plot.valToPos(value, 'x', true);
    const [low, y, high] = [rate - error, rate, rate + error].map((at) => plot.valToPos(at, 'y', true));
    const dot = new Path2D();
    dot.arc(x, y!, radius, 0, 2 * Math.PI);
    ctx.strokeStyle = doubtful ? unsure! : sure!;
    ctx.fillStyle = doubtful ? hollow! : sure!;
    // The caps show an error that is smaller than the dot.
    const caps = [low, high].map((end) => `M${x - 2 * radius} ${end}h${4 * radius}`);
    ctx.stroke(new Path2D(`M${x} ${low}V${high}${caps.join('')}`));
    ctx.fill(dot);
    ctx.stroke(dot);
  }
}

export class ScanPanel {
  readonly #plot = new Plot(byId('scan'), () => this.#draw());
  readonly #choice = byId<HTMLSelectElement>('scan-value');
  #scans: ScanView[] = [];
  #chosen: string | undefined;
  #points: Point[] = [];

  constructor() {
    this.#choice.addEventListener('change', () => {
      this.#chosen = this.#choice.value;
      this.#plot.zoomTo(undefined);
    });
  }

  show(scans: ScanView[]): void {
    this.#scans = scans;
    this.#draw();
  }

  #draw(): void {
    const scans = this.#scans;
    const scan =
      scans.find((other) => idOf(other) === this.#chosen) ?? scans.find(({ points }) => points.length > 1) ?? scans[0];
    byId('scan-panel').hidden = !scan;
    if (!scan) return;
    const nameOf = ({ name }: ScanView): string => name ?? 'sub-run';
    offer(
      this.#choice,
      scans.map((other) => [idOf(other), nameOf(other)]),
      idOf(scan),
    );
    this.#choice.hidden = false;
    const points = (this.#points = scan.points);
    const notes = [points.some(({ doubtful }) => doubtful) && '○ inexact', scan.joined && 'binned'];
    byId('scan-note').textContent = notes.filter(Boolean).join(' · ');
    const values = points.map(({ value }) => value);
    this.#plot.show(
      idOf(scan),
      () => this.#options(nameOf(scan), scan.name === null),
      [values, points.map(({ rate }) => rate)],
      padded(values, 0.04),
      (plot) => drawPoints(plot, points),
    );
  }

  #options(label: string, whole: boolean): Partial<uPlot.Options> {
    const range = (): Range => {
      const ends = this.#points.flatMap(({ rate, error }) => [rate - error, rate + error]);
      const [low, high] = padded(ends, 0.08);
      return [Math.max(0, low), high];
    };
    const tick = (value: number): string => (whole && !Number.isInteger(value) ? '' : exact(value));
    const reading: uPlot.Series.Value = (_, rate, __, index) =>
      index === null || rate === null ? '' : `${hertz(rate)} ± ${hertz(this.#points[index]?.error ?? null)}`;
    return {
      scales: { y: { range } },
      axes: [axis(undefined, { space: 60, values: (_, splits) => splits.map(tick) }), axis('Hz', { scale: 'y' })],
      series: [
        { label, value: (_, value) => (value === null ? '' : exact(value)) },
        series('Events', 'data', { class: 'single', paths: () => null, value: reading }),
      ],
    };
  }
}
