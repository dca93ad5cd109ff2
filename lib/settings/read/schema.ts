import type * as Zod from 'zod';
import { loadZod } from '../../common/on-demand.js';
import { CHANNEL_PATTERN, CHANNELS, SLOTS } from '../../common/geometry.js';
import type { SettingsFile } from '../input.js';
import { GROUP_NAME, MAX_KEV, RANGES, UNSET, type Ranged } from '../limits.js';
import { LEVEL_PATTERN, TIME_PATTERN } from '../units.js';

const MAX_TABLES = 20;

let made: Zod.ZodType<SettingsFile> | undefined;

/** Made at its first use, which loads zod. */
export const settingsSchema = (): Zod.ZodType<SettingsFile> => (made ??= makeSchema());

function makeSchema(): Zod.ZodObject & Zod.ZodType<SettingsFile> {
  const z = loadZod();
  const whole = (key: Ranged): Zod.ZodInt => z.int().min(RANGES[key][0]).max(RANGES[key][1]);
  const text = (pattern: string, title: string): Zod.ZodString =>
    z
      .string()
      .regex(new RegExp(`^(?:${pattern})$`))
      .meta({ title });

  type Quantity = Zod.ZodType<number | string>;
  const level = (key: Ranged): Quantity =>
    z.union([whole(key), text(LEVEL_PATTERN, 'a level such as 40 counts or 5 keV')]);
  const time = (key: Ranged, example: string, title?: string): Quantity =>
    z.union([whole(key).meta({ title }), text(`${TIME_PATTERN}|${UNSET}`, `a time such as ${example}`)]);

  const optional = <T extends Zod.ZodType>(schema: T, description: string): Zod.ZodOptional<T> =>
    schema.optional().describe(description);

  const channelKeys = {
    enabled: optional(z.boolean(), 'Whether the channel triggers.'),
    threshold: optional(level('threshold'), 'The trigger level: ADC counts times 2^shaping.'),
    gain: optional(whole('gain'), "The gain DAC's code."),
    hitRate: optional(z.boolean(), 'Whether the hit rate is measured.'),
    pixel: optional(
      z
        .enum(['normal', 'pattern', 'off', 'on'])
        .meta({ title: 'normal, pattern, off or on (a pixel\'s number goes under "segment")' }),
      'What the pixel trigger link to the SLT carries.',
    ),
    group: optional(
      z.string().regex(GROUP_NAME.pattern).meta({ title: GROUP_NAME.title }),
      'The detector that the channel belongs to, such as FPD or veto.',
    ),
    keVPerCount: optional(z.number().positive().max(MAX_KEV), 'The calibration: keV for each ADC count.'),
    keVOffset: optional(z.number().min(-MAX_KEV).max(MAX_KEV), 'The calibration: keV at no ADC counts.'),
  };
  const channel = z.strictObject({
    ...channelKeys,
    segment: optional(whole('segment'), "The number of the channel's pixel."),
  });

  const rangeOf = (one: string): string => `0?${one}(?: *(?:-|–|\\.\\.) *0?${one})?`;
  const channelRange = text(rangeOf(CHANNEL_PATTERN), `a channel from 0 to ${CHANNELS - 1}, or a range such as 8-15`);
  const slot = z.int().min(1).max(SLOTS);
  const slotRange = rangeOf('(?:[1-9]|1\\d|20)');
  const slots = z.union([
    slot,
    text(`${slotRange}(?: *, *${slotRange})*`, 'slots such as 2-9'),
    z.array(slot).min(1).max(SLOTS),
  ]);

  const slt = z.strictObject({
    strobe: optional(z.enum(['internal', 'external']), "The second strobe: the SLT's own, or the experiment's."),
    inhibits: optional(z.array(z.int().min(1).max(3)), 'The sources besides software that may inhibit the crate.'),
  });
  const tableName = z.string().regex(/\S/).meta({ title: "a file's name" });

  const histogram = z.strictObject({
    min: optional(level('min'), 'The lower edge of bin 0: ADC counts times 2^shaping.'),
    binExponent: optional(whole('binExponent'), 'A bin is 2^binExponent filter units wide.'),
    seconds: optional(time('seconds', '10 s'), 'Seconds for each histogram.'),
    clear: optional(z.enum(['auto', 'user']), 'Whether the board or the driver clears a finished page.'),
    stopIfNotCleared: optional(z.boolean(), 'Whether the unit waits for an uncleared page, or adds to it.'),
  });

  const board = z.strictObject({
    slot: slots.describe("The board's place in the crate, or several places that share these keys."),
    mode: optional(z.enum(['energy', 'trace', 'histogram']), "What this board takes, in place of the run's mode."),
    shaping: optional(
      time('vetoShaping', '3.2 us', 'a whole number from 2 to 8 (from 0 for veto)'),
      'The filter integrates 2^shaping samples of 50 ns.',
    ),
    gap: optional(time('gap', '250 ns'), "Samples between the filter's two sums. Must be 0 with shaping 8."),
    postTrigger: optional(time('postTrigger', '51.2 us'), 'Samples of a trace that follow its trigger.'),
    offset: optional(whole('offset'), "The offset DAC's code, common to all channels."),
    fifoOverflow: optional(z.enum(['stop', 'overwrite']), 'Whether a full event FIFO drops new events or old ones.'),
    fifoDepth: optional(z.literal([512, 64]), "The event FIFO's entries. 64 needs generation 2."),
    hitRatePeriod: optional(time('hitRatePeriod', '4 s'), 'The period code of the hit-rate counters; 0 is one second.'),
    filter: optional(z.enum(['trapezoid', 'veto', 'bipolar']), 'The filter of a run. Bipolar needs generation 3.'),
    boxcar: optional(time('boxcar', '200 ns'), "The code of the veto filter's length. Needs generation 2."),
    poleZero: optional(
      time('poleZero', '50 us'),
      "The pole-zero step, or the preamplifier's decay time. Needs generation 2.",
    ),
    energyOffset: optional(level('energyOffset'), 'An offset to energies, in filter units. Needs generation 3.'),
    interruptMask: optional(whole('interruptMask'), 'A 1 masks that interrupt source.'),
    led: optional(z.boolean(), "Whether the board's LED is on."),
    histogram: optional(histogram, 'The histogram unit.'),
    ...channelKeys,
    channels: optional(
      z.union([z.record(channelRange, channel), z.array(channel)]),
      "Channels that differ from the board's values: by number or range, or as a list from channel 0 on.",
    ),
  });

  return z
    .strictObject({
      version: optional(z.literal(1).meta({ title: '1 (a later format needs a later fltv4)' }), "The file's format."),
      crate: optional(whole('crate'), "The crate's number in run files."),
      readout: optional(z.enum(['flt', 'slt', 'server']), 'Where events are read from. Left out: the best possible.'),
      slt: optional(slt, "The crate's controller. What is left out stays as the SLT has it."),
      table: optional(
        z.union([tableName, z.array(tableName).max(MAX_TABLES)]),
        'A detector table, or a list of them, relative to this file.',
      ),
      boards: optional(z.array(board), 'The boards to set up. Others are left alone. Left out: those of the table.'),
    })
    .describe('Settings for a crate of KATRIN FLT V4 boards.');
}

/** The content of schemas/settings.schema.json. */
export function settingsJsonSchema(): object {
  const z = loadZod();
  const published = makeSchema().extend({ $schema: z.string().optional() }).meta({ title: 'fltv4 settings' });
  return z.toJSONSchema(published, { io: 'input', target: 'draft-07' });
}
