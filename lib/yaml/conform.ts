import { alternatives, choicesOf, describe, hasDoubtfulSeparator, readScalar, type Shape } from './shape.js';
import type { Entry, Tree } from './tree.js';
import { either, fold, nearest, parseNumber, quote } from './words.js';

export type Path = readonly PropertyKey[];

export interface Problem {
  line?: number;
  message: string;
}

type Attempt = Pick<Conformer, 'problems' | 'doubts'> & { value: unknown };

/** `boards[0].channels.7.gain` */
export function nameOf(path: Path): string {
  const parts = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`));
  return parts.join('').replace(/^\./, '') || 'the top level';
}

const MAX_PROBLEMS = 100;

/** Gives a tree the types, and its keys the spelling, that a shape asks for. */
export class Conformer {
  readonly problems: Problem[] = [];
  /** What was accepted, but may have been meant otherwise. */
  readonly doubts: Problem[] = [];

  constructor(
    private readonly root: Shape,
    /** Filled with the line of each path's name. */
    readonly lines = new Map<string, number | undefined>(),
  ) {}

  conform(tree: Tree, shape: Shape, path: Path, line = tree.line): unknown {
    if (this.problems.length >= MAX_PROBLEMS) return undefined;
    this.lines.set(nameOf(path), line);
    const options = alternatives(shape, this.root);
    if (tree.kind === 'other' && options.some(({ type }) => type === undefined)) return tree.value;
    if (tree.kind === 'empty' && options.some(({ type }) => type === 'null')) return null;
    if (tree.kind === 'scalar') {
      // Text takes anything, so it comes last.
      for (const option of options.toSorted((a, b) => Number(isText(a)) - Number(isText(b)))) {
        const value = readScalar(tree.value, option);
        if ((value === 'on' || value === 'off') && parseNumber(String(tree.value)) !== undefined) {
          const message = `${nameOf(path)} is ${tree.value}, which is read as ${value}. Write ${describe(options)}.`;
          this.doubts.push({ line, message });
        }
        if (value !== undefined) return value;
      }
    }
    const attempts = this.attemptCollections(tree, options, path, line);
    const best = attempts.sort((a, b) => a.problems.length - b.problems.length)[0];
    this.problems.push(...(best?.problems ?? [{ line: tree.line ?? line, message: mismatch(tree, options, path) }]));
    this.doubts.push(...(best?.doubts ?? []));
    return best?.value;
  }

  private attemptCollections(tree: Tree, options: Shape[], path: Path, line?: number): Attempt[] {
    const ofType = (wanted: string): Shape[] => options.filter(({ type }) => (type ?? wanted) === wanted);
    const entries = tree.kind === 'map' ? tree.entries : tree.kind === 'empty' ? [] : undefined;
    if (entries && ofType('object').length > 0) {
      return ofType('object').map((shape) => this.attempt((trial) => trial.map(entries, shape, path, line)));
    }
    // One item may stand for a list of one.
    if (tree.kind !== 'list' && ofType('array').length < options.length) return [];
    const items = tree.kind === 'list' ? tree.items : tree.kind === 'empty' ? [] : [tree];
    return ofType('array').map((shape) => this.attempt((trial) => trial.list(items, shape, path)));
  }

  private attempt(work: (trial: Conformer) => unknown): Attempt {
    const trial = new Conformer(this.root, this.lines);
    return { value: work(trial), problems: trial.problems, doubts: trial.doubts };
  }

  private list(items: Tree[], shape: Shape, path: Path): unknown[] {
    const rest = typeof shape.items === 'object' ? shape.items : {};
    return items.map((item, index) => this.conform(item, shape.prefixItems?.[index] ?? rest, [...path, index]));
  }

  private map(entries: Entry[], shape: Shape, path: Path, line?: number): Record<string, unknown> {
    const named = this.nameEntries(entries, shape, path);
    // A misspelt key is reported once, not again as a missing one.
    for (const key of this.problems.length === 0 ? (shape.required ?? []) : []) {
      if (!named.has(key)) this.problems.push({ line, message: `${nameOf(path)} lacks the key ${key}.` });
    }
    const others = typeof shape.additionalProperties === 'object' ? shape.additionalProperties : {};
    const given = [...named].filter(([key, { value }]) => {
      return !(value.kind === 'empty' && value.explicit && shape.properties && !shape.required?.includes(key));
    });
    return Object.fromEntries(
      given.map(([key, entry]) => {
        const inner = shape.properties && Object.hasOwn(shape.properties, key) ? shape.properties[key]! : others;
        return [key, this.conform(entry.value, inner, [...path, key], entry.line)];
      }),
    );
  }

  private nameEntries(entries: Entry[], shape: Shape, path: Path): Map<string, Entry> {
    const named = new Map<string, Entry>();
    for (const entry of entries) {
      if (this.problems.length >= MAX_PROBLEMS) break;
      if (entry.key === '$schema' && path.length === 0) continue;
      const key = this.spell(entry.key, shape);
      const earlier = key === undefined ? undefined : named.get(key);
      if (key === undefined) {
        this.problems.push({ line: entry.line, message: this.unknownKey(entry.key, shape, path) });
      } else if (!earlier || (earlier.merged && !entry.merged)) {
        named.set(key, entry);
      } else if (!entry.merged) {
        const first = earlier.line === undefined ? '' : `, first on line ${earlier.line}`;
        this.problems.push({
          line: entry.line,
          message: `${nameOf([...path, key])} is given twice${first}. Keep one.`,
        });
      }
    }
    return named;
  }

  /** The key as the schema spells it, or undefined if the schema has no such key. */
  private spell(key: string, shape: Shape): string | undefined {
    if (shape.properties) {
      const folded = fold(key);
      const known = Object.keys(shape.properties).find((name) => fold(name) === folded);
      return known ?? (typeof shape.additionalProperties === 'object' ? key : undefined);
    }
    const plain = String(parseNumber(key) ?? key);
    const options = alternatives(shape.propertyNames ?? { type: 'string' }, this.root);
    const value = options.map((option) => readScalar(plain, option)).find((found) => found !== undefined);
    return (value as string | number | undefined)?.toString();
  }

  private unknownKey(key: string, shape: Shape, path: Path): string {
    const start = `${nameOf(path)} has no key ${quote(key)}.`;
    if (!shape.properties) return `${start} A key here is ${describe(alternatives(shape.propertyNames!, this.root))}.`;
    const names = Object.keys(shape.properties);
    const home = this.homeOf(key, this.root, []);
    if (home) return `${start} It belongs ${home}: check its indentation.`;
    const guess = nearest(key, names);
    return `${start} ${guess ? `Did you mean ${guess}?` : `Use ${either(names)}.`}`;
  }

  /** Where else in the document a key of this name is at home. */
  private homeOf(key: string, shape: Shape | boolean | undefined, under: string[]): string | undefined {
    if (typeof shape !== 'object' || shape.$ref) return undefined;
    const properties = Object.entries(shape.properties ?? {});
    if (properties.some(([name]) => fold(name) === fold(key))) {
      return under.length > 0 ? `under ${under.join(', ')}` : 'at the top level';
    }
    const unnamed = [shape.items, shape.additionalProperties, ...(shape.anyOf ?? [])];
    return [
      ...properties.map(([name, inner]) => this.homeOf(key, inner, [...under, name])),
      ...unnamed.map((inner) => this.homeOf(key, inner, under)),
    ].find(Boolean);
  }
}

function isText(shape: Shape): boolean {
  return shape.type === 'string' && !choicesOf(shape);
}

function mismatch(tree: Tree, options: Shape[], path: Path): string {
  const start = `${nameOf(path)} must be ${describe(options)}`;
  if (tree.kind === 'empty') return `${start}, but has no value.`;
  if (tree.kind !== 'scalar')
    return `${start}, not ${{ list: 'a list', map: 'a group of keys', other: 'this kind of object' }[tree.kind]}.`;
  const text = String(tree.value);
  const shown = parseNumber(text) === undefined || text.length > 40 ? quote(text) : text.trim();
  return `${start}, not ${shown}.${hint(text, options)}`;
}

function hint(text: string, options: Shape[]): string {
  if (hasDoubtfulSeparator(text)) return ' Write numbers without thousands separators, and decimals with a point.';
  if (/^\w+(:\S|\s*=)/.test(text)) return ' Write a colon and a space between a key and its value.';
  if (/\S#/.test(text)) return ' A comment needs a space before its #.';
  const words = options.flatMap((option) => choicesOf(option) ?? []).filter((choice) => typeof choice === 'string');
  const guess = parseNumber(text) === undefined ? nearest(text, words) : undefined;
  return guess ? ` Did you mean ${guess}?` : '';
}
