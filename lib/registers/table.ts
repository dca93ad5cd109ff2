// The vocabulary in which the register maps are written.
import { CHANNELS } from '../common/geometry.js';
import type { Field, Generations } from './fields.js';

export type Access =
  | 'read-only'
  | 'read-write'
  /** Write-only: each 1 written starts an action. */
  | 'strobe'
  /** Read-only, and reading moves a FIFO. */
  | 'read-pops'
  /** Read-only, and reading clears it. */
  | 'read-clears'
  /** Bits stay set until a 1 is written to them. */
  | 'write-clears'
  /** As write-clears, and reading may clear them too. */
  | 'read-or-write-clears'
  /** Read-only, but writing 1 sets it to zero. */
  | 'counter';

export type Fields = Readonly<Record<string, Field>>;

/** Registers that only some firmware of generation 3, or of the newest kind of SLT, has. */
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
  return !['strobe', 'read-pops', 'read-clears', 'read-or-write-clears'].includes(access);
}

/** One word of a table. */
export interface Place {
  spec: RegisterSpec;
  channel: number;
  index: number;
}

/** The words at an offset. There are two where a channel's register also has a name of its own. */
export function placesAt(table: RegisterTable, offset: number): Place[] {
  return Object.values(table).flatMap((spec) => {
    const channel = spec.perChannel ? Math.floor(offset / CHANNEL_STRIDE) : 0;
    const index = (offset - channel * CHANNEL_STRIDE - spec.offset) / 4;
    return channel < CHANNELS && index >= 0 && index < (spec.length ?? 1) ? [{ spec, channel, index }] : [];
  });
}

export function labelOf({ spec, channel, index }: Place): string {
  return `${spec.name}${spec.length ? `[${index}]` : ''}${spec.perChannel ? ` ch ${channel}` : ''}`;
}

/** Such as `(channel, 0..1023)`, or nothing for a single word. */
export function parametersOf({ perChannel, length }: RegisterSpec): string {
  const parameters = [perChannel && 'channel', length && `0..${length - 1}`].filter(Boolean);
  return parameters.length > 0 ? `(${parameters.join(', ')})` : '';
}
