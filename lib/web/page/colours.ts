// The colours of rates, on the crate map and the disc.
import { byId, make } from './dom.js';

/** Five stops of the viridis colour map, which also reads in grey and to the colour-blind. */
const STOPS = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [253, 231, 37],
] as const;

export function colour(share: number): string {
  const at = Math.max(0, Math.min(1, share)) * (STOPS.length - 1);
  const [low, high] = [STOPS[Math.floor(at)]!, STOPS[Math.ceil(at)]!];
  return `rgb(${low.map((part, i) => Math.round(part + (high[i]! - part) * (at % 1))).join()})`;
}

/** The colour of text on `colour(share)`. */
export const ink = (share: number): string => (share > 0.5 ? '#000' : '#fff');

export function drawScale(id: string, low: string, high: string): void {
  const bar = make('span', 'bar');
  bar.style.background = `linear-gradient(to right, ${STOPS.map((stop) => `rgb(${stop.join()})`).join()})`;
  byId(id).replaceChildren(low, bar, high);
}
