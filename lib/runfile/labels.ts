// What the settings say of a channel beyond its place: its segment, its group and its calibration.
import type { BoardSheet, Settings } from './board-sheets.js';

export interface ChannelLabel {
  segment?: number;
  group?: string;
  toKeV?: (energy: number) => number;
}

const UNKNOWN: ChannelLabel = {};
const cache = new WeakMap<BoardSheet[], Labels>();

const indexOf = (crate: number, slot: number, channel: number): number => (crate << 10) | (slot << 5) | channel;

function labelOf({ segment, group, keVPerCount, keVOffset }: Settings, energyPerCount?: number): ChannelLabel {
  const offset = typeof keVOffset === 'number' ? keVOffset : 0;
  const isCalibrated = typeof keVPerCount === 'number' && energyPerCount;
  return {
    segment: typeof segment === 'number' ? segment : undefined,
    group: typeof group === 'string' ? group : undefined,
    toKeV: isCalibrated ? (energy) => offset + (keVPerCount * energy) / energyPerCount : undefined,
  };
}

export class Labels {
  readonly all: ChannelLabel[] = [];
  readonly #byPlace = Array<ChannelLabel>(indexOf(16, 0, 0)).fill(UNKNOWN);

  /** They are worked out when first asked for, once for each set of settings. */
  static of(sheets: BoardSheet[]): Labels {
    let labels = cache.get(sheets);
    if (!labels) cache.set(sheets, (labels = new Labels(sheets)));
    return labels;
  }

  private constructor(sheets: BoardSheet[]) {
    for (const { crate, slot, channels, energyPerCount } of sheets) {
      channels.forEach((settings, channel) => {
        this.all.push((this.#byPlace[indexOf(crate, slot, channel)] = labelOf(settings, energyPerCount)));
      });
    }
  }

  at(crate: number, slot: number, channel: number): ChannelLabel {
    return (channel < 32 && this.#byPlace[indexOf(crate, slot, channel)]) || UNKNOWN;
  }

  /** Whether any channel has it. */
  has(key: keyof ChannelLabel): boolean {
    return this.all.some((label) => label[key] !== undefined);
  }
}
