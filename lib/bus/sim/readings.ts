import type * as Zod from 'zod';
import { loadZod } from '../../common/on-demand.js';

const z = loadZod();

const otherwise = (description: string): Zod.ZodOptional<Zod.ZodBoolean> =>
  z.boolean().describe(description).optional();
const usually = (description: string): Zod.ZodOptional<Zod.ZodBoolean> => otherwise(`${description}. Default: true`);
const word = z.int().min(0).max(0xffffffff);

/** Places where a real crate may behave in either way. The names are those of Readings in native/sim/scenario.h. */
export const readings = z
  .strictObject({
    fifo1Releases: otherwise('Reading eventFIFO1 releases the entry, not reading eventFIFO4'),
    emptyFifoRepeats: otherwise('An empty event FIFO gives its last entry again, not zeros'),
    wideFifoPointers: otherwise("The FIFO pointers count to 1023, not to the FIFO's depth"),
    eventIdsCountLost: otherwise('An event that a full FIFO turns away still uses up an event id'),
    unreadFifoOverflows: usually("A board's loss counter counts the overflows in histogram mode and with SLT readout"),
    sltFedPastStoppedFifo: otherwise("Events reach the SLT even while the board's own FIFO is full and stopped"),
    boxcarLengthsLinear: otherwise('Boxcar code n is n + 1 samples on generation 3 too, not 2^n'),
    appendFlagOnBothPages: otherwise('The last sample of a page that pile-up cut short has the append flag too'),
    triggerFlagOffset: z.int().min(-5).max(5).describe('Samples from the timestamp to the trigger flag').optional(),
    traceEndOffset: z.int().min(-1).max(1).describe('Samples added to the post-trigger time').optional(),
    softwareTriggerFiresAll: otherwise('The software trigger also fires channels set to "always 0"'),
    softwareTriggerIgnoresInhibit: otherwise('The software trigger works while inhibited'),
    interruptsClearOnRead: otherwise('Reading IntRequest clears it, and writing does not'),
    hitRateOverflowBit: z.literal([16, 17, 31]).describe('Of generations 1 and 2. Default: 16').optional(),
    hitRatesHoldWhileInhibited: otherwise('The inhibit also stops the period, so HitRate keeps its last count'),
    hitRatePeriodsFollowSecTimer: otherwise('Periods end when SecTimer is a multiple of their length'),
    gen1PeriodsAsOrca: usually('Period code n is 2^n s on generation 1 too'),
    gen2HitRatesAsGen3: otherwise('Generation 2 has the HitRate word of generation 3'),
    histogramsHoldWhileInhibited: usually("The inhibit stops the histogram unit's timer"),
    histogramsAtPageZero: z
      .union([z.boolean(), z.literal('old')])
      .describe('The finished histogram is always in RAM pages 0 and 1. Default: old, on boards without the extras')
      .optional(),
    histogramCyclesWrap: otherwise('HistNofMeas has 6 bits'),
    histogramsNeedStandby: otherwise('Entering histogram mode clears the pages only after a strobe in standby'),
    gainFalls: otherwise('The gain falls as the Gain register rises'),
    dacsLoadThemselves: otherwise('A write to Gain or Offset starts a load'),
    dacSettling: z.number().min(0).max(1).describe('Seconds from the end of busy until a load acts').optional(),
    pnInverted: otherwise('The PN sequences of the ADCs are inverted'),
    userWordsLowAligned: otherwise('The ADC sends bits 11:0 of a user word, not 15:4'),
    testPulsesSkipWordZero: otherwise('Each timing word but 0 gives one pulse, and the first puts out pattern word 1'),
    secondsUnlatched: otherwise("Reading the SLT's Subseconds does not latch Seconds"),
    countersRunWhileInhibited: otherwise("The SLT's run time includes inhibited time, which counts as dead time"),
    sltWordsUnnumbered: otherwise("The words of the SLT's FIFO lack their number in bits 31:29"),
    sltFifoKeepsStale: otherwise("Emptying the SLT's FIFO after an overflow leaves two events for the next run"),
    disabledInhibitsShow: otherwise("The SLT's Status also shows inhibit sources that are not enabled"),
    strobeFallsBack: otherwise('Where the external strobe is chosen and missing, the internal one goes on'),
    powerUpZeros: otherwise('All settings but the DACs are 0 at power-up, and the crate is not inhibited'),
    emptySlot: word.describe('What an empty slot reads as. Default: 0x1F000000').optional(),
    absentRegister: word.describe('What a register that the firmware lacks reads as. Default: 0xFFFFFFFF').optional(),
  })
  .describe('Switches for behaviour that is not known for certain. Each is off unless stated');

type Readings = Required<Zod.output<typeof readings>>;
type Switches = { [Name in keyof Readings]: readonly Readings[Name][] };

/** Every switch, with its default first and then the other values worth a test. */
export const SWITCHES = {
  ...Object.fromEntries(Object.keys(readings.shape).map((name) => [name, [false, true]])),
  unreadFifoOverflows: [true, false],
  gen1PeriodsAsOrca: [true, false],
  histogramsHoldWhileInhibited: [true, false],
  histogramsAtPageZero: ['old', false, true],
  triggerFlagOffset: [0, -5, 5],
  traceEndOffset: [0, 1, -1],
  hitRateOverflowBit: [16, 17, 31],
  dacSettling: [0, 0.02],
  emptySlot: [0x1f000000, 0xffffffff],
  absentRegister: [0xffffffff, 0x1f000000],
} satisfies Partial<Switches> as unknown as Switches;
