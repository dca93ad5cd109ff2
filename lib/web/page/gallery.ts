// A report's small pictures of every spectrum, on one energy axis so that channels can be compared.
import type { CrateView, ReportData, SpectrumView } from '../view.js';
import { byId, make } from './dom.js';
import { compact, grouped } from './format.js';
import { fullRange, rebin } from './spectrum.js';

const SVG = 'http://www.w3.org/2000/svg';
const BINS = 128;

function sketch(spectrum: SpectrumView, end: number): SVGElement {
  const { min, width, counts } = rebin(spectrum, [0, end], BINS);
  const top = Math.log(1 + Math.max(...counts));
  const steps = counts.map((count) => `V${(-Math.log(1 + count) / top).toFixed(2)}h${width}`);
  const [svg, path] = [document.createElementNS(SVG, 'svg'), document.createElementNS(SVG, 'path')];
  path.setAttribute('d', `M${min} 0${steps.join('')}V0`);
  svg.setAttribute('viewBox', `0 -1.05 ${end} 1.07`);
  svg.setAttribute('preserveAspectRatio', 'none');
  svg.append(path);
  return svg;
}

export function showGallery(
  data: ReportData,
  { crate, boards }: CrateView,
  choose: (slot: number, channel: number) => void,
): void {
  const entries = boards.flatMap(({ slot, channels }) =>
    channels.flatMap((_, channel) => {
      const spectrum = data.channels[`${crate}/${slot}/${channel}`]?.spectra[0];
      return spectrum ? { slot, channel, spectrum } : [];
    }),
  );
  const end = Math.max(0, ...entries.map(({ spectrum }) => fullRange(spectrum)[1]));
  const buttons = entries.map(({ slot, channel, spectrum }) => {
    const total = compact(spectrum.counts.reduce((a, b) => a + b));
    const caption = make('span', '', make('b', '', `${slot} / ${channel}`), total);
    const button = make('button', '', caption, sketch(spectrum, end));
    button.title = `Slot ${slot}, channel ${channel}: ${total} counts`;
    button.addEventListener('click', () => {
      choose(slot, channel);
      byId('spectrum-panel').scrollIntoView({ block: 'nearest' });
    });
    return button;
  });
  byId('gallery-panel').hidden = entries.length === 0;
  byId('gallery-note').textContent = `slot / channel and counts · logarithmic · energy from 0 to ${grouped(end)}`;
  byId('gallery').replaceChildren(...buttons);
}
