// The FLT's registers (manual, sections 16 and 18). Where the manual contradicts itself, this follows ORCA.
import { anyOf, bits, choice, either, flag, readOnly } from './fields.js';
import { register } from './table.js';

const word = { value: bits(31, 0) };
const channelMask = { channels: bits(23, 0) };
const version = { project: bits(31, 28), document: bits(27, 16), version: bits(15, 8), revision: bits(7, 0) };
const analogBoards = { fzkHeat: 0, fzkKatrin: 1, fzkUsct: 2, italyHeat: 3 };
const modes = { standby: 0, run: 1, histogram: 2 };
const adcByte = { value: bits(7, 0) };
const peripheralStatus = {
  mode: bits(1, 0),
  filterError: flag(2),
  histogramPage: bits(4, 4),
  histogramCleared: flag(5),
  pll1Unlocked: flag(8),
  pll2Unlocked: flag(9),
  ramClockUnlocked: flag(10),
  ramError: flag(11),
  pageNotEmpty: bits(19, 12),
  fpga: bits(29, 28),
};
const perChannel = { perChannel: true } as const;
const lossCounter = { since: 3, extra: 'lossCounters' } as const;

// prettier-ignore
export const flt = {
  status: register(0x0000, 'Status', 'read-only', 'Health, busy flag, FIFO flags and histogram page.', {
    powerFail: flag(0),
    pll1Unlocked: flag(1),
    pll2Unlocked: flag(2),
    phaseUnlocked: flag(3),
    analogFirmware: choice(5, 4, analogBoards),
    analogHardware: choice(7, 6, analogBoards),
    busy: flag(8),
    interruptSources: bits(23, 16),
    fifoEmpty: flag(24),
    fifoAlmostEmpty: flag(25),
    fifoAlmostFull: flag(26),
    fifoFull: flag(27),
    histogramPage: bits(28, 28),
    histogramCleared: flag(29),
    irq: flag(31),
  }),
  control: register(0x0004, 'Control', 'read-write', 'Mode of operation and FIFO behaviour.', {
    standby: flag(0),
    ledOff: flag(1),
    testPulse: flag(4),
    mode: either(
      choice(19, 16, { ...modes, test: 3, veto: 3 }, { until: 1 }),
      choice(19, 16, { ...modes, veto: 3 }, { since: 2, until: 2 }),
      choice(19, 16, { ...modes, veto: 3, bipolar: 5 }, { since: 3 }),
    ),
    fifoStopsWhenFull: flag(24),
    fifo64: flag(25, { since: 2 }),
  }, { unknownBits: true }),
  command: register(0x0008, 'Command', 'strobe', 'Actions. `resetPages` also clears the finished histogram page.', {
    requestInterrupt: flag(0),
    resetTestPulse: flag(4),
    loadGains: flag(8),
    resetFifo: flag(16),
    resetPages: flag(17),
    softwareTrigger: flag(31),
  }),
  version: register(0x000c, 'Version', 'read-only', 'Firmware of the central FPGA.', version),
  pVersion: register(0x0010, 'pVersion', 'read-only', 'Firmware of the three channel FPGAs.', version),
  boardIdLow: register(0x0014, 'BoardIDLow', 'read-only', 'Bits 31:0 of the serial number.', word, {
    aliases: ['BoardID_LSB'],
  }),
  boardIdHigh: register(0x0018, 'BoardIDHigh', 'read-only', 'Bits 47:32 of the serial number, and the slot.', {
    value: bits(15, 0),
    slot: bits(28, 24),
    crcOk: flag(31),
  }, { aliases: ['BoardID_MSB'] }),
  intMask: register(0x001c, 'IntMask', 'read-write', 'A 1 masks that interrupt source.', {
    sources: bits(7, 0),
  }, { unknownBits: true }),
  intRequest: register(0x0020, 'IntRequest', 'read-or-write-clears', 'Pending interrupt sources.', {
    configError: flag(0),
    syncError: flag(1),
    hitRateOverflow: flag(2),
    settingsConflict: flag(3),
    action1Done: flag(4),
    action2Done: flag(5),
    action3Done: flag(6),
    action4Done: flag(7),
    slot: readOnly(bits(28, 24)),
  }),
  hrMeasEnable: register(0x0024, 'hrMeasEnable', 'read-write', 'Channels whose hit rate is measured.', channelMask),
  eventFifoStat: register(0x002c, 'eventFIFOstat', 'read-only', 'Pointers and flags of the event FIFO.', {
    writePointer: bits(9, 0),
    almostFull: flag(12),
    full: flag(13),
    readPointer: bits(25, 16),
    empty: flag(28),
    almostEmpty: flag(29),
  }),
  pixelSettings1: register(0x0030, 'PixelSettings1', 'read-write', 'Low bit of each pixel state.', channelMask),
  pixelSettings2: register(0x0034, 'PixelSettings2', 'read-write', 'High bit of each pixel state.', channelMask),
  runControl: register(0x0038, 'RunControl', 'read-write', 'The filter. It integrates 2^shaping samples.', {
    storeData: flag(0),
    runAdc: flag(1),
    runFilter: flag(2),
    runTrigger: flag(3),
    gap: bits(7, 4, { max: 7 }),
    shaping: bits(13, 8, { min: 2, max: 8 }),
    nFold: bits(23, 20, { since: 2 }),
    poleZero: bits(27, 24, { since: 2 }),
    boxcar: bits(30, 28, { since: 2, max: 4 }),
  }, { unknownBits: true }),
  histgrSettings: register(0x003c, 'HistgrSettings', 'read-write', 'Range and modes of the histogram unit.', {
    min: bits(19, 0),
    binExponent: bits(23, 20),
    stopIfNotCleared: flag(28),
    clearedByUser: flag(29),
  }),
  accessTest: register(0x0040, 'AccessTest', 'read-write', 'Holds any word, to no effect.', word),
  secTimer: register(0x0044, 'SecTimer', 'read-write', "The board's clock, in seconds.", word),
  hrControl: register(0x0048, 'hrControl', 'read-write', 'Hit-rate period code; 0 is one second.', {
    period: bits(3, 0, { max: 6 }),
    samplingLength: bits(23, 16),
  }, { unknownBits: true }),
  histMeasTime: register(0x004c, 'HistMeasTime', 'read-write', 'Seconds between histogram page swaps.', word),
  histRecTime: register(0x0050, 'HistRecTime', 'read-only', 'Seconds since the last page swap.', word),
  histNofMeas: register(0x0054, 'HistNofMeas', 'read-only', 'Finished histograms; compare modulo 64.', word),
  postTrigTime: register(0x0058, 'PostTrigTime', 'read-write', 'Samples stored after a trigger.', {
    value: bits(10, 0, { min: 6 }),
  }),
  energyOffset: register(0x005c, 'EnergyOffset', 'read-write', 'An offset to energies, in filter units.', {
    value: bits(19, 0, { min: -0x80000, max: 0x7ffff }),
  }, { since: 3, extra: 'energyOffset' }),
  lostInFifoLow: register(0x0060, 'LostInFIFOLow', 'counter', 'Events lost in the FIFO, low word.', word, lossCounter),
  lostInFifoHigh: register(0x0064, 'LostInFIFOHigh', 'read-only', 'Its high word.', word, lossCounter),
  lostBetweenFpgasLow: register(0x0068, 'LostBetweenFPGAsLow', 'counter',
    'Events lost on their way to the central FPGA, low word.', word, lossCounter),
  lostBetweenFpgasHigh: register(0x006c, 'LostBetweenFPGAsHigh', 'read-only', 'Its high word.', word, lossCounter),
  adcA: register(0x00400, 'ADCA', 'read-write', 'The registers of ADC chip A, over SPI.', adcByte, {
    length: 256, aliases: ['ADCsettingsA', 'ADCchipA'],
  }),
  adcB: register(0x10400, 'ADCB', 'read-write', 'The registers of ADC chip B, over SPI.', adcByte, {
    length: 256, aliases: ['ADCsettingsB', 'ADCchipB'],
  }),
  adcC: register(0x50400, 'ADCC', 'read-write', 'The registers of ADC chip C, over SPI.', adcByte, {
    length: 256, aliases: ['ADCsettingsC', 'ADCchipC'],
  }),
  offset: register(0x1000, 'Offset', 'read-write', 'The offset DAC, common to all channels.', { value: bits(11, 0) }),
  gain: register(0x1004, 'Gain', 'read-write', 'The gain DAC.', { value: bits(11, 0) }, perChannel),
  hitRate: register(0x1100, 'HitRate', 'read-only', 'Triggers in the last period.', {
    count: either(bits(15, 0, { until: 2 }), bits(22, 0, { since: 3 })),
    overflow: either(anyOf(31, 16, { until: 2 }), flag(23, { since: 3 })),
    secondCounter: bits(31, 24, { since: 3 }),
  }, perChannel),
  testPattern: register(0x1400, 'TestPattern', 'read-write', 'The channels that each test pulse reaches.', {
    channels: bits(23, 0),
    repeat: flag(24),
    resetPointer: flag(25),
  }, { length: 128 }),
  eventFifo1: register(0x1800, 'eventFIFO1', 'read-pops', 'First word of the oldest event.', {
    secondsHigh: bits(7, 0, { until: 1 }),
    eventIdHigh: bits(7, 0, { since: 2 }),
    channels: bits(31, 8),
  }),
  eventFifo2: register(0x1804, 'eventFIFO2', 'read-pops', 'Its time within the second.', {
    precision: bits(1, 0),
    subseconds: bits(26, 2),
    secondsLow: bits(31, 27, { until: 1 }),
    eventIdLow: bits(31, 28, { since: 2 }),
  }),
  eventFifo3: register(0x1808, 'eventFIFO3', 'read-pops', 'Its page on one channel.', {
    energy: bits(19, 0, { since: 2 }),
    page: either(bits(5, 0, { until: 1 }), bits(29, 24, { since: 2 })),
  }, perChannel),
  eventFifo4: register(0x180c, 'eventFIFO4', 'read-pops', 'Its last word. From generation 2, read it at channel 0.', {
    energy: bits(19, 0, { until: 1 }),
    seconds: bits(31, 0, { since: 2 }),
  }, perChannel),
  pStatusA: register(0x02000, 'pStatusA', 'read-only', 'State of channel FPGA A.', peripheralStatus),
  pStatusB: register(0x12000, 'pStatusB', 'read-only', 'State of channel FPGA B.', peripheralStatus),
  pStatusC: register(0x52000, 'pStatusC', 'read-only', 'State of channel FPGA C.', peripheralStatus),
  pStatus: register(0x2000, 'pStatus', 'read-only', "State of a channel's FPGA.", peripheralStatus, perChannel),
  pageN: register(0x200c, 'PageN', 'read-only', 'The trace page being written.', { value: bits(5, 0) }, perChannel),
  energy: register(0x2040, 'Energy', 'read-only', 'Energy of the last trigger.', { value: bits(19, 0) }, perChannel),
  histLastFirst: register(0x2044, 'HistLastFirst', 'read-only', 'The filled bins; none if last is below first.', {
    first: bits(15, 0),
    last: bits(31, 16),
  }, perChannel),
  threshold: register(0x2080, 'Threshold', 'read-write', 'Trigger level: ADC counts times 2^shaping.', {
    value: bits(19, 0),
    previous: readOnly(bits(31, 20)),
  }, perChannel),
  ramData: register(0x3000, 'RAMdata', 'read-only', "The page that the SLT's PageSelect names.", word, {
    perChannel: true, length: 1024,
  }),
};
