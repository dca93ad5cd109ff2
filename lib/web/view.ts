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
  boards: BoardView[];
  history: RateSeries & { lost: (number | null)[] };
}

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
  values: Record<string, unknown>;
}

export interface RunView {
  state: 'waiting' | 'running' | 'ended' | 'failed' | 'unfinished';
  /** The run file's name, in a report. */
  source?: string;
  runNumber?: number;
  startTime?: number;
  simulated: boolean;
  /** The share of the events that went into spectra and traces, from 0 to 1. */
  sampled: number;
  warningCount: number;
  messages: Message[];
  crates: CrateView[];
  bySubRun: SubRunView[];
}

/** Bin i begins at `min + i * width`. Empty bins at both ends are left out. */
export interface SpectrumView {
  source: string;
  min: number;
  width: number;
  counts: number[];
}

export interface TraceView {
  seconds: number;
  subseconds: number;
  energy: number;
  flags: string[];
  /** The sample with the trigger flag, or -1. */
  trigger: number;
  samples: number[];
}

export interface ChannelView {
  spectra: SpectrumView[];
  traces: TraceView[];
  history: RateSeries;
}

export interface ReportData {
  run: RunView;
  /** By `crate/slot/channel`. */
  channels: Record<string, ChannelView>;
}
