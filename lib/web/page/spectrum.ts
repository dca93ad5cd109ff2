import type { GroupView, SpectrumView } from '../view.js';
import { byId, offer, themeColour } from './dom.js';
import { grouped } from './format.js';
import { axis, paintMarkers, Plot, series, type Range } from './plot.js';

const PIXELS_PER_BIN = 1.5;
const COUNTS_PER_BIN = 10;
const MIN_BINS = 200;
/** Where an empty bin is drawn on the logarithmic scale. */
const LOG_FLOOR = 0.5;

/** The bins that touch `range`, joined by a power of two until there are at most `maxBins`. */
export function rebin(
  { min, width, counts }: SpectrumView,
  [from, to]: Range,
  maxBins: number,
): Omit<SpectrumView, 'source'> {
  const joined = 2 ** Math.max(0, Math.ceil(Math.log2((to - from) / width / maxBins)));
  // Edges stay where they are as the spectrum grows to the left.
  const shift = Math.floor(min / width) % joined;
  const first = Math.floor(((from - min) / width + shift) / joined) * joined - shift;
  const length = Math.ceil(((to - min) / width - first) / joined);
  const sums = Array.from({ length }, (_, bin) => {
    let sum = 0;
    for (let i = 0; i < joined; i++) sum += counts[first + bin * joined + i] ?? 0;
    return sum;
  });
  return { min: min + first * width, width: width * joined, counts: sums };
}

export function fullRange({ min, width, counts }: SpectrumView): Range {
  const end = min + counts.length * width;
  return [0, end + Math.max(0.05 * end, 4 * width)];
}

/** Counts, mean and standard deviation of the bins whose centres lie in `range`. */
function describe({ min, width, counts, unit }: SpectrumView, [from, to]: Range): string {
  // Filter units are whole numbers.
  const middle = (unit ? width : width - 1) / 2;
  const bins = counts.map((n, i) => [n, min + i * width + middle] as const).filter(([, x]) => x >= from && x <= to);
  const sum = (term: (x: number) => number): number => bins.reduce((all, [n, x]) => all + n * term(x), 0);
  const total = sum(() => 1);
  if (total === 0) return 'no counts';
  const mean = sum((x) => x) / total;
  const sigma = Math.sqrt(sum((x) => (x - mean) ** 2) / total);
  if (unit) return `${grouped(total)} counts · mean ${grouped(mean, 2)} keV · σ ${grouped(sigma, 2)} keV`;
  return `${grouped(total)} counts · mean ${grouped(mean)} · σ ${grouped(sigma, sigma < 100 ? 1 : 0)}`;
}

function options(logarithmic: boolean, binWidth: number, { unit, perCount }: SpectrumView): Partial<uPlot.Options> {
  const energy = (value: number): string =>
    unit
      ? `${grouped(value, 2)} keV`
      : grouped(value) + (perCount ? ` (${grouped(value / perCount, 1)} ADC counts)` : '');
  const decades: uPlot.Axis = {
    splits: (_, __, ___, max) => Array.from({ length: Math.log10(max) + 1 }, (_, n) => 10 ** n),
    filter: (_, splits) => splits,
  };
  const whole: uPlot.Axis = {
    incrs: Array.from({ length: 45 }, (_, n) => [1, 2, 5][n % 3]! * 10 ** Math.floor(n / 3)),
  };
  return {
    scales: {
      y: logarithmic
        ? { distr: 3, range: (_, __, max) => [LOG_FLOOR, Math.max(10, 2.5 * max)] }
        : { range: (_, __, max) => [0, Math.max(1, 1.12 * max)] },
    },
    axes: [
      axis(unit ? 'Energy in keV' : `Energy in filter units${perCount ? ` (${perCount} per ADC count)` : ''}`),
      axis(unit ? `Counts / ${Number(binWidth.toPrecision(2))} keV` : `Counts per bin of ${binWidth}`, {
        scale: 'y',
        ...(logarithmic ? decades : whole),
      }),
    ],
    series: [
      { label: 'Energy', value: (_, value) => (value === null ? '' : energy(value)) },
      series('Counts', 'data', {
        class: 'single',
        fill: themeColour('data-fill'),
        width: 1.25,
        paths: uPlot.paths.stepped!({ align: 1 }),
        value: (_, value) => (value === null ? '' : grouped(Math.floor(value))),
      }),
    ],
  };
}

function describeGroup({ channels, uncalibrated }: Partial<GroupView>): string {
  if (channels === undefined) return '';
  const lacking = uncalibrated ? `, without ${uncalibrated} uncalibrated` : '';
  return `${channels} channel${channels === 1 ? '' : 's'}${lacking} · `;
}

export class SpectrumPanel {
  readonly plot: Plot;
  /** The plot's element. Those of its controls have this before their names. */
  readonly #id: string;
  #logarithmic = true;
  #spectra: (SpectrumView | GroupView)[] = [];
  #empty = '';
  /** Until the user chooses, the first spectrum is shown. */
  #chosen: string | undefined;
  #unit: string | undefined;

  constructor(id: string) {
    this.#id = id;
    this.plot = new Plot(byId(id), () => this.#draw());
    for (const name of ['linear', 'logarithmic']) {
      this.#part(name).addEventListener('click', () => {
        this.#logarithmic = name === 'logarithmic';
        this.#draw();
      });
    }
    this.#part('unzoom').addEventListener('click', () => this.plot.zoomTo(undefined));
    this.#part('source').addEventListener('change', () => {
      this.#chosen = this.#part<HTMLSelectElement>('source').value;
      this.plot.zoomTo(undefined);
    });
  }

  show(spectra: SpectrumView[], empty = 'No counts.'): void {
    this.#spectra = spectra;
    this.#empty = empty;
    this.#draw();
  }

  #part<T extends HTMLElement>(name: string): T {
    return byId<T>(`${this.#id}-${name}`);
  }

  #draw(): void {
    const spectrum = this.#spectra.find(({ source }) => source === this.#chosen) ?? this.#spectra[0];
    offer(
      this.#part('source'),
      this.#spectra.map(({ source }) => [source, source]),
      spectrum?.source ?? '',
    );
    // A range in keV means nothing in filter units.
    if (spectrum && spectrum.unit !== this.#unit) [this.#unit, this.plot.zoom] = [spectrum.unit, undefined];
    this.#part('linear').ariaPressed = String(!this.#logarithmic);
    this.#part('logarithmic').ariaPressed = String(this.#logarithmic);
    this.#part('unzoom').hidden = !this.plot.zoom;
    if (!spectrum) {
      this.#part('note').textContent = '';
      return this.plot.showText(this.#empty);
    }
    const range = this.plot.zoom ?? fullRange(spectrum);
    this.#part('note').textContent = describeGroup(spectrum) + describe(spectrum, range);
    // A few counts show their shape better in few bins.
    const bins = Math.min(this.plot.width / PIXELS_PER_BIN, spectrum.counts.reduce((a, b) => a + b) / COUNTS_PER_BIN);
    const { min, width, counts } = rebin(spectrum, range, Math.max(MIN_BINS, bins));
    const heights = [...counts, 0].map((count) => (this.#logarithmic ? count || LOG_FLOOR : count));
    const { thresholds = [], unit, perCount } = spectrum;
    const labels = thresholds.length > 1 ? ['', 'thresholds'] : ['threshold'];
    this.plot.show(
      [this.#logarithmic, width, unit, perCount].join(),
      () => options(this.#logarithmic, width, spectrum),
      [heights.map((_, i) => min + i * width), heights],
      range,
      paintMarkers(thresholds.map((value, i) => ({ scale: 'x', value, label: labels[i]! }))),
    );
  }
}
