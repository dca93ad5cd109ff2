// The registers of one AD9222 (manual, section 7). Each is a byte, at four times its number from the chip's base.
import type { Registers } from './bind.js';
import { bits, choice, flag, value } from './fields.js';
import { register } from './table.js';

const byte = value(8);

export interface AdcRegisters extends Registers<typeof adc> {}

// prettier-ignore
export const adc = {
  portConfig: register(0x00 * 4, 'PortConfig', 'read-write', 'Mirrors its nibbles: 0x18 idle, 0x3C resets.', byte),
  chipId: register(0x01 * 4, 'ChipID', 'read-only', '0x07 for an AD9222.', byte),
  chipGrade: register(0x02 * 4, 'ChipGrade', 'read-only', 'The speed grade.', {
    grade: choice(6, 4, 'The highest rate of samples.', { msps40: 1, msps50: 3 }),
  }),
  deviceIndex2: register(0x04 * 4, 'DeviceIndex2', 'read-write', 'Which of outputs E to H take the next write.', {
    outputs: bits(3, 0, 'A bit for each of outputs E to H.'),
  }),
  deviceIndex1: register(0x05 * 4, 'DeviceIndex1', 'read-write', 'Which of outputs A to D, and the clocks, do.', {
    outputs: bits(3, 0, 'A bit for each of outputs A to D.'),
    frameClock: flag(4, 'The frame clock, FCO.'),
    dataClock: flag(5, 'The data clock, DCO.'),
  }),
  modes: register(0x08 * 4, 'Modes', 'read-write', 'The power mode.', {
    power: choice(2, 0, 'The power mode.', { run: 0, powerDown: 1, standby: 2, reset: 3 }),
  }),
  clock: register(0x09 * 4, 'Clock', 'read-write', 'The clock input.', {
    dutyCycleStabilizer: flag(0, "Evens out the clock's duty cycle."),
  }),
  testIo: register(0x0d * 4, 'TestIO', 'read-write', 'A test pattern in place of the samples.', {
    pattern: choice(3, 0, 'What the selected outputs send.', {
      off: 0, midscale: 1, fullScale: 2, zero: 3, checkerboard: 4, pn23: 5, pn9: 6, wordToggle: 7, user: 8,
      bitToggle: 9, sync: 10, oneBitHigh: 11, mixedFrequency: 12,
    }),
    resetPn9: flag(4, 'Resets the short pseudo-random sequence.'),
    resetPn23: flag(5, 'Resets the long pseudo-random sequence.'),
    userMode: choice(7, 6, 'How the user words are sent.', { off: 0, alternate: 1, singleOnce: 2, alternateOnce: 3 }),
  }),
  userPattern1Low: register(0x19 * 4, 'UserPattern1Low', 'read-write', 'First user word, low byte.', byte),
  userPattern1High: register(0x1a * 4, 'UserPattern1High', 'read-write', 'First user word, high byte.', byte),
  userPattern2Low: register(0x1b * 4, 'UserPattern2Low', 'read-write', 'Second user word, low byte.', byte),
  userPattern2High: register(0x1c * 4, 'UserPattern2High', 'read-write', 'Second user word, high byte.', byte),
  deviceUpdate: register(0xff * 4, 'DeviceUpdate', 'strobe', 'Puts what was written into effect.', {
    commit: flag(0, 'Starts the transfer.'),
  }),
};
