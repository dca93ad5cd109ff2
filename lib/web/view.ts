// What the page is given to draw. The report holds it, and the monitor serves it.

export type Settings = Record<string, number | string | boolean>;

export interface Message {
  level: 'warning' | 'error';
  text: string;
  second?: number;
}

export interface ChannelCell {
  /** In Hz: the latest on the monitor, and the run's mean in a report. Null where nothing was measured. */
  rate: number | null;
  overflow: boolean;
  /** Entries in the spectrum. */
  counts: number;
  settings: Settings;
}

export interface BoardView {
  slot: number;
  settings: Settings;
  /** From 0 to 1: the highest of the last second on the monitor, and of the run in a report. */
  fifoFill?: number;
  events?: number;
  lost?: number;
  lostIsLowerBound?: boolean;
  /** Absent where the run says nothing of the board's health. */
  problems?: string[];
  channels: ChannelCell[];
}

/** Rates in Hz against the crate's clock. Null is a gap. */
export interface RateSeries {
  seconds: number[];
  rates: (number | null)[];
}

export interface CrateView {
  crate: number;
  /** The crate's clock in the latest data, and the seconds that the data covers. */
  second: number | null;
  duration: number;
  /** The part of them in which the boards could trigger. Null, here and below, is what a file does not tell. */
  liveSeconds: number | null;
  events: number;
  rate: number | null;
  lost: number | null;
  lostIsLowerBound: boolean;
  doubtful: number;
  flags: Record<string, number>;
  bufferFill?: number;
  sltFifoWords?: number;
  deadSeconds?: number;
  /** The boards could not trigger in the latest second. */
  paused: boolean;
  boards: BoardView[];
  history: RateSeries & { lost: (number | null)[]; pauses: Pause[] };
}

/** A stretch of the crate's clock, and the share of it that was not live. */
export type Pause = [from: number, to: number, share: number];

export interface SubRunView {
  subRun: number;
  startSecond: number | null;
  seconds: number | null;
  liveSeconds: number | null;
  events: number;
  /** A histogram spans its start or end. */
  eventsAreInexact?: boolean;
  lost: number | null;
  lostIsLowerBound: boolean;
  rate: number | null;
  /** The first of the user's, with long texts cut. */
  values: Settings;
  /** The names of the settings that were new in it. */
  changed?: string[];
}

/** Events over live time against one of the user's values, or against the sub-run's number where `name` is null. */
export interface ScanView {
  name: string | null;
  /** There were so many values that neighbours share a point. */
  joined: boolean;
  /** A point is doubtful if events were lost, or may belong to another sub-run. */
  points: { value: number; rate: number; error: number; doubtful: boolean }[];
}

export interface Place {
  crate: number;
  slot: number;
  channel: number;
}

export interface PixelView extends Place {
  segment: number;
  rate: number | null;
  state?: 'hot' | 'dead' | 'off';
}

export interface FocalPlaneView {
  /** On the monitor, the latest seconds that the rates are of. */
  window?: number;
  pixels: PixelView[];
}

/** What `monitor --follow` reads. */
export interface SourceView {
  name: string;
  connected: boolean;
  mayDropData: boolean;
  /** Why no run is coming in. */
  waiting?: string;
}

export interface RunView {
  state: 'waiting' | 'running' | 'ended' | 'failed' | 'unfinished';
  /** The run file's name. */
  source?: string;
  following?: SourceView;
  runNumber?: number;
  startTime?: number;
  simulated: boolean;
  /** The share of the events that went into spectra and traces, from 0 to 1. */
  sampled: number;
  warningCount: number;
  messages: Message[];
  crates: CrateView[];
  focalPlane?: FocalPlaneView;
  /** The latest of `subRunCount`. The scans are of all. */
  bySubRun: SubRunView[];
  subRunCount: number;
  /** What the totals have, and no sub-run. Only a report gives it. */
  betweenSubRuns?: { events: number; liveSeconds: number | null; lost?: number } | undefined;
  scans: ScanView[];
}

/** Bin i begins at `min + i * width`. Empty bins at both ends are left out. */
export interface SpectrumView {
  source: string;
  min: number;
  width: number;
  counts: number[];
  /** Filter units, if it is absent. */
  unit?: 'keV';
  /** Filter units per ADC count. */
  perCount?: number;
  /** From filter units to keV. */
  calibration?: { offset: number; slope: number };
  /** The threshold, or the lowest and the highest if it has changed. */
  thresholds?: number[];
}

/** The sum in keV of some channels. Its `source` names them. */
export interface GroupView extends SpectrumView {
  channels: number;
  /** Channels with counts that it lacks. */
  uncalibrated: number;
}

export interface TraceView {
  seconds: number;
  subseconds: number;
  energy: number;
  flags: string[];
  /** The sample with the trigger flag, or -1. */
  trigger: number;
  samples: number[];
  /** The filter and the threshold that it was taken with. */
  settings: Settings;
}

export interface ChannelView {
  spectra: SpectrumView[];
  /** In keV, the counts of earlier settings that are in none of `spectra`. */
  earlier?: SpectrumView;
  traces: TraceView[];
  history: RateSeries;
}

export interface ReportData {
  run: RunView;
  /** By `crate/slot/channel`. */
  channels: Record<string, ChannelView>;
  groups: GroupView[];
}
