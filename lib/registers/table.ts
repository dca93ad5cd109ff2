// The vocabulary in which the register maps are written.
import type { Field, Generations } from './fields.js';

export type Access =
  | 'read-only'
  | 'read-write'
  /** Write-only: each 1 written starts an action. */
  | 'strobe'
  /** Read-only, and reading moves a FIFO. */
  | 'read-pops'
  /** Bits stay set until a 1 is written to them. */
  | 'write-clears'
  /** As write-clears, and reading may clear them too. */
  | 'read-or-write-clears'
  /** Read-only, but writing 1 sets it to zero. */
  | 'counter';

export type Fields = Readonly<Record<string, Field>>;

/** Registers that only some generation 3 firmware has. */
export type Extra = 'energyOffset' | 'lossCounters';

export interface RegisterOptions extends Generations {
  readonly perChannel?: true;
  /** The number of consecutive words, where the register is a memory. */
  readonly length?: number;
  readonly extra?: Extra;
  /** The board has bits here whose places are not known, so a whole word may hold bits outside every field. */
  readonly unknownBits?: true;
  readonly aliases?: readonly string[];
}

export interface RegisterSpec<A extends Access = Access, F extends Fields = Fields> extends RegisterOptions {
  readonly name: string;
  readonly offset: number;
  readonly access: A;
  readonly about: string;
  readonly fields: F;
}

export type RegisterTable = Readonly<Record<string, RegisterSpec>>;

export function register<A extends Access, F extends Fields, const O extends RegisterOptions = object>(
  offset: number,
  name: string,
  access: A,
  about: string,
  fields: F,
  options?: O,
): RegisterSpec<A, F> & NoInfer<O> {
  return { offset, name, access, about, fields, ...(options as O) };
}

/** Manual, section 17. */
export const SLOT_STRIDE = 1 << 19;
export const CHANNEL_STRIDE = 1 << 14;

/** Whether reading leaves the crate as it was. */
export function isSafeToRead({ access }: RegisterSpec): boolean {
  return access !== 'strobe' && access !== 'read-pops' && access !== 'read-or-write-clears';
}
