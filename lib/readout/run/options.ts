import type { SettingsSource } from '../../settings/index.js';
import { checkInteger, InputError } from '../../common/errors.js';
import type { RecordSink, RunMode, SinkRecipe } from '../../common/run.js';

export interface AcquireOptions {
  /** The default is `energy`. */
  mode?: RunMode | undefined;
  /** Whole seconds. Left out, the run lasts until it is stopped. */
  seconds?: number | undefined;
  /** A settings file, or its content. Left out, every board takes part with the settings that it holds. */
  settings?: SettingsSource | undefined;
  /** Begin a new sub-run whenever one has lasted this many seconds. */
  subRunSeconds?: number | undefined;
  /** End a run that another program is taking on the crate. Without it, such a run is an error. */
  takeOver?: boolean | undefined;
  /** Give the program its events in time order across boards, each once its second is complete. */
  ordered?: boolean | undefined;
  /** The run file to write. */
  out?: string | undefined;
  /** Replace `out` if it exists. */
  overwrite?: boolean | undefined;
  /** Begin a new file rather than let one grow beyond this size. */
  rollBytes?: number | undefined;
  /** Begin a new file after this many seconds. */
  rollSeconds?: number | undefined;
  /** The default is 1. */
  runNumber?: number | undefined;
  /** Takes the place of the settings' `crate`. */
  crateNumber?: number | undefined;
  /** Keep the SLT's time, as where GPS has set it, and do not take this computer's. */
  keepClock?: boolean | undefined;
  /** Poll without pause. It takes a whole core, and shortens the time for which a burst waits in a FIFO. */
  spin?: boolean | undefined;
  /** Read the FIFO's status before every entry, as ORCA does, and trust none of its pointers. */
  statusPerEntry?: boolean | undefined;
  /** Room for data that the program or the disk has not yet taken. The default is 64 MiB. */
  bufferBytes?: number | undefined;
  /** Ends the run as `stop()` does. If the run has not yet begun, the iteration throws the signal's reason. */
  signal?: AbortSignal | undefined;
  /** @internal Where the records go besides `out`: on the main thread, and on the file's. */
  sinks?: RecordSink[] | undefined;
  /** @internal */
  spool?: SinkRecipe | undefined;
  /** @internal Without a `mode`, take the one that suits a run for its hit rates alone. */
  forRates?: boolean | undefined;
}

export const RUN_MODES: readonly RunMode[] = ['energy', 'trace', 'histogram'];
export const MAX_SECONDS = 1e9;
export const MAX_RUN_NUMBER = 0x7fffffff;
export const MAX_CRATE_NUMBER = 15;
export const MIB = 1 << 20;
export const BUFFER_MIB = { min: 4, default: 64, max: 2048 };

type Check = (name: string, value: unknown) => unknown;

const whole =
  (min: number, max: number): Check =>
  (name, value) =>
    checkInteger(name, value, min, max);

const must =
  (test: (value: unknown) => boolean, what: string): Check =>
  (name, value) => {
    if (!test(value)) throw new InputError(`${name} must be ${what}, not ${JSON.stringify(value)}.`);
  };

const yesOrNo = must((value) => typeof value === 'boolean', 'true or false');

const CHECKS: Record<keyof AcquireOptions, Check> = {
  mode: must((value) => RUN_MODES.includes(value as RunMode), `one of ${RUN_MODES.join(', ')}`),
  seconds: whole(1, MAX_SECONDS),
  settings: must((value) => typeof value === 'string' || value instanceof Object, 'a path or an object'),
  subRunSeconds: whole(1, MAX_SECONDS),
  takeOver: yesOrNo,
  out: must((value) => typeof value === 'string' && value !== '', 'a path'),
  ordered: yesOrNo,
  overwrite: yesOrNo,
  rollBytes: whole(1, Number.MAX_SAFE_INTEGER),
  rollSeconds: whole(1, MAX_SECONDS),
  runNumber: whole(0, MAX_RUN_NUMBER),
  crateNumber: whole(0, MAX_CRATE_NUMBER),
  keepClock: yesOrNo,
  spin: yesOrNo,
  statusPerEntry: yesOrNo,
  bufferBytes: whole(BUFFER_MIB.min * MIB, BUFFER_MIB.max * MIB),
  signal: must((value) => value instanceof AbortSignal, 'an AbortSignal'),
  sinks: must(Array.isArray, 'an array'),
  forRates: yesOrNo,
  spool: must((value) => value instanceof Object, 'an object'),
};

export function checkOptions(options: AcquireOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(CHECKS, name)) {
      const known = Object.keys(CHECKS).filter((key) => !['sinks', 'spool', 'forRates'].includes(key));
      throw new InputError(`A run has no option "${name}". It has: ${known.join(', ')}.`);
    }
    if (value !== undefined) CHECKS[name as keyof AcquireOptions](name, value);
  }
  if ((options.rollBytes ?? options.rollSeconds) && !options.out) {
    throw new InputError('Rolling over to a new file needs a run file. Name one.');
  }
}
