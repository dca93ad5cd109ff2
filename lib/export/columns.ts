// The columns of the exports. Programs rely on their names and order, so new ones go at the end.
import { EventFlag } from '../common/run.js';
import type { Settings } from '../runfile/board-sheets.js';
import type { RunAccount } from '../runfile/account.js';
import type { EventBatch } from '../runfile/batch.js';
import type { ColumnName } from '../runfile/orca/event-columns.js';
import type { Histogram, HitRate } from '../runfile/orca/measurements.js';

export const ARRAYS = { '<B': Uint8Array, '<H': Uint16Array, '<I': Uint32Array, '<i': Int32Array, '<d': Float64Array };

/** The type as HDF5 stores it, the unit ('' for a plain number), and the meaning. */
export type Column = readonly [type: keyof typeof ARRAYS, units: string, description: string];

const FILTER_UNITS = 'filter units';
const flagBits = Object.entries(EventFlag).map(([name, bit]) => `${bit} ${name}`);

const PLACE = {
  crate: ['<B', '', 'Crate number'],
  slot: ['<B', '', 'Slot of the FLT board, 1 to 20'],
  channel: ['<B', '', 'Channel, 0 to 23'],
} as const;

export const SUB_RUN: Column = ['<H', '', 'Sub-run number'];
export const BETWEEN_SUB_RUNS: Column = ['<B', '', '1 if that sub-run had ended, and the next had not begun'];
export const SEGMENT: Column = ['<i', '', "The number of the channel's pixel, or -1"];
export const KEV: Column = ['<d', 'keV', 'Calibrated energy, or NaN'];

export const EVENT_COLUMNS: Record<ColumnName, Column> = {
  ...PLACE,
  seconds: ['<I', 's', "The crate's clock: Unix time, if it was set from the host"],
  subseconds: ['<I', '50 ns', 'Ticks since the second began'],
  energy: ['<I', FILTER_UNITS, 'Pulse height in ADC counts, times 2^shaping'],
  precision: ['<B', '', 'Bit 0 is set where the trigger lies in the later half of the tick'],
  eventId: ['<H', '', "The board's event counter, which wraps"],
  flags: ['<B', '', `Reasons to distrust the event, as bits: ${flagBits.join(', ')}`],
  channelMap: ['<I', '', 'A bit for each channel that triggered together; 0 if read through the SLT'],
  multiplicity: ['<B', '', 'How many channels triggered together'],
  peakTime: ['<H', '', 'Bipolar filter: position of the peak'],
  peakHeight: ['<H', '', 'Bipolar filter: height of the peak'],
  valleyTime: ['<H', '', 'Bipolar filter: position of the valley'],
  valleyDepth: ['<H', '', 'Bipolar filter: depth of the valley'],
};

export const HIT_RATE_COLUMNS: Record<keyof HitRate, Column> = {
  ...PLACE,
  second: ['<I', 's', "The crate's clock for this measurement"],
  gate: ['<I', 's', 'Length of the measurement'],
  count: ['<I', 'counts', 'Triggers in the gate'],
  rate: ['<d', 'Hz', 'Triggers a second'],
  overflow: ['<B', '', '1 if the counter overflowed, so that count and rate are too low'],
};

export const HISTOGRAM_COLUMNS: Record<Exclude<keyof Histogram, 'counts'>, Column> = {
  ...PLACE,
  second: ['<I', 's', "The crate's clock when the measurement began"],
  duration: ['<I', 's', 'Measuring time'],
  min: ['<I', FILTER_UNITS, 'Lower edge of bin 0'],
  binExponent: ['<B', '', 'Bin i begins at min + i * 2^binExponent'],
  cycle: ['<I', '', "The board's count of measurements"],
  page: ['<B', '', "The board's histogram page"],
  sum: ['<B', '', "1 for ORCA's sum of earlier histograms, whose counts it repeats"],
  unfinished: ['<B', '', '1 if the run ended before the measuring time did'],
  doubtful: ['<B', '', '1 if counts may be missing or may belong to another measurement'],
  spansSubRuns: ['<B', '', '1 if a sub-run ended or began within the measuring time'],
};

export const SETTING_UNITS: Record<string, string> = {
  threshold: FILTER_UNITS,
  energyOffset: FILTER_UNITS,
  histogramMin: FILTER_UNITS,
  histogramSeconds: 's',
  gap: '50 ns',
  postTrigger: '50 ns',
  gain: 'DAC counts',
  offset: 'DAC counts',
  keVPerCount: 'keV',
  keVOffset: 'keV',
};

export function keysOf<T extends object>(table: T): (keyof T & string)[] {
  return Object.keys(table) as (keyof T & string)[];
}

/** Every key that any of the rows has. */
export function settingNames(rows: Settings[]): string[] {
  return [...new Set(['crate', 'slot', 'channel', ...rows.flatMap(Object.keys)])];
}

/** The rows of a batch that are of the wanted types. */
export interface Rows {
  batch: EventBatch;
  /** All of the batch's, or none. */
  events: number;
  hitRates: readonly HitRate[];
  histograms: readonly Histogram[];
}

export interface Outcome {
  /** Of what was selected. */
  account: RunAccount;
  /** The selection in words, if there is one. */
  selection: string | undefined;
}

/** One format's writer. */
export interface Exporter {
  /** Takes a row for each selected channel, before the first rows to which these settings apply. */
  writeSettings?(settings: Settings[]): Promise<void> | void;
  write(rows: Rows): Promise<void> | void;
  finish(outcome: Outcome): Promise<void> | void;
}
