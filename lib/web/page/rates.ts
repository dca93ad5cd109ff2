import type { Pause, RateSeries, RunView } from '../view.js';
import { paintCourse } from './course.js';
import { byId, themeColour } from './dom.js';
import { dateTime, hertz, timeOfDay } from './format.js';
import { axis, Plot, series, type Painter } from './plot.js';

const DAY = 86_400;
const STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200];
const LONG_STEPS = Array.from({ length: 16 }, (_, n) => DAY * 2 ** n);

type History = RateSeries & { lost?: (number | null)[] };

function options(hasLost: boolean): Partial<uPlot.Options> {
  const paths = uPlot.paths.stepped!({ align: 1, alignGaps: 1 });
  const value = (_: uPlot, rate: number | null): string => (rate === null ? '' : hertz(rate));
  const label = (second: number, step: number): string =>
    step >= DAY ? dateTime(second).slice(5, 10) : timeOfDay(second).slice(0, step >= 60 ? 5 : 8);
  return {
    scales: { y: { range: (_, __, max) => [0, max > 0 ? 1.3 * max : 1] } },
    axes: [
      axis(undefined, {
        incrs: [...STEPS, ...LONG_STEPS],
        values: (_, splits, __, ___, step) => splits.map((second) => label(second, step)),
      }),
      axis('Hz', { scale: 'y' }),
    ],
    series: [
      { label: 'UTC', value: (_, second) => (second === null ? '' : timeOfDay(second)) },
      series('Triggers', 'data', {
        paths,
        value,
        fill: themeColour('data-fill'),
        class: hasLost ? undefined : 'single',
      }),
      ...(hasLost ? [series('Lost', 'error', { paths, value })] : []),
    ],
  };
}

export class RatePanel {
  readonly plot: Plot;
  #history: History | undefined;
  #course: Painter | undefined;
  #pausedUntil = 0;

  constructor(id: string) {
    this.plot = new Plot(byId(id), () => this.#draw());
  }

  show(history: History | undefined, run: RunView, pauses: Pause[] = []): void {
    this.#history = history;
    this.#course = paintCourse(run, pauses);
    this.#pausedUntil = pauses.at(-1)?.[1] ?? 0;
    this.#draw();
  }

  #draw(): void {
    const { seconds = [], rates = [], lost } = this.#history ?? {};
    const length = rates.findLastIndex((rate) => rate !== null) + 1;
    if (length === 0) return this.plot.showText('No rates.');
    // A step needs a point at its end too.
    const end =
      seconds[length] ?? seconds[length - 1]! + (length > 2 ? seconds[length - 1]! - seconds[length - 2]! : 1);
    const columns = (lost?.some(Boolean) ? [rates, lost] : [rates]).map((y) => [...y.slice(0, length), y[length - 1]]);
    const data: uPlot.AlignedData = [[...seconds.slice(0, length), end], ...columns];
    const range: [number, number] = [seconds[0]!, Math.max(end, this.#pausedUntil)];
    this.plot.show(String(columns.length), () => options(columns.length > 1), data, range, this.#course);
  }
}
