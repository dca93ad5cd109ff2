// The JSON in a run file is input like any other. Unknown keys pass, so that later releases can add some.
import type * as Zod from 'zod';
import { loadZod } from '../../common/on-demand.js';
import { CHANNELS, SLOTS } from '../../common/geometry.js';
import type { Note, RunInfo } from '../../common/run.js';

const z = loadZod();

const { looseObject: object, number, boolean, string, array } = z;
const numbers = <Key extends string>(...keys: Key[]): Record<Key, Zod.ZodNumber> =>
  Object.fromEntries(keys.map((key) => [key, number()])) as Record<Key, Zod.ZodNumber>;

const crate = z.int().min(0).max(15);
const slot = z.int().min(1).max(SLOTS);
const mode = z.enum(['energy', 'trace', 'histogram']);
const readout = z.enum(['flt', 'slt', 'server']);
const losses = { ...numbers('events', 'lost'), lostIsLowerBound: boolean() };

const MAX_VALUE_DEPTH = 256;

const isShallow = (value: unknown, depth: number): boolean =>
  typeof value !== 'object' ||
  !value ||
  (depth > 0 && Object.values(value).every((inner) => isShallow(inner, depth - 1)));

const channel = object({
  ...numbers('threshold', 'gain'),
  enabled: boolean(),
  hitRate: boolean(),
  pixel: z.enum(['normal', 'pattern', 'off', 'on']),
  segment: z.int().min(0).optional(),
  group: string().optional(),
  keVPerCount: number().optional(),
  keVOffset: number().optional(),
});

const board = object({
  slot,
  mode: mode.optional(),
  ...numbers('shaping', 'gap', 'postTrigger', 'offset', 'hitRatePeriod'),
  ...numbers('boxcar', 'poleZero', 'energyOffset', 'interruptMask'),
  fifoOverflow: z.enum(['stop', 'overwrite']),
  fifoDepth: z.literal([512, 64]),
  filter: z.enum(['trapezoid', 'veto', 'bipolar']),
  led: boolean(),
  histogram: object({
    ...numbers('min', 'binExponent', 'seconds'),
    clear: z.enum(['auto', 'user']),
    stopIfNotCleared: boolean(),
  }),
  channels: array(channel).length(CHANNELS),
});

const setup = object({
  device: string(),
  simulated: boolean(),
  mode,
  readout,
  settings: object({ crate, readout: readout.optional(), boards: array(board) }),
  sltRevision: number(),
  firmware: array(object(numbers('slot', 'version', 'pVersion'))),
});

export const storedRunInfo: Zod.ZodType<RunInfo> = object({
  ...numbers('runNumber', 'startTime'),
  crates: array(setup),
});

/** The user's values of a sub-run. They are printed again, which a stack must be deep enough for. */
export const storedValues = z.record(string(), z.unknown()).refine((values) => isShallow(values, MAX_VALUE_DEPTH));

const summary = object({
  ...losses,
  liveSeconds: number().optional(),
  hitRates: number().optional(),
  ...numbers('doubtful', 'traces', 'histograms', 'startSecond', 'seconds', 'busReads', 'busWrites'),
  flags: object(numbers('traceLost', 'pageUncertain', 'spansStrobe', 'staleStart', 'pileUp', 'fifoFault')),
  simulated: boolean(),
  mode,
  readout,
  boards: array(object({ slot, ...losses })),
  slt: object(numbers('runSeconds', 'deadSeconds', 'vetoSeconds', 'lostEvents')).optional(),
  warnings: array(string()),
  error: string().optional(),
});

/** A summary of release 1 lacks the live time. */
export const storedNotes = {
  warning: object({
    type: z.literal('warning'),
    crate,
    second: number(),
    slot: number().optional(),
    message: string(),
    gap: boolean().optional(),
  }),
  status: object({
    type: z.literal('status'),
    crate,
    ...numbers('second', 'completeBefore', 'bufferFill'),
    sltFifoWords: number().optional(),
    liveSeconds: number().optional(),
    live: boolean().optional(),
    ...losses,
    boards: array(object({ slot, ...numbers('fifoFill', 'events', 'lost'), problems: array(string()) })),
  }),
  subRun: object({
    type: z.literal('subRun'),
    crate,
    edge: z.enum(['start', 'end']),
    subRun: z.int().min(0).max(0xffff),
    second: number(),
    totals: object({ ...losses, liveSeconds: number() }),
    values: storedValues.optional(),
    setup: setup.optional(),
  }),
  summary: object({ type: z.literal('summary'), crate, summary }),
} as unknown as { [Type in Note['type']]: Zod.ZodType<Note & { type: Type }> };
