// Turns a register table into objects whose types allow just what the hardware does.
import { inspect } from 'node:util';
import type { Bus } from '../bus/bus.js';
import { checkInteger, DeviceError } from '../common/errors.js';
import { CHANNELS, type Generation } from '../common/geometry.js';
import { existsIn, type In, type Out } from './fields.js';
import { Register, showRegister, type WordBus } from './register.js';
import {
  CHANNEL_STRIDE,
  labelOf,
  parametersOf,
  type Extra,
  type Fields,
  type RegisterSpec,
  type RegisterTable,
} from './table.js';

export interface ReadableRegister<Values> {
  /** The byte address in the crate's window. */
  readonly address: number;
  /** The whole word. */
  read(): number;
  get<Name extends keyof Values>(field: Name): Values[Name];
  /** Every field that this firmware has, from one read. */
  fields(): Values;
  /** @internal The fields of a word that was read some other way. */
  decode(word: number): Values;
}

export interface WritableRegister<Values, Changes> extends ReadableRegister<Values> {
  /** The whole word. Throws if a field would be out of range, or a bit is outside every field. */
  write(word: number): void;
  /** Changes these fields in one write, and keeps every other bit. */
  modify(values: Changes): void;
  /** @internal As `modify`, but writes only if something differs. Returns whether it wrote. */
  update(values: Changes): boolean;
  /** @internal The word with these fields, checked, and zero elsewhere. Makes no access. */
  encode(values: Changes): number;
  /** @internal Writes back, unchecked, a word that was read earlier. */
  store(word: number): void;
}

export interface StrobeRegister<Action> {
  readonly address: number;
  /** Starts these actions with one write, and no read. */
  strobe(...actions: [Action, ...Action[]]): void;
}

export interface LatchRegister<Values, Latched> extends ReadableRegister<Values> {
  /** Clears these latched fields and no others. */
  clear(...fields: Latched[]): void;
  /** Clears the bits that are 1 in `word`. */
  write(word: number): void;
}

export interface CounterRegister<Values> extends ReadableRegister<Values> {
  clear(): void;
}

/** Both mappings keep the table's own properties, so that an editor shows what scripts/register-hovers.js notes on them. */
type Word<
  S extends RegisterSpec,
  F extends Fields = S['fields'],
  Values = { [Name in keyof F]: Out<F[Name]> },
  Changes = { [Name in keyof F as [In<F[Name]>] extends [never] ? never : Name]?: In<F[Name]> | undefined },
> = {
  'read-only': ReadableRegister<Values>;
  'read-pops': ReadableRegister<Values>;
  'read-clears': ReadableRegister<Values>;
  'read-write': WritableRegister<Values, Changes>;
  strobe: StrobeRegister<keyof F>;
  'write-clears': LatchRegister<Values, keyof Changes>;
  'read-or-write-clears': LatchRegister<Values, keyof Changes>;
  counter: CounterRegister<Values>;
}[S['access']];

type Bound<S extends RegisterSpec> = S extends { perChannel: true; length: number }
  ? (channel: number, index: number) => Word<S>
  : S extends { perChannel: true }
    ? (channel: number) => Word<S>
    : S extends { length: number }
      ? (index: number) => Word<S>
      : Word<S>;

export type Registers<T extends RegisterTable> = { readonly [Name in keyof T]: Bound<T[Name]> };

/** Whose registers they are. */
export interface Target<B = Bus> {
  readonly bus: B;
  /** Added to each offset. */
  readonly base: number;
  readonly generation: Generation;
  readonly name: string;
  has?(extra: Extra): boolean;
}

export function targetHas(target: Target<WordBus>, spec: RegisterSpec): boolean {
  return existsIn(spec, target.generation) && (!spec.extra || target.has?.(spec.extra) === true);
}

/** Throws where the firmware lacks the register, since touching it can time out the bus. */
export function locate(target: Target<WordBus>, spec: RegisterSpec, channel = 0, index = 0): Register {
  if (!targetHas(target, spec)) {
    const firmware = `${target.base === 0 ? 'This' : `The generation ${target.generation}`} firmware of ${target.name}`;
    throw new DeviceError('unsupported', `${firmware} has no register ${spec.name}.`);
  }
  const address = target.base + spec.offset + channel * CHANNEL_STRIDE + index * 4;
  return new Register(target.bus, spec, address, target.generation, labelOf({ spec, channel, index }));
}

function bindOne(target: Target<WordBus>, spec: RegisterSpec): unknown {
  const { name, perChannel, length } = spec;
  if (!perChannel && !length) return locate(target, spec);
  const made: Register[] = [];
  const at = (first: number, second: number): Register => {
    const channel = perChannel ? checkInteger(`The channel of ${name}`, first, 0, CHANNELS - 1) : 0;
    const index = length ? checkInteger(`The index of ${name}`, perChannel ? second : first, 0, length - 1) : 0;
    return (made[index * CHANNELS + channel] ??= locate(target, spec, channel, index));
  };
  return Object.assign(at, {
    [inspect.custom]: () => showRegister(name + parametersOf(spec), target.base + spec.offset),
  });
}

export function bind<T extends RegisterTable>(table: T, target: Target<WordBus>): Registers<T> {
  const registers = {};
  for (const [key, spec] of Object.entries(table)) {
    // What a firmware may lack is bound on first use, and hidden from loops over the object.
    let bound: unknown;
    const property =
      spec.since || spec.until
        ? { get: () => (bound ??= bindOne(target, spec)) }
        : { value: bindOne(target, spec), enumerable: true };
    Object.defineProperty(registers, key, property);
  }
  return registers as Registers<T>;
}
