// The sub-runs and pauses of a run, drawn over a plot against time.
import type { Pause, RunView } from '../view.js';
import { themeColour } from './dom.js';
import { font, type Painter } from './plot.js';

/** Boundaries that lie closer than this many pixels would hide the rates. */
const MIN_SPACING = 5;

function drawBand(plot: uPlot, [from, to, share]: Pause, colour: string, label: string): void {
  const { ctx, bbox } = plot;
  const [left, right] = [from, to].map((second) => plot.valToPos(second, 'x', true)) as [number, number];
  ctx.fillStyle = colour;
  ctx.globalAlpha = 0.3 * share;
  ctx.fillRect(left, bbox.top, Math.max(1, right - left), bbox.height);
  ctx.globalAlpha = 1;
  ctx.textAlign = 'center';
  if (share === 1 && ctx.measureText(label).width < right - left) {
    ctx.fillText(label, (left + right) / 2, bbox.top + bbox.height / 2);
  }
}

function drawSubRuns(plot: uPlot, { bySubRun, subRunCount }: RunView): void {
  const { ctx, bbox } = plot;
  const { min = 0, max = 0 } = plot.scales.x!;
  // Where the page has only the latest sub-runs, their lines alone would mislead.
  if (subRunCount < 2 || (subRunCount > bySubRun.length && (bySubRun[0]!.startSecond ?? 0) > min)) return;
  const spans = bySubRun
    .flatMap(({ subRun, startSecond: from, seconds }, i) => {
      const next = bySubRun[i + 1]?.startSecond ?? max;
      return from === null ? [] : { subRun, from, to: seconds === null ? next : from + seconds, next };
    })
    .filter(({ from, next }) => next > min && from < max);
  if (spans.length * MIN_SPACING * devicePixelRatio > bbox.width) return;
  const [marker, gap] = [themeColour('marker'), 3 * devicePixelRatio];
  let free = bbox.left;
  for (const { subRun, from, to, next } of spans) {
    // The latest second of a run that is going is not yet in its sub-run's time.
    if (to < (next === max ? next - 2 : next)) drawBand(plot, [to, next, 1], marker, 'between');
    const x = Math.max(bbox.left, Math.round(plot.valToPos(from, 'x', true)));
    Object.assign(ctx, { fillStyle: marker, globalAlpha: 0.4, textAlign: 'left' });
    if (from > min) ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
    ctx.globalAlpha = 1;
    const end = x + gap + ctx.measureText(String(subRun)).width;
    if (x < free || end > bbox.left + bbox.width) continue;
    ctx.fillText(String(subRun), x + gap, bbox.top + gap / 2);
    free = end + 2 * gap;
  }
}

export function paintCourse(run: RunView, pauses: Pause[]): Painter {
  return (plot) => {
    Object.assign(plot.ctx, { font: font(devicePixelRatio), textBaseline: 'top' });
    const colour = themeColour('warning');
    for (const pause of pauses) drawBand(plot, pause, colour, 'paused');
    drawSubRuns(plot, run);
  };
}
