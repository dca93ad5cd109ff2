// What a unit is given of its board, and the reads that all units share.
import { AccessList } from '../bus/access-list.js';
import type { Bus } from '../bus/bus.js';
import { via } from '../bus/gather.js';
import type { Abortable } from '../bus/poll.js';
import { DeviceError } from '../common/errors.js';
import type { Generation } from '../common/geometry.js';
import type { Target } from '../registers/bind.js';
import type { FltRegisters } from '../registers/flt.js';
import { looksAbsent } from '../registers/generation.js';
import type { Extra } from '../registers/table.js';
import type { Firmware } from './firmware.js';

/** The part of `Board` that its units stand on. */
export interface BoardAccess {
  readonly slot: number;
  readonly firmware: Firmware;
  readonly generation: Generation;
  readonly registers: FltRegisters;
  readonly bus: Bus;
  readonly target: Target;
  has(extra: Extra): boolean;
  idle(options?: Abortable): Promise<void>;
  trust(word: number): number;
  checkPresent(): void;
  checkNoRun(): void;
}

/** Reads registers in order, in one crossing into the addon or one round trip. */
export function readMany(bus: Bus, registers: readonly { address: number }[]): number[] {
  const list = new AccessList();
  for (const { address } of registers) list.read(address);
  const words = new Uint32Array(registers.length);
  if (words.length > 0) via(bus).run(list, words);
  return Array.from(words);
}

/** A running 64-bit counter. If the low word carried between the reads, it is read again. */
export function readCounter(bus: Bus, high: { address: number }, low: { address: number }): number {
  const [before, first, after, second] = readMany(bus, [high, low, high, low]) as [number, number, number, number];
  return after * 2 ** 32 + (before === after ? first : second);
}

/** Whether the firmware has a register, whose top bits have no use: a bus time-out sets them. */
export function probe(bus: Bus, address: number, owner: { checkPresent(): void }): boolean {
  try {
    const word = via(bus).read(address);
    if (looksAbsent(word)) owner.checkPresent();
    return word === 0 || !looksAbsent(word);
  } catch (error) {
    if (error instanceof DeviceError && error.code === 'fault') return false;
    throw error;
  }
}
