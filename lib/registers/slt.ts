// The SLT's registers that a crate of FLTs needs. The FLT's manual leaves them out: all are as ORCA uses them.
import { bits, flag, readOnly } from './fields.js';
import { register } from './table.js';

const word = { value: bits(31, 0) };
const conditions = {
  fltRequest: flag(0),
  watchdog: flag(1),
  pixelBusError: flag(2),
  ppsError: flag(3),
  clockErrors: bits(7, 4),
  gpsError: flag(8),
  vttError: flag(9),
  fanError: flag(10),
  fltTimeout: flag(15),
};
const unknownBits = { unknownBits: true } as const;

// prettier-ignore
export const slt = {
  control: register(0xa80000, 'Control', 'read-write', 'Sources of trigger, inhibit and test pulse; the run bit.', {
    triggerEnable: bits(5, 0),
    softwareInhibit: flag(6),
    otherInhibits: bits(9, 7),
    ppsFromGps: flag(10),
    testPulseSource: bits(12, 11),
    shapedTestPulse: flag(13),
    run: flag(14),
    interruptEnable: flag(16),
    ledOff: flag(17),
  }, unknownBits),
  status: register(0xa80004, 'Status', 'write-clears', 'Latched conditions, and the inhibit.', {
    ...conditions,
    inhibit: readOnly(flag(23)),
  }, unknownBits),
  command: register(0xa80008, 'Command', 'strobe', 'Actions. The inhibit changes at the next second strobe.', {
    setInhibit: flag(0),
    releaseInhibit: flag(1),
    fireTestPulse: flag(3),
    resetSlt: flag(5),
    resetFlts: flag(6),
    clearCounters: flag(8),
    enableCounters: flag(9),
    disableCounters: flag(10),
  }),
  interruptRequest: register(0xa8000c, 'InterruptRequest', 'read-only', 'Pending interrupts.', conditions, {
    aliases: ['IntRequest'],
  }),
  interruptMask: register(0xa80010, 'InterruptMask', 'read-write', 'The interrupt mask.', conditions, {
    ...unknownBits, aliases: ['IntMask'],
  }),
  revision: register(0xa80020, 'Revision', 'read-only', "The SLT's firmware.", word),
  pixelBusEnable: register(0xa80028, 'PixelBusEnable', 'read-write', 'Bit slot - 1 admits that board to the FIFO.', {
    slots: bits(19, 0),
  }),
  vetoCounterHigh: register(0xa80080, 'VetoCounterHigh', 'read-only', 'Veto time, high word.', word),
  vetoCounterLow: register(0xa80084, 'VetoCounterLow', 'read-only', 'Its low word.', word),
  deadTimeHigh: register(0xa80088, 'DeadTimeHigh', 'read-only', 'Dead time, high word.', word),
  deadTimeLow: register(0xa8008c, 'DeadTimeLow', 'read-only', 'Its low word.', word),
  runTimeHigh: register(0xa80090, 'RunTimeHigh', 'read-only', 'Run time in 100 ns, high word.', word),
  runTimeLow: register(0xa80094, 'RunTimeLow', 'read-only', 'Its low word.', word),
  lostEventsHigh: register(0xa80098, 'LostEventsHigh', 'read-only', 'Events lost in the SLT, high word.', word),
  lostEventsLow: register(0xa8009c, 'LostEventsLow', 'read-only', 'Its low word.', word),
  secondSet: register(0xb00000, 'SecondSet', 'read-write', 'Becomes Seconds at the next strobe.', word),
  subseconds: register(0xb00008, 'Subseconds', 'read-only', 'Ticks of 50 ns are coarse x 2000 + fine.', {
    fine: bits(10, 0),
    coarse: bits(24, 11),
  }),
  seconds: register(0xb00004, 'Seconds', 'read-only', "The crate's clock. Read Subseconds first.", word),
  pageSelect: register(0xb80008, 'PageSelect', 'read-write', 'The page that RAMdata shows, on every board.', {
    page: bits(5, 0),
    manual: flag(8),
  }),
  testPulseTiming: register(0xc80000, 'TestPulseTiming', 'read-write', 'Pulse times, up to the first 0.', word, {
    length: 128,
  }),
  testPulseShape: register(0xc81000, 'TestPulseShape', 'read-write', 'Pulse shape; word 0 is a constant height.', word, {
    length: 512,
  }),
  eventFifoData: register(0xd00000, 'EventFIFOData', 'read-pops', 'The event FIFO: six words an event.', word, {
    since: 3,
  }),
  eventFifoFill: register(0xe00000, 'EventFIFOFill', 'read-only', 'Words in the event FIFO.', {
    words: bits(21, 0),
  }, { since: 3 }),
  eventFifoControl: register(0xe00010, 'EventFIFOControl', 'strobe', 'Empties the FIFO while the run bit is off.', {
    reset: bits(3, 2),
  }, { since: 3 }),
};
