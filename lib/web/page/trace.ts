import { filterTrace } from '../../common/trace-filter.js';
import type { Settings, TraceView } from '../view.js';
import { byId, themeColour } from './dom.js';
import { grouped, timeOfDay, words } from './format.js';
import { axis, paintMarkers, Plot, series, type Marker } from './plot.js';

const SAMPLES_PER_MICROSECOND = 20;

/** The arithmetic of the veto and bipolar filters is not documented, so they get no curve. */
function filterOutput(
  samples: number[],
  { shaping, gap = 0, filter = 'trapezoid' }: Settings,
): (number | null)[] | undefined {
  if (filter !== 'trapezoid') return undefined;
  try {
    const { trapezoid } = filterTrace(samples, { shaping: Number(shaping), gap: Number(gap) });
    return Array.from(trapezoid, (value) => (Number.isNaN(value) ? null : value));
  } catch {
    // A file's header may lack the shaping, or give one that no board has.
    return undefined;
  }
}

function options(hasFilter: boolean, hasTrigger: boolean, threshold: number): Partial<uPlot.Options> {
  const value = (_: uPlot, y: number | null): string => (y === null ? '' : grouped(y, 2));
  const padded = (min: number, max: number): uPlot.Range.MinMax => {
    const span = Math.max(max - min, 4);
    return [min - 0.06 * span, max + 0.16 * span];
  };
  const filterAxis = axis('Filter units', {
    scale: 'filter',
    side: 1,
    grid: { show: false },
    stroke: themeColour('filter'),
  });
  return {
    scales: {
      y: { range: (_, min, max) => padded(min, max) },
      filter: { range: (_, min, max) => padded(Math.min(min, 0), Math.max(max, threshold)) },
    },
    axes: [
      axis(hasTrigger ? 'Time from the trigger in µs' : 'Time in µs'),
      axis('ADC counts', { scale: 'y', stroke: themeColour('data'), values: (_, splits) => splits.map(String) }),
      ...(hasFilter ? [filterAxis] : []),
    ],
    series: [
      { label: 'µs', value },
      series('ADC', 'data', { value, width: 1.25 }),
      ...(hasFilter ? [series('Filter', 'filter', { scale: 'filter', value })] : []),
    ],
  };
}

export class TracePanel {
  readonly plot = new Plot(byId('trace'), () => this.#draw());
  #traces: TraceView[] = [];
  #settings: Settings = {};
  #turn = 0;

  constructor(live: boolean) {
    byId('trace-title').textContent = live ? 'Latest trace' : 'Trace';
    byId('next-trace').addEventListener('click', () => {
      this.#turn++;
      this.#draw();
    });
  }

  show(traces: TraceView[], settings: Settings): void {
    this.#traces = traces;
    this.#settings = settings;
    this.#turn = 0;
    this.#draw();
  }

  #draw(): void {
    const index = this.#turn % this.#traces.length;
    const trace = this.#traces[index];
    Object.assign(byId('next-trace'), {
      hidden: this.#traces.length < 2,
      textContent: `${index + 1} of ${this.#traces.length} ›`,
    });
    const note = byId('trace-note');
    note.classList.toggle('warning', Boolean(trace?.flags.length));
    // In a mode without traces, the spectrum gets their room.
    byId('trace-panel').hidden = !trace && (this.#settings.mode ?? 'trace') !== 'trace';
    if (!trace) {
      note.textContent = '';
      return this.plot.showText('No traces.');
    }
    const time = `${timeOfDay(trace.seconds)}.${String(Math.floor(trace.subseconds / 20)).padStart(6, '0')}`;
    note.textContent = [time, `energy ${grouped(trace.energy)}`, ...trace.flags.map(words)].join(' · ');
    this.#plotTrace(trace);
  }

  #plotTrace({ samples, trigger, settings }: TraceView): void {
    const times = samples.map((_, n) => (n - Math.max(trigger, 0)) / SAMPLES_PER_MICROSECOND);
    const filtered = filterOutput(samples, settings);
    const threshold = Number(settings.threshold ?? 0);
    const markers: Marker[] = trigger < 0 ? [] : [{ scale: 'x', value: 0, label: 'trigger' }];
    if (filtered && threshold > 0) markers.push({ scale: 'filter', value: threshold, label: 'threshold' });
    this.plot.show(
      [!filtered, trigger < 0, threshold].join(),
      () => options(filtered !== undefined, trigger >= 0, threshold),
      filtered ? [times, samples, filtered] : [times, samples],
      [times[0]!, times.at(-1)!],
      paintMarkers(markers),
    );
  }
}
