// The register maps, written out a second time from the manual and from ORCA, in another form than the driver's.
import { expect } from 'chai';
import { adc } from '#lib/registers/adc.js';
import { flt } from '#lib/registers/flt.js';
import { slt } from '#lib/registers/slt.js';

// A row is: address, key, access, options | fields. `@23` limits either to those generations, or kinds of SLT.
// A field is: name, bits, and then `ro`, a range narrower than its bits, or its choices.
const VERSION = 'project 31:28, document 27:16, version 15:8, revision 7:0';
const ANALOG = 'fzkHeat=0 fzkKatrin=1 fzkUsct=2 italyHeat=3';
const MODES = 'standby=0 run=1 histogram=2';
const FPGA = `mode 1:0, filterError 2, histogramPage 4, histogramCleared 5, pll1Unlocked 8, pll2Unlocked 9,
  ramClockUnlocked 10, ramError 11, pageNotEmpty 19:12, fpga 29:28`;
const FLT = `
0x0000 status read-only | powerFail 0, pll1Unlocked 1, pll2Unlocked 2, phaseUnlocked 3, analogFirmware 5:4 ${ANALOG},
  analogHardware 7:6 ${ANALOG}, busy 8, interruptSources 23:16, fifoEmpty 24, fifoAlmostEmpty 25, fifoAlmostFull 26,
  fifoFull 27, histogramPage 28, histogramCleared 29, irq 31
0x0004 control read-write open | standby 0, ledOff 1, testPulse 4, mode 19:16 ${MODES} test=3 veto=3 @1,
  mode 19:16 ${MODES} veto=3 @2, mode 19:16 ${MODES} veto=3 bipolar=5 @3, fifoStopsWhenFull 24, fifo64 25 @23
0x0008 command strobe | requestInterrupt 0, resetTestPulse 4, loadGains 8, resetFifo 16, resetPages 17,
  softwareTrigger 31
0x000C version read-only | ${VERSION}
0x0010 pVersion read-only | ${VERSION}
0x0014 boardIdLow read-only | value 31:0
0x0018 boardIdHigh read-only | value 15:0, slot 28:24, crcOk 31
0x001C intMask read-write open | sources 7:0
0x0020 intRequest read-or-write-clears | configError 0, syncError 1, hitRateOverflow 2, settingsConflict 3,
  action1Done 4, action2Done 5, action3Done 6, action4Done 7, slot 28:24 ro
0x0024 hrMeasEnable read-write | channels 23:0
0x002C eventFifoStat read-only | writePointer 9:0, readPointer 25:16, empty 28, almostEmpty 29, almostFull 12, full 13
0x0030 pixelSettings1 read-write | channels 23:0
0x0034 pixelSettings2 read-write | channels 23:0
0x0038 runControl read-write open | storeData 0, runAdc 1, runFilter 2, runTrigger 3, gap 7:4 0..7,
  shaping 13:8 2..8 @1, shaping 13:8 0..8 @23, nFold 23:20 @23, poleZero 27:24 @23, boxcar 15:14 @2,
  boxcar 30:28 0..4 @3
0x003C histgrSettings read-write | min 19:0, binExponent 23:20, stopIfNotCleared 28, clearedByUser 29
0x0040 accessTest read-write | value 31:0
0x0044 secTimer read-write | value 31:0
0x0048 hrControl read-write open | period 3:0 0..6, samplingLength 23:16
0x004C histMeasTime read-write | value 31:0
0x0050 histRecTime read-only | value 31:0
0x0054 histNofMeas read-only | value 31:0
0x0058 postTrigTime read-write | value 10:0 6..2047
0x005C energyOffset read-write if:energyOffset @3 | value 19:0 -524288..524287
0x0060 lostInFifoLow counter if:lossCounters @3 | value 31:0
0x0064 lostInFifoHigh read-only if:lossCounters @3 | value 31:0
0x0068 lostBetweenFpgasLow counter if:lossCounters @3 | value 31:0
0x006C lostBetweenFpgasHigh read-only if:lossCounters @3 | value 31:0
0x00400 adcA read-write x256 | value 7:0
0x10400 adcB read-write x256 | value 7:0
0x50400 adcC read-write x256 | value 7:0
0x1000 offset read-write | value 11:0
0x1004 gain read-write ch | value 11:0
0x1100 hitRate read-only ch | count 15:0 @12, overflow 31:16 @12, count 22:0 @3, overflow 23 @3, secondCounter 31:24 @3
0x1400 testPattern read-write x128 | channels 23:0, repeat 24, resetPointer 25
0x1800 eventFifo1 read-pops | channels 31:8, secondsHigh 7:0 @1, eventIdHigh 7:0 @23
0x1804 eventFifo2 read-pops | secondsLow 31:27 @1, eventIdLow 31:28 @23, subseconds 26:2, precision 1:0
0x1808 eventFifo3 read-pops ch | page 5:0 @1, page 29:24 @23, energy 19:0 @23
0x180C eventFifo4 read-pops ch | energy 19:0 @1, seconds 31:0 @23
0x02000 pStatusA read-only | ${FPGA}
0x12000 pStatusB read-only | ${FPGA}
0x52000 pStatusC read-only | ${FPGA}
0x2000 pStatus read-only ch | ${FPGA}
0x200C pageN read-only ch | value 5:0
0x2040 energy read-only ch | value 19:0
0x2044 histLastFirst read-only ch | first 15:0, last 31:16
0x2080 threshold read-write ch | value 19:0, previous 31:20 ro
0x3000 ramData read-only ch x1024 | value 31:0`;

const CONDITIONS = `fltRequest 0, watchdog 1, pixelBusError 2, ppsError 3, clockErrors 7:4, gpsError 8, vttError 9,
  fanError 10, fltTimeout 15`;
const SLT = `
0xA80000 control read-write open | triggerEnable 5:0, softwareInhibit 6, otherInhibits 9:7, ppsFromGps 10,
  testPulseSource 12:11, shapedTestPulse 13, run 14, interruptEnable 16, ledOff 17
0xA80004 status write-clears open | ${CONDITIONS}, inhibit 23 ro, inhibitSources 27:24 ro
0xA80008 command strobe | setInhibit 0, releaseInhibit 1, fireTestPulse 3, resetSlt 5, resetFlts 6, clearCounters 8,
  enableCounters 9, disableCounters 10
0xA8000C interruptRequest read-clears | ${CONDITIONS}
0xA80010 interruptMask read-write open | ${CONDITIONS}
0xA80020 revision read-only | value 31:0
0xA80024 pixelBusErrors read-only | value 31:0
0xA80028 pixelBusEnable read-write | slots 19:0
0xA80080 vetoCounterHigh read-only | value 31:0
0xA80084 vetoCounterLow read-only | value 31:0
0xA80088 deadTimeHigh read-only | value 31:0
0xA8008C deadTimeLow read-only | value 31:0
0xA80090 runTimeHigh read-only | value 31:0
0xA80094 runTimeLow read-only | value 31:0
0xA80098 lostEventsHigh read-only if:lossCounters @3 | value 31:0
0xA8009C lostEventsLow read-only if:lossCounters @3 | value 31:0
0xB00000 secondSet read-write | value 31:0
0xB00004 seconds read-only | value 31:0
0xB00008 subseconds read-only | coarse 24:11, fine 10:0
0xB80008 pageSelect read-write | manual 8, page 5:0
0xC00008 boardIdLow read-only @23 | value 31:0
0xC0000C boardIdHigh read-only @23 | value 15:0, crcOk 31
0xC80000 testPulseTiming read-write x128 | value 31:0
0xC81000 testPulseShape read-write x512 | value 31:0
0xD00000 eventFifoData read-pops @23 | value 31:0
0xD00008 augerIdLow read-only @1 | value 31:0
0xD0000C augerIdHigh read-only @1 | value 15:0, crcOk 31
0xE00000 eventFifoFill read-only @23 | words 21:0
0xE00010 eventFifoControl strobe @23 | reset 3:2`;

/** These addresses count registers, which lie a word apart. */
const ADC = `
0x00 portConfig read-write | value 7:0
0x01 chipId read-only | value 7:0
0x02 chipGrade read-only | grade 6:4 msps40=1 msps50=3
0x04 deviceIndex2 read-write | outputs 3:0
0x05 deviceIndex1 read-write | outputs 3:0, frameClock 4, dataClock 5
0x08 modes read-write | power 2:0 run=0 powerDown=1 standby=2 reset=3
0x09 clock read-write | dutyCycleStabilizer 0
0x0D testIo read-write | pattern 3:0 off=0 midscale=1 fullScale=2 zero=3 checkerboard=4 pn23=5 pn9=6 wordToggle=7
  user=8 bitToggle=9 sync=10 oneBitHigh=11 mixedFrequency=12, resetPn9 4, resetPn23 5,
  userMode 7:6 off=0 alternate=1 singleOnce=2 alternateOnce=3
0x19 userPattern1Low read-write | value 7:0
0x1A userPattern1High read-write | value 7:0
0x1B userPattern2Low read-write | value 7:0
0x1C userPattern2High read-write | value 7:0
0xFF deviceUpdate strobe | commit 0`;

function parse(text, stride) {
  const rows = text.trim().replaceAll('\n  ', ' ').split('\n');
  return rows.map((row) => {
    const [head, fields] = row.split(' | ');
    const [address, key, ...kind] = head.split(' ');
    return [key, { offset: address * stride, kind: kind.join(' '), fields: fields.split(', ').sort() }];
  });
}

const words = (...parts) => parts.flat().filter(Boolean).join(' ');

function generations({ since = 1, until = 3 }) {
  return since === 1 && until === 3 ? '' : `@${[1, 2, 3].filter((n) => n >= since && n <= until).join('')}`;
}

function showField(name, writable, layout) {
  const { high, low, min, max, choices } = layout;
  return words(
    name,
    high === low ? `${low}` : `${high}:${low}`,
    !writable && 'ro',
    (min !== 0 || max !== 2 ** (high - low + 1) - 1) && `${min}..${max}`,
    Object.entries(choices).map((choice) => choice.join('=')),
    generations(layout),
  );
}

function show(spec) {
  const { offset, access, unknownBits, perChannel, length, extra } = spec;
  const options = [unknownBits && 'open', perChannel && 'ch', length && `x${length}`, extra && `if:${extra}`];
  const fields = Object.entries(spec.fields).flatMap(([name, { layouts, writable }]) =>
    layouts.map((layout) => showField(name, writable, layout)),
  );
  return { offset, kind: words(access, options, generations(spec)), fields: fields.sort() };
}

describe('the register table', () => {
  for (const [name, table, text, stride] of [
    ['FLT', flt, FLT, 1],
    ['SLT', slt, SLT, 1],
    ['ADC', adc, ADC, 4],
  ]) {
    it(`of the ${name} has the addresses, access kinds, bits and ranges of the hardware`, () => {
      const declared = Object.entries(table).map(([key, spec]) => [key, show(spec)]);
      expect(Object.fromEntries(declared)).to.eql(Object.fromEntries(parse(text, stride)));
    });
  }
});
