import { checkInteger, InputError } from '../common/errors.js';
import type { Generation } from '../common/geometry.js';

/** The firmware generations that have something; both ends count. */
export interface Generations {
  readonly since?: Generation;
  readonly until?: Generation;
}

export function existsIn({ since = 1, until = 3 }: Generations, generation: Generation): boolean {
  return generation >= since && generation <= until;
}

export type FieldValue = number | boolean | string;

/** Where a field lies in its word, and what its bits mean. */
export interface Layout extends Required<Generations> {
  readonly kind: 'flag' | 'number' | 'choice';
  readonly high: number;
  readonly low: number;
  readonly about: string;
  /** The field's bits once shifted down, as a 32-bit pattern. */
  readonly mask: number;
  readonly min: number;
  readonly max: number;
  readonly choices: Readonly<Record<string, number>>;
}

/** A field that takes `In` and gives `Out`. It has several layouts where the generations differ. */
export interface Field<In = unknown, Out = In> {
  readonly layouts: readonly Layout[];
  readonly writable: boolean;
  /** For the type checker alone. */
  readonly types?: { in: In; out: Out };
}

type Range = Generations & { min?: number; max?: number };

function field<In, Out>(given: Pick<Layout, 'kind' | 'high' | 'low' | 'about'> & Partial<Layout>): Field<In, Out> {
  const top = 2 ** (given.high - given.low + 1) - 1;
  const { kind, high, low, about, min = 0, max = top, choices = {}, since = 1, until = 3 } = given;
  return { layouts: [{ kind, high, low, about, mask: top | 0, min, max, choices, since, until }], writable: true };
}

export function flag(bit: number, about: string, options?: Generations): Field<boolean> {
  return anyOf(bit, bit, about, options);
}

/** A flag that is set when any bit of a range is. */
export function anyOf(high: number, low: number, about: string, options?: Generations): Field<boolean> {
  return field({ kind: 'flag', high, low, about, ...options });
}

/** A whole number; in two's complement if `min` is negative. */
export function bits(high: number, low: number, about: string, options?: Range): Field<number> {
  return field({ kind: 'number', high, low, about, ...options });
}

/** The fields of a register that is one number of `width` bits, and means what the register means. */
export function value(width: number, options?: Range): { value: Field<number> } {
  return { value: bits(width - 1, 0, '', options) };
}

/** Named values. One without a name reads as its number. */
export function choice<Name extends string>(
  high: number,
  low: number,
  about: string,
  choices: Record<Name, number>,
  options?: Generations,
): Field<Name, Name | number> {
  return field({ kind: 'choice', high, low, about, choices, ...options });
}

/** One field, laid out differently in different generations. */
export function either<Variants extends Field[]>(
  ...variants: Variants
): Field<In<Variants[number]>, Out<Variants[number]>> {
  return { layouts: variants.flatMap((variant) => variant.layouts), writable: true };
}

/** A field that cannot be written although its register can. */
export function readOnly<T>({ layouts }: Field<unknown, T>): Field<never, T> {
  return { layouts, writable: false };
}

export type In<F extends Field> = NonNullable<F['types']>['in'];
export type Out<F extends Field> = NonNullable<F['types']>['out'];

export function layoutIn({ layouts }: Field, generation: Generation): Layout | undefined {
  return layouts.find((layout) => existsIn(layout, generation));
}

/** A function that takes the field's bits from a word, for loops that decode many. */
export function extractor(source: Field, generation: Generation = 3): (word: number) => number {
  const { low, mask } = layoutIn(source, generation)!;
  return (word) => ((word >>> low) & mask) >>> 0;
}

export function decode(layout: Layout, word: number): FieldValue {
  const raw = ((word >>> layout.low) & layout.mask) >>> 0;
  if (layout.kind === 'number') return layout.min < 0 && raw > layout.max ? raw - layout.mask - 1 : raw;
  if (layout.kind === 'flag') return raw !== 0;
  return Object.keys(layout.choices).find((name) => layout.choices[name] === raw) ?? raw;
}

/** The value's bits in their place. Throws unless the field can hold exactly that value. */
export function encode(layout: Layout, what: string, value: unknown): number {
  const raw =
    layout.kind === 'number' ? checkInteger(what, value, layout.min, layout.max) : codeOf(layout, what, value);
  return ((raw & layout.mask) << layout.low) >>> 0;
}

function codeOf({ kind, choices }: Layout, what: string, value: unknown): number {
  if (kind === 'flag') {
    if (typeof value === 'boolean') return Number(value);
    throw new InputError(`${what} must be true or false, not ${String(value)}.`);
  }
  if (typeof value === 'string' && Object.hasOwn(choices, value)) return choices[value]!;
  throw new InputError(`${what} must be one of ${Object.keys(choices).join(', ')}, not ${String(value)}.`);
}
