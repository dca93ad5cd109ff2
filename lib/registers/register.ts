import { inspect } from 'node:util';
import { WORD_MAX, type Bus } from '../bus/bus.js';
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

/** One word of a crate. The types in bind.ts show only the methods that its access kind allows; these check again. */
export class Register {
  private readonly layouts = new Map<string, Layout>();
  private readonly writableBits: number = 0;
  private readonly readOnlyBits: number = 0;
  private lastName: string;
  private lastLayout: Layout;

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
      this.layouts.set(name, layout);
      if (field.writable) this.writableBits |= layout.mask << layout.low;
      else this.readOnlyBits |= layout.mask << layout.low;
    }
    [this.lastName, this.lastLayout] = [...this.layouts][0]!;
  }

  [inspect.custom](): string {
    return showRegister(this.label, this.address);
  }

  read(): number {
    if (this.spec.access === 'strobe') throw new InputError(`${this.spec.name} can only be written.`);
    return this.bus.read(this.address);
  }

  get(name: string): FieldValue {
    // Polling asks for one field again and again.
    if (name !== this.lastName) {
      this.lastLayout = this.layout(name);
      this.lastName = name;
    }
    return decode(this.lastLayout, this.read());
  }

  fields(): Record<string, FieldValue> {
    return this.decode(this.read());
  }

  decode(word: number): Record<string, FieldValue> {
    return decodeWord(this.spec, this.generation, word);
  }

  write(word: number): void {
    const { name, access, fields, unknownBits } = this.spec;
    this.allow('written', 'read-write', 'strobe', 'write-clears', 'read-or-write-clears', 'counter');
    checkInteger(`A value for ${name}`, word, access === 'counter' ? 1 : 0, access === 'counter' ? 1 : WORD_MAX);
    const stray = (word & (unknownBits ? this.readOnlyBits : ~this.writableBits)) >>> 0;
    if (stray !== 0) {
      const allowed = hex(this.writableBits >>> 0, 1);
      throw new InputError(`${word} (${hex(word, 1)}) does not fit ${name}, whose writable bits are ${allowed}.`);
    }
    for (const [field, layout] of this.layouts) {
      if (fields[field]!.writable) encode(layout, `${name}.${field}`, decode(layout, word));
    }
    this.bus.write(this.address, word);
  }

  modify(values: Record<string, unknown>): void {
    this.allow('modified', 'read-write');
    const [mask, bits] = this.encodeAll(values);
    this.store((this.read() & ~mask) | bits);
  }

  update(values: Record<string, unknown>): boolean {
    this.allow('modified', 'read-write');
    const [mask, bits] = this.encodeAll(values);
    const word = this.read();
    if ((word & mask) === bits) return false;
    this.store((word & ~mask) | bits);
    return true;
  }

  encode(values: Record<string, unknown>): number {
    return this.encodeAll(values)[1] >>> 0;
  }

  store(word: number): void {
    this.bus.write(this.address, (word & ~this.readOnlyBits) >>> 0);
  }

  strobe(...names: string[]): void {
    this.allow('strobed', 'strobe');
    this.writeOnes(names);
  }

  clear(...names: string[]): void {
    this.allow('cleared', 'write-clears', 'read-or-write-clears', 'counter');
    if (this.spec.access === 'counter') this.bus.write(this.address, 1);
    else this.writeOnes(names);
  }

  layout(name: string): Layout {
    const layout = this.layouts.get(name);
    if (layout) return layout;
    if (Object.hasOwn(this.spec.fields, name)) {
      const message = `Generation ${this.generation} firmware has no field ${this.spec.name}.${name}.`;
      throw new DeviceError('unsupported', message);
    }
    throw new InputError(`${this.spec.name} has no field "${name}". It has: ${[...this.layouts.keys()].join(', ')}.`);
  }

  private writeOnes(names: string[]): void {
    const word = names.reduce((ones, name) => ones | this.writableMask(name), 0);
    this.bus.write(this.address, word >>> 0);
  }

  private encodeAll(values: Record<string, unknown>): [mask: number, bits: number] {
    let mask = 0;
    let bits = 0;
    for (const [name, value] of Object.entries(values)) {
      if (value === undefined) continue;
      mask |= this.writableMask(name);
      bits |= encode(this.layout(name), `${this.spec.name}.${name}`, value);
    }
    return [mask, bits];
  }

  private writableMask(name: string): number {
    const { mask, low } = this.layout(name);
    if (!this.spec.fields[name]!.writable) throw new InputError(`${this.spec.name}.${name} is read-only.`);
    return mask << low;
  }

  private allow(verb: string, ...kinds: Access[]): void {
    const { name, access } = this.spec;
    if (kinds.includes(access)) return;
    throw new InputError(
      `${name} is ${access === 'read-pops' || access === 'read-clears' ? 'read-only' : access} and cannot be ${verb}.`,
    );
  }
}
