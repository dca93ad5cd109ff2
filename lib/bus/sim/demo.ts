import { ALL_CHANNELS } from '../../common/geometry.js';
import type { ChannelScenario, PulsesScenario, Scenario } from './schema.js';

const ADC_COUNTS_PER_KEV = 1.7;
const ELECTRON_KEV = 511;

/** The gamma lines of a caesium-137, cobalt-60 and sodium-22 source, in keV, with their weights. */
const LINES = [
  [511, 5],
  [662, 9],
  [1173, 4],
  [1275, 1.5],
  [1332, 3.5],
] as const;

/** Each line with its Compton shelf, on a background that falls with the energy. */
function spectrum(): PulsesScenario['spectrum'] {
  const lines = LINES.flatMap(([kev, weight]) => {
    const height = kev * ADC_COUNTS_PER_KEV;
    const edge = height * (1 - 1 / (1 + (2 * kev) / ELECTRON_KEV));
    return [
      { height, spread: 5 + height / 250, weight },
      { height: 100, upTo: edge, spread: 25, weight: 1.6 * weight },
    ];
  });
  const background = [300, 450, 700, 1200, 2700].map((upTo) => ({ height: 100, upTo, spread: 60, weight: 4 }));
  return [...lines, ...background];
}

function channel(slot: number, number: number): ChannelScenario {
  const idle = number === 4 + 9 * slot;
  // The source stands nearest to one channel of each board. In all it gives fewer traces than a real bus can carry.
  const rate = 4 + 27 * Math.exp(-(((number - 3 - 6 * slot) / 6) ** 2)) + 0.5 * ((7 * number + slot) % 5);
  return { noise: 4, pulses: idle ? undefined : { rate, spectrum: spectrum(), rise: 400e-9, decay: 100e-6 } };
}

/** What bare `sim` plays. */
export function demonstration(): Scenario {
  return {
    boards: [1, 2].map((slot) => ({
      slot,
      gainSpread: 0.003,
      channels: Object.fromEntries(ALL_CHANNELS.map((number) => [number, channel(slot, number)])),
    })),
  };
}
