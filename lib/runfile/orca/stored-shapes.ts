// The JSON in a run file is input like any other. Unknown keys pass, so that later releases can add some.
import { z } from 'zod';
import { CHANNELS, SLOTS } from '../../common/geometry.js';
import type { Note, RunInfo } from '../../common/run.js';

const { looseObject: object, number, boolean, string, array } = z;
const numbers = <Key extends string>(...keys: Key[]): Record<Key, z.ZodNumber> =>
  Object.fromEntries(keys.map((key) => [key, number()])) as Record<Key, z.ZodNumber>;

const crate = z.int().min(0).max(15);
const slot = z.int().min(1).max(SLOTS);
const mode = z.enum(['energy', 'trace', 'histogram']);
const readout = z.enum(['flt', 'slt']);
const losses = { ...numbers('events', 'lost'), lostIsLowerBound: boolean() };

const channel = object({
  ...numbers('threshold', 'gain'),
  enabled: boolean(),
  hitRate: boolean(),
  pixel: z.enum(['normal', 'pattern', 'off', 'on']),
});

const board = object({
  slot,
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

export const storedRunInfo: z.ZodType<RunInfo> = object({
  ...numbers('runNumber', 'startTime'),
  crates: array(
    object({
      device: string(),
      simulated: boolean(),
      mode,
      readout,
      settings: object({ crate, readout: readout.optional(), boards: array(board) }),
      sltRevision: number(),
      firmware: array(object(numbers('slot', 'version', 'pVersion'))),
    }),
  ),
});

const summary = object({
  ...losses,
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

export const storedNotes: { [Type in Note['type']]: z.ZodType<Note & { type: Type }> } = {
  warning: object({
    type: z.literal('warning'),
    crate,
    second: number(),
    slot: number().optional(),
    message: string(),
  }),
  status: object({
    type: z.literal('status'),
    crate,
    ...numbers('second', 'completeBefore', 'bufferFill'),
    sltFifoWords: number().optional(),
    ...losses,
    boards: array(object({ slot, ...numbers('fifoFill', 'events', 'lost'), problems: array(string()) })),
  }),
  summary: object({ type: z.literal('summary'), crate, summary }),
};
