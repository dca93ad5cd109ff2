// A report's small pictures of every spectrum, on one energy axis so that channels can be compared.
import { sumInKeV } from '../kev.js';
import type { CrateView, ReportData, SpectrumView } from '../view.js';
import { byId, make, makeSvg } from './dom.js';
import { compact, grouped } from './format.js';
import { fullRange, rebin } from './spectrum.js';

const BINS = 128;

function sketch(spectrum: SpectrumView, end: number): SVGElement {
  const { min, width, counts } = rebin(spectrum, [0, end], BINS);
  const top = Math.log(1 + Math.max(...counts));
  const steps = counts.map((count) => `V${(-Math.log(1 + count) / top).toFixed(2)}h${width}`);
  const path = makeSvg('path', { d: `M${min} 0${steps.join('')}V0` });
  return makeSvg('svg', { viewBox: `0 -1.05 ${end} 1.07`, preserveAspectRatio: 'none' }, path);
}

export function showGallery(
  data: ReportData,
  { crate, boards }: CrateView,
  choose: (slot: number, channel: number) => void,
): void {
  const entries = boards.flatMap(({ slot, channels }) =>
    channels.flatMap(({ settings: { segment, group = 'pixel' } }, channel) => {
      const { spectra = [], earlier } = data.channels[`${crate}/${slot}/${channel}`] ?? {};
      const spectrum = sumInKeV([...spectra, earlier]) ?? spectra[0];
      const name = segment === undefined ? '' : `${group} ${segment}`;
      return spectrum ? { slot, channel, name, spectrum } : [];
    }),
  );
  const ends = new Map<string | undefined, number>();
  for (const { spectrum } of entries) {
    ends.set(spectrum.unit, Math.max(ends.get(spectrum.unit) ?? 0, fullRange(spectrum)[1]));
  }
  const buttons = entries.map(({ slot, channel, name, spectrum }) => {
    const total = compact(spectrum.counts.reduce((a, b) => a + b));
    const caption = make('span', '', make('b', '', `${slot} / ${channel}`), make('i', '', name), total);
    const button = make('button', '', caption, sketch(spectrum, ends.get(spectrum.unit)!));
    button.title = `Slot ${slot}, channel ${channel}: ${total} counts`;
    button.addEventListener('click', () => {
      choose(slot, channel);
      byId('spectrum-panel').scrollIntoView({ block: 'nearest' });
    });
    return button;
  });
  byId('gallery-panel').hidden = entries.length === 0;
  const ranges = [...ends].map(([unit = 'filter units', end]) => `${grouped(end)} ${unit}`).join(', or to ');
  byId('gallery-note').textContent = `slot / channel and counts · logarithmic · energy from 0 to ${ranges}`;
  byId('gallery').replaceChildren(...buttons);
}
