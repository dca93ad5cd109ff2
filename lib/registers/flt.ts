// The FLT's registers (manual, sections 16 and 18). Where the manual contradicts itself, this follows ORCA.
import type { Registers } from './bind.js';
import { anyOf, bits, choice, either, flag, readOnly, value } from './fields.js';
import { register } from './table.js';

const word = value(32);
const channelMask = { channels: bits(23, 0, 'Bit n stands for channel n.') };
const version = {
  project: bits(31, 28, "1 is Auger's HEAT, and 2 is KATRIN."),
  document: bits(27, 16, 'The second number of a version such as 2.1.1.4.'),
  version: bits(15, 8, 'Its third number.'),
  revision: bits(7, 0, 'Its fourth number.'),
};
const analogBoards = { fzkHeat: 0, fzkKatrin: 1, fzkUsct: 2, italyHeat: 3 };
const modes = { standby: 0, run: 1, histogram: 2 };
const peripheralStatus = {
  mode: bits(1, 0, 'The mode that this FPGA is in.'),
  filterError: flag(2, 'The filter settings do not go together.'),
  histogramPage: bits(4, 4, 'The histogram page being filled.'),
  histogramCleared: flag(5, 'The finished histogram page has been cleared.'),
  pll1Unlocked: flag(8, "The FPGA's first PLL has lost its lock."),
  pll2Unlocked: flag(9, 'Its second PLL has lost its lock.'),
  ramClockUnlocked: flag(10, 'The clock of the trace memory has lost its lock.'),
  ramError: flag(11, 'The trace memory failed its self-test.'),
  pageNotEmpty: bits(19, 12, 'The flags "page not empty".'),
  fpga: bits(29, 28, 'Which of the three channel FPGAs this is.'),
};
const perChannel = { perChannel: true } as const;
const lossCounter = { since: 3, extra: 'lossCounters' } as const;

export interface FltRegisters extends Registers<typeof flt> {}

// prettier-ignore
export const flt = {
  status: register(0x0000, 'Status', 'read-only', 'Health, busy flag, FIFO flags and histogram page.', {
    powerFail: flag(0, 'A supply voltage has failed.'),
    pll1Unlocked: flag(1, "The central FPGA's first PLL has lost its lock."),
    pll2Unlocked: flag(2, 'Its second PLL has lost its lock.'),
    phaseUnlocked: flag(3, 'The phase of the 10 MHz clock is not locked.'),
    analogFirmware: choice(5, 4, 'The analog board that the firmware is built for.', analogBoards),
    analogHardware: choice(7, 6, 'The analog board that is fitted.', analogBoards),
    busy: flag(8, 'The board is still carrying out a write or a command.'),
    interruptSources: bits(23, 16, 'The interrupt sources, in the order of IntRequest.'),
    fifoEmpty: flag(24, 'The event FIFO is empty.'),
    fifoAlmostEmpty: flag(25, 'The event FIFO is almost empty.'),
    fifoAlmostFull: flag(26, 'The event FIFO is almost full.'),
    fifoFull: flag(27, 'The event FIFO is full.'),
    histogramPage: bits(28, 28, 'The histogram page being filled.'),
    histogramCleared: flag(29, 'The finished histogram page has been cleared.'),
    irq: flag(31, 'The board requests an interrupt.'),
  }),
  control: register(0x0004, 'Control', 'read-write', 'Mode of operation and FIFO behaviour.', {
    standby: flag(0, 'Holds the board in standby, whatever its mode.'),
    ledOff: flag(1, 'Switches the LEDs off.'),
    testPulse: flag(4, 'Lets test pulses reach the channels.'),
    mode: either(
      choice(19, 16, 'The mode. What 3 does depends on the firmware.', { ...modes, test: 3, veto: 3 }, { until: 1 }),
      choice(19, 16, 'The mode.', { ...modes, veto: 3 }, { since: 2, until: 2 }),
      choice(19, 16, 'The mode.', { ...modes, veto: 3, bipolar: 5 }, { since: 3 }),
    ),
    fifoStopsWhenFull: flag(24, 'A full FIFO drops new events, in place of the oldest.'),
    fifo64: flag(25, 'The FIFO holds 64 entries in place of 512.', { since: 2 }),
  }, { unknownBits: true }),
  command: register(0x0008, 'Command', 'strobe', 'Actions. `resetPages` also clears the finished histogram page.', {
    requestInterrupt: flag(0, 'Raises an interrupt request.'),
    resetTestPulse: flag(4, 'Rewinds the pointers of TestPattern.'),
    loadGains: flag(8, 'Loads Offset and every Gain into the DACs.'),
    resetFifo: flag(16, 'Empties the event FIFO.'),
    resetPages: flag(17, 'Resets the page counters.'),
    softwareTrigger: flag(31, 'Triggers every enabled channel.'),
  }),
  version: register(0x000c, 'Version', 'read-only', 'Firmware of the central FPGA.', version),
  pVersion: register(0x0010, 'pVersion', 'read-only', 'Firmware of the three channel FPGAs.', version),
  boardIdLow: register(0x0014, 'BoardIDLow', 'read-only', 'Bits 31:0 of the serial number.', word, {
    aliases: ['BoardID_LSB'],
  }),
  boardIdHigh: register(0x0018, 'BoardIDHigh', 'read-only', 'Bits 47:32 of the serial number, and the slot.', {
    value: bits(15, 0, 'Bits 47:32 of the serial number.'),
    slot: bits(28, 24, 'The slot that the board is in.'),
    crcOk: flag(31, "The serial number's checksum is right."),
  }, { aliases: ['BoardID_MSB'] }),
  intMask: register(0x001c, 'IntMask', 'read-write', 'A 1 masks that interrupt source.', {
    sources: bits(7, 0, 'A bit for each source, in the order of IntRequest.'),
  }, { unknownBits: true }),
  intRequest: register(0x0020, 'IntRequest', 'read-or-write-clears', 'Pending interrupt sources.', {
    configError: flag(0, "An FPGA's configuration failed."),
    syncError: flag(1, 'A second strobe came outside its window.'),
    hitRateOverflow: flag(2, 'A hit-rate counter overflowed.'),
    settingsConflict: flag(3, 'Settings are in conflict.'),
    action1Done: flag(4, 'Action 1 is done.'),
    action2Done: flag(5, 'Action 2 is done.'),
    action3Done: flag(6, 'Action 3 is done.'),
    action4Done: flag(7, 'Action 4 is done.'),
    slot: readOnly(bits(28, 24, 'The slot of the requesting board.')),
  }),
  hrMeasEnable: register(0x0024, 'hrMeasEnable', 'read-write', 'Channels whose hit rate is measured.', channelMask),
  eventFifoStat: register(0x002c, 'eventFIFOstat', 'read-only', 'Pointers and flags of the event FIFO.', {
    writePointer: bits(9, 0, 'Counts the entries written.'),
    almostFull: flag(12, 'The FIFO is almost full.'),
    full: flag(13, 'The FIFO is full.'),
    readPointer: bits(25, 16, 'Counts the entries read.'),
    empty: flag(28, 'The FIFO is empty.'),
    almostEmpty: flag(29, 'The FIFO is almost empty.'),
  }),
  pixelSettings1: register(0x0030, 'PixelSettings1', 'read-write', 'Low bit of each pixel state.', channelMask),
  pixelSettings2: register(0x0034, 'PixelSettings2', 'read-write', 'High bit of each pixel state.', channelMask),
  runControl: register(0x0038, 'RunControl', 'read-write', 'The filter. It integrates 2^shaping samples.', {
    storeData: flag(0, 'Stores samples in the trace memory.'),
    runAdc: flag(1, 'Runs the ADCs.'),
    runFilter: flag(2, 'Runs the filter.'),
    runTrigger: flag(3, 'Runs the trigger.'),
    gap: bits(7, 4, 'Samples between the two sums of the filter; 0 with shaping 8.', { max: 7 }),
    shaping: either(
      bits(13, 8, 'Each sum of the filter is 2^shaping samples long.', { until: 1, min: 2, max: 8 }),
      bits(13, 8, 'Each sum of the filter is 2^shaping samples long. 0 and 1 are for veto only.', { since: 2, max: 8 }),
    ),
    nFold: bits(23, 20, 'The coincidence that a veto needs.', { since: 2 }),
    poleZero: bits(27, 24, 'The step of the pole-zero correction; 0 is none.', { since: 2 }),
    boxcar: either(
      bits(15, 14, 'The veto filter sums boxcar + 1 samples.', { since: 2, until: 2 }),
      bits(30, 28, 'The veto filter sums 2^boxcar samples, or boxcar + 1 before December 2018.', { since: 3, max: 4 }),
    ),
  }, { unknownBits: true }),
  histgrSettings: register(0x003c, 'HistgrSettings', 'read-write', 'Range and modes of the histogram unit.', {
    min: bits(19, 0, 'The energy at which bin 0 begins.'),
    binExponent: bits(23, 20, 'A bin is 2^binExponent energy units wide.'),
    stopIfNotCleared: flag(28, 'Stops at a page that has not been cleared.'),
    clearedByUser: flag(29, 'The program clears each finished page, not the board.'),
  }),
  accessTest: register(0x0040, 'AccessTest', 'read-write', 'Holds any word, to no effect.', word),
  secTimer: register(0x0044, 'SecTimer', 'read-write', "The board's clock, in seconds.", word),
  hrControl: register(0x0048, 'hrControl', 'read-write', 'Hit-rate period code; 0 is one second.', {
    period: bits(3, 0, 'The period is 2^period seconds.', { max: 6 }),
    samplingLength: bits(23, 16, 'The trigger sampling length.'),
  }, { unknownBits: true }),
  histMeasTime: register(0x004c, 'HistMeasTime', 'read-write', 'Seconds between histogram page swaps.', word),
  histRecTime: register(0x0050, 'HistRecTime', 'read-only', 'Seconds since the last page swap.', word),
  histNofMeas: register(0x0054, 'HistNofMeas', 'read-only', 'Finished histograms; compare modulo 64.', word),
  postTrigTime: register(0x0058, 'PostTrigTime', 'read-write', 'Samples stored after a trigger.', value(11, {
    min: 6,
  })),
  energyOffset: register(0x005c, 'EnergyOffset', 'read-write', 'An offset to energies, in filter units.', value(20, {
    min: -0x80000, max: 0x7ffff,
  }), { since: 3, extra: 'energyOffset' }),
  lostInFifoLow: register(0x0060, 'LostInFIFOLow', 'counter', 'Events lost in FIFO, low word.', word, lossCounter),
  lostInFifoHigh: register(0x0064, 'LostInFIFOHigh', 'read-only', 'Events lost in FIFO, high word.', word, lossCounter),
  lostBetweenFpgasLow: register(0x0068, 'LostBetweenFPGAsLow', 'counter',
    'Events lost on their way to the central FPGA, low word.', word, lossCounter),
  lostBetweenFpgasHigh: register(0x006c, 'LostBetweenFPGAsHigh', 'read-only',
    'Events lost on their way to the central FPGA, high word.', word, lossCounter),
  adcA: register(0x00400, 'ADCA', 'read-write', 'The registers of ADC chip A, over SPI.', value(8), {
    length: 256, aliases: ['ADCsettingsA', 'ADCchipA'],
  }),
  adcB: register(0x10400, 'ADCB', 'read-write', 'The registers of ADC chip B, over SPI.', value(8), {
    length: 256, aliases: ['ADCsettingsB', 'ADCchipB'],
  }),
  adcC: register(0x50400, 'ADCC', 'read-write', 'The registers of ADC chip C, over SPI.', value(8), {
    length: 256, aliases: ['ADCsettingsC', 'ADCchipC'],
  }),
  offset: register(0x1000, 'Offset', 'read-write', 'The offset DAC, common to all channels.', value(12)),
  gain: register(0x1004, 'Gain', 'read-write', 'The gain DAC.', value(12), perChannel),
  hitRate: register(0x1100, 'HitRate', 'read-only', 'Triggers in the last period.', {
    count: either(bits(15, 0, 'A count, not Hz.', { until: 2 }), bits(22, 0, 'A count, not Hz.', { since: 3 })),
    overflow: either(anyOf(31, 16, 'Too many to count.', { until: 2 }), flag(23, 'Too many to count.', { since: 3 })),
    secondCounter: bits(31, 24, 'Pile-ups in the period.', { since: 3 }),
  }, perChannel),
  testPattern: register(0x1400, 'TestPattern', 'read-write', 'The channels that each test pulse reaches.', {
    channels: bits(23, 0, 'Bit n sends the pulse to channel n.'),
    repeat: flag(24, 'Rewinds to the first word after this one.'),
    resetPointer: flag(25, 'Resets the read pointer.'),
  }, { length: 128 }),
  eventFifo1: register(0x1800, 'eventFIFO1', 'read-pops', 'First word of the oldest event.', {
    secondsHigh: bits(7, 0, 'Bits 12:5 of the seconds.', { until: 1 }),
    eventIdHigh: bits(7, 0, "Bits 11:4 of the event's id.", { since: 2 }),
    channels: bits(31, 8, 'Bit n is set if channel n triggered.'),
  }),
  eventFifo2: register(0x1804, 'eventFIFO2', 'read-pops', "The oldest event's time within the second.", {
    precision: bits(1, 0, 'Bit 0 is set for a trigger in the later half of its tick.'),
    subseconds: bits(26, 2, 'Ticks of 50 ns since the second strobe.'),
    secondsLow: bits(31, 27, 'Bits 4:0 of the seconds.', { until: 1 }),
    eventIdLow: bits(31, 28, "Bits 3:0 of the event's id.", { since: 2 }),
  }),
  eventFifo3: register(0x1808, 'eventFIFO3', 'read-pops', "The oldest event's page on one channel.", {
    energy: bits(19, 0, 'The energy: ADC counts times 2^shaping.', { since: 2 }),
    page: either(bits(5, 0, "The trace's page.", { until: 1 }), bits(29, 24, "The trace's page.", { since: 2 })),
  }, perChannel),
  eventFifo4: register(0x180c, 'eventFIFO4', 'read-pops', 'Last word of the event; from gen 2, at channel 0.', {
    energy: bits(19, 0, 'The energy: ADC counts times 2^shaping.', { until: 1 }),
    seconds: bits(31, 0, "The event's second.", { since: 2 }),
  }, perChannel),
  pStatusA: register(0x02000, 'pStatusA', 'read-only', 'State of channel FPGA A.', peripheralStatus),
  pStatusB: register(0x12000, 'pStatusB', 'read-only', 'State of channel FPGA B.', peripheralStatus),
  pStatusC: register(0x52000, 'pStatusC', 'read-only', 'State of channel FPGA C.', peripheralStatus),
  pStatus: register(0x2000, 'pStatus', 'read-only', "State of a channel's FPGA.", peripheralStatus, perChannel),
  pageN: register(0x200c, 'PageN', 'read-only', 'The trace page being written.', value(6), perChannel),
  energy: register(0x2040, 'Energy', 'read-only', 'Energy of the last trigger.', value(20), perChannel),
  histLastFirst: register(0x2044, 'HistLastFirst', 'read-only', 'The filled bins; none if last is below first.', {
    first: bits(15, 0, 'The lowest bin that has counts.'),
    last: bits(31, 16, 'The highest bin that has counts.'),
  }, perChannel),
  threshold: register(0x2080, 'Threshold', 'read-write', 'Trigger level: ADC counts times 2^shaping.', {
    value: bits(19, 0, 'The level that an energy must exceed.'),
    previous: readOnly(bits(31, 20, '12 bits of the level before the last write.')),
  }, perChannel),
  ramData: register(0x3000, 'RAMdata', 'read-only', "The page that the SLT's PageSelect names.", word, {
    perChannel: true, length: 1024,
  }),
};
