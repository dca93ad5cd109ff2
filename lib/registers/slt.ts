// The SLT's registers that a crate of FLTs needs. The FLT's manual leaves them out: all are as ORCA uses them.
import type { Registers } from './bind.js';
import { bits, flag, readOnly, value } from './fields.js';
import { register } from './table.js';

const word = value(32);
const conditions = {
  fltRequest: flag(0, 'An FLT requests an interrupt.'),
  watchdog: flag(1, 'The watchdog has fired.'),
  pixelBusError: flag(2, 'An error on the pixel bus.'),
  ppsError: flag(3, 'An error of the pulse per second.'),
  clockErrors: bits(7, 4, 'Errors of the clocks.'),
  gpsError: flag(8, 'An error of the GPS signal.'),
  vttError: flag(9, 'An error of the termination voltage.'),
  fanError: flag(10, 'A fan has failed.'),
  fltTimeout: flag(15, 'An access to an FLT timed out.'),
};
const idHigh = { value: bits(15, 0, 'Bits 47:32 of the serial number.'), crcOk: flag(31, 'Its checksum holds.') };
// `since` and `until` count the kinds of SLT_KINDS.
const lossCounter = { since: 3, extra: 'lossCounters' } as const;
const unknownBits = { unknownBits: true } as const;

export interface SltRegisters extends Registers<typeof slt> {}

// prettier-ignore
export const slt = {
  control: register(0xa80000, 'Control', 'read-write', 'Sources of trigger, inhibit and test pulse; the run bit.', {
    triggerEnable: bits(5, 0, 'A bit for each source of triggers.'),
    softwareInhibit: flag(6, 'Lets Command set the inhibit.'),
    otherInhibits: bits(9, 7, 'Bit n - 1 enables source n of the inhibit.'),
    ppsFromGps: flag(10, 'Takes the second strobe from outside, which is from GPS.'),
    testPulseSource: bits(12, 11, 'What fires the test pulse; 1 is Command.'),
    shapedTestPulse: flag(13, 'Gives the pulse the shape in TestPulseShape.'),
    run: flag(14, "Buffers events in the SLT's FIFO."),
    interruptEnable: flag(16, 'Enables interrupts.'),
    ledOff: flag(17, 'Switches the LEDs off.'),
  }, unknownBits),
  status: register(0xa80004, 'Status', 'write-clears', 'Latched conditions, and the inhibit.', {
    ...conditions,
    inhibit: readOnly(flag(23, 'The boards are inhibited now.')),
    inhibitSources: readOnly(bits(27, 24, 'The active sources: software, then sources 1 to 3.')),
  }, unknownBits),
  command: register(0xa80008, 'Command', 'strobe', 'Actions. The inhibit changes at the next second strobe.', {
    setInhibit: flag(0, 'Sets the inhibit.'),
    releaseInhibit: flag(1, 'Releases the inhibit.'),
    fireTestPulse: flag(3, 'Plays the pulses of TestPulseTiming.'),
    resetSlt: flag(5, 'Resets the SLT.'),
    resetFlts: flag(6, 'Resets every FLT.'),
    clearCounters: flag(8, "Sets the SLT's counters to zero."),
    enableCounters: flag(9, 'Starts the counters.'),
    disableCounters: flag(10, 'Stops the counters.'),
  }),
  interruptRequest: register(0xa8000c, 'InterruptRequest', 'read-clears', 'Pending interrupts.', conditions, {
    aliases: ['IntRequest'],
  }),
  interruptMask: register(0xa80010, 'InterruptMask', 'read-write', 'The interrupt mask.', conditions, {
    ...unknownBits, aliases: ['IntMask'],
  }),
  revision: register(0xa80020, 'Revision', 'read-only', "The SLT's firmware.", word),
  pixelBusErrors: register(0xa80024, 'PixelBusErrors', 'read-only', 'Errors of the pixel bus.', word),
  pixelBusEnable: register(0xa80028, 'PixelBusEnable', 'read-write', 'Bit slot - 1 admits that board to the FIFO.', {
    slots: bits(19, 0, 'Bit n stands for slot n + 1.'),
  }),
  vetoCounterHigh: register(0xa80080, 'VetoCounterHigh', 'read-only', 'Veto time, high word.', word),
  vetoCounterLow: register(0xa80084, 'VetoCounterLow', 'read-only', 'Veto time, low word.', word),
  deadTimeHigh: register(0xa80088, 'DeadTimeHigh', 'read-only', 'Dead time, high word.', word),
  deadTimeLow: register(0xa8008c, 'DeadTimeLow', 'read-only', 'Dead time, low word.', word),
  runTimeHigh: register(0xa80090, 'RunTimeHigh', 'read-only', 'Run time in 100 ns, high word.', word),
  runTimeLow: register(0xa80094, 'RunTimeLow', 'read-only', 'Run time in 100 ns, low word.', word),
  lostEventsHigh: register(0xa80098, 'LostEventsHigh', 'read-only', 'Events lost, high word.', word, lossCounter),
  lostEventsLow: register(0xa8009c, 'LostEventsLow', 'read-only', 'Events lost, low word.', word, lossCounter),
  secondSet: register(0xb00000, 'SecondSet', 'read-write', 'Becomes Seconds at the next strobe.', word),
  subseconds: register(0xb00008, 'Subseconds', 'read-only', 'Ticks of 50 ns are coarse x 2000 + fine.', {
    fine: bits(10, 0, 'Ticks of 50 ns, from 0 to 1999.'),
    coarse: bits(24, 11, 'Steps of 100 us since the second strobe.'),
  }),
  seconds: register(0xb00004, 'Seconds', 'read-only', "The crate's clock. Read Subseconds first.", word),
  pageSelect: register(0xb80008, 'PageSelect', 'read-write', 'The page that RAMdata shows, on every board.', {
    page: bits(5, 0, 'The number of the page.'),
    manual: flag(8, 'Shows that page. Otherwise the hardware chooses.'),
  }),
  boardIdLow: register(0xc00008, 'BoardIDLow', 'read-only', 'Bits 31:0 of the serial number.', word, { since: 2 }),
  boardIdHigh: register(0xc0000c, 'BoardIDHigh', 'read-only', 'The rest of the serial number.', idHigh, { since: 2 }),
  augerIdLow: register(0xd00008, 'AugerIDLow', 'read-only', 'Bits 31:0 of the serial number.', word, { until: 1 }),
  augerIdHigh: register(0xd0000c, 'AugerIDHigh', 'read-only', 'The rest of the serial number.', idHigh, { until: 1 }),
  testPulseTiming: register(0xc80000, 'TestPulseTiming', 'read-write', 'Pulse times, up to the first 0.', word, {
    length: 128,
  }),
  testPulseShape: register(0xc81000, 'TestPulseShape', 'read-write', 'Pulse shape; word 0 is a constant height.', word, {
    length: 512,
  }),
  eventFifoData: register(0xd00000, 'EventFIFOData', 'read-pops', 'The event FIFO: six words an event, or four.', word, {
    since: 2,
  }),
  eventFifoFill: register(0xe00000, 'EventFIFOFill', 'read-only', 'Words in the event FIFO.', {
    words: bits(21, 0, 'The number of words that wait.'),
  }, { since: 2 }),
  eventFifoControl: register(0xe00010, 'EventFIFOControl', 'strobe', 'Empties the FIFO while the run bit is off.', {
    reset: bits(3, 2, 'Empties the FIFO.'),
  }, { since: 2 }),
};
