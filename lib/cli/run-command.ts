// What the commands that take a run have in common.
import { Option, type Command } from 'commander';
import type { RecordSink, RunMode, RunSummary } from '../common/run.js';
import type { EventBatch } from '../runfile/batch.js';
import type { Crate } from '../open-crate.js';
import {
  BUFFER_MIB,
  MAX_CRATE_NUMBER,
  MAX_RUN_NUMBER,
  MAX_SECONDS,
  MIB,
  RUN_MODES,
  type AcquireOptions,
} from '../readout/run/options.js';
import { integer } from './arguments.js';
import { withDeviceOptions, type DeviceOptions } from './device.js';
import { RunProgress } from './run-progress.js';

export interface RunOptions extends DeviceOptions {
  config?: string;
  mode: RunMode;
  seconds?: number;
  subRunSeconds?: number;
  takeOver?: boolean;
  run?: number;
  crate?: number;
  keepClock?: boolean;
  spin?: boolean;
  statusPerEntry?: boolean;
  buffer?: number;
}

export interface RunHooks extends Pick<AcquireOptions, 'out' | 'overwrite' | 'rollBytes' | 'rollSeconds' | 'spool'> {
  signal: AbortSignal;
  sinks?: RecordSink[];
  onBatch?: (batch: EventBatch) => void;
}

export interface RunResult {
  summary: RunSummary;
  files: readonly string[];
  /** Those that the boards had. */
  modes?: string[] | undefined;
  /** Set if the run failed after it had begun. Show the summary, then throw it. */
  error?: Error;
}

export function withRunOptions(command: Command, mode: RunMode): Command {
  const { min, max } = BUFFER_MIB;
  return withDeviceOptions(command)
    .option('-c, --config <file>', 'a settings file (default: every board, with the settings that it holds)')
    .addOption(new Option('-m, --mode <mode>', 'what to take').choices(RUN_MODES).default(mode))
    .option('-s, --seconds <n>', 'whole seconds (default: until Ctrl-C)', integer('The seconds', 1, MAX_SECONDS))
    .option('--sub-run-seconds <n>', 'begin a new sub-run this often', integer('The seconds', 1, MAX_SECONDS))
    .option('--take-over', "end another program's run, unless that program holds the crate for writing")
    .option('--run <n>', 'the run number (default: 1)', integer('The run number', 0, MAX_RUN_NUMBER))
    .option('--crate <n>', "the crate number, in place of the settings'", integer('The crate', 0, MAX_CRATE_NUMBER))
    .option('--keep-clock', "keep the SLT's time, and do not set it from this computer")
    .option('--spin', 'poll without pause, on a core of its own')
    .option('--status-per-entry', "read a FIFO's status before every entry, and do not trust its pointers")
    .option(
      '--buffer <MiB>',
      `room for unwritten data (default: ${BUFFER_MIB.default})`,
      integer('The buffer', min, max),
    );
}

/** Takes a run, with progress and warnings on standard error. */
export async function takeRun(crate: Crate, options: RunOptions, { onBatch, ...hooks }: RunHooks): Promise<RunResult> {
  const { config, mode, seconds, subRunSeconds, takeOver, keepClock, spin, statusPerEntry, buffer } = options;
  const run = crate.acquire({
    ...hooks,
    ...{ mode, seconds, subRunSeconds, takeOver, keepClock, spin, statusPerEntry },
    settings: config,
    runNumber: options.run,
    crateNumber: options.crate,
    bufferBytes: buffer && buffer * MIB,
  });
  const progress = new RunProgress(seconds);
  let modes: string[] | undefined;
  try {
    for await (const batch of run) {
      modes ??= [...new Set(batch.context.sheets.map(({ settings }) => String(settings.mode)))];
      progress.follow(batch.notes);
      onBatch?.(batch);
    }
    return { summary: run.summary!, files: run.files, modes };
  } catch (error) {
    if (!run.summary) throw error;
    return { summary: run.summary, files: run.files, modes, error: error as Error };
  } finally {
    progress.end();
  }
}
