import type * as Zod from 'zod';
import { loadZod } from '../../common/on-demand.js';
import { ALL_CHANNELS, CHANNELS, SLOTS } from '../../common/geometry.js';
import { FAULTS } from './faults.js';
import { LIMITS } from './limits.js';
import { readings } from './readings.js';

const z = loadZod();

const real = (min: number, max: number): Zod.ZodNumber => z.number().min(min).max(max);
const whole = (min: number, max: number): Zod.ZodNumber => z.int().min(min).max(max);
const height = real(...LIMITS.height);
const spread = real(0, 4095).describe('The standard deviation of the height');

const band = z
  .strictObject({
    height: height.describe('ADC counts at the default gain'),
    upTo: height.describe('Heights are spread evenly from height to this').optional(),
    spread: spread.optional(),
    weight: z.number().positive().max(1e12).describe('Its share, relative to the others. Default: 1').optional(),
    rate: real(...LIMITS.rate)
      .describe('Hz, in place of weight and of the rate of the source')
      .optional(),
  })
  .describe('A line or a flat part of a spectrum');

const train = {
  rate: real(...LIMITS.rate)
    .describe('Hz. Needed unless each part of the spectrum has its own')
    .optional(),
  countsPerKeV: z.number().positive().max(8191).describe('With it, heights and spreads are keV').optional(),
  height: height.describe('ADC counts at the default gain').optional(),
  spread: spread.optional(),
  spectrum: z.array(band).min(1).max(4096).describe('In place of height').optional(),
  periodic: z.boolean().describe('Even spacing. Default: Poisson').optional(),
  phase: real(0, 1).describe('Where in its period a periodic pulse falls. Default: 0.5').optional(),
};

const pulses = z.strictObject({
  ...train,
  rise: real(...LIMITS.rise)
    .describe('Seconds. Default: 100 ns')
    .optional(),
  flat: real(...LIMITS.flat)
    .describe('Seconds at full height. Default: 0')
    .optional(),
  decay: real(...LIMITS.decay)
    .describe('The time constant in seconds. Default: 100 us, less above 5 kHz')
    .optional(),
});

const path = z.string().min(1).meta({ title: 'the path of a file of 16-bit samples' });

const channel = z.strictObject({
  pulses: pulses.describe('Pulses that go through the analog board, the ADC and the filters').optional(),
  samples: path.describe('ADC values, 16-bit little-endian; the path is relative to this file').optional(),
  hits: z.strictObject(train).describe('Triggers without samples, for high rates on many channels').optional(),
  flood: z.boolean().describe('Keeps the event FIFO supplied however fast it is read, for benchmarks').optional(),
  noise: real(0, 1000).describe('ADC counts rms').optional(),
  gainFactor: real(0, 10).describe('Multiplies every pulse height. Default: 1').optional(),
  baselineShift: real(-4095, 4095).describe('ADC counts').optional(),
});

const fault = z.union([
  z.enum(FAULTS),
  z.strictObject({
    name: z.enum(FAULTS),
    channel: whole(0, CHANNELS - 1)
      .describe('Of stuckAdcBit and deadChannel. Default: 0')
      .optional(),
    bit: whole(0, 11).describe("Of stuckAdcBit, or of the SLT's Status for sltError. Default: 3").optional(),
    source: whole(1, 3).describe('Of externalInhibit. Default: 1').optional(),
    level: z.literal([0, 1]).describe('What the stuck bit, or a device that is gone, reads as. Default: 1').optional(),
    count: whole(1, 1e9).describe('The strobes that missedStrobe misses. Default: all').optional(),
    at: real(...LIMITS.delay)
      .describe('Seconds after the first run begins. Default: from power-up')
      .optional(),
    seconds: real(...LIMITS.delay)
      .describe('How long it lasts. Default: for ever')
      .optional(),
  }),
]);
const faults = z.array(fault).max(1000);

const byte = '0*(25[0-5]|2[0-4]\\d|1?\\d?\\d)';
const firmware = z
  .string()
  .regex(new RegExp(`^(1[0-5]|[1-9])\\.([0-3]?\\d{1,3}|40[0-8]\\d|409[0-5])\\.${byte}\\.${byte}$`))
  .meta({ title: 'a version such as 2.1.1.4' });

const channelKey = z.enum(ALL_CHANNELS.map(String)).meta({ title: `a channel number from 0 to ${CHANNELS - 1}` });

const serialNumber = whole(0, 2 ** 48 - 1).describe('The serial number');

const board = z.strictObject({
  slot: whole(1, SLOTS),
  firmware: firmware.describe('Default: 2.1.3.1, which is generation 3').optional(),
  channelFirmware: firmware.describe('Of the three channel FPGAs. Default: as firmware').optional(),
  extras: z
    .boolean()
    .describe('Generation 3 has loss counters, energy offset and bipolar mode. Default: true')
    .optional(),
  veto: z.boolean().describe('Veto firmware, which lacks channels 5, 7, 12, 14, 21 and 23 in every mode').optional(),
  id: serialNumber.optional(),
  gainSpread: real(0, 0.9).describe("Each channel's gain is off by up to this fraction, either way").optional(),
  offsetSpread: real(0, 1000).describe("Each channel's heights are off by up to this many ADC counts").optional(),
  widthSpread: real(0, 0.9).describe("Each channel's spreads are off by up to this fraction, either way").optional(),
  rateFactors: z.partialRecord(channelKey, real(0, 1e6)).describe('Multiply the rates of single channels').optional(),
  connected: whole(0, CHANNELS).describe('everyChannel is only for the first so many channels. Default: 24').optional(),
  wiring: z
    .union([z.enum(['scattered', 'blocks']), z.array(whole(0, CHANNELS - 1)).length(CHANNELS)])
    .describe('For each channel, 8 x ADC chip + output. Default: scattered')
    .optional(),
  linkLossEvery: whole(0, 1e9).describe('Every nth hit is lost between the FPGAs. Default: 0, none').optional(),
  faults: faults.optional(),
  everyChannel: channel.describe('The source of each channel that channels does not list').optional(),
  channels: z.partialRecord(channelKey, channel).optional(),
});

const slt = z.strictObject({
  revision: whole(1, 0xfffffffe)
    .describe('Default: 0x3010004 if all boards are generation 3, else 0x3010003')
    .optional(),
  lostCounter: z.boolean().describe('From 0x3010004 on, it has the lost-event counter. Default: true').optional(),
  fifoEvents: whole(2, 699_050).describe('The depth of its event FIFO. Default: 65536').optional(),
  id: serialNumber.optional(),
  control: whole(0, 0xffffffff).describe('Its Control word at opening. Default: 0x40').optional(),
  latched: whole(0, 0x7ffff).describe('The faults that its Status has latched at opening. Default: 0').optional(),
});

export const scenarioFileSchema = z
  .strictObject({
    seed: whole(0, Number.MAX_SAFE_INTEGER).describe('Default: 1').optional(),
    clock: z.enum(['virtual', 'real']).describe('Default: virtual, which repeats exactly').optional(),
    startTime: real(0, 2 ** 32 - 1)
      .describe("Unix time at opening. Default: fixed, or the host's")
      .optional(),
    strobeOffset: real(0, 1).describe('Seconds from a whole second of the host to the strobe').optional(),
    clocksSet: z.boolean().describe("The second counters start at the host's time, not at 0").optional(),
    readDelay: real(0, 0.01).describe('Real seconds that each word read takes').optional(),
    portable: z.boolean().describe('Uses the portable sample loop even where there is AVX2').optional(),
    triggerLog: whole(0, 4_000_000).describe('The number of triggers to log. Default: 0').optional(),
    slt: slt.optional(),
    readings: readings.optional(),
    faults: faults.describe('Of every board, or of the whole device').optional(),
    everyBoard: board.omit({ slot: true }).describe('The keys of each board that does not give them').optional(),
    boards: z.array(board).min(1).max(SLOTS),
  })
  .describe('A scenario for the software crate.');

const channelInCode = channel.extend({ samples: z.union([path, z.instanceof(Uint16Array)]).optional() });
const boardInCode = board.extend({
  everyChannel: channelInCode.optional(),
  channels: z.partialRecord(channelKey, channelInCode).optional(),
});

/** In code, samples may also be given as they are. */
export const scenarioSchema = scenarioFileSchema.extend({
  everyBoard: boardInCode.omit({ slot: true }).optional(),
  boards: z.array(boardInCode).min(1).max(SLOTS),
});

export type Scenario = Zod.output<typeof scenarioSchema>;
export type BoardScenario = Zod.output<typeof boardInCode>;
export type ChannelScenario = Zod.output<typeof channelInCode>;
export type PulsesScenario = Zod.output<typeof pulses>;
export type FaultScenario = Zod.output<typeof fault>;

/** The content of schemas/scenario.schema.json. */
export function scenarioJsonSchema(): object {
  const published = scenarioFileSchema.extend({ $schema: z.string().optional() }).meta({ title: 'fltv4 scenario' });
  return z.toJSONSchema(published, { io: 'input', target: 'draft-07', reused: 'ref' });
}
