import type { z } from 'zod';
import { either, fold, parseBoolean, parseNumber, unquote } from './words.js';

/** The part of JSON Schema that guides the reading of a document. */
export interface Shape {
  type?: string | string[];
  /** Says what a value must be, where that cannot be told from the rest: "a time such as 5 us". */
  title?: string;
  const?: unknown;
  enum?: unknown[];
  minimum?: number;
  maximum?: number;
  exclusiveMinimum?: number;
  exclusiveMaximum?: number;
  pattern?: string;
  properties?: Record<string, Shape>;
  required?: string[];
  additionalProperties?: Shape | boolean;
  propertyNames?: Shape;
  items?: Shape | boolean;
  prefixItems?: Shape[];
  anyOf?: Shape[];
  oneOf?: Shape[];
  $ref?: string;
  $defs?: Record<string, Shape>;
}

const shapes = new WeakMap<z.ZodType, Shape>();

export function shapeOf(schema: z.ZodType): Shape {
  let shape = shapes.get(schema);
  if (!shape) shapes.set(schema, (shape = schema.toJSONSchema({ io: 'input', unrepresentable: 'any' }) as Shape));
  return shape;
}

/** The plain shapes of which a value must have one. */
export function alternatives(shape: Shape, root: Shape): Shape[] {
  if (shape.$ref) return alternatives(shape.$ref === '#' ? root : root.$defs![shape.$ref.split('/').at(-1)!]!, root);
  if (Array.isArray(shape.type)) return shape.type.map((type) => ({ ...shape, type }));
  return (shape.anyOf ?? shape.oneOf)?.flatMap((option) => alternatives(option, root)) ?? [shape];
}

export function choicesOf(shape: Shape): unknown[] | undefined {
  return shape.const === undefined ? shape.enum : [shape.const];
}

/** The scalar as a value of the shape, or undefined if it is none. */
export function readScalar(given: string | number | boolean, shape: Shape): unknown {
  const text = String(given);
  const choices = choicesOf(shape);
  if (choices) return choices.find((choice) => choice === given) ?? choices.find((choice) => means(text, choice));
  if (shape.type === 'boolean') return parseBoolean(text);
  if (shape.type === 'number' || shape.type === 'integer') return readNumber(text, shape);
  if (shape.type === 'string') {
    const pattern = new RegExp(shape.pattern ?? '');
    return [unquote(text), unquote(text).normalize('NFKC').toLowerCase()].find((form) => pattern.test(form));
  }
  if (shape.type !== undefined) return undefined;
  if (typeof given !== 'string') return given;
  return parseNumber(text) ?? (/^(true|false)$/i.test(text) ? parseBoolean(text) : text);
}

function means(text: string, choice: unknown): boolean {
  if (typeof choice === 'number') return parseNumber(text) === choice;
  // A YAML 1.1 tool that rewrites a file turns the words on and off into true and false.
  if (typeof choice === 'boolean' || choice === 'on' || choice === 'off') {
    return parseBoolean(text) === parseBoolean(String(choice));
  }
  const word = String(choice);
  return fold(text) === fold(word) || (/^\d+$/.test(word) && parseNumber(text) === Number(word));
}

/** Whether the text has a separator that marks thousands in one country and decimals in another. */
export function hasDoubtfulSeparator(text: string): boolean {
  return /^[-+]?(\d+,\d[\d,.]*|[1-9]\d{0,2}(\.\d{3})+)(\s*\p{L}+)?$/u.test(text);
}

function readNumber(text: string, shape: Shape): number | undefined {
  const value = parseNumber(text);
  if (value === undefined || !Number.isFinite(value)) return undefined;
  if (shape.type === 'integer' && (!Number.isInteger(value) || hasDoubtfulSeparator(text))) return undefined;
  const { minimum = -Infinity, maximum = Infinity, exclusiveMinimum = -Infinity, exclusiveMaximum = Infinity } = shape;
  const inRange = value >= minimum && value <= maximum && value > exclusiveMinimum && value < exclusiveMaximum;
  return inRange ? value : undefined;
}

/** What a value must be, to follow "must be". */
export function describe(options: readonly Shape[]): string {
  return [...new Set(options.filter(({ type }) => type !== 'null').map(describeOne))].join(', or ');
}

function describeOne(shape: Shape): string {
  const choices = choicesOf(shape);
  if (shape.type === 'object') return 'a group of keys, each as "key: value"';
  if (shape.title) return shape.title;
  if (choices) return either(choices.map(String));
  if (shape.type === 'boolean') return 'true or false';
  if (shape.type === 'array') return 'a list';
  if (shape.type === 'string') return shape.pattern ? `text that matches ${shape.pattern}` : 'text';
  return `${shape.type === 'integer' ? 'a whole number' : 'a number'}${describeRange(shape)}`;
}

function describeRange(shape: Shape): string {
  const stated = (limit?: number): boolean => limit !== undefined && Math.abs(limit) < Number.MAX_SAFE_INTEGER;
  if (stated(shape.minimum) && stated(shape.maximum)) return ` from ${shape.minimum} to ${shape.maximum}`;
  const limits = [
    [' of at least', shape.minimum],
    [' above', shape.exclusiveMinimum],
    [' of at most', shape.maximum],
    [' below', shape.exclusiveMaximum],
  ] as const;
  return limits.flatMap(([words, limit]) => (stated(limit) ? [`${words} ${limit}`] : [])).join(' and');
}
