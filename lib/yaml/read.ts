import type { z } from 'zod';
import { InputError } from '../common/errors.js';
import { Conformer, nameOf, type Path, type Problem } from './conform.js';
import { readYamlText } from './decode.js';
import { shapeOf } from './shape.js';
import { place, treeOfText, treeOfValue, type Tree } from './tree.js';

const SHOWN_PROBLEMS = 10;

export interface Located<T> {
  value: T;
  /** The file, line and key of a value, to begin a sentence about it: `a.yaml, line 4: boards[0].gap`. */
  locate: (path: Path) => string;
  warnings: string[];
}

/**
 * Reads a YAML or JSON file as a person meant it, or throws an InputError that names line, key and cure.
 * The schema decides what each scalar is, so `2.10` stays text where text is wanted and `010` is ten where a number is.
 * Every `z.object` refuses unknown keys. `.meta({ title: 'a version such as 2.1.1.4' })` says what a value must be.
 */
export function readLocatedFile<Schema extends z.ZodType>(path: string, schema: Schema): Located<z.output<Schema>> {
  return check(treeOfText(readYamlText(path), path), schema, path);
}

/** The same for an object given in code. `name` begins its messages. */
export function readLocatedValue<Schema extends z.ZodType>(
  value: unknown,
  schema: Schema,
  name: string,
): Located<z.output<Schema>> {
  return check(treeOfValue(value, name), schema, name);
}

/** Throws the problems as one InputError, a line each, if there are any. */
export function refuseAll(problems: readonly string[]): void {
  const distinct = [...new Set(problems)];
  if (distinct.length === 0) return;
  const more = distinct.length > SHOWN_PROBLEMS ? ['There are more mistakes after these.'] : [];
  throw new InputError([...distinct.slice(0, SHOWN_PROBLEMS), ...more].join('\n'));
}

function check<Schema extends z.ZodType>(tree: Tree, schema: Schema, source: string): Located<z.output<Schema>> {
  const shape = shapeOf(schema);
  const conformer = new Conformer(shape);
  const typed = conformer.conform(tree, shape, []);
  const inOrder = conformer.problems.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0));
  const placed = ({ line, message }: Problem): string => `${place(source, line)}: ${message}`;
  refuseAll(inOrder.map(placed));

  const lineOf = (path: Path): number | undefined =>
    conformer.lines.get(nameOf(path)) ?? (path.length > 0 ? lineOf(path.slice(0, -1)) : undefined);
  const locate = (path: Path): string => `${place(source, lineOf(path))}: ${nameOf(path)}`;
  const result = schema.safeParse(typed);
  refuseAll(result.error?.issues.map((issue) => `${locate(issue.path)}: ${sentence(issue)}`) ?? []);
  return {
    value: result.data as z.output<Schema>,
    locate,
    warnings: conformer.doubts.slice(0, SHOWN_PROBLEMS).map(placed),
  };
}

function sentence(issue: z.core.$ZodIssue): string {
  const message = issue.code === 'invalid_key' ? (issue.issues[0]?.message ?? issue.message) : issue.message;
  return /[.?]$/.test(message) ? message : `${message}.`;
}
