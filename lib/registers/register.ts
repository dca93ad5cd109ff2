import { inspect } from 'node:util';
import { WORD_MAX, type Bus } from '../bus/bus.js';
import { via } from '../bus/gather.js';
import { hex } from '../common/format.js';
import { checkInteger, DeviceError, InputError } from '../common/errors.js';
import type { Generation } from '../common/geometry.js';
import { decode, encode, layoutIn, type FieldValue, type Layout } from './fields.js';
import type { Access, RegisterSpec } from './table.js';

/** The fields that a generation has, with their values in `word`. */
export function decodeWord(spec: RegisterSpec, generation: Generation, word: number): Record<string, FieldValue> {
  const values: Record<string, FieldValue> = {};
  for (const [name, field] of Object.entries(spec.fields)) {
    const layout = layoutIn(field, generation);
    if (layout) values[name] = decode(layout, word);
  }
  return values;
}

export const showRegister = (label: string, address: number): string => `[Register ${label} at ${hex(address, 6)}]`;

export type WordBus = Pick<Bus, 'read' | 'write'>;

/** A field as one register has it, with all that an access needs worked out. */
interface Placed {
  readonly name: string;
  /** For messages. */
  readonly label: string;
  readonly layout: Layout;
  /** Its bits in the word, or 0 if it is read-only. */
  readonly writableBits: number;
}

/** One word of a crate. The types in bind.ts show only the methods that its access kind allows; these check again. */
export class Register {
  private readonly placed = new Map<string, Placed>();
  private readonly access: Access;
  private readonly writableBits: number = 0;
  private readonly readOnlyBits: number = 0;
  private last: Placed;

  constructor(
    private readonly bus: WordBus,
    readonly spec: RegisterSpec,
    readonly address: number,
    private readonly generation: Generation,
    private readonly label: string,
  ) {
    for (const [name, field] of Object.entries(spec.fields)) {
      const layout = layoutIn(field, generation);
      if (!layout) continue;
      const bits = layout.mask << layout.low;
      this.placed.set(name, { name, label: `${spec.name}.${name}`, layout, writableBits: field.writable ? bits : 0 });
      if (field.writable) this.writableBits |= bits;
      else this.readOnlyBits |= bits;
    }
    this.access = spec.access;
    this.last = [...this.placed.values()][0]!;
  }

  [inspect.custom](): string {
    return showRegister(this.label, this.address);
  }

  read(): number {
    if (this.access === 'strobe') throw new InputError(`${this.spec.name} can only be written.`);
    return via(this.bus).read(this.address);
  }

  get(name: string): FieldValue {
    return decode(this.field(name).layout, this.read());
  }

  fields(): Record<string, FieldValue> {
    return this.decode(this.read());
  }

  decode(word: number): Record<string, FieldValue> {
    return decodeWord(this.spec, this.generation, word);
  }

  write(word: number): void {
    const { name, access, unknownBits } = this.spec;
    this.allow('written', 'read-write', 'strobe', 'write-clears', 'read-or-write-clears', 'counter');
    checkInteger(`A value for ${name}`, word, access === 'counter' ? 1 : 0, access === 'counter' ? 1 : WORD_MAX);
    const stray = (word & (unknownBits ? this.readOnlyBits : ~this.writableBits)) >>> 0;
    if (stray !== 0) {
      const allowed = hex(this.writableBits >>> 0, 1);
      throw new InputError(`${word} (${hex(word, 1)}) does not fit ${name}, whose writable bits are ${allowed}.`);
    }
    for (const { label, layout, writableBits } of this.placed.values()) {
      if (writableBits !== 0) encode(layout, label, decode(layout, word));
    }
    via(this.bus).write(this.address, word);
  }

  modify(values: Record<string, unknown>): void {
    this.change(values, true);
  }

  update(values: Record<string, unknown>): boolean {
    return this.change(values, false);
  }

  encode(values: Record<string, unknown>): number {
    return this.encodeAll(values).bits >>> 0;
  }

  store(word: number): void {
    via(this.bus).write(this.address, (word & ~this.readOnlyBits) >>> 0);
  }

  strobe(...names: string[]): void {
    this.allow('strobed', 'strobe');
    this.writeOnes(names);
  }

  clear(...names: string[]): void {
    this.allow('cleared', 'write-clears', 'read-or-write-clears', 'counter');
    if (this.spec.access === 'counter') via(this.bus).write(this.address, 1);
    else this.writeOnes(names);
  }

  layout(name: string): Layout {
    return this.field(name).layout;
  }

  /** A loop asks for one field again and again. */
  private field(name: string): Placed {
    return name === this.last.name ? this.last : (this.last = this.placed.get(name) ?? this.refuseField(name));
  }

  private refuseField(name: string): never {
    if (Object.hasOwn(this.spec.fields, name)) {
      const message = `Generation ${this.generation} firmware has no field ${this.spec.name}.${name}.`;
      throw new DeviceError('unsupported', message);
    }
    throw new InputError(`${this.spec.name} has no field "${name}". It has: ${[...this.placed.keys()].join(', ')}.`);
  }

  private change(values: Record<string, unknown>, always: boolean): boolean {
    if (this.access !== 'read-write') this.allow('modified', 'read-write');
    const { mask, bits } = this.encodeAll(values);
    const word = this.read();
    if (!always && (word & mask) === bits) return false;
    this.store((word & ~mask) | bits);
    return true;
  }

  private writeOnes(names: string[]): void {
    const word = names.reduce((ones, name) => ones | this.writable(name).writableBits, 0);
    via(this.bus).write(this.address, word >>> 0);
  }

  private encodeAll(values: Record<string, unknown>): { mask: number; bits: number } {
    let mask = 0;
    let bits = 0;
    // Unlike Object.entries, this allocates nothing.
    for (const name in values) {
      const value = values[name];
      if (value === undefined) continue;
      const { layout, label, writableBits } = this.writable(name);
      mask |= writableBits;
      bits |= encode(layout, label, value);
    }
    return { mask, bits };
  }

  private writable(name: string): Placed {
    const field = this.field(name);
    if (field.writableBits === 0) throw new InputError(`${field.label} is read-only.`);
    return field;
  }

  private allow(verb: string, ...kinds: Access[]): void {
    const { name, access } = this.spec;
    if (kinds.includes(access)) return;
    throw new InputError(
      `${name} is ${access === 'read-pops' || access === 'read-clears' ? 'read-only' : access} and cannot be ${verb}.`,
    );
  }
}
