import type { CrateSettings, RunMode } from './settings.js';

export type { RunMode };

/** One crate's part in a run. */
export interface CrateSetup {
  device: string;
  simulated: boolean;
  mode: RunMode;
  /** Where the boards in energy mode are read. */
  readout: 'flt' | 'slt' | 'server';
  settings: CrateSettings;
  sltRevision: number;
  /** The SLT's Control word during the run. */
  sltControl?: number;
  /** The two version words of each board in `settings`. */
  firmware: { slot: number; version: number; pVersion: number }[];
}

export function modeOf(setup: Pick<CrateSetup, 'mode'>, board: { slot: number; mode?: RunMode }): RunMode {
  return board.mode ?? setup.mode;
}

/** What a run file's header says. */
export interface RunInfo {
  runNumber: number;
  /** Unix seconds. */
  startTime: number;
  crates: CrateSetup[];
}

/** Reasons to distrust an event, as bits of its `flags`. An event with none is good. */
export const EventFlag = {
  /** Later triggers overwrote the trace before it was read, so the event comes without one. */
  traceLost: 1,
  /** The trace, or on generation 1 the energy, may be that of a later trigger. */
  pageUncertain: 2,
  /** The trace spans a second strobe, where the ring address restarts. */
  spansStrobe: 4,
  /** The page was in use for less than a whole trace, so the trace begins with stale samples. */
  staleStart: 8,
  /** The next trigger came within the post-trigger time, so the trace ends with stale samples. */
  pileUp: 16,
  /** The FIFO's pointers or the entry's own words were not as they should be. */
  fifoFault: 32,
} as const;

export type EventFlagName = keyof typeof EventFlag;

/** The SLT's counters over a run. */
export interface SltCounters {
  runSeconds: number;
  deadSeconds: number;
  vetoSeconds: number;
  lostEvents: number;
}

export interface RunTotals {
  /** Events delivered: one for each channel that triggered. In histogram mode, the sum of all bins. */
  events: number;
  /** Events known to be lost. */
  lost: number;
  /** True where more may be lost than could be counted. */
  lostIsLowerBound: boolean;
  /** The time in which the boards could trigger. */
  liveSeconds: number;
}

export interface SubRunSummary extends RunTotals {
  subRun: number;
  startSecond: number;
  seconds: number;
  /** Set where a histogram spans its start or end, so that `events` has counts of other seconds, or lacks some. */
  eventsAreInexact?: boolean;
  /** As given to `startSubRun`. */
  values: Record<string, unknown>;
}

export interface RunSummary extends RunTotals {
  /** Events with a flag. */
  doubtful: number;
  flags: Record<EventFlagName, number>;
  traces: number;
  histograms: number;
  /** One for each channel and period. */
  hitRates?: number;
  /** Only where the run file holds fewer than `events`, as after a full disk. */
  storedEvents?: number;
  /** With `readout: server`: the bytes for which the server's buffer had no room. */
  serverDroppedBytes?: number;
  simulated: boolean;
  mode: RunMode;
  readout: CrateSetup['readout'];
  /** The crate's clock when the run began. */
  startSecond: number;
  /** Whole seconds from its start to its end, pauses included. */
  seconds: number;
  bySubRun: SubRunSummary[];
  /** Whether the SLT took its second strobe from outside. */
  externalStrobe?: boolean;
  /** The sources that held the inhibit at some time in the run: `software`, or `source 1` to `source 3`. */
  inhibitedBy?: string[];
  busReads: number;
  busWrites: number;
  boards: { slot: number; events: number; lost: number; lostIsLowerBound: boolean }[];
  slt?: SltCounters;
  warnings: string[];
  /** Why the run ended early, if it failed. */
  error?: string;
}

/** A loss or a fault, at the time it was found. */
export interface WarningNote {
  type: 'warning';
  crate: number;
  second: number;
  slot?: number;
  message: string;
  /** Data of this crate is missing that no count covers. */
  gap?: boolean;
}

/** The state of a run, once a second. */
export interface StatusNote {
  type: 'status';
  crate: number;
  second: number;
  /** Every event stamped before this second precedes the note. */
  completeBefore: number;
  /** The highest fill, from 0 to 1, since the last status: of the host's buffer, and of the SLT's FIFO in words. */
  bufferFill: number;
  sltFifoWords?: number;
  /** Events and losses so far, over all boards and the SLT. */
  events: number;
  lost: number;
  lostIsLowerBound: boolean;
  liveSeconds?: number;
  /** Whether the boards could trigger in the second before `second`. */
  live?: boolean;
  /** `fifoFill` is the highest since the last status, from 0 to 1; `problems` is empty on a healthy board. */
  boards: {
    slot: number;
    fifoFill: number;
    events: number;
    lost: number;
    lostIsLowerBound?: boolean;
    problems: string[];
  }[];
}

/** The end or start of a sub-run. The crate's data of earlier seconds precedes it, and all later data follows it. */
export interface SubRunNote {
  type: 'subRun';
  crate: number;
  edge: 'start' | 'end';
  subRun: number;
  second: number;
  /** Of the run before `second`. `lostIsLowerBound` is also set where losses cannot be put on either side. */
  totals: RunTotals;
  /** Set where a histogram has counts from both sides. */
  spanned?: boolean | undefined;
  values?: SubRunSummary['values'] | undefined;
  /** At a start with new settings. */
  setup?: CrateSetup | undefined;
}

/** The last note of a crate's run. */
export interface SummaryNote {
  type: 'summary';
  crate: number;
  /** `bySubRun` is empty where it is too long for a record. Files of release 1 have neither it nor `liveSeconds`. */
  summary: RunSummary;
}

/** What the driver has to say about a run, kept between the run's records. */
export type Note = WarningNote | StatusNote | SubRunNote | SummaryNote;

/** Somewhere that a run's records go: a file, a broker, a monitor. */
export interface RecordSink {
  /** Called once the crate is configured, before the run begins. */
  open(info: RunInfo): Promise<void> | void;
  /** Takes whole records, at most 512 KiB of them, valid only during the call. Throwing stops the run. */
  write(records: Uint32Array): void;
  /** Called once, also after an error and after an `open` that failed or never came. */
  close(): Promise<void> | void;
}

/**
 * A sink as plain data, so that it can be made in another thread. `module` exports `createSink(options, warn)`, whose
 * sink also has a `report()`.
 */
export interface SinkRecipe<Report = unknown> {
  module: string;
  options: unknown;
  /** Left out, its warnings join the run's. */
  onWarning?(message: string): void;
  /** Set by the run, and final once that is over. */
  report?: Report;
}

/** ORCA's run records have 16 bits for it. */
export const MAX_SUB_RUN = 0xffff;
